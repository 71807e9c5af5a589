import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  Decoder,
  DecoderRegressor,
  evaluateDecoder,
  Matrix,
  plotConfusionMatrix,
  plotDesignMatrix,
  plotFoldScores,
  plotMatrix,
  plotPermutationTest,
  plotPredictions,
} from '../../src/index.js';
import { HOSTILE, isBlue, isRed, pixelsOf, spotOf, textsOf, wordsOf } from '../support/figures.js';
import { ages, noise, noiseMatrix, study, temporaryFile } from '../support/index.js';

const BLOCKS = [
  [1, -1, 0.9, -1],
  [-1, 1, -1, 0.8],
  [0.9, -1, 1, -1],
  [-1, 0.8, -1, 1],
];

describe('plotMatrix', () => {
  it.each([4, 60])('puts row 0 at the top and column 0 at the left, at size %d', async (size) => {
    const matrix = new Matrix(size, size).set(0, size - 1, 1).set(size - 1, 0, -1);
    const pixels = await pixelsOf(await plotMatrix(matrix, { colorbar: false }));
    const red = spotOf(pixels, isRed);
    const blue = spotOf(pixels, isBlue);
    expect([red.x > blue.x, red.y < blue.y]).toEqual([true, true]);
    expect(spotOf(await pixelsOf(await plotMatrix(matrix, { colorbar: false, tri: 'lower' })), isRed).count).toBe(0);
  });

  it('moves the labels with their rows', async () => {
    const figure = await plotMatrix(BLOCKS, { labels: ['a', 'B', 'A', 'b'], reorder: true, colorbar: false });
    expect(wordsOf(figure).join('').toLowerCase()).toMatch(/^(aabb|bbaa)\1$/);
    const fills = [...figure.toSvg().matchAll(/<rect[^>]*fill="#(..)..(..)"/g)].slice(1, 5);
    expect(fills.map(([, red, blue]) => red > blue)).toEqual([true, true, false, false]);
  });

  it('keeps labels as text, inside the figure', async () => {
    const figure = await plotMatrix(BLOCKS, { labels: HOSTILE, title: 'a\u0000b' });
    expect(wordsOf(figure)).toEqual(expect.arrayContaining([...HOSTILE, 'a\ufffdb']));
    const long = await plotMatrix(BLOCKS, { labels: HOSTILE.map((name) => name.repeat(200)) });
    expect(long.width).toBeLessThan(600);
  });

  it('draws any numbers', async () => {
    const value = fc.oneof(fc.double({ min: -1e300, max: 1e300 }), fc.constantFrom(0, 1, NaN, Infinity, -Infinity));
    await fc.assert(
      fc.asyncProperty(fc.array(value, { minLength: 1, maxLength: 3 }), async (row) => {
        const figure = await plotMatrix([row]);
        for (const { x, y } of textsOf(figure))
          expect(x > 0 && x < figure.width && y > 0 && y < figure.height).toBe(true);
      }),
    );
  });

  it('notes missing values, and refuses what does not fit', async () => {
    expect((await plotMatrix([[1, NaN]])).notes).toEqual(['Grey cells are NaN.']);
    expect((await plotMatrix([[NaN]])).notes).toEqual(['Nothing to show: the matrix has no finite value.']);
    await expect(plotMatrix(BLOCKS, { labels: ['a'] })).rejects.toThrow('labels has 1 name, but the matrix has 4 rows');
    await expect(plotMatrix([[1, 2]], { tri: 'lower' })).rejects.toThrow('need a square matrix');
    await expect(plotMatrix(new Matrix(2001, 2001), { reorder: true })).rejects.toThrow('1 to 2000 regions');
  });
});

it('draws a design alike from a file, rows and a matrix, each column on its own scale', async () => {
  const rows = Array.from(noise(8), (value) => ({ '=1+1': 1000 * Math.abs(value), drift: -1 }));
  const file = temporaryFile(
    'design.tsv',
    ['=1+1\tdrift', ...rows.map((row) => Object.values(row).join('\t'))].join('\n'),
  );
  const matrix = Object.assign(Matrix.from(rows.map(Object.values)), { names: ['=1+1', 'drift'] });
  const figure = await plotDesignMatrix(rows);
  expect(wordsOf(figure)).toEqual(expect.arrayContaining(['=1+1', 'drift', 'Volume']));
  for (const same of [file, matrix]) expect((await plotDesignMatrix(same)).toSvg()).toBe(figure.toSvg());
  expect(spotOf(await pixelsOf(figure), isBlue).count).toBeGreaterThan(1000);
  expect(spotOf(await pixelsOf(await plotDesignMatrix(rows, { rescale: false })), isBlue).count).toBe(0);
  await expect(plotDesignMatrix(noiseMatrix(0, 3))).rejects.toThrow('designMatrix is 0 × 3');
});

describe('scores', () => {
  const { bold, mask, y, groups } = study({ classes: 3, effect: 1 });

  it('writes the counts of a confusion matrix, or its percentages', async () => {
    const cells = async (normalize) =>
      wordsOf(
        await plotConfusionMatrix(
          [
            [3, 1],
            [2, 14],
          ],
          { normalize, colorbar: false },
        ),
      )
        .slice(0, 4)
        .map(Number);
    expect(await cells(null)).toEqual([3, 1, 2, 14]);
    expect(await cells('true')).toEqual([75, 25, 13, 88]);
    expect(await cells('pred')).toEqual([60, 7, 40, 93]);
    expect(await cells('all')).toEqual([15, 5, 10, 70]);
  });

  it("takes evaluateDecoder's results", async () => {
    const evaluation = await evaluateDecoder(
      new Decoder({ mask }),
      bold,
      y.map((code) => HOSTILE[code]),
      { groups },
    );
    expect(wordsOf(await plotConfusionMatrix(evaluation))).toEqual(expect.arrayContaining(HOSTILE.slice(0, 3)));
    expect(wordsOf(await plotFoldScores(evaluation))).toEqual(expect.arrayContaining(['Chance 0.333', 'Accuracy']));
    const regression = await evaluateDecoder(new DecoderRegressor({ mask }), bold, ages(bold), { groups });
    expect((await plotPredictions(regression)).toSvg().match(/<circle/g)).toHaveLength(48);
    await expect(plotPredictions(evaluation)).rejects.toThrow('for a regressor');
  });

  it('puts each fold at its height, and notes those without a score', async () => {
    const figure = await plotFoldScores([0.5, NaN, 1, 0.75]);
    const [low, high, middle] = [...figure.toSvg().matchAll(/cy="([^"]*)"/g)].map(([, y]) => +y);
    expect([high < low, middle]).toEqual([true, (low + high) / 2]);
    expect(figure.notes).toEqual(['The score is undefined in 1 of 4 folds.']);
  });

  it('shows the observed score beyond the permutations', async () => {
    const permutationScores = noise(99).map((value) => 0.5 + value / 10);
    const figure = await plotPermutationTest({ score: 0.9, permutationScores, pValue: 0.01 });
    const pixels = await pixelsOf(figure);
    expect(wordsOf(figure)).toContain('Observed 0.9, p = 0.01');
    expect(figure.notes).toEqual(['With 99 permutations, p cannot be smaller.']);
    expect(spotOf(pixels, isRed).x).toBeGreaterThan(spotOf(pixels, isBlue).x + 100);
    const flat = await plotPermutationTest({ score: 0.5, permutationScores: [0.5, 0.5], pValue: 1 });
    expect(spotOf(await pixelsOf(flat), isBlue).count).toBeGreaterThan(100);
  });
});
