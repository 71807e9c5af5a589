// From SVG to pixels, by resvg.
import { once } from '../../core/lazy.js';
import { checkRoomForMemories, explainLackOfMemory } from '../../core/memory.js';
import { readAsset } from '../../platform/assets.js';
import { renderNatively, type Bitmap } from '../../platform/native-renderer.js';

const FONTS = ['Arimo-Regular.ttf', 'Arimo-Bold.ttf'] as const;

const portableRenderer = once(async () => {
  // One is resvg's. Its loader also touches Response, whereupon Node makes another, and ends the process if it cannot.
  checkRoomForMemories(2, 'the renderer of PNG files');
  const { initWasm, Resvg } = await import('@resvg/resvg-wasm');
  const wasm = await readAsset('resvg.wasm');
  // resvg throws if it is initialised twice, and the user's program may have done it already.
  await initWasm(wasm).catch((error: unknown) => {
    if (!String(error).includes('Already initialized')) throw explainLackOfMemory(error);
  });
  return { Resvg, fonts: await Promise.all(FONTS.map(readAsset)) };
});

/** In WebAssembly, which runs anywhere and takes fonts as bytes. */
export async function renderPortably(svg: string, zoom: number, moreFonts: readonly Uint8Array[]): Promise<Bitmap> {
  const { Resvg, fonts } = await portableRenderer();
  const font = { fontBuffers: [...fonts, ...moreFonts] };
  const scene = new Resvg(svg, { font, fitTo: { mode: 'zoom', value: zoom } });
  const bitmap = scene.render();
  try {
    return { width: bitmap.width, height: bitmap.height, pixels: bitmap.pixels };
  } finally {
    bitmap.free();
    scene.free();
  }
}

/** The pixels of an SVG, with `zoom` of them to a CSS pixel. */
export async function render(svg: string, zoom: number, moreFonts: readonly Uint8Array[]): Promise<Bitmap> {
  return (moreFonts.length === 0 ? renderNatively(svg, zoom, FONTS) : null) ?? renderPortably(svg, zoom, moreFonts);
}
