// Bars, lines, scatter plots and panels. Their numbers are read back from the SVG, against its own tick labels.
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { plotBars, plotLines, plotMatrix, plotPanels, plotScatter } from '../../src/index.js';
import { HOSTILE, isBlue, isRed, pixelsOf, spotOf, textsOf, wordsOf } from '../support/figures.js';
import { warnings } from '../support/index.js';

function elementsOf(figure, tag) {
  return [...figure.toSvg().matchAll(new RegExp(`<${tag} ([^>]*)>([^<]*)`, 'g'))].map(([, attributes, text]) => ({
    ...Object.fromEntries([...attributes.matchAll(/([\w:-]+)="([^"]*)"/g)].map((match) => match.slice(1))),
    text,
  }));
}

/** From a pixel along an axis to its value, to two decimals. A label's baseline is 0.35 em under its tick. */
function scaleOf(figure, axis) {
  const [a, b] = elementsOf(figure, 'text')
    .filter((label) => label['text-anchor'] === (axis === 'x' ? 'middle' : 'end') && /^−?[\d.]+$/.test(label.text))
    .map(({ x, y, text }) => ({ at: axis === 'x' ? +x : y - 0.35 * 11, value: +text.replace('−', '-') }));
  return (pixel) => Math.round(100 * (a.value + ((pixel - a.at) * (b.value - a.value)) / (b.at - a.at))) / 100 + 0;
}

const numbersIn = (text) => text.match(/-?[\d.]+/g).map(Number);
const linesOf = (figure, isWanted) =>
  elementsOf(figure, 'path')
    .filter(isWanted)
    .map(({ d }) => numbersIn(d));
const ascending = (values) => values.toSorted((a, b) => a - b);

describe('plotBars', () => {
  it.each([false, true])('draws each number where its axis says (horizontal: %s)', async (horizontal) => {
    const figure = await plotBars(
      { a: 0.8, b: -0.2 },
      {
        errors: { b: 0.05, a: 0.1 },
        points: [[0.6, 0.95], []],
        chance: 0.25,
        band: { lower: 0.4, upper: 0.5 },
        horizontal,
      },
    );
    const [axis, size, offset] = horizontal ? ['x', 'width', 0] : ['y', 'height', 1];
    const valueAt = scaleOf(figure, axis);
    const spans = elementsOf(figure, 'rect').map((box) =>
      ascending([+box[axis], +box[axis] + +box[size]].map(valueAt)),
    );
    expect(spans.slice(-3)).toEqual([
      [0.4, 0.5],
      [0, 0.8],
      [-0.2, 0],
    ]);
    const ends = (line) => [line[offset], line[offset + 2]].map(valueAt);
    const errorBars = linesOf(figure, (path) => path['stroke-width'] === '1.1').map(ends);
    expect([errorBars[0], errorBars[3]]).toEqual([
      [0.7, 0.9],
      [-0.25, -0.15],
    ]);
    expect(ends(linesOf(figure, (path) => 'stroke-dasharray' in path).at(-1))).toEqual([0.25, 0.25]);
    expect(elementsOf(figure, 'circle').map((dot) => valueAt(dot[`c${axis}`]))).toEqual([0.6, 0.95]);
    expect(wordsOf(figure)).toEqual(expect.arrayContaining(['a', 'b', 'Chance', 'Noise ceiling']));
  });

  it('marks only what is significant, over the right bars', async () => {
    const comparisons = [
      { first: 'a', second: 'c', pValue: 0.004 },
      { first: 0, second: 1, pValue: 0.2 },
    ];
    const figure = await plotBars([1, 2, 3], { labels: [...'abc'], pValues: [0.05, 0.049, 0.0009], comparisons });
    const x = Object.fromEntries(textsOf(figure).map(({ words, x: at }) => [words, at]));
    expect(wordsOf(figure).filter((words) => /^\*+$/.test(words))).toHaveLength(3);
    expect([x['*'], x['***'], x['**']]).toEqual([x.b, x.c, x.b]);
    expect(figure.notes).toEqual(['* p < 0.05, ** p < 0.01, *** p < 0.001']);
    expect((await plotBars([1, 2], { pValues: [0.02, 0.004], alpha: 0.005 })).notes).toEqual(['* p < 0.005']);
  });

  it('groups series, each in its colour', async () => {
    const pixels = await pixelsOf(await plotBars({ low: [1], high: [3] }, { colors: ['red', 'blue'] }));
    const [red, blue] = [isRed, isBlue].map((test) => spotOf(pixels, test));
    expect([red.x < blue.x, blue.count > 2 * red.count]).toEqual([true, true]);
  });
});

describe('plotLines', () => {
  it('joins points in the order of x, with a band, and a gap for a missing one', async () => {
    const errors = { lower: [1, 0, 0, 3, 4], upper: [4, 2, 0, 5, 7] };
    const figure = await plotLines([1, 0, 2, 3, 4], [2, 1, NaN, 4, 5], { errors });
    const [x, y] = ['x', 'y'].map((axis) => scaleOf(figure, axis));
    const shapes = (tag) =>
      elementsOf(figure, tag).map(({ points }) => numbersIn(points).map((pixel, at) => (at % 2 ? y : x)(pixel)));
    expect(shapes('polyline')).toEqual([
      [0, 1, 1, 2],
      [3, 4, 4, 5],
    ]);
    expect(shapes('polygon')[0]).toEqual([0, 2, 1, 4, 1, 1, 0, 0]);
    expect(figure.notes).toEqual(['Missing or infinite, and not drawn: 1 of 5 values.']);
  });

  it('spaces powers of ten evenly on a log axis', async () => {
    const dots = elementsOf(await plotLines([1, 10, 100], [1, 2, 3], { xScale: 'log' }), 'circle');
    expect(dots[1].cx - dots[0].cx).toBeCloseTo(dots[2].cx - dots[1].cx, 1);
  });

  it('marks the significant stretch, and counts what its limits cut off', async () => {
    const figure = await plotLines([0, 10, 20, 30], [1, 2, 3, 9], { pValues: [1, 0.01, 0.01, 1], ylim: [0, 5] });
    const { x, width } = elementsOf(figure, 'rect').at(-1);
    expect([+x + 2, +x + +width - 2].map(scaleOf(figure, 'x'))).toEqual([10, 20]);
    expect(figure.notes).toContain('Beyond the limits of the axes: 1 of 4 values.');
  });
});

describe('plotScatter', () => {
  it('places the points, and fits their line', async () => {
    const figure = await plotScatter([0, 1, 2], [1, 2, 1.5], { regression: true });
    const [x, y] = ['x', 'y'].map((axis) => scaleOf(figure, axis));
    expect(elementsOf(figure, 'circle').map(({ cx, cy }) => [x(cx), y(cy)])).toEqual([
      [0, 1],
      [1, 2],
      [2, 1.5],
    ]);
    const [[x1, y1, x2, y2]] = linesOf(figure, (path) => path['stroke-width'] === '1.5');
    expect(y(y1)).toBeCloseTo(1.25 + 0.25 * x(x1), 1.5);
    expect(y(y2)).toBeCloseTo(1.25 + 0.25 * x(x2), 1.5);
    expect(wordsOf(figure)).toContain('r = 0.5');
  });

  it('keeps distances true, and names apart', async () => {
    const labels = ['origin', 'right', 'up', 'again'];
    const figure = await plotScatter([0, 30, 0, 0], [0, 0, 3, 0], {
      labels,
      equalAspect: true,
      axes: false,
      height: 100,
    });
    const [origin, right, up] = elementsOf(figure, 'circle');
    expect((right.cx - origin.cx) / (origin.cy - up.cy)).toBeCloseTo(10, 1);
    const names = textsOf(figure).filter(({ words }) => words !== '');
    expect(names.map(({ words }) => words)).toEqual(labels);
    expect(Math.hypot(names[0].x - names[3].x, names[0].y - names[3].y)).toBeGreaterThan(10);
  });
});

describe('plotPanels', () => {
  const square = (value) => plotMatrix([[value]], { vmin: -1, vmax: 1, colorbar: false });

  it.each([
    ['single', 89],
    ['double', 183],
    [150, 150],
  ])('is as wide as a column of %s', async (width, millimetres) => {
    const figure = await plotPanels([square(1)], { width, title: 'word '.repeat(60) });
    expect(millimetres - (figure.width * 25.4) / 96).toSatisfy((spare) => spare >= 0 && spare < 0.3);
  });

  it('sets figures in rows, under their letters', async () => {
    const figure = await plotPanels([[square(0), square(0.6)], [square(-0.6)]], { letters: 'a' });
    const [a, b, c] = textsOf(figure).filter(({ words }) => /^[abc]$/.test(words));
    expect([a.y === b.y, a.x === c.x]).toEqual([true, true]);
    const pixels = await pixelsOf(figure);
    const [red, blue] = [isRed, isBlue].map((test) => spotOf(pixels, test));
    expect([red.x > b.x, red.y < c.y, blue.x < b.x, blue.y > c.y]).toEqual([true, true, true, true]);
  });

  it('wraps to keep text readable, and warns if it may not', async () => {
    const chart = await plotLines([0, 1], [0, 1]);
    await plotPanels([chart, chart, chart], { width: 'single' });
    expect(warnings()).toEqual([]);
    await plotPanels([chart, chart, chart], { width: 'single', columns: 3 });
    expect(warnings()).toEqual(['VOXLEARN_SMALL_TEXT']);
  });
});

it('keeps names as text, and draws any numbers', async () => {
  const value = fc.oneof(fc.double({ min: -1e100, max: 1e100 }), fc.constantFrom(0, 1, NaN, Infinity, -Infinity));
  const four = fc.array(value, { minLength: 4, maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(four, four, async (x, y) => {
      const errors = x.map(Math.abs);
      const figures = [
        plotBars(y, { errors, labels: HOSTILE, pValues: [0, 0, 1, 1] }),
        plotLines(x, { [HOSTILE[0]]: y }, { errors: { [HOSTILE[0]]: errors } }),
        plotScatter(x, y, { groups: HOSTILE, labels: HOSTILE, yErrors: errors, regression: true, equalAspect: true }),
      ];
      expect(wordsOf(await plotPanels(figures, { letters: HOSTILE.slice(1) }))).toEqual(
        expect.arrayContaining(HOSTILE),
      );
    }),
  );
});

it.each([
  [() => plotBars([]), 'values must be a list of numbers'],
  [() => plotBars([1, null]), 'values[1] is null'],
  [() => plotBars([1, 2], { labels: ['a'] }), 'labels has 1 name for 2 bars'],
  [() => plotBars([1], { errors: [-1] }), 'a half-width is 0 or more'],
  [() => plotBars([1], { errors: { lower: [2], upper: [1] } }), 'Give the ends of each interval'],
  [() => plotBars([1], { pValues: [5] }), 'between 0 and 1'],
  [() => plotBars([1], { comparisons: [{ first: 0, second: 'x', pValue: 1 }] }), "names the bar 'x'"],
  [() => plotLines([1], { a: [1] }, { errors: { b: [1] } }), "a record by series, which are 'a'"],
  [() => plotLines([0, 1], [1, 2], { xScale: 'log' }), 'holds 0'],
  [() => plotScatter([1, 2], [1]), 'y has 1 value, but it needs 2'],
  [() => plotScatter([1], [1], { xlim: [2, 1] }), 'in ascending order'],
  [() => plotPanels(['a.png']), "but found 'a.png'"],
])('refuses %s', async (call, message) => {
  await expect(call()).rejects.toThrow(message);
});
