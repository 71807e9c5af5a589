// The numbers that a reader takes from a figure, read back from its SVG against its own tick labels.
import { PNG } from 'pngjs';
import { describe, expect, it } from 'vitest';
import {
  findCutSlices,
  findXyzCutCoords,
  plotConfusionMatrix,
  plotConnectome,
  plotFoldScores,
  plotGlassBrain,
  plotMatrix,
  plotPermutationTest,
  plotPredictions,
  plotStatMap,
} from '../../src/index.js';
import { ColorScale } from '../../src/plotting/drawing/color-scale.js';
import { numeral, numerals } from '../../src/plotting/drawing/numbers.js';
import { isBlue, isRed, pixelsOf, spotOf, wordsOf } from '../support/figures.js';
import { expectClose, image, scaling } from '../support/index.js';

/** The attributes and the text of every element with this tag, in the coordinates of its group. */
function elementsOf(figure, tag) {
  return [...figure.toSvg().matchAll(new RegExp(`<${tag} ([^>]*)>([^<]*)`, 'g'))].map(([, attributes, text]) => ({
    ...Object.fromEntries([...attributes.matchAll(/([\w:-]+)="([^"]*)"/g)].map((match) => match.slice(1))),
    text,
  }));
}

/** The numeric tick labels with this anchor. A label's baseline is 0.35 em under its tick. */
function ticksOf(figure, anchor) {
  return elementsOf(figure, 'text')
    .filter((element) => element['text-anchor'] === anchor && /^−?[\d.]+$/.test(element.text))
    .map(({ x, y, text }) => ({ x: +x, y: y - 0.35 * 11, value: +text.replace('−', '-') }));
}

/** From a pixel to a value, to three decimals, through the first two ticks. */
function scaleOf([a, b], along) {
  const valueAt = (pixel) => a.value + ((pixel - a[along]) * (b.value - a.value)) / (b[along] - a[along]);
  return (pixel) => Math.round(1000 * valueAt(pixel)) / 1000 + 0;
}

/** A chart's dots, bars and lines in data coordinates. */
function readChart(figure) {
  const x = scaleOf(ticksOf(figure, 'middle'), 'x');
  const y = scaleOf(ticksOf(figure, 'end'), 'y');
  const lines = (isWanted) =>
    elementsOf(figure, 'path')
      .filter(isWanted)
      .map(({ d }) => d.match(/-?[\d.]+/g).map(Number))
      .map(([x1, y1, x2, y2]) => ({ x1: x(x1), y1: y(y1), x2: x(x2), y2: y(y2) }));
  return {
    dots: elementsOf(figure, 'circle').map(({ cx, cy }) => [x(+cx), y(+cy)]),
    // The first rectangle is the background.
    bars: elementsOf(figure, 'rect')
      .slice(1)
      .map((bar) => ({ from: x(+bar.x), to: x(+bar.x + +bar.width), top: y(+bar.y), bottom: y(+bar.y + +bar.height) })),
    dashed: lines((path) => 'stroke-dasharray' in path),
    solid: lines((path) => path['stroke-width'] > 1 && !('stroke-dasharray' in path)),
  };
}

describe('plotFoldScores', () => {
  it("draws a regressor's pooled score, which its interval is about", async () => {
    const evaluation = { scoring: 'r2', score: 0.4, line: {}, folds: [{ score: -1 }, { score: 0.5 }] };
    expect(wordsOf(await plotFoldScores(evaluation))).toContain('Pooled 0.4');
  });

  const folds = [0.5, 0.6, 1].map((score) => ({ score }));
  const evaluation = { folds, chance: 0.25, interval: [0.55, 0.9] };

  it('draws the folds, their mean, the interval and the chance level at their values', async () => {
    const figure = await plotFoldScores(evaluation);
    expect(readChart(figure)).toMatchObject({
      dots: [
        [0, 0.5],
        [1, 0.6],
        [2, 1],
      ],
      solid: [{ y1: 0.7, y2: 0.7 }],
      dashed: [{ y1: 0.25, y2: 0.25 }],
      bars: [{ bottom: 0.55, top: 0.9 }],
    });
    expect(wordsOf(figure)).toEqual(expect.arrayContaining(['Mean 0.7', 'Chance 0.25']));
    expect(ticksOf(figure, 'end')[0].value).toBeLessThanOrEqual(0.25);
  });

  it("prefers the option to the evaluation's chance level, and assumes none for a list", async () => {
    expect(readChart(await plotFoldScores(evaluation, { chance: 0 })).dashed).toMatchObject([{ y1: 0 }]);
    expect(readChart(await plotFoldScores([0.5, 0.6, 1]))).toMatchObject({ dashed: [], bars: [] });
  });
});

describe('plotPermutationTest', () => {
  const permutationScores = [0.31, 0.42, 0.45, 0.52, 0.55, 0.58, 0.59, 0.61, 0.78];

  it('draws the count of each bin, the observed score and the chance level', async () => {
    const figure = await plotPermutationTest({ score: 0.7, permutationScores, pValue: 0.2 }, { bins: 5, chance: 0.5 });
    const { bars, solid, dashed } = readChart(figure);
    expect(bars.map(({ from, to, top }) => [from, to, top])).toEqual([
      [0.3, 0.4, 1],
      [0.4, 0.5, 2],
      [0.5, 0.6, 4],
      [0.6, 0.7, 1],
      [0.7, 0.8, 1],
    ]);
    expect([solid, dashed]).toMatchObject([[{ x1: 0.7, x2: 0.7 }], [{ x1: 0.5, x2: 0.5 }]]);
    expect(figure.notes).toEqual([]);
  });

  it('says that p cannot be smaller only at 1 / (n + 1)', async () => {
    const notesAt = async (pValue) => (await plotPermutationTest({ score: 0.9, permutationScores, pValue })).notes;
    expect([await notesAt(0.1), await notesAt(1 / 9)]).toEqual([['With 9 permutations, p cannot be smaller.'], []]);
  });

  it.each([
    [0.0549, '0.055'],
    [1 / 5001, '0.0002'],
    [1 / 30_001, '3.3e−5'],
  ])('writes a p-value of %d as %s', async (pValue, written) => {
    const figure = await plotPermutationTest({ score: 0.8124, permutationScores, pValue });
    expect(wordsOf(figure)).toContain(`Observed 0.812, p = ${written}`);
  });
});

it('draws predictions against true values, with their line and the identity', async () => {
  const folds = [
    { truth: [0, 1], predictions: [1, 2] },
    { truth: [2], predictions: [1.5] },
  ];
  const figure = await plotPredictions({ folds, line: { slope: 0.25, intercept: 1.25, r: 0.5 } });
  expect(readChart(figure)).toMatchObject({
    dots: [
      [0, 1],
      [1, 2],
      [2, 1.5],
    ],
    solid: [{ x1: 0, y1: 1.25, x2: 2, y2: 1.75 }],
    dashed: [{ x1: 0, y1: 0, x2: 2, y2: 2 }],
  });
  expect(wordsOf(figure)).toContain('Slope 0.25, r = 0.5');
});

describe('plotConfusionMatrix', () => {
  const counts = [
    [3, 1],
    [0, 0],
  ];

  it.each([
    ['true', '% of the true class', 100],
    ['pred', '% of the predicted class', 100],
    ['all', '% of all samples', 75],
    [null, 'Number of samples', 3],
  ])('names the unit of normalize: %s on a colour bar from 0', async (normalize, unit, max) => {
    const figure = await plotConfusionMatrix(counts, { normalize });
    const values = ticksOf(figure, undefined).map(({ value }) => value);
    expect([Math.min(...values), Math.max(...values)]).toEqual([0, max]);
    expect(wordsOf(figure)).toContain(unit);
  });

  it('writes no percentage for a class without samples', async () => {
    expect(wordsOf(await plotConfusionMatrix(counts, { normalize: 'true' })).slice(0, 4)).toEqual([
      '75',
      '25',
      '–',
      '–',
    ]);
  });

  it('has the true classes down the side, and colours each cell by its own value', async () => {
    const figure = await plotConfusionMatrix(counts, { cmap: ['#000', '#fff'], colorbar: false });
    expect(
      elementsOf(figure, 'rect')
        .slice(1, 5)
        .map(({ fill }) => fill),
    ).toEqual(['#ffffff', '#555555', '#000000', '#000000']);
    expect(elementsOf(figure, 'text').filter(({ transform }) => transform)).toMatchObject([{ text: 'True class' }]);
  });
});

describe('a threshold', () => {
  const values = [0, 0, 0, 1, -2, 3, -4, 5, 6, NaN];

  // As numpy.percentile([1, 2, 3, 4, 5, 6], [50, 90, 80]).
  it.each([
    ['50%', 3.5],
    ['90%', 5.5],
    ['auto', 5],
  ])('of %s is a percentile of the nonzero absolute values', (threshold, expected) => {
    expect(new ColorScale(values, { cmap: 'RdBu_r', threshold }).threshold).toBeCloseTo(expected, 12);
  });

  it('hides smaller absolute values, and shows one that equals it', () => {
    const scale = new ColorScale(values, { cmap: 'RdBu_r', threshold: 3 });
    expect(values.filter((value) => scale.shows(value))).toEqual([3, -4, 5, 6]);
  });

  it('is where the colour bar turns grey, and has a tick there', async () => {
    const map = image([2, 2, 2], [-4, 8, 0, 0, 0, 0, 0, 0]);
    const figure = await plotStatMap(map, { threshold: 2, bgImg: null, annotate: false });
    const ticks = ticksOf(figure, undefined).sort((a, b) => a.value - b.value);
    const bar = elementsOf(figure, 'image').at(-1);
    const { height, data } = PNG.sync.read(Buffer.from(bar['xlink:href'].split(',')[1], 'base64'));
    const grey = [...Array(height).keys()].filter((row) => data.toString('hex', 4 * row, 4 * row + 3) === 'e4e7eb');
    const valueAt = scaleOf(ticks, 'y');
    expect([0, +bar.height].map(valueAt)).toEqual([expect.closeTo(8, 2), expect.closeTo(-8, 2)]);
    expect([grey[0], grey.at(-1) + 1].map((row) => valueAt((row * bar.height) / height))).toEqual([
      expect.closeTo(2, 1),
      expect.closeTo(-2, 1),
    ]);
    expect(ticks.map(({ value }) => value)).toEqual(expect.arrayContaining([-2, 2]));
  });

  it("counts each of a symmetric connectome's edges once, and not its diagonal", async () => {
    const matrix = [
      [9, 1, 2],
      [1, 9, 4],
      [2, 4, 9],
    ];
    const nodes = [
      [-30, 0, 0],
      [30, 0, 0],
      [0, 30, 0],
    ];
    const figure = await plotConnectome(matrix, nodes, { edgeThreshold: '75%', displayMode: 'z', panelSize: 40 });
    expect(wordsOf(figure)).toContain('3');
    expect(Math.max(...ticksOf(figure, undefined).map(({ value }) => value))).toBe(4);
  });
});

describe('a colour bar', () => {
  it.each([
    [[-6, 2], { cmap: 'RdBu_r' }, [-6, 6]],
    [[-6, 2], { cmap: 'RdBu_r', vmax: 3 }, [-3, 3]],
    [[-6, 2], { cmap: 'RdBu_r', symmetricCbar: false }, [-6, 2]],
    [[1, 2], { cmap: 'RdBu_r' }, [0, 2]],
    [[-6, 2], { cmap: 'viridis' }, [-6, 2]],
  ])('of %j with %j spans %j', (values, settings, expected) => {
    const { low, high } = new ColorScale(values, settings);
    expect([low, high]).toEqual(expected);
  });

  it('is pointed only at an end that values go beyond', async () => {
    const tipsOf = async (limits) =>
      elementsOf(await plotMatrix([[-1, 2]], limits), 'path')
        .filter(({ d }) => d.endsWith('z'))
        .map(({ d }) => (d.startsWith('M0 0l') ? 'top' : 'bottom'));
    expect(await tipsOf({ vmin: -1, vmax: 2 })).toEqual([]);
    expect(await tipsOf({ vmin: -1, vmax: 1 })).toEqual(['top']);
    expect(await tipsOf({ vmin: 0, vmax: 2 })).toEqual(['bottom']);
  });

  it('writes numbers with enough digits to tell them apart', () => {
    expect([1234.56, -0.012345, 2.5e7].map((value) => numeral(value))).toEqual(['1235', '−0.0123', '2.5e7']);
    expect(numerals([1.0001, 1.0002])).toEqual(['1.0001', '1.0002']);
    expect(numerals([-0.04, 1.26], '%.1f')).toEqual(['0.0', '1.3']);
  });
});

describe('coordinates', () => {
  /** One voxel of 4, at x = 10, y = −7.5 and z = 24. */
  const peak = image(
    [5, 5, 5],
    (x, y, z) => 4 * Number(x === 3 && y === 1 && z === 4),
    scaling([10, 5, 6], [-20, -12.5, 0]),
  );
  const PLAIN = { bgImg: null, colorbar: false, drawCross: false, panelSize: 50 };

  it('are those of the voxel that the cuts go through', async () => {
    const figure = await plotStatMap(peak, PLAIN);
    expect(figure.cutCoords).toEqual({ x: [10], y: [-7.5], z: [24] });
    expect(wordsOf(figure).filter((words) => words.includes('='))).toEqual(['x = 10', 'y = −7.5', 'z = 24']);
  });

  it('choose the nearest slice, and are rounded in the caption', async () => {
    const cutAt = (x) => plotStatMap(peak, { ...PLAIN, displayMode: 'x', cutCoords: [x] });
    const showsPeak = async (x) => spotOf(await pixelsOf(await cutAt(x)), isRed).count > 0;
    expect(await Promise.all([4, 6, 14, 16].map(showsPeak))).toEqual([false, true, true, false]);
    expect(wordsOf(await cutAt(5.8))).toEqual(['x = 6']);
  });

  it('of a cluster are its centre of mass, weighted by absolute value', async () => {
    const map = image([3, 1, 1], [0, -1, -3], scaling(4));
    expectClose(await findXyzCutCoords(map, { activationThreshold: 0.5 }), [7, 0, 0]);
  });

  it('of slices are at the highest peaks, as far apart as spacing asks', async () => {
    const map = image([1, 1, 12], [0, 0, 9, 0, 0, 0, 7, 0, 0, 0, 0, -5], scaling(2));
    expect(await findCutSlices(map, { nCuts: 2, spacing: 2 })).toEqual([4, 12]);
    expect(await findCutSlices(map, { nCuts: 2, spacing: 6 })).toEqual([4, 22]);
  });
});

it('projects the value of largest magnitude in a glass brain, not the largest value', async () => {
  const map = image([3, 3, 2], (x, y, z) => (z === 0 ? -5 : 4), scaling(10, [-10, -10, 0]));
  const options = { displayMode: 'z', plotAbs: false, threshold: 1, colorbar: false, panelSize: 60 };
  const pixels = await pixelsOf(await plotGlassBrain(map, options));
  expect([isRed, isBlue].map((color) => spotOf(pixels, color).count > 0)).toEqual([false, true]);
});
