import { expect, it } from 'vitest';
import { plotMatrix } from '../../src/index.js';
import { renderNatively } from '../../src/platform/native-renderer.js';
import { renderPortably } from '../../src/plotting/drawing/render.js';
import { noiseMatrix } from '../support/index.js';

it('renders the same pixels in native code and in WebAssembly', async () => {
  const svg = (await plotMatrix(noiseMatrix(4, 4), { title: 'Ωμέγα, 4 × 4', labels: [...'abcd'] })).toSvg();
  const native = renderNatively(svg, 1.3, ['Arimo-Regular.ttf', 'Arimo-Bold.ttf']);
  const portable = await renderPortably(svg, 1.3, []);
  expect([native.width, native.height]).toEqual([portable.width, portable.height]);
  expect(Buffer.compare(native.pixels, portable.pixels)).toBe(0);
});
