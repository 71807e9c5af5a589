import { expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { image, recorded, scaling, warnings } from '../support/index.js';
import { head } from '../support/shapes.js';

const expected = recorded('image');
const voxelsOf = ({ data }) => [...data.keys()].filter((voxel) => data[voxel]);
const line = (...values) => image([values.length, 1, 1], values);
const runs = [head(), head({ seed: 2, shift: 2 })];

it.each(expected.epi)("computes nilearn's EPI mask with $options", async ({ options, voxels }) => {
  expect(voxelsOf(await vl.computeEpiMask(runs[0], options))).toEqual(voxels);
  expect(
    voxelsOf((await new vl.NiftiMasker({ maskStrategy: 'epi', maskArgs: options }).fit(runs[0])).maskImg_),
  ).toEqual(voxels);
});

it.each(expected.multiEpi)(
  "computes nilearn's mask of several runs at a threshold of $threshold",
  async ({ threshold, voxels }) => {
    expect(voxelsOf(await vl.computeMultiEpiMask(runs, { threshold, executor: vl.threadExecutor() }))).toEqual(voxels);
    expect(
      voxelsOf((await new vl.MultiNiftiMasker({ maskStrategy: 'epi', maskArgs: { threshold } }).fit(runs)).maskImg_),
    ).toEqual(voxels);
  },
);

it.each(Object.keys(expected.brain))(
  "computes nilearn's %s mask, on a grid that lies on the shipped template's",
  async (maskType) => {
    const grid = image([15, 18, 15], () => 0, scaling(12, [-84, -120, -72]));
    expect(voxelsOf(await vl.computeBrainMask(grid, { maskType, opening: false }))).toEqual(expected.brain[maskType]);
    expect(voxelsOf(await vl.computeMultiBrainMask([grid, grid], { maskType, opening: false }))).toEqual(
      expected.brain[maskType],
    );
    const masker = await new vl.NiftiMasker({ maskStrategy: `${maskType}-template`, maskArgs: { opening: false } }).fit(
      grid,
    );
    expect(voxelsOf(masker.maskImg_)).toEqual(expected.brain[maskType]);
  },
);

it('ships a brain of the standard volume', async () => {
  const mask = await vl.loadMni152BrainMask();
  expect(mask.shape).toEqual([99, 117, 95]);
  expect((8 * voxelsOf(mask).length) / 1_882_989).toBeCloseTo(1, 2);
});

it('opens the background masks of several runs by default, and not that of one', async () => {
  const speck = image([15, 15, 15], (x, y, z) =>
    Number(Math.max(Math.abs(x - 7), Math.abs(y - 7), Math.abs(z - 7)) < 3 || x + y + z === 0),
  );
  expect((await vl.computeBackgroundMask(speck)).data[0]).toBe(1);
  expect((await vl.computeMultiBackgroundMask([speck, speck])).data[0]).toBe(0);
});

it.each([
  [{ threshold: 0, connected: false }, [0, 1, 2, 4]],
  [{ threshold: 0 }, [0, 1, 2]],
  [{}, [0, 1]],
  [{ threshold: 1 }, [0]],
])('intersects masks with %o', async (options, voxels) => {
  expect(
    voxelsOf(await vl.intersectMasks([line(1, 1, 1, 0, 0), line(1, 1, 0, 0, 1), line(5, 0, 0, 0, 0)], options)),
  ).toEqual(voxels);
});

it('applies a mask, z fastest, and undoes that', async () => {
  const volume = image([2, 1, 2], [1, 2, NaN, 4]);
  const mask = image([2, 1, 2], [1, 1, 1, 0]);
  expect((await vl.applyMask(volume, mask, { ensureFinite: false })).getRow(0)).toEqual([1, NaN, 2]);
  expect(Array.from((await vl.unmask(await vl.applyMask(volume, mask), mask)).data)).toEqual([1, 2, 0, 0]);
});

it('warns of an empty mask, and of arguments that the strategy does not use', async () => {
  await vl.computeBackgroundMask(line(1, 1));
  await new vl.NiftiMasker({ maskArgs: { lower_cutoff: 0.3 } }).fit(runs[0]);
  expect(warnings()).toEqual(['VOXLEARN_EMPTY_RESULT', 'VOXLEARN_IGNORED_OPTION']);
});

it.each([
  [() => vl.intersectMasks([line(1, 1), line(1)]), 'must lie alike'],
  [() => vl.intersectMasks([]), 'a list of masks'],
  [() => vl.applyMask(line(1, 1), line(1)), 'Resample one'],
  [() => vl.computeEpiMask(runs[0], { lowerCutoff: 0.9 }), 'must be the smaller'],
  [() => vl.computeBrainMask(image([2, 2, 2], () => 0, scaling(2, [900, 0, 0]))), 'do not overlap'],
])('refuses %s', async (call, message) => {
  await expect(call()).rejects.toThrow(message);
});
