import { describe, expect, it } from 'vitest';
import { mean } from '../../src/core/arrays.js';
import {
  crossValPredict,
  crossValScore,
  Decoder,
  evaluateDecoder,
  GaussianNB,
  GridSearchCV,
  KFold,
  LeaveOneGroupOut,
  LeaveOneOut,
  LinearSVC,
  load,
  LogisticRegression,
  Matrix,
  meanAbsoluteError,
  NearestCentroid,
  PCA,
  permutationTestScore,
  Pipeline,
  Ridge,
  RidgeClassifier,
  SelectKBest,
  StandardScaler,
  SVC,
  gram,
  threadExecutor,
} from '../../src/index.js';
import { expectClose, noise, noiseMatrix, recorded, study, temporaryFile, warnings } from '../support/index.js';

// As in record_search.py.
const expected = recorded('search');
const y = Array.from({ length: 60 }, (_, sample) => 'abc'[sample % 3]);
const groups = y.map((_, sample) => Math.floor(sample / 15));
const X = noiseMatrix(60, 80);
X.data.forEach((_, index) => (X.data[index] += 0.45 * Number((index % 80) % 7 === Math.floor(index / 80) % 3)));
const values = noise(60, 2).map((value, row) => value + X.get(row, 0) + X.get(row, 1) + X.get(row, 2) + X.get(row, 3));
const targets = Array.from(noise(60, 3), (value, row) => [values[row], X.get(row, 5) + value]);
const sampleWeight = noise(60, 4).map((value) => 1.1 + value);

const pipeline = new Pipeline([
  ['scale', new StandardScaler()],
  ['select', new SelectKBest()],
  ['pca', new PCA()],
  ['clf', new RidgeClassifier()],
]);
const paramGrid = { select__k: [10, 40], pca__n_components: [2, 8], clf__alpha: [1, 300] };
const ridge = () => new GridSearchCV({ estimator: new Ridge(), paramGrid: { alpha: [0.1, 10, 1000] }, cv: 3 });
const logistic = () =>
  new GridSearchCV({
    estimator: new LogisticRegression(),
    paramGrid: { C: [0.01, 1, 100] },
    cv: 3,
    scoring: 'neg_log_loss',
  });

function expectAsInScikitLearn(search, peer) {
  const results = search.cvResults_;
  expect([results.params, search.bestParams_, [...results.rankTestScore]]).toEqual([
    peer.params,
    peer.best,
    peer.ranks,
  ]);
  expectClose(results.meanTestScore, peer.means, 1e-6);
  expectClose(results.stdTestScore, peer.stds, 1e-5);
  expectClose(results.split1TestScore, peer.split1, 1e-6);
  expectClose([search.bestScore_], [Math.max(...peer.means)], 1e-6);
  expect(results.mean_test_score).toEqual(results.meanTestScore);
}

describe('equals scikit-learn', () => {
  it.each([null, threadExecutor()])('over a pipeline, and nested (%#)', async (executor) => {
    const search = new GridSearchCV({ estimator: pipeline, paramGrid, cv: 3, executor });
    expectAsInScikitLearn(await search.fit(X, y), expected.pipeline);
    expectClose(await crossValScore(search, X, y, { groups }), expected.nestedPipeline);
    expect(warnings()).toEqual([]);
  });

  it.each([null, threadExecutor()])('over a linear model on one Gram matrix (%#)', async (executor) => {
    const search = new GridSearchCV({
      estimator: new LinearSVC(),
      paramGrid: { C: [1e-3, 0.03, 1], fit_intercept: [true, false] },
      cv: 4,
      executor,
    });
    expectAsInScikitLearn(await search.fit(X, y), expected.svc);
    expectClose(await search.decisionFunction(X.to2DArray().slice(0, 4)), expected.svcDecisions, 1e-6);
    expectClose(
      await crossValPredict(new LinearSVC({ C: 0.05 }), X, y, { cv: 3, method: 'decisionFunction', executor }),
      expected.wideDecisions,
      1e-6,
    );
  });

  it('by the log loss of a multinomial model, which is then also its own score', async () => {
    const search = await logistic().fit(X, y);
    expectAsInScikitLearn(search, expected.logistic);
    expectClose([await search.score(X, y)], [expected.logisticScore], 1e-5);
    expectClose(await crossValScore(logistic(), X, y, { cv: 4 }), expected.nestedLogistic, 1e-6);
  });

  it('with sample weights, of which each fold takes its rows', async () => {
    expectAsInScikitLearn(await ridge().fit(X, values, { sampleWeight }), expected.weighted);
    expectClose(await crossValScore(new Ridge(), X, values, { cv: 3, sampleWeight }), expected.weightedFolds);
  });

  it('with many targets', async () => {
    expectAsInScikitLearn(await ridge().fit(X, targets), expected.targets);
    expectClose(await crossValPredict(new Ridge(), X, targets, { cv: 3 }), expected.targetPredictions);
  });
});

it('gives the interval of Nadeau and Bengio, as SciPy works it out', async () => {
  const { interval } = await evaluateDecoder(new Ridge(), X, values, {
    scoring: async (model, rows, truth) => -meanAbsoluteError(truth, await model.predict(rows)),
    confidence: 0.9,
  });
  expectClose(interval, expected.errorInterval);
});

it('nests as a loop of fit and predict does, with the groups of each training set', async () => {
  const search = new GridSearchCV({ estimator: pipeline, paramGrid, cv: new LeaveOneGroupOut() });
  const scoring = async (fitted, rows, labels) =>
    mean((await fitted.predict(rows)).map((label, row) => Number(label === labels[row])));
  expect(await crossValScore(search, X, y, { groups })).toEqual(await crossValScore(search, X, y, { groups, scoring }));
});

it('scores noise at chance when it is nested, where bestScore_ does not', async () => {
  const labels = y.map((_, sample) => sample % 2);
  const search = new GridSearchCV({
    estimator: new Pipeline([new SelectKBest(), new NearestCentroid()]),
    paramGrid: { selectkbest__k: [1, 2, 4, 8, 16, 32] },
    cv: 3,
  });
  const nested = [];
  const optimistic = [];
  for (let seed = 1; seed <= 20; seed++) {
    nested.push(mean(await crossValScore(search, noiseMatrix(60, 40, seed), labels, { cv: 3 })));
    optimistic.push((await search.fit(noiseMatrix(60, 40, seed), labels)).bestScore_);
  }
  expect(Math.abs(mean(nested) - 0.5)).toBeLessThan(3 * Math.sqrt(0.25 / (20 * 60)));
  expect(mean(optimistic)).toBeGreaterThan(mean(nested) + 0.03);
});

it('keeps the first of equal scores', async () => {
  const search = await new GridSearchCV({ estimator: new LinearSVC(), paramGrid: { tol: [1e-2, 1e-3, 1e-4] } }).fit(
    X,
    y,
  );
  expect([search.bestParams_, search.bestIndex_, [...search.cvResults_.rankTestScore], search.nSplits_]).toEqual([
    { tol: 1e-2 },
    0,
    [1, 1, 1],
    5,
  ]);
});

it('replaces steps and leaves them out, and saves what it chose', async () => {
  const estimator = new Pipeline([
    ['pca', new PCA({ nComponents: 2 })],
    ['clf', new GaussianNB()],
  ]);
  const grids = [{ pca: ['passthrough'], clf: [new LinearSVC()], clf__C: [0.03] }, {}];
  const search = await new GridSearchCV({ estimator, paramGrid: grids, cv: 4 }).fit(X, y);
  expect([...search.cvResults_.meanTestScore]).toEqual([
    mean(await crossValScore(new LinearSVC({ C: 0.03 }), X, y, { cv: 4 })),
    mean(await crossValScore(estimator, X, y, { cv: 4 })),
  ]);
  const path = temporaryFile('search.vxl');
  await search.save(path);
  expect(await (await load(path)).predict(X)).toEqual(await search.predict(X));
});

it('tunes a decoder and its model on images', async () => {
  const { bold, mask, y: labels, groups: runs } = study({ effect: 0.15 });
  const decoder = new Decoder({ mask, estimator: new LinearSVC({ C: 0.5 }) });
  const search = await new GridSearchCV({
    estimator: decoder,
    paramGrid: { screening_percentile: [30, 100], estimator__C: [1e-3] },
  }).fit(bold, labels, { groups: runs });
  const alone = (screeningPercentile) =>
    crossValScore(decoder.clone().setParams({ screeningPercentile, estimator__C: 1e-3 }), bold, labels, {
      groups: runs,
    });
  expect([...search.cvResults_.meanTestScore]).toEqual([mean(await alone(30)), mean(await alone(100))]);
  expect(search.bestEstimator_.maps_[1].weights.shape).toEqual([7, 6, 5]);
});

it('is tested by permutation', async () => {
  const few = X.subMatrix(0, 59, 0, 5);
  const { score, pValue } = await permutationTestScore(ridge(), few, values, { cv: 3, nPermutations: 19 });
  expect([score, pValue]).toEqual([mean(await crossValScore(ridge(), few, values, { cv: 3 })), 0.05]);
});

it("tunes a user's object that has setParams", async () => {
  class Threshold {
    at = 0;
    clone = () => new Threshold().setParams({ at: this.at });
    setParams = (changes) => Object.assign(this, changes);
    fit() {}
    predict = (rows) => rows.map(([value]) => value > this.at);
  }
  const rows = Array.from(noise(40), (value) => [value]);
  const search = new GridSearchCV({ estimator: new Threshold(), paramGrid: { at: [-0.5, 0.3, 0.8] }, cv: 2 });
  expect(
    (
      await search.fit(
        rows,
        rows.map(([value]) => value > 0.3),
      )
    ).bestParams_,
  ).toEqual({ at: 0.3 });
});

it('takes the rows and the columns of a precomputed kernel', async () => {
  const scoresOf = async (kernel, samples) =>
    (await new GridSearchCV({ estimator: new SVC({ kernel }), paramGrid: { C: [0.01, 1] }, cv: 3 }).fit(samples, y))
      .cvResults_.meanTestScore;
  expectClose(await scoresOf('precomputed', gram(X)), await scoresOf('linear', X));
});

describe('refuses', () => {
  it.each([
    [{ estimator: new Ridge(), paramGrid: { alfa: [1] } }, "Ridge has no option 'alfa'. Did you mean alpha?"],
    [{ estimator: new Ridge(), paramGrid: { alpha: [1, -1] } }, 'alpha is -1'],
    [{ estimator: new Ridge(), paramGrid: { alpha: 1 } }, 'a list of values under each name'],
    [{ estimator: pipeline, paramGrid: { pac__n_components: [1] } }, "no step 'pac'"],
    [
      { estimator: new Ridge(), paramGrid: { alpha: Array(1000).fill(1), tol: Array(1000).fill(1) } },
      '1,000,000 combinations',
    ],
    [{ estimator: new PCA(), paramGrid: {} }, 'that has predict'],
    [{ estimator: pipeline, paramGrid: { pca__n_components: [1], pca__nComponents: [2] } }, 'which are one option'],
    [{ estimator: 'svc' }, "estimator is 'svc'"],
  ])('a grid or an estimator at once (%#)', (options, message) => {
    expect(() => new GridSearchCV(options)).toThrow(message);
  });

  it('what it cannot do, with the way out', async () => {
    await expect(new GridSearchCV().fit(X, y)).rejects.toThrow('has no estimator');
    await expect(ridge().setParams({ cv: new LeaveOneOut() }).fit(X, values)).rejects.toThrow('cannot choose');
    await expect(crossValScore(ridge().setParams({ cv: new KFold().split(60) }), X, values)).rejects.toThrow(
      'is a list of folds',
    );
    await expect(crossValScore(new NearestCentroid(), X, y, { sampleWeight })).rejects.toThrow(
      'NearestCentroid does not take it',
    );
    await expect(crossValScore(new Ridge(), X, values, { sampleWeight: [1] })).rejects.toThrow('sampleWeight has 1');
    await expect(crossValScore(new GaussianNB(), Matrix.from(X).set(47, 3, NaN), y)).rejects.toThrow(
      'row 47, column 3',
    );
    const unrefitted = await ridge().setParams({ refit: false }).fit(X, values);
    expect(unrefitted.bestParams_).toEqual((await ridge().fit(X, values)).bestParams_);
    await expect(unrefitted.predict(X)).rejects.toThrow('refit: true');
  });
});
