import { expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { expectClose, image, scaling, warnings } from '../support/index.js';

/** Three slices, a quarter of a voxel above those of `grid`. */
const slab = (valueAt, lift = 0.25) => image([4, 4, 3], valueAt, scaling(1, [0, 0, lift]));
const grid = image([4, 4, 3], () => 1, scaling(1));
const losses = () => warnings('VOXLEARN_PARTIAL_COVERAGE').filter((message) => message.includes('keepEdges'));

it.each(['nearest', 'linear', 'continuous'])(
  'warns of a lost slice, which keepEdges keeps: %s',
  async (interpolation) => {
    const ones = slab(() => 1);
    const lost = await vl.resampleToImg(ones, grid, { interpolation });
    expectClose(
      lost,
      image([4, 4, 3], (x, y, z) => Number(z > 0)),
    );
    expect(losses()).toEqual([expect.stringContaining('16 voxels')]);
    expectClose(await vl.resampleToImg(ones, grid, { interpolation, keepEdges: true }), grid);
    expect(warnings()).toHaveLength(1);
  },
);

it('interpolates along a kept edge, and fills what lies beyond the voxels', async () => {
  const options = { targetAffine: scaling(1, [0.5, 0, -1]), targetShape: [3, 4, 2], fillValue: -1 };
  const kept = await vl.resampleImg(
    slab((x, y, z) => x + 10 * y + 100 * z),
    { ...options, interpolation: 'linear', keepEdges: true },
  );
  expectClose(
    kept,
    image([3, 4, 2], (x, y, z) => (z === 0 ? -1 : x + 0.5 + 10 * y)),
  );
});

it('does not warn of background, or of slices that are outside the image', async () => {
  await vl.resampleToImg(
    slab((x, y, z) => (z === 0 ? 1 : 1000)),
    grid,
  );
  await vl.resampleToImg(
    slab(() => 1, 1),
    grid,
  );
  expect(warnings()).toEqual([]);
});

it.each([
  ['labels', () => new vl.NiftiLabelsMasker({ labelsImg: slab(() => 1) })],
  ['maps', () => new vl.NiftiMapsMasker({ mapsImg: slab(() => 1) })],
  ['spheres', () => new vl.NiftiSpheresMasker({ seeds: [[1, 1, 1]], radius: 1, maskImg: slab(() => 1) })],
  ['voxels', () => new vl.NiftiMasker({ maskImg: slab(() => 1), targetAffine: scaling(1), targetShape: [4, 4, 3] })],
])('warns once in a masker of %s', async (_, create) => {
  await create().fitTransform(grid);
  expect(losses()).toHaveLength(1);
});

it("gives the way out for images that do not reach a masker's mask", async () => {
  await new vl.NiftiMasker({ maskImg: grid }).fitTransform(slab(() => 1));
  expect(warnings('VOXLEARN_RESAMPLED')).toEqual([expect.stringMatching(/16 of the masker's 48 .*keepEdges/)]);
});
