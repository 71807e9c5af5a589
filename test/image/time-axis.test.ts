import { describe, expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { events, run } from '../glm/inputs.js';
import { image, noiseMatrix, temporaryFile, warnings } from '../support/index.js';
import { onRings } from '../support/shapes.js';

const timed = (timeStep, timeUnit = 'sec', seed = 1) =>
  new vl.NiftiImage({ ...run(seed), header: { timeStep, timeUnit } });
const trOf = ({ header: { timeStep, timeUnit } }) => timeStep / { sec: 1, msec: 1000 }[timeUnit];
const mask = image([4, 3, 2], () => 1);
const atlas = image([4, 3, 2], (x) => 1 + (x % 2));
const maps = image([4, 3, 2, 2], (x, y, z, map) => Number(x % 2 === map));
const roundTrip = async (masker, imgs) => masker.inverseTransform(await masker.fitTransform(imgs));
const fitGlm = (imgs, options, data = { events: events() }) =>
  new vl.FirstLevelModel({ maskImg: mask, minimizeMemory: false, nJobs: 1, ...options }).fit(imgs, data);
const features = noiseMatrix(50, 2);

const OPERATIONS = {
  smoothImg: (bold) => vl.smoothImg(bold, 4),
  cleanImg: (bold) => vl.cleanImg(bold),
  thresholdImg: (bold) => vl.thresholdImg(bold, 1),
  resampleToImg: (bold) =>
    vl.resampleToImg(
      bold,
      image([2, 2, 1], () => 1),
    ),
  concatImgs: (bold) => vl.concatImgs([run(), bold]),
  indexImg: (bold) => vl.indexImg(bold, [3, 4, 5, 9]),
  newImgLike: (bold) => vl.newImgLike(bold, bold.data),
  mathImg: (bold) => vl.mathImg((inside, other, value) => inside * other * value, [mask, run(), bold]),
  unmask: async (bold) => vl.unmask(await vl.applyMask(bold, mask), mask),
  NiftiMasker: (bold) => roundTrip(new vl.NiftiMasker({ maskImg: mask }), bold),
  NiftiLabelsMasker: (bold) => roundTrip(new vl.NiftiLabelsMasker({ labelsImg: atlas }), bold),
  NiftiMapsMasker: (bold) => roundTrip(new vl.NiftiMapsMasker({ mapsImg: maps }), bold),
  NiftiSpheresMasker: (bold) => roundTrip(new vl.NiftiSpheresMasker({ seeds: [[2, 2, 2]], radius: 2 }), bold),
  async Parcellations(bold) {
    const parcels = new vl.Parcellations({ method: 'ward', nParcels: 3, mask, nJobs: 1 });
    return parcels.inverseTransform(await parcels.fitTransform(bold));
  },
  async PairwiseAlignment(bold) {
    const alignment = new vl.PairwiseAlignment({ mask, nJobs: 1 });
    return (await alignment.fit(timed(3, 'sec', 2), timed(3, 'sec', 3))).transform(bold);
  },
  VoxelwiseEncoder: async (bold) =>
    (await new vl.VoxelwiseEncoder({ mask, nJobs: 1 }).fit(bold, features)).predict(features),
  residuals_: async (bold) => (await fitGlm(bold, {}, { designMatrices: features })).residuals_[0],
  predicted_: async (bold) => (await fitGlm(bold, { tr: 2.5 })).predicted_[0],
};

describe('the TR', () => {
  it.each(Object.entries(OPERATIONS))('survives %s, and a file', async (_, operation) => {
    const path = temporaryFile('out.nii');
    await vl.saveImg(await operation(timed(2500, 'msec')), path);
    expect(trOf(await vl.loadImg(path))).toBe(2.5);
    expect(warnings('VOXLEARN_HEADER_MISMATCH')).toEqual([]);
  });

  it("is each subject's own, and otherwise that of the latest images, also in a saved masker", async () => {
    const masker = new vl.MultiNiftiMasker({ maskImg: mask, nJobs: 1 });
    const signals = await masker.fitTransform([timed(0.8), timed(2)]);
    expect(signals.map((matrix) => trOf(masker.inverseTransform(matrix)))).toEqual([0.8, 2]);
    const path = temporaryFile('masker.vxl');
    await masker.transform(timed(3));
    await masker.save(path);
    expect(trOf((await vl.load(path)).inverseTransform(noiseMatrix(5, 24)))).toBe(3);
  });

  it('is the option tr where the header has none', async () => {
    expect(trOf(await vl.cleanImg(run(), { tr: 2 }))).toBe(2);
    expect(trOf(await roundTrip(new vl.NiftiMasker({ maskImg: mask, tr: 2 }), run()))).toBe(2);
    expect(trOf((await fitGlm(run(), { tr: 2 })).residuals_[0])).toBe(2);
  });

  it('is not given to maps', async () => {
    const model = await fitGlm(timed(2), { tr: 2 });
    const { imgs } = await vl.betaSeries(timed(2), { events: events(), tr: 2, maskImg: mask });
    for (const { header } of [imgs, model.rSquare_[0], await model.computeContrast('a'), await vl.meanImg(timed(2))])
      expect(header.timeUnit).toBeNull();
  });

  it('grows with the stride of indexImg', async () => {
    expect(trOf(await vl.indexImg(timed(0.8), [1, 4, 7, 10]))).toBeCloseTo(2.4, 12);
  });

  it('survives on a surface, and in GIFTI', async () => {
    const bold = new vl.SurfaceImage({ ...onRings(noiseMatrix(96, 6)), header: { timeStep: 0.8, timeUnit: 'sec' } });
    const masked = await roundTrip(new vl.SurfaceMasker(), bold);
    const result = await vl.newImgLike(await vl.mathImg((value) => 2 * value, masked), bold.data);
    const data = { left: temporaryFile('left.func.gii'), right: temporaryFile('right.func.gii') };
    await vl.saveSurfaceImg(result, { data });
    expect(trOf(await vl.loadSurfaceImg({ mesh: bold.mesh, data }))).toBeCloseTo(0.8, 12);
  });

  it('survives in CIFTI, whose start follows a selection', async () => {
    const brainModels = [{ structure: 'CIFTI_STRUCTURE_CORTEX_LEFT', vertices: [0, 1, 2], vertexCount: 3 }];
    const series = { start: 1, step: 0.75, unit: 'SECOND' };
    const bold = new vl.CiftiImage({ brainModels, series, data: noiseMatrix(8, 3) });
    const labelsImg = new vl.CiftiImage({ brainModels, data: [[1, 1, 2]] });
    const masker = await new vl.CiftiMasker({ labelsImg }).fit();
    expect(masker.inverseTransform(await masker.transform(bold)).series).toEqual(series);
    expect((await vl.indexImg(bold, [2, 4, 6])).series).toEqual({ start: 2.5, step: 1.5, unit: 'SECOND' });
    await vl.cleanImg(bold, { tr: 2 });
    await vl.saveCifti(bold, temporaryFile('a.dtseries.nii'), { tr: 3 });
    expect(warnings('VOXLEARN_HEADER_MISMATCH')).toHaveLength(2);
  });
});

const labels = Array.from({ length: 50 }, (_, volume) => volume % 2);
const TAKING_TR = {
  cleanImg: (bold, tr) => vl.cleanImg(bold, { tr }),
  NiftiLabelsMasker: (bold, tr) => new vl.NiftiLabelsMasker({ labelsImg: atlas, tr }).fitTransform(bold),
  MultiNiftiMasker: (bold, tr) => new vl.MultiNiftiMasker({ maskImg: mask, tr, nJobs: 1 }).fitTransform([bold, bold]),
  FirstLevelModel: (bold, tr) => fitGlm([bold, bold], { tr }, { events: [events(), events()] }),
  designMatrices: (bold, tr) => fitGlm(bold, { tr }, { designMatrices: features }),
  betaSeries: (bold, tr) => vl.betaSeries(bold, { events: events(), tr, maskImg: mask }),
  Decoder: (bold, tr) => new vl.Decoder({ mask, tr, cv: 2, screeningPercentile: 100, nJobs: 1 }).fit(bold, labels),
  evaluateDecoder: (bold, tr) =>
    vl.evaluateDecoder(new vl.Decoder({ mask, tr, cv: 2, screeningPercentile: 100, nJobs: 1 }), bold, labels, {
      cv: 2,
    }),
  VoxelwiseEncoder: (bold, tr) => new vl.VoxelwiseEncoder({ mask, tr, nJobs: 1 }).fit(bold, features),
  Parcellations: (bold, tr) => new vl.Parcellations({ method: 'ward', nParcels: 3, mask, tr, nJobs: 1 }).fit(bold),
  PairwiseAlignment: (bold, tr) => new vl.PairwiseAlignment({ mask, tr, nJobs: 1 }).fit(bold, bold),
};

describe('a tr against the header', () => {
  it.each(Object.entries(TAKING_TR))('warns once in %s', async (_, call) => {
    await call(timed(2000, 'msec'), 3);
    expect(warnings('VOXLEARN_HEADER_MISMATCH')).toEqual([expect.stringMatching(/^tr is 3 s, but .* a TR of 2 s/)]);
  });

  it.each([
    [1, 'sec'],
    [0, 'sec'],
    [2, null],
    [2, 'hz'],
    [3000, 'sec'],
    [3, 'msec'],
    [3000, 'msec'],
    [3.0004, 'sec'],
  ])('does not warn of a step of %d %s', async (step, unit) => {
    await vl.cleanImg(timed(step, unit), { tr: 3 });
    expect(warnings()).toEqual([]);
  });

  it('warns of runs that are joined with different TRs', async () => {
    await vl.concatImgs([timed(2), timed(2000, 'msec'), timed(3)]);
    expect(warnings('VOXLEARN_HEADER_MISMATCH')).toEqual([expect.stringMatching(/TR of 2 s, but image 2 .* has 3 s/)]);
  });
});
