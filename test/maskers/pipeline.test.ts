import { copyFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import {
  expectClose,
  image,
  noiseMatrix,
  scaling,
  temporaryFile,
  temporaryFolder,
  warnings,
} from '../support/index.js';
import { head, onRings, REGIONS } from '../support/shapes.js';

const maskImg = await vl.computeEpiMask(head());

describe('smoothWithinMask', () => {
  const cube = image([9, 9, 9], (x, y, z) => Number([x, y, z].every((index) => index >= 2 && index < 7)));
  const patch = onRings((vertex) => vertex < 18);

  it.each([
    [vl.NiftiMasker, { maskImg: cube }, cube],
    [vl.NiftiLabelsMasker, { labelsImg: cube }, cube],
    [vl.NiftiMapsMasker, { mapsImg: cube, maskImg: cube }, cube],
    [vl.NiftiSpheresMasker, { seeds: [[4, 4, 4]], maskImg: cube }, cube],
    [vl.SurfaceMasker, { maskImg: patch }, patch],
  ])('keeps the outside from dimming the edge %#', async (Masker, options, ones) => {
    const minimum = async (smoothWithinMask) =>
      (await new Masker({ ...options, smoothingFwhm: 14, smoothWithinMask }).fitTransform(ones)).min();
    expect(await minimum(true)).toBeCloseTo(1, 12);
    expect(await minimum(false)).toBeLessThan(0.9);
  });
});

it('says that it resamples, and how much of the mask the images miss', async () => {
  await new vl.NiftiMasker({ maskImg, targetAffine: scaling(5) }).fitTransform(head());
  expect(warnings()).toEqual([]);
  await new vl.NiftiMasker({ maskImg: image([2, 1, 1], [1, 1], scaling(3, [-3, 0, 0])) }).fitTransform(head());
  expect(warnings('VOXLEARN_RESAMPLED')).toEqual([expect.stringContaining("1 of the masker's 2 voxels lie outside")]);
});

it('lets no censored volume affect the result, not even through high-variance confounds', async () => {
  const masker = await new vl.NiftiMasker({ maskImg, highVarianceConfounds: true, targetAffine: scaling(5) }).fit();
  const spiked = head();
  const sampleMask = [0, 1, 2, 3, 4, 5, 6, 8, 9, 10, 11];
  spiked.data.fill(1e6, 7 * maskImg.data.length, 7.5 * maskImg.data.length);
  expectClose(await masker.transform(spiked, { sampleMask }), await masker.transform(head(), { sampleMask }), 0);
});

it('hands cleanArgs to the filter, in either spelling', async () => {
  const options = { highPass: 0.05, tr: 2, detrend: true, standardize: true };
  const expected = await vl.clean(await vl.applyMask(head(), maskImg), { ...options, butterworthOrder: 2 });
  for (const cleanArgs of [{ butterworthOrder: 2 }, { butterworth__order: 2 }]) {
    expectClose(await new vl.NiftiMasker({ maskImg, ...options, cleanArgs }).fitTransform(head()), expected, 0);
  }
});

it.each([
  [vl.NiftiMasker, { maskImg }],
  [vl.NiftiLabelsMasker, { labelsImg: REGIONS.atlas }],
])('gives the dtype that is asked for %#', async (Masker, options) => {
  const typeOf = async (dtype) => (await new Masker({ ...options, dtype }).fitTransform(head())).data.constructor;
  expect(await Promise.all([null, 'auto', 'float32', 'float64'].map(typeOf))).toEqual([
    Float64Array,
    Float32Array,
    Float32Array,
    Float64Array,
  ]);
});

describe('several subjects', () => {
  const subjects = [head(), head({ seed: 2 })];

  it.each([
    ['NiftiMasker', { maskImg }],
    ['NiftiLabelsMasker', { labelsImg: REGIONS.atlas }],
    ['NiftiMapsMasker', { mapsImg: REGIONS.maps }],
  ])('get from Multi%s on threads what each gets alone', async (name, options) => {
    const confounds = [noiseMatrix(12, 2), null];
    const sampleMask = [null, [1, 2, 3, 5, 8]];
    const path = temporaryFile('bold.nii.gz');
    await vl.saveImg(subjects[1], path);
    const multi = new vl[`Multi${name}`]({ ...options, detrend: true, executor: vl.threadExecutor() });
    const results = await multi.fitTransform([subjects[0], path], { confounds, sampleMask });
    for (const [index, imgs] of subjects.entries()) {
      const alone = await new vl[name]({ ...options, detrend: true }).fitTransform(imgs, {
        confounds: confounds[index],
        sampleMask: sampleMask[index],
      });
      expectClose(results[index], alone, 0);
    }
    expect(await multi.transform(path)).toBeInstanceOf(vl.Matrix);
  });

  it('share their columns on different grids, with NaN for a region that one lacks', async () => {
    const line = (...values) => image([values.length, 1, 1], values);
    const results = await new vl.MultiNiftiLabelsMasker({ labelsImg: line(1, 2, 3) }).fitTransform([
      line(5, 6),
      line(7, 8, 9),
    ]);
    expect([results.map((signals) => signals.getRow(0)), warnings()]).toEqual([
      [
        [5, 6, NaN],
        [7, 8, 9],
      ],
      ['VOXLEARN_LOST_REGIONS'],
    ]);
  });

  it("bring a thread's warnings and errors to the caller, with the subject's name", async () => {
    const masker = await new vl.MultiNiftiMasker({ maskImg, executor: vl.threadExecutor() }).fit();
    await masker.transform([subjects[0], await vl.mathImg(() => NaN, subjects[1])]);
    expect(warnings('VOXLEARN_NON_FINITE')).toEqual([expect.stringContaining('image 1 of the list')]);
    await expect(masker.transform(subjects, { confounds: [null, noiseMatrix(12, 30)] })).rejects.toThrow(
      'image 1 of the list has 12 volumes and 30 confounds',
    );
    await expect(masker.transform(subjects, { confounds: [null] })).rejects.toThrow(
      'There are 2 images, but confounds has 1 entry',
    );
  });
});

describe('memory', () => {
  async function run(memory, imgs, options = {}, call = {}) {
    const stages = new Set();
    const masker = new vl.NiftiMasker({ maskStrategy: 'epi', highVarianceConfounds: true, memory, ...options });
    const signals = await masker.fitTransform(imgs, { ...call, onProgress: ({ stage }) => stages.add(stage) });
    return { signals, hasRead: ['averaging', 'variances', 'masking'].some((stage) => stages.has(stage)) };
  }

  it('is keyed by the content of a file, not by its name', async () => {
    const memory = join(temporaryFolder(), 'new/cache');
    const path = temporaryFile('a.nii');
    const copy = temporaryFile('b.nii');
    await vl.saveImg(head(), path);
    copyFileSync(path, copy);
    const first = await run(memory, path);
    expect(await run(memory, copy)).toEqual({ signals: first.signals, hasRead: false });
    await vl.saveImg(head({ seed: 2 }), path);
    expect(await run(memory, path)).toEqual(await run(null, path));
  });

  it.each([
    [{ smoothingFwhm: 6 }],
    [{ smoothingFwhm: 9, smoothWithinMask: true }],
    [{ dtype: 'float32' }],
    [{ maskArgs: { opening: false } }],
    [{ detrend: true }],
    [{}, { sampleMask: [0, 1, 2, 3, 4, 5, 6, 7, 9] }],
  ])('never gives the result of other options: %o', async (options, call) => {
    const memory = temporaryFolder();
    await run(memory, head());
    await run(memory, head(), { smoothingFwhm: 9 });
    expect((await run(memory, head(), options, call)).signals).toEqual(
      (await run(null, head(), options, call)).signals,
    );
  });

  it('computes a damaged entry again', async () => {
    const memory = temporaryFolder();
    const first = await run(memory, head());
    for (const name of readdirSync(memory)) writeFileSync(join(memory, name), 'VOXLEARN');
    expect(await run(memory, head())).toEqual(first);
    expect(warnings()).toContain('VOXLEARN_DAMAGED_CACHE');
    expect((await run(memory, head())).hasRead).toBe(false);
  });

  it('repeats the warnings of a cached result', async () => {
    const masker = await new vl.NiftiMasker({ maskImg, memory: temporaryFolder() }).fit();
    const holes = await vl.mathImg(() => NaN, head());
    for (let time = 0; time < 2; time++) await masker.transform(holes);
    expect(warnings()).toEqual(['VOXLEARN_NON_FINITE', 'VOXLEARN_NON_FINITE']);
  });
});
