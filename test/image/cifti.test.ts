import { describe, expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { expectClose, image, noiseMatrix, recorded, scaling, temporaryFile } from '../support/index.js';

const examples = recorded('surface').ciftiFiles;
const fileOf = ({ name, file }, edit = (bytes) => bytes) => temporaryFile(name, edit(Buffer.from(file, 'base64')));
const [rest, maps, atlas] = examples;
const replacing = (old, text) => (bytes) => Buffer.from(bytes.toString('latin1').replace(old, text), 'latin1');

describe('reading', () => {
  it.each(examples)('gives the values that nibabel reads from $name', async (example) => {
    expect((await vl.loadCifti(fileOf(example))).data.to2DArray()).toEqual(example.values);
  });

  it('gives the brain models, the timing and the names', async () => {
    expect(await vl.loadCifti(fileOf(rest))).toMatchObject({
      series: { start: 1, step: 0.72, unit: 'SECOND' },
      volume: { shape: [2, 2, 1], affine: scaling(2, [-3, 4, 5]) },
      brainModels: [
        { structure: 'CIFTI_STRUCTURE_CORTEX_LEFT', vertices: Int32Array.of(0, 2, 3), vertexCount: 5 },
        { structure: 'CIFTI_STRUCTURE_CORTEX_RIGHT', vertices: Int32Array.of(4, 1), vertexCount: 5 },
        { structure: 'CIFTI_STRUCTURE_THALAMUS_LEFT', voxels: Int32Array.of(0, 0, 0, 1, 1, 0) },
      ],
    });
    expect((await vl.indexImg(fileOf(maps), [1, 0])).mapNames).toEqual(['houses', 'faces']);
  });

  it.each([
    [(bytes) => bytes.subarray(0, -4), 'truncated'],
    [replacing('0 2 3<', '0 2 9<'), 'has the index 9'],
    [replacing('0 2 3<', '0 2  <'), 'values for 7 greyordinates, but its brain models list 6'],
    [replacing('BRAIN_MODELS"', 'SCALARS"     '), 'holds SERIES by SCALARS'],
  ])('refuses a bad file %#', async (edit, message) => {
    await expect(vl.loadCifti(fileOf(rest, edit))).rejects.toThrow(message);
  });

  it('points to the right function for the file', async () => {
    const volume = temporaryFile('a.nii');
    await vl.saveImg(
      image([2, 2, 2], () => 1),
      volume,
    );
    await expect(vl.loadCifti(volume)).rejects.toThrow('Open it with loadImg');
    await expect(vl.loadImg(fileOf(rest))).rejects.toThrow('Open it with loadCifti');
    await expect(new vl.NiftiMasker().fit(fileOf(rest))).rejects.toThrow('works on volumes');
  });
});

describe('writing', () => {
  it.each([rest, maps])('keeps all of $name', async (example) => {
    const original = await vl.loadCifti(fileOf(example));
    const path = temporaryFile(example.name);
    await vl.saveCifti(original, path);
    expect(await vl.loadCifti(path)).toEqual(original);
  });

  it('keeps a file that takes several chunks to write and to read', async () => {
    const brainModels = [
      { structure: 'CIFTI_STRUCTURE_CORTEX_LEFT', vertices: [...Array(3001).keys()], vertexCount: 3001 },
    ];
    const data = noiseMatrix(101, 3001);
    const path = temporaryFile('long.dtseries.nii');
    await vl.saveCifti(new vl.CiftiImage({ brainModels, data }), path, { tr: 2 });
    expectClose((await vl.loadCifti(path)).data, data, 0);
  });

  it('needs a known ending, and a series needs its timing', async () => {
    const img = await vl.loadCifti(fileOf(maps));
    await expect(vl.saveCifti(img, temporaryFile('a.nii'))).rejects.toThrow('.dtseries.nii, .dscalar.nii or');
    await expect(vl.saveCifti(img, temporaryFile('a.dtseries.nii'))).rejects.toThrow('Give tr');
  });
});

describe('CiftiMasker', () => {
  it('gives every greyordinate, and puts them back with their timing', async () => {
    const masker = new vl.CiftiMasker();
    const signals = await masker.fitTransform(fileOf(rest));
    expect(signals.to2DArray()).toEqual(rest.values);
    expect(masker.inverseTransform(signals)).toEqual(await vl.loadCifti(fileOf(rest)));
  });

  it('matches an atlas to the data by structure and vertex, not by position', async () => {
    const masker = new vl.CiftiMasker({ labelsImg: fileOf(atlas) });
    const signals = await masker.fitTransform(fileOf(rest));
    expect([signals.names, signals.getRow(0), [...masker.coverage_]]).toEqual([
      ['V1 & V2', '<M1>'],
      [0.5, 3.5],
      [2 / 3, 1],
    ]);
    expect(masker.inverseTransform([8, 9]).data.getRow(0)).toEqual([8, 8, 0, 9, 9, 0, 0]);
  });

  it('refuses an atlas on another mesh, and smoothing', async () => {
    const labelsImg = fileOf(atlas, replacing('SurfaceNumberOfVertices="5"', 'SurfaceNumberOfVertices="6"'));
    await expect(new vl.CiftiMasker({ labelsImg }).fit(fileOf(rest))).rejects.toThrow('cannot be resampled');
    await expect(new vl.CiftiMasker({ smoothingFwhm: 4 }).fitTransform(fileOf(rest))).rejects.toThrow('hold no mesh');
  });
});
