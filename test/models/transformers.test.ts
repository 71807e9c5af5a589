import { describe, expect, it } from 'vitest';
import { holdsCode } from '../../src/core/saved-values.js';
import * as voxlearn from '../../src/index.js';
import { expectClose, noiseMatrix, recorded, warnings } from '../support/index.js';
import { itMatchesScikitLearn, labelled } from './labelled.js';

const { fClassif, fRegression, gram, Matrix, multiply, PCA, SelectKBest, SelectPercentile, StandardScaler } = voxlearn;
const { ages, tests, tied, ties } = recorded('transformers');
const { X, y } = labelled('wide', 3, true);

itMatchesScikitLearn('StandardScaler', 'SelectKBest', 'SelectPercentile', 'PCA');

describe.each([
  [StandardScaler, {}, [...'abcd'], ['x0', 'x1', 'x2', 'x3']],
  [SelectKBest, { k: 2, scoreFunc: () => [0, 2, 0, 1] }, ['b', 'd'], ['x1', 'x3']],
  [PCA, { nComponents: 2 }, ['pca0', 'pca1'], ['pca0', 'pca1']],
])('%o', (Transformer, options, namesOut, defaultNames) => {
  const { X, y } = labelled('tall');

  it('passes the names of a matrix on, and back', async () => {
    const model = new Transformer(options);
    const transformed = await model.fitTransform(Object.assign(X.clone(), { names: [...'abcd'] }), y);
    expect([transformed.names, model.getFeatureNamesOut()]).toEqual([namesOut, namesOut]);
    expect((await model.inverseTransform(transformed)).names).toEqual([...'abcd']);
    expect(() => model.getFeatureNamesOut([...'dcba'])).toThrow('inputFeatures is');

    expect((await model.fitTransform(X, y)).names).toBeUndefined();
    expect([model.getFeatureNamesOut(), model.getFeatureNamesOut([...'abcd'])]).toEqual([defaultNames, namesOut]);
    expect(() => model.getFeatureNamesOut(['a'])).toThrow('fitted to 4 features');
  });

  it('keeps float32, and computes in float64', async () => {
    const single = new Matrix(
      X.rows,
      X.columns,
      Float32Array.from(X.data, (value) => 1e5 + value),
    );
    const model = new Transformer(options);
    const transformed = await model.fitTransform(single, y);
    expect(transformed.data).toBeInstanceOf(Float32Array);
    expect((await model.inverseTransform(transformed)).data).toBeInstanceOf(Float32Array);
    expectClose(transformed, await model.fitTransform(single.to2DArray(), y), 1e-7);
  });

  it('refuses to invert rows of another length', async () => {
    const model = await new Transformer(options).fit(X, y);
    await expect(model.inverseTransform([[1]])).rejects.toThrow(`transform gives ${namesOut.length}`);
  });
});

it('only centres a feature that is constant but for rounding', async () => {
  const scaler = await new StandardScaler().fit([
    [0.3, 0],
    [0.1 + 0.2, 0],
    [0.3, 3e-20],
  ]);
  expect(scaler.scale_[0]).toBe(1);
  expect(scaler.scale_[1] / 1e-20).toBeCloseTo(Math.SQRT2, 12);
});

describe('feature selection', () => {
  it.each([
    ['classes', () => fClassif(X, y)],
    ['values', () => fRegression(X, ages)],
    ['uncentred', () => fRegression(X, ages, { center: false })],
  ])("has scikit-learn's F and p for %s", (name, test) => {
    const { scores, pValues } = test();
    expectClose(scores, tests[name][0], 1e-8);
    expectClose(
      pValues.map(Math.log),
      tests[name][1].map((p) => Math.log(p ?? NaN)),
      1e-8,
    );
  });

  it('scores a perfect feature, a constant one and one without effect', () => {
    const rows = [
      [0, 5, 1],
      [0, 5, 2],
      [1, 5, 2],
      [1, 5, 1],
    ];
    const listed = ({ scores, pValues }) => [...scores, ...pValues];
    expect(listed(fClassif(rows, [0, 0, 1, 1]))).toEqual([Infinity, NaN, 0, 0, NaN, 1]);
    expect(listed(fRegression(rows, [0, 0, 1, 1]))).toEqual([Number.MAX_VALUE, 0, 0, 0, 1, 1]);
    expect(listed(fRegression(rows, [0, 0, 1, 1], { forceFinite: false }))).toEqual([Infinity, NaN, 0, 0, NaN, 1]);
  });

  it.each(ties)('breaks ties as scikit-learn does in %s with %j', async (name, options, selected) => {
    const scoreFunc = () => tied.map((score) => score ?? NaN);
    const selector = await new voxlearn[name]({ ...options, scoreFunc }).fit(noiseMatrix(14, 10), y);
    expect(Array.from(selector.getSupport({ indices: true }))).toEqual(selected);
    expect(selector.getSupport()).toEqual(tied.map((_, feature) => selected.includes(feature)));
    expect(warnings('VOXLEARN_EMPTY_RESULT')).toHaveLength(selected.length === 0 ? 1 : 0);
  });

  it.each([
    [fClassif, 'f_classif', y],
    [fRegression, 'f_regression', ages],
    [fRegression, 'f_regression', ages.map(Math.round)],
  ])('takes %o by its name, so that it can be saved', async (scoreFunc, name, targets) => {
    const selector = await new SelectPercentile({ scoreFunc }).fit(X, targets);
    expect([selector.getParams().scoreFunc, holdsCode(selector)]).toEqual([name, false]);
    expect({ scores: selector.scores_, pValues: selector.pvalues_ }).toEqual(scoreFunc(X, targets));
  });

  it("gives a user's function the labels, and keeps its p-values", async () => {
    const labels = y.map((code) => 'abc'[code]);
    const selector = await new SelectKBest({ scoreFunc: async (X, y) => fClassif(X, y) }).fit(X, labels);
    expectClose(selector.pvalues_, tests.classes[1], 1e-8);
  });

  it('keeps all features for k = all, and with a warning for a larger k', async () => {
    expect(await new SelectKBest({ k: 'all' }).fitTransform(X, y)).toEqual(X);
    expect(warnings()).toEqual([]);
    expect(await new SelectKBest({ k: 21 }).fitTransform(X, y)).toEqual(X);
    expect(warnings('VOXLEARN_IGNORED_OPTION')).toEqual([expect.stringContaining('k is 21, but X has 20')]);
  });
});

describe('PCA', () => {
  const ofRank3 = (rows, columns) => multiply(noiseMatrix(rows, 3, 1), noiseMatrix(3, columns, 2));

  it.each([
    [8, 30],
    [30, 8],
  ])('has orthonormal components and finite scores for %i × %i of rank 3', async (rows, columns) => {
    const X = ofRank3(rows, columns);
    const pca = await new PCA({ whiten: true }).fit(X);
    expectClose(gram(pca.components_), Matrix.eye(8), 1e-12);
    expect(Array.from(pca.explainedVariance_.subarray(3))).toEqual([0, 0, 0, 0, 0]);
    const scores = await pca.transform(X);
    expectClose(scores.variance('column'), [1, 1, 1, 0, 0, 0, 0, 0], 1e-12);
    expectClose(await pca.inverseTransform(scores), X, 1e-12);
  });

  it('keeps weak components orthogonal to strong ones', async () => {
    const X = ofRank3(8, 30).add(noiseMatrix(8, 30, 3).mul(1e-6));
    expectClose(gram((await new PCA().fit(X)).components_), Matrix.eye(8), 1e-12);
  });

  it('keeps components until their share exceeds nComponents', async () => {
    const X = [
      [1, 0],
      [-1, 0],
      [0, 1],
      [0, -1],
    ];
    const countFor = async (nComponents) => (await new PCA({ nComponents }).fit(X)).nComponents_;
    expect([await countFor(0.49), await countFor(0.5), await countFor(1)]).toEqual([1, 2, 1]);
  });
});

it.each([
  [
    () => new SelectKBest().fit(X, ages),
    "looks continuous. For a regression, use fRegression, or set scoreFunc: 'f_regression'",
  ],
  [() => new SelectKBest().fit(X, [...y.keys()]), 'every sample has a y of its own'],
  [() => new SelectKBest({ scoreFunc: 'f_regression' }).fit(X, y.map(String)), "set scoreFunc: 'f_classif'"],
  [() => new SelectKBest().fit(X), 'y must be an array'],
  [() => new SelectKBest({ scoreFunc: () => [1, 2] }).fit(X, y), 'one number for each of the 20 features'],
  [async () => (await new SelectKBest({ scoreFunc: (X) => X.getRow(0) }).fit(X, y)).pvalues_, 'gave none'],
  [() => new SelectPercentile({ percentile: 101 }), 'a percentage from 0 to 100'],
  [() => fClassif(X, y.slice(1)), 'X has 14 rows, but y has 13 labels'],
  [
    () =>
      fClassif(
        X,
        y.map(() => 'a'),
      ),
    'only one class',
  ],
  [() => fRegression([[1], [2]], [1, 2]), 'needs 3 samples'],
  [() => new PCA({ nComponents: 15 }).fit(X), 'Lower it to 14'],
  [() => new PCA({ nComponents: 1.5 }), 'a share of the variance'],
  [() => new PCA().fit([[1, 2]]), 'found no variance'],
])('refuses %s', async (call, message) => {
  await expect(async () => call()).rejects.toThrow(message);
});

it('takes one vector back, and gives one', async () => {
  const rows = [
    [1, 10, 5],
    [3, 30, 9],
  ];
  const selection = await new SelectKBest({ k: 2, scoreFunc: () => [2, 0, 1] }).fit(rows, [0.5, 1.5]);
  expect(await selection.inverseTransform([7, 8])).toEqual(Float64Array.of(7, 0, 8));
  expect(await selection.inverseTransform(Float32Array.of(7, 8))).toEqual(Float32Array.of(7, 0, 8));
  await expect(selection.inverseTransform([7])).rejects.toThrow('X has 1 value');
  const scaler = await new StandardScaler().fit(rows);
  expect(await scaler.inverseTransform(Float64Array.of(1, -1, 2))).toEqual(Float64Array.of(3, 10, 11));
  const pca = await new PCA({ nComponents: 1 }).fit(rows);
  expectClose(await pca.inverseTransform([Math.sqrt(105)]), rows[1], 1e-12);
});
