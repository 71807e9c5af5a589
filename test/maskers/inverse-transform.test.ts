// A later call must not change what an earlier result means.
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { Monitor } from '../../src/core/monitor.js';
import * as vl from '../../src/index.js';
import { image, noise, scaling, temporaryFile } from '../support/index.js';

const line = (values, firstVoxel = 0) => image([values.length, 1, 1], values, scaling(2, [2 * firstVoxel, 0, 0]));
const valuesOf = ({ data }) => Array.from(data.data ?? data);
const cifti = (vertices, values) =>
  new vl.CiftiImage({
    brainModels: [{ structure: 'CIFTI_STRUCTURE_CORTEX_LEFT', vertices, vertexCount: 3 }],
    data: [values],
  });

async function reloaded(masker) {
  const path = temporaryFile('masker.vxl');
  await masker.save(path);
  return vl.load(path);
}

// Three regions in a row. The left images reach the first two, and the right ones the last two.
const volumes = { whole: line([10, 20, 30]), left: line([10, 20]), right: line([20, 30], 1) };
const labelsImg = line([1, 2, 3]);
const mapsImg = image([3, 1, 1, 3], (x, y, z, map) => Number(x === map), scaling(2));
const maskImg = line([1, 1, 1]);

describe.each([
  ['NiftiLabelsMasker', { labelsImg }, volumes, 'keepMaskedLabels'],
  ['MultiNiftiLabelsMasker', { labelsImg }, volumes, 'keepMaskedLabels'],
  ['NiftiMapsMasker', { mapsImg, maskImg }, volumes, 'keepMaskedMaps'],
  ['MultiNiftiMapsMasker', { mapsImg, maskImg }, volumes, 'keepMaskedMaps'],
  [
    'CiftiMasker',
    { labelsImg: cifti([0, 1, 2], [1, 2, 3]) },
    { whole: cifti([0, 1, 2], [10, 20, 30]), left: cifti([0, 1], [10, 20]), right: cifti([1, 2], [20, 30]) },
    'keepMaskedLabels',
  ],
])('%s on images that lose different regions', (name, options, { whole, left, right }, keepOption) => {
  const fitted = (more = {}) => new vl[name]({ ...options, ...more }).fit(whole);

  it('puts each result, and a copy with its names, in its own regions, also after save and load', async () => {
    const masker = await fitted();
    const savedEarly = await reloaded(masker);
    const first = await masker.transform(left);
    const second = await masker.transform(right);
    expect(masker.getFeatureNamesOut()).toEqual(second.names);
    for (const user of [masker, savedEarly, await reloaded(masker)]) {
      expect(valuesOf(user.inverseTransform(first))).toEqual([10, 20, 0]);
      expect(valuesOf(user.inverseTransform(first.clone()))).toEqual([10, 20, 0]);
      expect(valuesOf(user.inverseTransform(second))).toEqual([0, 20, 30]);
    }
  });

  it('takes values without names while only one result has that many columns', async () => {
    const masker = await fitted();
    await masker.transform(whole);
    await masker.transform(right);
    await masker.transform(right);
    expect(valuesOf(masker.inverseTransform([1, 2, 3]))).toEqual([1, 2, 3]);
    expect(valuesOf(masker.inverseTransform([2, 3]))).toEqual([0, 2, 3]);
    expect(() => masker.inverseTransform([1])).toThrow('X is 1 × 1, but there are 2');
  });

  it('refuses values without names that two results fit, until the next fit', async () => {
    const masker = await fitted();
    const [first] = await Promise.all([masker.transform(left), masker.transform(right)]);
    for (const user of [masker, await reloaded(masker)])
      for (const bare of [first.getRow(0), first.to2DArray(), new vl.Matrix(1, 2, first.data)])
        expect(() => user.inverseTransform(bare)).toThrow(`or set ${keepOption}: true`);
    await (await masker.fit(whole)).transform(left);
    expect(valuesOf(masker.inverseTransform([1, 2]))).toEqual([1, 2, 0]);
  });

  it('follows names in any order, and ignores those that are not of regions', async () => {
    const masker = await fitted();
    const names = masker.getFeatureNamesOut().reverse();
    const named = (columnNames) => Object.assign(vl.Matrix.from([[3, 2, 1]]), { names: columnNames });
    expect(valuesOf(masker.inverseTransform(named(names)))).toEqual([1, 2, 3]);
    expect(valuesOf(masker.inverseTransform(named(['a', 'b', 'c'])))).toEqual([3, 2, 1]);
  });

  it(`needs no names with ${keepOption}`, async () => {
    const masker = await fitted({ [keepOption]: true });
    await masker.transform(left);
    await masker.transform(right);
    expect(valuesOf(masker.inverseTransform([1, 2, 3]))).toEqual([1, 2, 3]);
  });
});

it('tells results apart where regions share a name, or refuses', async () => {
  const masker = await new vl.NiftiLabelsMasker({ labelsImg, labels: ['A', 'A', 'A'] }).fit();
  const first = await masker.transform(volumes.left);
  await masker.transform(volumes.right);
  expect(valuesOf(masker.inverseTransform(first))).toEqual([10, 20, 0]);
  expect(() => masker.inverseTransform(first.clone())).toThrow('for different regions');

  const earlier = await masker.setParams({ labels: ['A', 'B', 'A'] }).fitTransform(volumes.left);
  await masker.fitTransform(volumes.right);
  expect(() => masker.inverseTransform(earlier)).toThrow("its names ('A', 'B') are not those of the masker's columns");
});

it("puts spheres without a mask on the grid of their own images, and other values on the latest images'", async () => {
  const masker = await new vl.NiftiSpheresMasker({ seeds: [[2, 0, 0]] }).fit();
  const first = await masker.transform(volumes.whole);
  await masker.transform(volumes.right);
  expect(valuesOf(masker.inverseTransform(first))).toEqual([0, 20, 0]);
  expect(valuesOf(masker.inverseTransform([5]))).toEqual([5, 0]);
});

it('counts the columns of a masker from a file of format 1 as those of a result', async () => {
  const masker = await vl.load(fileURLToPath(new URL('../recorded/format-1/NiftiLabelsMasker.vxl', import.meta.url)));
  const values = Array.from({ length: masker.nElements_ }, (_, column) => column + 1);
  const before = masker.inverseTransform(values);
  const { affine, shape } = masker.regionAtlas_;
  await masker.transform(image([shape[0] >> 1, shape[1] >> 1, shape[2]], () => 1, affine));
  expect(masker.nElements_).toBeLessThan(values.length);
  expect(masker.inverseTransform(values)).toEqual(before);
});

it("keeps a parcellation's results whatever it transforms later", async () => {
  const run = image([3, 1, 1, 4], noise(12), scaling(2));
  const model = await new vl.Parcellations({ method: 'ward', nParcels: 3, mask: maskImg, smoothingFwhm: null }).fit(
    run,
  );
  const first = await model.transform(volumes.whole);
  await model.transform(volumes.right);
  expect(valuesOf(model.inverseTransform(first.getRow(0)))).toEqual([10, 20, 30]);
});

it("reads nothing of the caller's images after the call", async () => {
  const bold = new vl.NiftiImage({ shape: [3, 1, 1], affine: scaling(2), data: Buffer.from([10, 20, 30]) });
  const mask = new vl.NiftiImage(line([1, 1, 0]));
  const voxels = await new vl.NiftiMasker({ maskImg: mask }).fit(bold);
  const spheres = await new vl.NiftiSpheresMasker({ seeds: [[2, 0, 0]] }).fit(bold);
  for (const reused of [bold, mask]) reused.data.fill(0);
  bold.affine[0][3] = 2;
  const preview = await voxels.record().preview.read(new Monitor());
  expect([Array.from(preview), valuesOf(voxels.maskImg_)]).toEqual([
    [10, 20, 30],
    [1, 1, 0],
  ]);
  expect(valuesOf(spheres.inverseTransform([5]))).toEqual([0, 5, 0]);
});
