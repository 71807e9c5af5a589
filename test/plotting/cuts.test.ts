import { describe, expect, it } from 'vitest';
import {
  concatImgs,
  findCutSlices,
  findParcellationCutCoords,
  findProbabilisticAtlasCutCoords,
  findXyzCutCoords,
  mathImg,
} from '../../src/index.js';
import { leftAndRight, ORIENTATIONS } from '../support/figures.js';
import { expectClose, image, noise, recorded, scaling, warnings } from '../support/index.js';

const SHAPE = [16, 18, 14];
const AFFINES = { plain: scaling(3, [-22, -30, -10]), flipped: scaling([-3, 3, 3], [24, -30, -10]) };
const jitter = noise(16 * 18 * 14);

function blobs(x, y, z) {
  const blob = (a, b, c, width) => Math.exp(-((x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2) / width);
  return 5 * blob(4, 12, 9, 14) - 7 * blob(12, 4, 3, 5) + 0.3 * jitter[x + 16 * (y + 18 * z)];
}

describe.each(Object.entries(AFFINES))('on a %s grid', (name, affine) => {
  const expected = recorded('cuts')[name];
  const stat = image(SHAPE, blobs, affine);

  it("finds nilearn's point and slices", async () => {
    expectClose(await findXyzCutCoords(stat), expected.xyz);
    expectClose(await findXyzCutCoords(stat, { activationThreshold: 5.5 }), expected.thresholded);
    expectClose(await findXyzCutCoords(stat, { maskImg: image(SHAPE, (_, y) => +(y < 8), affine) }), expected.masked);
    expectClose(await findCutSlices(stat, { direction: 'y', nCuts: 3 }), expected.slices);
  });

  it("finds nilearn's centres of regions", async () => {
    const labelAt = (x, y, z) => (y > 1) * (1 + Math.floor(y / 7) + 3 * (z > Math.floor(x / 2) + 2)) * (z !== 11);
    const atlas = image(SHAPE, labelAt, affine);
    const { coords, labels } = await findParcellationCutCoords(atlas, { returnLabelNames: true });
    expect(labels).toEqual([1, 2, 3, 4, 5, 6]);
    expectClose(coords, expected.left);
    expectClose(await findParcellationCutCoords(atlas, { labelHemisphere: 'right' }), expected.right);
  });
});

it('puts a region of one hemisphere in that hemisphere, whichever is asked for and however it is stored', async () => {
  for (const [index, affine] of ORIENTATIONS.entries()) {
    const labelHemisphere = index % 2 ? 'left' : 'right';
    expectClose(await findParcellationCutCoords(leftAndRight(affine), { labelHemisphere }), [30, -10, 0, -30, 10, 20]);
  }
});

it('takes backgroundLabel as a value, and refuses an atlas without regions', async () => {
  const { labels } = await findParcellationCutCoords(leftAndRight(), { backgroundLabel: 5, returnLabelNames: true });
  expect(labels).toEqual([-5, 0]);
  await expect(findParcellationCutCoords(image([2, 2, 2], () => 0))).rejects.toThrow('has no regions');
});

it('finds a point for each map', async () => {
  const maps = await concatImgs([
    await mathImg((v) => v > 0, leftAndRight()),
    await mathImg((v) => v < 0, leftAndRight()),
  ]);
  expectClose(await findProbabilisticAtlasCutCoords(maps), [-30, 10, 20, 30, -10, 0]);
});

it.each([0, NaN])('gives the middle of a map that is all %d, with a warning', async (value) => {
  expect(await findXyzCutCoords(image([3, 5, 7], () => value))).toEqual([2, 4, 6]);
  expect(warnings()).toEqual(['VOXLEARN_EMPTY_RESULT']);
  expect(
    new Set(
      await findCutSlices(
        image([3, 5, 7], () => value),
        { nCuts: 6 },
      ),
    ).size,
  ).toBe(6);
});
