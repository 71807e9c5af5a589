import { describe, expect, it } from 'vitest';
import {
  mathImg,
  OptionError,
  plotAnat,
  plotConnectome,
  plotGlassBrain,
  plotMarkers,
  plotRoi,
  plotStatMap,
} from '../../src/index.js';
import {
  HOSTILE,
  isBlue,
  isRed,
  leftAndRight,
  ORIENTATIONS,
  pixelsOf,
  spotOf,
  textsOf,
  wordsOf,
} from '../support/figures.js';
import { image, scaling, warnings } from '../support/index.js';

const SMALL = { panelSize: 60, colorbar: false };
const AXIAL = { displayMode: 'z', cutCoords: [10], ...SMALL };
const NODES = [
  [-40, 30, 10],
  [-40, -40, 10],
  [40, 30, 10],
  [40, -40, 10],
];
const EDGES = [
  [1, 0.9, 0.1, 0],
  [0.9, 1, 0, 0],
  [0.1, 0, 1, -0.8],
  [0, 0, -0.8, 1],
];

const turned = (angle) => {
  const cos = 10 * Math.cos(angle);
  const sin = 10 * Math.sin(angle);
  return [
    [-cos, -sin, 0, 5 * (cos + sin)],
    [-sin, cos, 0, 5 * (sin - cos)],
    [0, 0, 10, -50],
    [0, 0, 0, 1],
  ];
};

/** Which of the marks L and R the red and the blue pixels are nearer to. */
async function sidesOf(figure) {
  const pixels = await pixelsOf(figure);
  const marks = textsOf(figure).filter(({ words }) => /^[LR]$/.test(words));
  const sideOf = ({ count, x }) =>
    count > 0 && marks.toSorted((a, b) => Math.abs(a.x - x) - Math.abs(b.x - x))[0].words;
  const leftmost = marks.toSorted((a, b) => a.x - b.x)[0].words;
  return { red: sideOf(spotOf(pixels, isRed)), blue: sideOf(spotOf(pixels, isBlue)), leftmost };
}

describe('left is left', () => {
  const plots = {
    plotStatMap: (img, more) => plotStatMap(img, { ...AXIAL, ...more }),
    plotRoi: (img, more) => plotRoi(img, { ...AXIAL, cmap: ['blue', 'red'], ...more }),
    plotGlassBrain: (img, more) => plotGlassBrain(img, { displayMode: 'y', plotAbs: false, ...SMALL, ...more }),
  };

  describe.each(Object.entries(plots))('in %s', (_, plot) => {
    it('under the mark L, also in the radiological view and for an oblique file', async () => {
      const expected = { red: 'L', blue: 'R', leftmost: 'L' };
      expect(await sidesOf(await plot(leftAndRight()))).toEqual(expected);
      expect(await sidesOf(await plot(leftAndRight(turned(0.4))))).toEqual(expected);
      expect(await sidesOf(await plot(leftAndRight(), { radiological: true }))).toEqual({ ...expected, leftmost: 'R' });
    });

    it('for all 48 orientations of the file', async () => {
      const spotsFor = async (affine) => {
        const pixels = await pixelsOf(await plot(leftAndRight(affine), { panelSize: 40 }));
        return [isRed, isBlue].map((color) => spotOf(pixels, color)).flatMap(({ x, y }) => [x, y]);
      };
      const expected = (await spotsFor(ORIENTATIONS[0])).map((coordinate) => expect.closeTo(coordinate, 0));
      for (const affine of ORIENTATIONS) expect(await spotsFor(affine)).toEqual(expected);
    });
  });

  it('when the anatomy is stored the other way round', async () => {
    const bgImg = await mathImg((value) => value > 0, leftAndRight(ORIENTATIONS[13]));
    const pixels = await pixelsOf(
      await plotStatMap(leftAndRight(), { ...AXIAL, bgImg, threshold: 0, transparency: 0, annotate: false }),
    );
    expect(spotOf(pixels, (red) => red > 100).x).toBeLessThan(pixels.width / 2);
  });

  it('for connectomes, and a side view shows its own hemisphere', async () => {
    const options = { ...SMALL, panelSize: 120, edgeThreshold: 0.5, nodeColor: 'gray' };
    const figure = await plotConnectome(EDGES, NODES, { ...options, displayMode: 'z' });
    expect(await sidesOf(figure)).toEqual({ red: 'L', blue: 'R', leftmost: 'L' });
    for (const side of [
      await plotConnectome(EDGES, NODES, { ...options, displayMode: 'l' }),
      await plotGlassBrain(leftAndRight(), { ...SMALL, plotAbs: false, displayMode: 'l' }),
    ]) {
      const pixels = await pixelsOf(side);
      expect([isRed, isBlue].map((color) => spotOf(pixels, color).count > 0)).toEqual([true, false]);
    }
  });

  it('with the front up or to the right, and the top up', async () => {
    for (const [displayMode, x] of [
      ['x', 1],
      ['y', -1],
      ['z', -1],
    ]) {
      const pixels = await pixelsOf(await plotGlassBrain(leftAndRight(), { ...SMALL, plotAbs: false, displayMode }));
      const red = spotOf(pixels, isRed);
      const blue = spotOf(pixels, isBlue);
      expect([Math.sign(red.x - blue.x), Math.sign(red.y - blue.y)]).toEqual([x, -1]);
    }
  });
});

describe('cuts', () => {
  const cutsOf = async (options) => (await plotStatMap(leftAndRight(), { bgImg: null, ...options })).cutCoords;

  it('go through the largest cluster, and are written below', async () => {
    const map = await mathImg((value) => Math.max(0, value), leftAndRight());
    expect(wordsOf(await plotStatMap(map, SMALL))).toEqual(['x = −30', 'L', 'R', 'y = 10', 'L', 'R', 'z = 20']);
  });

  it('follow displayMode and cutCoords', async () => {
    expect(await cutsOf({ displayMode: 'yz', cutCoords: [1, 2] })).toEqual({ x: [], y: [1], z: [2] });
    expect(await cutsOf({ displayMode: 'tiled', cutCoords: Float64Array.of(1, 2, 3) })).toEqual({
      x: [1],
      y: [2],
      z: [3],
    });
    expect(await cutsOf({ displayMode: 'x', cutCoords: 2 })).toEqual({ x: [-30, 30], y: [], z: [] });
    expect(await cutsOf({ displayMode: 'mosaic', cutCoords: { x: [5], z: [1, 2] } })).toEqual({
      x: [5],
      y: [],
      z: [1, 2],
    });
    const mosaic = await cutsOf({ displayMode: 'mosaic', cutCoords: [2, 3, 4] });
    expect(Object.values(mosaic).map(({ length }) => length)).toEqual([2, 3, 4]);
  });

  it.each([
    [{ cutCoords: 3 }, "displayMode 'ortho' needs a point"],
    [{ cutCoords: [0, 0, 90] }, 'z = 90, but the images reach only from −55 to 55 mm'],
    [{ displayMode: 'z', cutCoords: -12 }, 'For one cut at a coordinate, put it in a list'],
    [{ displayMode: 'z', cutCoords: 101 }, '1 to 100 cuts'],
    [{ cmap: 'rainbows' }, 'a list of colours, or one of RdBu'],
    [{ threshold: -1 }, 'a number of 0 or more'],
    [{ vmin: 2, vmax: 1 }, 'Set vmin below vmax'],
    [{ cut_coords: 1 }, 'Did you mean cutCoords?'],
    [{ outputFile: 'figure.pdf' }, 'ends in .svg or .png'],
  ])('refuses %j', async (options, message) => {
    await expect(cutsOf(options)).rejects.toThrow(OptionError);
    await expect(cutsOf(options)).rejects.toThrow(message);
  });
});

describe('a map', () => {
  const single = (value) => image([7, 7, 3], (x, y) => (x === 3 && y === 3 ? value : 0.1), scaling(8, [-24, -24, 0]));
  const redPixels = async (img, options) =>
    spotOf(await pixelsOf(await plotStatMap(img, { ...AXIAL, bgImg: null, panelSize: 70, ...options })), isRed).count;

  it('shows a lone voxel that just reaches the threshold, and none below it', async () => {
    expect(await redPixels(single(3.01), { threshold: 3, resamplingInterpolation: 'nearest' })).toBeCloseTo(100, -1.7);
    expect(await redPixels(single(3.01), { threshold: 3 })).toBeGreaterThan(20);
    expect(await redPixels(single(2.99), { threshold: 3 })).toBe(0);
  });

  it('is drawn whatever its scale, and when it holds an infinity', async () => {
    expect(await redPixels(await mathImg((value) => value * 1e-12, single(5)))).toBeGreaterThan(20);
    expect(await redPixels(single(Infinity), { threshold: 3, vmax: 5 })).toBeGreaterThan(20);
  });

  it('is never blue where it is positive', async () => {
    const pixels = await pixelsOf(await plotStatMap(single(5), { ...AXIAL, bgImg: null, colorbar: true }));
    expect(spotOf(pixels, isBlue).count).toBe(0);
  });

  it('has its limits and its threshold on the colour bar', async () => {
    const figure = await plotStatMap(leftAndRight(), { threshold: 2.3, cbarLabel: 'z', annotate: false, bgImg: null });
    expect(wordsOf(figure)).toEqual(expect.arrayContaining(['z', '5', '2.3', '−2.3', '−5']));
  });

  it('says on a glass brain that the signs are gone', async () => {
    expect(wordsOf(await plotGlassBrain(leftAndRight(), { displayMode: 'z' }))).toContain('Absolute value');
  });

  it('warns if it lies outside the template', async () => {
    await plotStatMap(leftAndRight());
    expect(warnings()).toEqual([]);
    await plotStatMap(image([3, 3, 3], () => 1, scaling(2, [120, 120, 60])));
    expect(warnings()).toEqual(['VOXLEARN_OFF_TEMPLATE']);
  });

  it('must be one volume', async () => {
    await expect(plotStatMap(image([2, 2, 2, 3], () => 1))).rejects.toThrow('Take one with indexImg');
  });
});

describe.each([0, NaN])('an image that is all %d', (value) => {
  it.each([plotStatMap, plotGlassBrain, plotRoi, plotAnat])('is drawn with a note by %o', async (plot) => {
    const figure = await plot(
      image([4, 4, 4], () => value),
      { panelSize: 50 },
    );
    expect(wordsOf(figure).at(-1)).toMatch(/^Nothing to show/);
    expect((await pixelsOf(figure)).width).toBe(figure.width);
  });
});

it('says when nothing reaches the threshold', async () => {
  const { notes } = await plotStatMap(leftAndRight(), { threshold: 6, displayMode: 'mosaic' });
  expect(notes).toEqual(['No value of the map reaches the threshold of 6. The largest absolute value is 5.']);
});

it("keeps names as text, and takes a lookup table's colours", async () => {
  const lut = [
    { index: 5, name: HOSTILE[0], color: '#0000ff' },
    { index: -5, name: HOSTILE[1], color: '#ff0000' },
  ];
  const figure = await plotRoi(leftAndRight(), { ...AXIAL, colorbar: true, lut, title: HOSTILE[2] });
  expect(wordsOf(figure)).toEqual(expect.arrayContaining(HOSTILE.slice(0, 3)));
  expect(await sidesOf(await plotRoi(leftAndRight(), { ...AXIAL, lut }))).toMatchObject({ blue: 'L', red: 'R' });
});

it('adds overlays, contours and markers', async () => {
  const base = () => plotAnat(undefined, { ...AXIAL, panelSize: 90 });
  const expected = { red: 'L', blue: 'R', leftmost: 'L' };
  const contours = { levels: [2, -2], colors: ['r', 'b'], linewidths: 2 };
  const dots = [NODES[0], NODES[2], [60, 0, 50]];
  expect(await sidesOf(await (await base()).addOverlay(leftAndRight()))).toEqual(expected);
  expect(await sidesOf(await (await base()).addContours(leftAndRight(), contours))).toEqual(expected);
  expect(await sidesOf((await base()).addMarkers(dots, { markerColor: ['red', 'blue', 'red'] }))).toEqual(expected);
  const markers = await plotMarkers([1, 1, -1, NaN], NODES, { ...SMALL, displayMode: 'z', nodeCmap: 'bwr' });
  expect(await sidesOf(markers)).toEqual(expected);
});

describe('plotConnectome', () => {
  const counts = async (matrix, options) => {
    const svg = (await plotConnectome(matrix, NODES, { ...SMALL, displayMode: 'z', ...options })).toSvg();
    return [/<path d="M[^L]*L[^L"]*" stroke=/g, /<path transform/g].map((part) => svg.match(part)?.length ?? 0);
  };

  it('draws each edge that reaches the threshold once, and arrows if they have a direction', async () => {
    expect(await counts(EDGES)).toEqual([3, 0]);
    expect(await counts(EDGES, { edgeThreshold: '50%' })).toEqual([2, 0]);
    expect(await counts(EDGES.with(0, [1, NaN, 0.5, 0]))).toEqual([5, 5]);
  });

  it('refuses sizes that do not match', async () => {
    await expect(plotConnectome(EDGES, NODES.slice(1))).rejects.toThrow('is 4 × 4, but nodeCoords has 3 nodes');
    await expect(counts(EDGES, { nodeSize: [1, 2] })).rejects.toThrow('nodeSize has 2 values for 4 nodes');
  });
});
