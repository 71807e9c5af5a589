// Pipelines whose first step is a masker.
import { writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import {
  ConnectivityMeasure,
  crossValPredict,
  crossValScore,
  Decoder,
  Ridge,
  ShuffleSplit,
  GridSearchCV,
  indexImg,
  LeaveOneGroupOut,
  LinearSVC,
  MultiNiftiLabelsMasker,
  MultiNiftiMasker,
  NiftiLabelsMasker,
  NiftiMasker,
  permutationTestScore,
  Pipeline,
  saveImg,
  SelectKBest,
} from '../../src/index.js';
import { ages, expectClose, image, noise, scaling, study, temporaryFile, warnings } from '../support/index.js';

const { bold, mask, y, groups } = study({ effect: 0.2 });
const at = (values, indices) => Array.from(indices, (index) => values[index]);
const pipelineOf = (masker) =>
  new Pipeline([
    ['masker', masker],
    ['select', new SelectKBest({ k: 10 })],
    ['clf', new LinearSVC({ C: 0.1 })],
  ]);
const atlas = image([7, 6, 5], (x, y) => 1 + x + 7 * (y % 2), scaling(25));
/** A bright block whose edge dims from run to run, so that each fold computes another mask. */
const fading = image(
  bold.shape,
  (x, y, z, t) => bold.data[x + 7 * (y + 6 * (z + 5 * t))] * Number(x > 0 && x < 6 && (y < 4 || groups[t] === y - 3)),
  bold.affine,
);
const computed = {
  maskStrategy: 'epi',
  maskArgs: { opening: false, lowerCutoff: 0.5, upperCutoff: 0.6 },
  standardize: true,
};

/** A file that is emptied as soon as a call has read its last volume, and the options that make that happen. */
async function readableOnce(img) {
  const path = temporaryFile('bold.nii.gz');
  await saveImg(img, path);
  return {
    path,
    options: { groups, onProgress: ({ done, total }) => done === 48 && total === 48 && writeFileSync(path, '') },
  };
}

describe.each([
  ['a mask', () => new NiftiMasker({ maskImg: mask, smoothingFwhm: 30 }), bold],
  [
    'cleaning by run',
    (runs) => new NiftiMasker({ maskImg: mask, runs, detrend: true, standardize: true, dtype: 'float32' }),
    bold,
  ],
  [
    'high-variance confounds',
    () => new NiftiMasker({ maskImg: mask, highVarianceConfounds: true, standardize: true }),
    bold,
  ],
  ['a mask of each fold’s own', () => new NiftiMasker(computed), fading],
  ['an atlas', () => new NiftiLabelsMasker({ labelsImg: atlas, standardize: true }), bold],
])('with %s', (_, maskerFor, imgs) => {
  it('equals a loop of fit and decisionFunction, and reads the file once', async () => {
    const expected = [];
    for (const { train, test } of new LeaveOneGroupOut().split(y, null, { groups })) {
      const fitted = await pipelineOf(maskerFor(at(groups, train))).fit(await indexImg(imgs, train), at(y, train));
      fitted.namedSteps_.masker.setParams({ runs: null });
      expected.push(...(await fitted.decisionFunction(await indexImg(imgs, test))));
    }
    const { path, options } = await readableOnce(imgs);
    expectClose(
      await crossValPredict(pipelineOf(maskerFor(groups)), path, y, { ...options, method: 'decisionFunction' }),
      expected,
      1e-6,
    );
  });
});

describe.each([false, true])('reads the file once (standardize: %s)', (standardize) => {
  const pipeline = pipelineOf(new NiftiMasker({ maskImg: mask, standardize }));
  const search = new GridSearchCV({ estimator: pipeline, paramGrid: { select__k: [5, 50], clf__C: [0.01, 1] } });

  it('for a search and its refit', async () => {
    const { path, options } = await readableOnce(bold);
    const fitted = await search.clone().fit(path, y, options);
    const direct = await pipeline.clone().setParams(fitted.bestParams_).fit(bold, y);
    expectClose(await fitted.decisionFunction(bold), await direct.decisionFunction(bold));
  });

  it('for a nested search', async () => {
    const { path, options } = await readableOnce(bold);
    const scoring = (fitted, imgs, labels) => fitted.score(imgs, labels);
    expect(await crossValScore(search, path, y, options)).toEqual(
      await crossValScore(search, bold, y, { groups, scoring }),
    );
  });

  it('for a permutation test', async () => {
    const { path, options } = await readableOnce(bold);
    const more = { nPermutations: 5, blocks: false };
    expect(await permutationTestScore(pipeline, path, y, { ...options, ...more })).toEqual(
      await permutationTestScore(pipeline, bold, y, { groups, ...more }),
    );
  });
});

it('takes a list of volumes, and folds in any order', async () => {
  const pipeline = pipelineOf(new NiftiMasker({ maskImg: mask, detrend: true }));
  const volumes = await Promise.all(y.map((_, volume) => indexImg(bold, volume)));
  const cv = new LeaveOneGroupOut()
    .split(y, null, { groups })
    .map(({ train, test }) => ({ train: train.toReversed(), test: test.toReversed() }));
  const method = 'decisionFunction';
  expectClose(
    await crossValPredict(pipeline, volumes, y, { cv, method }),
    await crossValPredict(pipeline, bold, y, { groups, method }),
    1e-6,
  );
  await expect(crossValScore(pipeline, bold, y.slice(1))).rejects.toThrow('48 volumes, but y has 47 labels');
});

describe('with one series for each subject', () => {
  const labels = [0, 1, 0, 1, 0, 1, 0, 1];
  const subjects = labels.map((_, seed) =>
    image(
      [3, 2, 1, 20],
      noise(120, seed + 1).map((value) => 100 + value),
    ),
  );

  it.each([
    [
      'an atlas',
      new MultiNiftiLabelsMasker({ labelsImg: image([3, 2, 1], (x) => 1 + x), standardize: true }),
      subjects,
    ],
    [
      'a computed mask',
      new MultiNiftiMasker({ maskArgs: { opening: false } }),
      subjects.map(({ data }) =>
        image([9, 8, 7, 20], (x, y, z, t) =>
          x > 2 && x < 6 && y > 2 && y < 5 && z === 3 ? data[x - 3 + 3 * (y - 3) + 6 * t] : 0,
        ),
      ),
    ],
  ])('and %s, equals a loop, and reads each file once', async (_, masker, imgs) => {
    const pipeline = new Pipeline([masker, new ConnectivityMeasure({ vectorize: true }), new LinearSVC()]);
    const halves = [
      [0, 1, 2, 3],
      [4, 5, 6, 7],
    ];
    const expected = [];
    for (const [test, train] of [halves, halves.toReversed()]) {
      expected.push(
        ...(await (await pipeline.clone().fit(at(imgs, train), at(labels, train))).decisionFunction(at(imgs, test))),
      );
    }
    const paths = imgs.map(() => temporaryFile('rest.nii'));
    await Promise.all(imgs.map((img, subject) => saveImg(img, paths[subject])));
    const onProgress = ({ stage }) => stage === 'folds' && paths.forEach((path) => writeFileSync(path, ''));
    expectClose(
      await crossValPredict(pipeline, paths, labels, { cv: 2, method: 'decisionFunction', onProgress }),
      expected,
      1e-6,
    );
  });
});

it.each([{}, { detrend: true }, { highVarianceConfounds: true }])(
  'equals a loop on shuffled folds, with a decoder last (%o)',
  async (options) => {
    const volumes = await Promise.all(y.map((_, volume) => indexImg(bold, volume)));
    const pipeline = new Pipeline([new NiftiMasker({ maskImg: mask, ...options }), new Decoder({ cv: 2 })]);
    const cv = new ShuffleSplit({ nSplits: 2, testSize: 0.5, randomState: 0 }).split(48);
    const expected = [];
    for (const { train, test } of cv)
      expected.push(
        await (await pipeline.clone().fit(at(volumes, train), at(y, train))).score(at(volumes, test), at(y, test)),
      );
    expectClose(await crossValScore(pipeline, bold, y, { cv }), expected);
  },
);

it('gives each fold its own signals, for a step that works in place', async () => {
  const subjects = [1, 2, 3, 4].map((seed) => image([3, 2, 1, 20], noise(120, seed)));
  const seen = [];
  const shift = {
    clone: () => shift,
    fit() {},
    transform: (list) => list.map((signals) => (seen.push(signals.max()), signals.add(10))),
  };
  const masker = new MultiNiftiLabelsMasker({ labelsImg: image([3, 2, 1], (x) => 1 + x) });
  await crossValScore(
    new Pipeline([masker, shift, new ConnectivityMeasure({ vectorize: true }), new LinearSVC()]),
    subjects,
    [0, 1, 0, 1],
    { cv: 2 },
  );
  expect(seen.map((max) => max < 1)).toEqual(Array(8).fill(true));
});

it('warns when standardizing a test set by itself takes the answer out of it', async () => {
  const masker = new NiftiMasker({ maskImg: mask, standardize: true });
  await crossValScore(pipelineOf(masker), bold, y, { groups });
  expect(warnings()).toEqual([]);
  await crossValScore(pipelineOf(masker), bold, y, { groups: y.map((_, sample) => sample % 8) });
  await crossValScore(new Pipeline([masker, new Ridge()]), bold, ages(bold), { groups });
  expect(warnings('VOXLEARN_BATCH_STANDARDIZATION')).toEqual([
    expect.stringContaining('falls to chance'),
    expect.stringContaining('lose that of the target'),
  ]);
});

it("turns the last step's weights into an image", async () => {
  const fitted = await pipelineOf(new NiftiMasker({ maskImg: mask })).fit(bold, y);
  const { masker, select, clf } = fitted.namedSteps_;
  expect(await fitted.inverseTransform(clf.coef_)).toEqual(
    masker.inverseTransform(await select.inverseTransform(clf.coef_)),
  );
});
