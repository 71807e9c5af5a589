import { describe, expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { image, noiseMatrix, recorded, temporaryFile, warnings } from '../support/index.js';

const examples = recorded('formats').parcellatedFiles;
const [rest, , atlas] = recorded('surface').ciftiFiles;
const fileOf = ({ name, file }, old = '', text = '') =>
  temporaryFile(name, Buffer.from(Buffer.from(file, 'base64').toString('latin1').replace(old, text), 'latin1'));
const surface = (side, ...vertices) => ({
  structure: `CIFTI_STRUCTURE_CORTEX_${side}`,
  vertices: Int32Array.from(vertices),
  vertexCount: 5,
});
const namesOf = (parcels) => parcels.map(({ name }) => name);
const named = (rows, names) => Object.assign(vl.Matrix.from(rows), { names });

async function savedAndLoaded(img, name, options?) {
  const path = temporaryFile(name);
  await vl.saveCifti(img, path, options);
  return vl.loadCifti(path);
}

describe('parcellated files', () => {
  it.each(examples)('give the values that nibabel reads from $name, and are written again whole', async (example) => {
    const img = await vl.loadCifti(fileOf(example));
    expect([img.data.to2DArray(), img.data.names]).toEqual([example.values, ['01', 'a & b', 'NA']]);
    expect(await savedAndLoaded(img, example.name)).toEqual(img);
  });

  it("give each parcel's vertices and voxels, and what the rows are", async () => {
    const [series, maps, , oblong] = await Promise.all(examples.map((example) => vl.loadCifti(fileOf(example))));
    expect(series.parcels).toEqual([
      { name: '01', surfaces: [surface('LEFT', 0, 2), surface('RIGHT', 0)], voxels: Int32Array.of() },
      { name: 'a & b', surfaces: [surface('RIGHT', 2, 3)], voxels: Int32Array.of() },
      { name: 'NA', surfaces: [], voxels: Int32Array.of(0, 0, 0, 1, 1, 0) },
    ]);
    expect([series.series.step, maps.mapNames, namesOf(oblong.rowParcels)]).toEqual([
      0.72,
      ['faces', 'houses'],
      ['a & b', 'NA'],
    ]);
  });

  it('go through operations and maskers, but not with other parcels', async () => {
    const path = fileOf(examples[0]);
    expect((await savedAndLoaded(await vl.meanImg(path), 'a.pscalar.nii')).data.getRow(0)).toEqual([
      1.125, 1.375, 1.625,
    ]);
    const masker = new vl.CiftiMasker();
    expect((await masker.fitTransform(path)).to2DArray()).toEqual(examples[0].values);
    await expect(masker.transform(fileOf(examples[0], '"01"', '"02"'))).rejects.toThrow("3 CIFTI parcels ('02'");
  });

  it('keep their start when tr replaces their step, with a warning', async () => {
    const { series } = await savedAndLoaded(await vl.loadCifti(fileOf(examples[0])), 'a.ptseries.nii', { tr: 2 });
    expect([series, warnings()]).toEqual([{ start: 1, step: 2, unit: 'SECOND' }, ['VOXLEARN_HEADER_MISMATCH']]);
  });

  it('are refused if a vertex is off its surface', async () => {
    await expect(vl.loadCifti(fileOf(examples[0], '>0 2<', '>0 5<'))).rejects.toThrow(
      /The parcel '01' .* has the index 5/,
    );
  });
});

describe('a matrix and its atlas', () => {
  it("make a .ptseries of a masker's signals, and that a .pconn", async () => {
    const labelsImg = fileOf(atlas);
    const signals = await new vl.CiftiMasker({ labelsImg }).fitTransform(fileOf(rest));
    const img = await savedAndLoaded(signals, 'a.ptseries.nii', { labelsImg, tr: 2 });
    expect([img.data.to2DArray(), img.data.names, img.series.step]).toEqual([signals.to2DArray(), signals.names, 2]);
    expect(img.parcels.map(({ surfaces }) => surfaces)).toEqual([[surface('LEFT', 0, 1, 2)], [surface('RIGHT', 1, 4)]]);
    const connectome = await savedAndLoaded(noiseMatrix(2, 2), 'a.pconn.nii', { labelsImg: img });
    expect([connectome.rowParcels, connectome.parcels]).toEqual([img.parcels, img.parcels]);
  });

  it('are matched by name, or else by position', async () => {
    const labelsImg = await vl.loadCifti(fileOf(examples[0]));
    const [first, second, third] = labelsImg.parcels;
    const parcelsOf = async (values) => (await savedAndLoaded(values, 'a.pscalar.nii', { labelsImg })).parcels;
    expect(await parcelsOf(named([[1, 2]], ['NA', '01']))).toEqual([third, first]);
    expect(await parcelsOf(Float32Array.of(1, 2, 3))).toEqual([first, second, third]);
    expect((await parcelsOf(named([[1, 2, 3]], ['x', 'y', 'z'])))[1]).toEqual({ ...second, name: 'y' });
    await expect(parcelsOf([1, 2])).rejects.toThrow('has 2 columns, but labelsImg has 3 parcels');
    await expect(parcelsOf(named([[1, 2, 3]], ['NA', 'y', 'z']))).rejects.toThrow("Column 0 is called 'NA'");
    await expect(parcelsOf(named([[1, 2, 3]], ['x', 'y', 'x']))).rejects.toThrow("two parcels called 'x'");
  });
});

describe('a .dlabel', () => {
  it('keeps its tables', async () => {
    const img = await vl.loadCifti(fileOf(atlas));
    expect(await savedAndLoaded(img, atlas.name)).toEqual(img);
  });

  it('gets a name and a colour for each parcel of a parcellation', async () => {
    const run = new vl.CiftiImage({ ...(await vl.loadCifti(fileOf(rest))), data: noiseMatrix(12, 7) });
    const { labelsImg_ } = await new vl.Parcellations({ method: 'kmeans', nParcels: 3, smoothingFwhm: null }).fit(run);
    const { data, labelTables } = await savedAndLoaded(labelsImg_, 'a.dlabel.nii');
    expect([data.getRow(0), namesOf(labelTables[0])]).toEqual([labelsImg_.data.getRow(0), ['1', '2', '3']]);
    expect(new Set(labelTables[0].map(({ color }) => color)).size).toBe(3);
  });
});

it.each([
  [examples[0], 'a.dtseries.nii', 'the image has parcels'],
  [examples[0], 'a.pconn.nii', '4 samples of 3 parcels'],
  [examples[1], 'a.ptseries.nii', 'Give tr, or write a .pscalar.nii'],
  [rest, 'a.ptseries.nii', 'the image has greyordinates'],
])('refuses an ending that contradicts the content %#', async (example, name, message) => {
  await expect(savedAndLoaded(await vl.loadCifti(fileOf(example)), name)).rejects.toThrow(message);
});

it('writes neither fractions as a .dlabel, nor CIFTI as a volume', async () => {
  const img = await vl.loadCifti(fileOf(rest));
  const fractions = new vl.CiftiImage({ ...img, data: noiseMatrix(1, 7) });
  await expect(savedAndLoaded(fractions, 'a.dlabel.nii')).rejects.toThrow('which are integers');
  await expect(vl.saveImg(img, temporaryFile('a.nii'))).rejects.toThrow('with saveCifti');
});

it('writes a volume under the name of a CIFTI file, with a warning', async () => {
  const path = temporaryFile('a.dscalar.nii');
  await vl.saveImg(image([2, 1, 1], [3, 4]), path);
  expect([...(await vl.loadImg(path)).data]).toEqual([3, 4]);
  expect(warnings('VOXLEARN_HEADER_MISMATCH')).toEqual([expect.stringContaining('name of a CIFTI file')]);
});

it('reads a .plabel with its table', async () => {
  const [{ file }] = recorded('rare-formats').plabel;
  const img = await vl.loadCifti(fileOf({ name: 'a.plabel.nii', file }));
  expect([namesOf(img.parcels), img.mapNames, [...img.data.data]]).toEqual([['V1', 'MT'], ['networks'], [7, 2]]);
  expect(img.labelTables[0].map(({ index, name }) => [index, name])).toEqual([
    [2, 'dorsal'],
    [7, 'visual'],
  ]);
});
