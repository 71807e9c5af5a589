import { describe, expect, it } from 'vitest';
import { contrastMatrix, runContrasts } from '../../src/glm/contrasts/definition.js';
import { factorDesign } from '../../src/stats/design.js';
import { expectClose, noiseMatrix, warnings } from '../support/index.js';

describe('a name in a contrast', () => {
  const names = ['go', 'stop', 'go-stop', 'a−b', 'café'.normalize('NFD'), 'CS+', 'CS-'];
  const weights = async (text) => (await contrastMatrix(text, names)).getRow(0).map((weight) => weight + 0);

  it('gives a warning where its sign could be arithmetic', async () => {
    expect(await weights('go-stop - go')).toEqual([0, -1, 0, 0, 0, 0, 0]);
    expect(warnings('VOXLEARN_AMBIGUOUS_CONTRAST')).toEqual([expect.stringContaining('`go-stop` - go')]);
  });

  it.each([
    ['`go-stop` - go', [-1, 0, 1, 0, 0, 0, 0]],
    ['go - stop', [1, -1, 0, 0, 0, 0, 0]],
    ['go-stop', [0, 0, 1, 0, 0, 0, 0]],
    ['`a−b` − café', [0, 0, 0, 1, -1, 0, 0]],
  ])('is plain in %s', async (text, expected) => expect([await weights(text), warnings()]).toEqual([expected, []]));

  it('is shown with the backticks that it lacks', () =>
    expect(weights('CS+ - CS-')).rejects.toThrow("Did you mean '`CS+` - `CS-`'"));

  it('is found in runs that spell it in different normal forms', async () => {
    const designs = ['NFC', 'NFD'].map((form) =>
      factorDesign(Object.assign(noiseMatrix(6, 2), { names: ['a', 'café'.normalize(form)] })),
    );
    expectClose(await runContrasts('café - a', designs, null), [-1, 1, -1, 1]);
  });
});
