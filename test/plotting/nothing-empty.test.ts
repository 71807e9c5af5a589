import { expect, it } from 'vitest';
import { plotMatrix, plotRoi, plotStatMap } from '../../src/index.js';
import { image, scaling } from '../support/index.js';

/** Two cubes in opposite corners, which fill the slices at 4, 6 and 8 mm and at 52, 54 and 56 mm. */
const isIn = (voxel, start) => voxel.every((index) => index >= start && index < start + 3);
const cubes = image(
  [30, 30, 30],
  (...voxel) => (isIn(voxel.slice(0, 3), 2) ? 1 : isIn(voxel.slice(0, 3), 26) ? 5 : 0),
  scaling(2),
);
const FILLED = [4, 6, 8, 52, 54, 56];

it.each([
  [plotStatMap, { displayMode: 'z' }, 6],
  [plotStatMap, { displayMode: 'mosaic', cutCoords: 5 }, 15],
  [plotStatMap, { displayMode: 'x', threshold: 2 }, 3],
  [plotRoi, { displayMode: 'y', cutCoords: 4 }, 4],
  [plotRoi, { displayMode: 'mosaic' }, 18],
  [plotRoi, {}, 3],
])('cuts only where something is drawn: %# %j', async (plot, options, count) => {
  const cuts = Object.values((await plot(cubes, { bgImg: null, ...options })).cutCoords).flat();
  expect(cuts).toHaveLength(count);
  expect(FILLED.slice(options.threshold ? 3 : 0)).toEqual(expect.arrayContaining(cuts));
});

it('speaks of grey cells only if one is drawn', async () => {
  const matrix = [
    [NaN, NaN],
    [0.5, NaN],
  ];
  expect((await plotMatrix(matrix, { tri: 'lower' })).notes).toEqual([]);
  expect((await plotMatrix(matrix, { tri: 'diag' })).notes).toEqual(['Grey cells are NaN.']);
});
