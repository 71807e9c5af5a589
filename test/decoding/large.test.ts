// What a decoder does for a large cohort, forced on a small one.
import { expect, it, vi } from 'vitest';
import * as largeFolds from '../../src/decoding/large-folds.js';
import * as size from '../../src/decoding/size.js';
import * as V from '../../src/index.js';
import {
  ages,
  expectClose,
  flatten,
  image,
  noiseMatrix,
  scaling,
  study,
  temporaryFile,
  warnings,
} from '../support/index.js';

const { bold, mask, y, groups } = study({ classes: 3, effect: 0.7, type: Float32Array });
const values = ages(bold);
const outputsOf = async (decoder) => flatten(await (decoder.decisionFunction ?? decoder.predict).call(decoder, bold));
const streamAtAnySize = () => vi.spyOn(size, 'isLargeCohort').mockReturnValue(true);

it.each([
  ['Decoder', { screeningNFeatures: 60 }],
  [
    'Decoder',
    { estimatorArgs: { classWeight: { 0: 3 } }, paramGrid: { C: [0.001, 0.1], loss: ['hinge', 'squared_hinge'] } },
  ],
  [
    'Decoder',
    { estimator: 'logistic', paramGrid: { Cs: [0.001, 1] }, estimatorArgs: { cv: 2 }, screeningNFeatures: 20 },
  ],
  ['Decoder', { estimator: 'ridge_classifier', paramGrid: { alphas: [0.1, 1e5] }, estimatorArgs: { cv: 2 } }],
  ['Decoder', { scoring: (model, X, truth) => V.accuracyScore(truth, model.predict(X)), paramGrid: { C: [1e-4, 1] } }],
  ['DecoderRegressor', { screeningPercentile: 100 }],
  ['DecoderRegressor', { estimator: 'ridge', screeningNFeatures: 4, paramGrid: { alphas: [1, 1e4] } }],
  ['FREMClassifier', { clusteringPercentile: 50 }],
])("%s %j gives the exact solver's decision values when it iterates", async (name, options) => {
  const fit = (solver) =>
    new V[name]({ mask, cv: 3, ...options, solver }).fit(bold, name === 'DecoderRegressor' ? values : y);
  const exact = await outputsOf(await fit('exact'));
  const iterated = await outputsOf(await fit('iterative'));
  const gap = Math.max(...exact.map((value, index) => Math.abs(value - iterated[index])));
  expect([gap > 0, gap < 1e-4]).toEqual([true, true]);
  expect(warnings('VOXLEARN_NOT_CONVERGED')).toEqual([]);
});

it.each(['svc', 'logistic'])('%s agrees with the exact solver when samples have much in common', async (estimator) => {
  const labels = Array.from({ length: 40 }, (_, sample) => sample % 2);
  const samples = (seed) => {
    const X = noiseMatrix(40, 90, seed, Float32Array);
    X.data.forEach((value, index) => {
      X.data[index] = index % 3 === 0 ? 7 : value + (index % 90 < 10 ? labels[Math.floor(index / 90)] / 2 : 0);
    });
    return X;
  };
  const everywhere = image([9, 10, 1], new Uint8Array(90).fill(1));
  const options = { mask: everywhere, estimator, standardize: false, cv: 3, screeningPercentile: 100 };
  const outputs = async (solver) =>
    flatten(await (await new V.Decoder({ ...options, solver }).fit(samples(1), labels)).decisionFunction(samples(10)));
  const exact = await outputs('exact');
  const iterated = await outputs('iterative');
  expect(Math.max(...exact.map((value, index) => Math.abs(value - iterated[index])))).toBeLessThan(2e-5);
});

it('iterates to the same bits on one thread and on several', async () => {
  const fit = (options) =>
    new V.Decoder({ mask, cv: 3, screeningNFeatures: 40, solver: 'iterative', ...options }).fit(bold, y);
  const threaded = await fit({ nJobs: 2, executor: V.threadExecutor() });
  expect(threaded.coef_.data).toEqual((await fit({ nJobs: 1 })).coef_.data);
});

it.each([
  ['standardized', {}],
  ['smoothed and raw', { smoothingFwhm: 30, standardize: false, estimator: 'ridge_classifier' }],
  ['not linear', { estimator: new V.GaussianNB(), standardize: 'zscore' }],
])('screens a file as a stream, with the results of holding it: %s', async (_, options) => {
  const path = temporaryFile('bold.nii.gz');
  const data = bold.data.map((value, index) => (index % 210 === 20 ? 7 : index === 31 ? NaN : value));
  await V.saveImg(new V.NiftiImage({ shape: bold.shape, affine: bold.affine, data }), path);
  const fit = () =>
    new V.Decoder({ mask, screeningNFeatures: 50, standardizeOn: 'train', cv: 3, ...options }).fit(path, y);
  const held = await fit();
  const extract = vi.spyOn(V.NiftiMasker.prototype, 'extract');
  streamAtAnySize();
  const streamed = await fit();
  expect(extract).not.toHaveBeenCalled();
  expect(warnings()).toEqual(['VOXLEARN_NON_FINITE', 'VOXLEARN_NON_FINITE']);
  expect(new Set(warnings('VOXLEARN_NON_FINITE')).size).toBe(1);
  expectClose(await outputsOf(streamed), await outputsOf(held), 1e-5);
  for (const name of options.estimator instanceof V.GaussianNB ? [] : ['coef_', 'stdCoef_', 'pattern_'])
    expectClose(streamed[name], held[name], 1e-5);
});

it('streams a matrix and a compressed file of several blocks', async () => {
  const X = noiseMatrix(40, 2 ** 16, 1, Float32Array);
  const targets = X.getColumn(5).map((value, row) => value + X.get(row, 60_000));
  const path = temporaryFile('bold.nii.gz');
  await V.saveImg(
    image(
      [64, 32, 32, 40],
      X.data.map((value) => Math.round(100 * value)),
      scaling(2),
      Int16Array,
    ),
    path,
  );
  const everywhere = image([64, 32, 32], new Uint8Array(2 ** 16).fill(1));
  const fit = (input) =>
    new V.DecoderRegressor({ mask: everywhere, estimator: 'ridge', screeningNFeatures: 60, cv: 2 }).fit(input, targets);
  const held = [await fit(X), await fit(path)];
  streamAtAnySize();
  for (const [index, input] of [X, path].entries())
    expectClose((await fit(input)).pattern_, held[index].pattern_, 1e-5);
});

it('cross-validates from the files, a fold at a time, to the same result', async () => {
  const decoder = new V.Decoder({ mask, screeningNFeatures: 50, estimator: 'logistic', paramGrid: { Cs: [1] } });
  const cv = new V.ShuffleSplit({ nSplits: 2, testSize: 0.3, randomState: 0 });
  const custom = (model, X, truth) => V.accuracyScore(truth, model.predict(X));
  const scores = () =>
    Promise.all(['neg_log_loss', custom].map((scoring) => V.crossValScore(decoder, bold, y, { groups, cv, scoring })));
  const shared = await scores();
  streamAtAnySize();
  vi.spyOn(largeFolds, 'sizeFolds').mockResolvedValue({ streams: true });
  const fromFiles = vi.spyOn(largeFolds, 'runFoldsFromFiles');
  expectClose(await scores(), shared, 1e-5);
  expect(fromFiles).toHaveBeenCalledTimes(2);
});

it('removes confounds alike when it cross-validates from the files', async () => {
  const decoder = new V.Decoder({ mask, screeningNFeatures: 50, estimator: 'ridge_classifier' });
  const options = { groups, confounds: values, method: 'decisionFunction' };
  const shared = await V.crossValPredict(decoder, bold, y, options);
  streamAtAnySize();
  vi.spyOn(largeFolds, 'sizeFolds').mockResolvedValue({ streams: true });
  expectClose(await V.crossValPredict(decoder, bold, y, options), shared, 1e-5);
});

it('refuses to iterate on an estimator that cannot', async () => {
  await expect(new V.Decoder({ mask, estimator: 'svc_l1', solver: 'iterative' }).fit(bold, y)).rejects.toThrow(
    "solver is 'iterative', which the estimator 'svc_l1' lacks",
  );
});

it('says beforehand how many fits many groups make, unless the folds are few', async () => {
  const X = noiseMatrix(2002, 2);
  const labels = Array.from({ length: X.rows }, (_, row) => row % 2);
  const stopped = async (call) => {
    const onProgress = () => Promise.reject(new Error('begun'));
    await expect(call({ onProgress })).rejects.toThrow('begun');
    return warnings('VOXLEARN_MANY_FITS');
  };
  const subjects = labels.map((_, row) => (row >> 1) % 40);
  const cv = new V.GroupKFold({ nSplits: 5 });
  expect(
    await stopped((run) => V.evaluateDecoder(new V.Decoder({ cv }), X, labels, { groups: subjects, cv, ...run })),
  ).toEqual([]);
  await stopped((run) => V.evaluateDecoder(new V.Decoder(), X, labels, { groups: subjects, ...run }));
  expect(
    await stopped((run) => new V.Decoder().fit(X, labels, { groups: labels.map((_, row) => row >> 1), ...run })),
  ).toEqual([
    expect.stringMatching(/40 training sets makes 1,560 folds, and 4,680 fits.*GroupKFold.*--group-folds/),
    expect.stringContaining('1,001 groups makes 1,001 folds, and 3,003 fits'),
  ]);
});
