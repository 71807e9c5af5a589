import { describe, expect, it } from 'vitest';
import {
  Decoder,
  GroupKFold,
  indexImg,
  KFold,
  MultiNiftiMasker,
  NiftiMasker,
  resampleImg,
  saveImg,
  threadExecutor,
} from '../../src/index.js';
import { expectClose, image, noise, recorded, scaling, study, temporaryFile, warnings } from '../support/index.js';

const { bold, mask, y, groups } = study();
const first = (count) => [...Array(count).keys()];
const fit = (options = {}, labels = y, more = {}) =>
  new Decoder({ mask, cv: 3, screeningPercentile: 50, ...options }).fit(bold, labels, more);

it.each(Object.entries(recorded('decoder').cases))('equals nilearn: %s', async (_, expected) => {
  const data = study(expected.data);
  const decoder = await new Decoder({ mask: data.mask, ...expected.options }).fit(data.bold, data.y, {
    groups: expected.grouped ? data.groups : null,
  });
  const batch = await indexImg(data.bold, first(12));
  expect(decoder.screeningPercentile_).toBe(expected.percentile);
  expect(decoder.cvParams_).toEqual(expected.params);
  expectClose(Object.values(decoder.cvScores_), Object.values(expected.scores));
  expectClose(decoder.coef_, expected.coef, 1e-5);
  expectClose(decoder.stdCoef_, expected.stdCoef, 1e-5);
  expectClose(decoder.intercept_, expected.intercept, 1e-5);
  expectClose(decoder.coefImg_[decoder.classes_.at(-1)], expected.lastImage, 1e-5);
  expectClose(await decoder.decisionFunction(batch), expected.decisions, 1e-5);
  expect(await decoder.predict(batch)).toEqual(expected.predictions);
  if (expected.score !== null) expect(await decoder.score(batch, data.y.slice(0, 12))).toBeCloseTo(expected.score, 9);
});

describe('labels', () => {
  it.each([
    [
      ['b', 'B'],
      ['B', 'b'],
    ],
    [
      [10, 9],
      [9, 10],
    ],
    [
      [true, false],
      [false, true],
    ],
    [
      ['constructor', '__proto__'],
      ['__proto__', 'constructor'],
    ],
  ])('may be %o', async (names, sorted) => {
    const labels = y.map((code) => names[code]);
    const decoder = await fit({}, labels);
    expect(decoder.classes_).toEqual(sorted);
    expect(Object.keys(decoder.coefImg_).sort()).toEqual(names.map(String).sort());
    expect(await decoder.predict(bold)).toEqual(labels);
  });

  it.each([
    [y.slice(0, 10), 'has 48 volumes, but y has 10 labels'],
    [y.map(() => 'face'), "only one class, 'face'"],
    [y.with(3, NaN), 'y[3] is NaN'],
    [y.with(3, null), 'y[3] is null'],
    [y.with(3, '1'), 'y mixes types'],
    [y.with(3, 0.5), 'looks continuous'],
    ['labels.tsv', 'y must be an array'],
  ])('are refused %#', async (labels, message) => {
    await expect(fit({}, labels)).rejects.toThrow(message);
  });

  it('are checked before any voxel is read', async () => {
    const stages = [];
    await expect(fit({ mask: null }, [0, 1], { onProgress: ({ stage }) => stages.push(stage) })).rejects.toThrow(
      '2 labels',
    );
    expect(stages).toEqual([]);
  });
});

describe('cv', () => {
  it('takes explicit folds, as objects or as pairs, and a splitter of the user', async () => {
    const folds = new KFold({ nSplits: 3 }).split(48);
    const { coef_ } = await fit({ cv: new KFold({ nSplits: 3 }) });
    for (const cv of [
      folds,
      folds.map(({ train, test }) => [[...train], [...test]]),
      { split: () => folds.values() },
    ]) {
      expect((await fit({ cv })).coef_.data).toEqual(coef_.data);
    }
  });

  it('leaves one group out for a number, and says so if that is another number of folds', async () => {
    expect((await fit({ cv: undefined }, y, { groups })).cv_).toHaveLength(4);
    expect((await fit({ cv: new GroupKFold({ nSplits: 2 }) }, y, { groups })).cv_).toHaveLength(2);
    expect(warnings()).toEqual([]);
    await fit({ cv: 3 }, y, { groups });
    expect(warnings('VOXLEARN_IGNORED_OPTION')).toEqual([expect.stringContaining('GroupKFold({ nSplits: 3 })')]);
  });

  it('warns of a fold that tests on its training samples', async () => {
    await fit({ cv: [{ train: first(40), test: [38, 39, 40, 41] }] });
    expect(warnings('VOXLEARN_LEAKY_FOLD')).toEqual([expect.stringContaining('2 of its own training samples')]);
  });

  it('keeps the first C, and warns, when a fold has no score', async () => {
    const decoder = await fit({ cv: [{ train: first(40), test: [40, 42] }] });
    expect([decoder.cvScores_[0], decoder.cvParams_[0]]).toEqual([[NaN], { C: [1] }]);
    expect(warnings()).toEqual(['VOXLEARN_UNDEFINED_SCORE']);
  });

  it.each([
    [{ cv: [{ train: [0, 2], test: [1] }] }, {}, 'Fold 0 has no training sample of the class 1'],
    [{ cv: [{ train: [0, 1, 48], test: [2] }] }, {}, 'cv[0].train holds 48'],
    [{ cv: [{ train: [0, 1], test: [] }] }, {}, 'cv[0].test is empty'],
    [{ cv: new GroupKFold() }, {}, 'needs groups'],
    [{}, { groups: [1, 2] }, 'groups has 2 labels'],
    [{ screeningPercentile: 1 }, {}, "keeps 0 of the mask's 205 voxels"],
  ])('refuses %o', async (options, more, message) => {
    await expect(fit(options, y, more)).rejects.toThrow(message);
  });
});

describe('scoring', () => {
  const accuracy = async (estimator, X, labels) =>
    (await estimator.predict(X)).filter((label, sample) => label === labels[sample]).length / labels.length;

  it('may be a function, which runs here while threads fit', async () => {
    const paramGrid = { C: [1, 1e-5] };
    const named = await fit({ paramGrid, scoring: 'accuracy' });
    const own = await fit({ paramGrid, scoring: accuracy, executor: threadExecutor() });
    expect([own.cvScores_, own.cvParams_, own.coef_.data]).toEqual([
      named.cvScores_,
      named.cvParams_,
      named.coef_.data,
    ]);
    expect(await own.score(bold, y)).toBe(await named.score(bold, y));
  });

  it('must give a number', async () => {
    await expect(fit({ scoring: () => 'good' })).rejects.toThrow("returned 'good'");
  });

  it('refuses labels that do not fit the images or the model', async () => {
    await expect((await fit()).score(bold, [0, 1])).rejects.toThrow('48 volumes, but y has 2 labels');
    await expect((await fit()).score(bold, y.with(5, 7))).rejects.toThrow('y[5] is 7, but the model knows only 0, 1');
  });
});

describe('standardizeOn', () => {
  const ones = y.map(Boolean);

  it("'train' gives each image the same value in any batch", async () => {
    const decoder = await fit({ standardizeOn: 'train' });
    const all = await decoder.decisionFunction(bold);
    expectClose(
      await decoder.decisionFunction(await indexImg(bold, ones)),
      all.filter((_, sample) => ones[sample]),
      1e-12,
    );
    expectClose(all, await decoder.decisionFunction(await decoder.masker_.transform(bold)), 1e-12);
  });

  it.each([
    [{}, 0],
    [{ detrend: true, runs: groups }, 6],
    [{ standardize: 'psc' }, 0],
    [{ highPass: 0.01, tr: 2 }, 6],
  ])('classifies a single image, with a masker that has %o', async (options, warned) => {
    const decoder = await fit({ mask: new NiftiMasker({ maskImg: mask, standardize: true, ...options }) });
    for (const sample of first(6)) expect(await decoder.predict(await indexImg(bold, sample))).toEqual([y[sample]]);
    expect(warnings()).toEqual(Array(warned).fill('VOXLEARN_SINGLE_VOLUME'));
  });

  it('warns of a batch of one class unless the option was set, also after cloning', async () => {
    const batch = await indexImg(bold, ones);
    await (await fit({ standardizeOn: 'batch' })).predict(batch);
    await (await fit()).predict(bold);
    expect(warnings()).toEqual([]);
    await (await (await fit()).clone().fit(bold, y)).predict(batch);
    expect(warnings()).toEqual(['VOXLEARN_BATCH_STANDARDIZATION']);
  });
});

describe('mask', () => {
  it('may be a masker, whose options win and which stays as it was', async () => {
    const masker = new NiftiMasker({ maskImg: mask, standardize: true, smoothingFwhm: 30 });
    const decoder = await fit({ mask: masker, smoothingFwhm: 5 });
    expect(warnings('VOXLEARN_IGNORED_OPTION')).toEqual([expect.stringContaining('smoothingFwhm is 5')]);
    expect(decoder.coef_.data).toEqual((await fit({ smoothingFwhm: 30 })).coef_.data);
    expect(masker.isFitted).toBe(false);
  });

  it('may be a fitted masker, whose computed mask is kept', async () => {
    const masker = await new NiftiMasker({ standardize: true }).fit(
      image([7, 6, 5], (x, y, z) => Number(x === 3 && y > 1 && z > 1), scaling(25)),
    );
    expect((await fit({ mask: masker })).nElements_).toBe(12);
  });
});

it('hands the masker options on, and resamples new images with a warning', async () => {
  const options = { highPass: 0.01, tr: 2, targetAffine: scaling(30, [1, 1, 1]) };
  const decoder = await fit(options);
  expect(decoder.coef_.data).toEqual(
    (await fit({ mask: await new MultiNiftiMasker({ maskImg: mask, standardize: true, ...options }).fit() })).coef_
      .data,
  );
  const finer = await resampleImg(bold, { targetAffine: scaling(12.5) });
  expect(await (await fit()).predict(finer)).toEqual(y);
  // The mask fills its grid, so each of the two fits with targetAffine loses some of its edge.
  expect(warnings()).toEqual(['VOXLEARN_PARTIAL_COVERAGE', 'VOXLEARN_PARTIAL_COVERAGE', 'VOXLEARN_RESAMPLED']);
});

it('gives constant voxels a weight of 0', async () => {
  const flat = image(
    bold.shape,
    bold.data.map((value, index) => (index % 7 === 3 ? 1234.5 : value)),
    bold.affine,
  );
  for (const screeningPercentile of [50, 100]) {
    const { coefImg_ } = await new Decoder({ mask, cv: 2, screeningPercentile }).fit(flat, y);
    expect(new Set(coefImg_[0].data.filter((_, voxel) => voxel % 7 === 3))).toEqual(new Set([0]));
    expect(coefImg_[0].data.every(Number.isFinite)).toBe(true);
  }
});

it('warns when screening leaves few voxels', async () => {
  await fit({ screeningPercentile: 20 });
  expect(warnings('VOXLEARN_FEW_FEATURES')).toEqual([expect.stringContaining("keeps 22 of the mask's 205 voxels")]);
});

it('fits from a file as from memory', async () => {
  const path = temporaryFile('bold.nii.gz');
  await saveImg(bold, path);
  expect((await new Decoder({ mask, cv: 3, screeningPercentile: 50 }).fit(path, y)).coef_.data).toEqual(
    (await fit()).coef_.data,
  );
});

it('refuses a matrix of the wrong width, or with NaN', async () => {
  const decoder = await fit();
  await expect(decoder.predict([[1, 2]])).rejects.toThrow('X has 2 columns, but the model has 205 features');
  await expect(decoder.predict([noise(205).with(4, NaN)])).rejects.toThrow('X holds NaN at row 0, column 4');
});

it('warns when the solver cannot converge', async () => {
  const twins = await indexImg(bold, [...first(24), ...first(24)]);
  await new Decoder({
    mask,
    cv: [{ train: first(46), test: [46, 47] }],
    screeningPercentile: 100,
    paramGrid: { C: [1e30] },
  }).fit(
    twins,
    y.map((code, sample) => (sample < 24 ? code : 1 - code)),
  );
  expect(warnings()).toContain('VOXLEARN_NOT_CONVERGED');
});

it('keeps the earlier model when a fit fails', async () => {
  const decoder = await fit();
  await expect(decoder.fit(bold, [0])).rejects.toThrow('1 label');
  expect(await decoder.predict(bold)).toEqual(y);
});

it('trains on the labels and groups as they were when fit was called', async () => {
  const labels = [...y];
  const runs = [...groups];
  const fitting = fit({ cv: null }, labels, { groups: runs });
  labels.reverse();
  runs.fill(0);
  expect((await fitting).coef_.data).toEqual((await fit({ cv: null }, y, { groups })).coef_.data);
});

it('shares neither its classes nor its masker with the caller or a clone', async () => {
  const decoder = await fit({ mask: await new NiftiMasker({ maskImg: mask, standardize: true }).fit() });
  decoder.classes_.reverse();
  expect(await decoder.predict(bold)).toEqual(y);
  const cloned = decoder.clone().getParams().mask;
  expect(cloned.isFitted).toBe(true);
  cloned.setParams({ smoothingFwhm: 9 });
  expect(decoder.getParams().mask.getParams().smoothingFwhm).toBeNull();
});

it.each([
  [[0], 'VOXLEARN_SINGLE_VOLUME'],
  [[0, 2, 4], 'VOXLEARN_BATCH_STANDARDIZATION'],
])('warns that detrending does not carry over to the volumes %o', async (volumes, code) => {
  const masker = new NiftiMasker({ maskImg: mask, detrend: true, standardize: true });
  await (await fit({ mask: masker, standardizeOn: 'train' })).predict(await indexImg(bold, volumes));
  expect(warnings()).toContain(code);
});

it('takes folds from a generator, and pairs from a splitter', async () => {
  function* pairs() {
    for (const { train, test } of new KFold({ nSplits: 3 }).split(48)) yield [train, test];
  }
  for (const cv of [pairs(), { split: pairs }])
    expect((await fit({ cv })).cv_).toEqual(new KFold({ nSplits: 3 }).split(48));
  await expect(fit({ cv: { split: async () => [] } })).rejects.toThrow('not be async');
});

it('warns when the splitter ignores the groups', async () => {
  await fit({ cv: new KFold({ nSplits: 3 }) }, y, { groups });
  expect(warnings()).toContain('VOXLEARN_IGNORED_OPTION');
});

it('converges on a small region of large raw values', async () => {
  const raw = image(
    [5, 4, 2, 120],
    noise(40 * 120).map((value) => 3e5 * (1 + 0.025 * value)),
  );
  const options = {
    mask: image([5, 4, 2], () => 1),
    standardize: false,
    cv: 10,
    screeningPercentile: 100,
    paramGrid: { C: [100] },
  };
  const decoder = await new Decoder(options).fit(
    raw,
    first(120).map((sample) => sample % 2),
  );
  expect(warnings()).not.toContain('VOXLEARN_NOT_CONVERGED');
  expect(decoder.coef_.data).not.toContain(0);
});

it('fails with a progress listener that rejects', async () => {
  await expect(fit({}, y, { onProgress: () => Promise.reject(new Error('no line')) })).rejects.toThrow('no line');
});
