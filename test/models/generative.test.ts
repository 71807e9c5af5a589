import { describe, expect, it } from 'vitest';
import {
  GaussianNB,
  LedoitWolf,
  LinearDiscriminantAnalysis,
  Matrix,
  multiply,
  NearestCentroid,
} from '../../src/index.js';
import { expectClose, recorded, warnings } from '../support/index.js';
import { itMatchesScikitLearn, labelled } from './labelled.js';

itMatchesScikitLearn('LinearDiscriminantAnalysis', 'GaussianNB', 'NearestCentroid');

const { X, y, newX } = labelled('tall');
const oneEach = [X.to2DArray().slice(0, 3), ['a', 'b', 'c']];

describe('LinearDiscriminantAnalysis', () => {
  // A covariance of 40,000 features would take 12.8 GB.
  it.each(['lsqr', 'eigen'])('solves Σ w = μ₁ − μ₀ for 40,000 features with %s', async (solver) => {
    const { X, y } = labelled([14, 40_000], 2);
    const lda = await new LinearDiscriminantAnalysis({ solver, shrinkage: 0.25 }).fit(X, y);
    const means = lda.means_.to2DArray();
    const residuals = X.clone().sub(y.map((label) => means[label]));
    const meanVariance = residuals.norm() ** 2 / residuals.size;
    const scattered = multiply(multiply(lda.coef_, residuals, { transposeB: true }), residuals);
    const product = scattered.mul(0.75 / 14).add(lda.coef_.clone().mul(0.25 * meanVariance));
    expectClose(
      product,
      means[1].map((mean, feature) => mean - means[0][feature]),
    );
    expect((await lda.transform(X)).columns).toBe(1);
    expect(() => lda.covariance_).toThrow('Set storeCovariance');
  });

  it("gives discriminants of unit variance within the classes with 'lsqr'", async () => {
    const lda = await new LinearDiscriminantAnalysis({ solver: 'lsqr', shrinkage: 'auto' }).fit(X, y);
    expectClose(lda.scalings_.transpose().mmul(lda.covariance_).mmul(lda.scalings_), Matrix.eye(2), 1e-10);
  });

  it.each(['svd', 'lsqr', 'eigen'])(
    'is unmoved by the units of a feature, or by a copy of one, with %s',
    async (solver) => {
      const changed = (rows) => rows.to2DArray().map(([a, b, ...rest]) => [1e9 * a, b, b, ...rest]);
      const lda = new LinearDiscriminantAnalysis({ solver });
      const expected = await (await lda.fit(X, y)).predictProba(newX);
      expectClose(await (await lda.fit(changed(X), y)).predictProba(changed(newX)), expected, 1e-8);
    },
  );

  it("has no shrinkage to choose for 'auto' in classes of two samples", async () => {
    const rows = labelled('wide').X.to2DArray();
    for (let first = 0; first < 10; first++) {
      const fit = (shrinkage) =>
        new LinearDiscriminantAnalysis({ solver: 'lsqr', shrinkage }).fit(rows.slice(first, first + 4), [0, 0, 1, 1]);
      expectClose((await fit('auto')).coef_, (await fit(null)).coef_);
    }
  });

  it("takes the pseudoinverse of a singular covariance with 'lsqr', as 'svd' does", async () => {
    const { X, y } = labelled('wide', 2);
    const coefOf = async (solver) => (await new LinearDiscriminantAnalysis({ solver }).fit(X, y)).coef_;
    expectClose(await coefOf('lsqr'), await coefOf('svd'));
  });

  it("gives a share of the variance where the eigenvalues of 'eigen' have a negative sum", async () => {
    // The eigenvalues are 50 / 90 − 1 and 1.25 / 1 − 1.
    const rows = [
      [-10, -1],
      [-10, 1],
      [10, -1],
      [10, 1],
      [0, 0],
      [0, 2],
      [0, 0],
      [0, 2],
    ];
    const lda = new LinearDiscriminantAnalysis({ solver: 'eigen', priors: [0.9, 0.1] });
    expectClose((await lda.fit(rows, [0, 0, 0, 0, 1, 1, 1, 1])).explainedVarianceRatio_, [1]);
  });

  it('is undecided between classes that have the same mean', async () => {
    const lda = await new LinearDiscriminantAnalysis().fit([[0], [2], [0], [2]], [0, 0, 1, 1]);
    expect((await lda.predictProba([[5]])).to1DArray()).toEqual([0.5, 0.5]);
    expect([lda.scalings_.columns, ...lda.explainedVarianceRatio_]).toEqual([0, 0]);
  });

  it('names its discriminants if the features have names', async () => {
    const named = Object.assign(X.clone(), { names: [...'abcd'] });
    const { names } = await new LinearDiscriminantAnalysis({ nComponents: 1 }).fitTransform(named, y);
    expect(names).toEqual(['lineardiscriminantanalysis0']);
  });
});

it("stops Ledoit and Wolf's shrinkage at 1", async () => {
  // The sampling noise is 0.154, and the squared distance from the target only 0.0055.
  expect(
    (
      await new LedoitWolf().fit([
        [1, 0],
        [-1, 0],
        [0, 1.1],
        [0, -1.1],
      ])
    ).shrinkage_,
  ).toBe(1);
});

describe('NearestCentroid', () => {
  const wide = labelled('wide');
  const { correlation, sqeuclidean } = recorded('transformers').distances;

  it.each([
    ['correlation', correlation.flat().map((distance) => 1 - distance)],
    ['euclidean', sqeuclidean.flat().map((distance) => -distance)],
  ])("has SciPy's distances as decision values for %s", async (metric, expected) => {
    const model = await new NearestCentroid({ metric }).fit(wide.X, wide.y);
    expectClose(await model.decisionFunction(wide.newX), expected, 1e-8);
  });

  it('squares a Manhattan distance to the medians', async () => {
    const model = await new NearestCentroid({ metric: 'manhattan' }).fit(
      [
        [0, 0],
        [1, 1],
        [9, 9],
        [4, 5],
      ],
      [0, 0, 0, 1],
    );
    expect(Array.from(await model.decisionFunction([[3, 3]]))).toEqual([4 ** 2 - 3 ** 2]);
  });

  it.each(['euclidean', 'manhattan', 'correlation'])('needs only one pattern per class for %s', async (metric) => {
    expect(await (await new NearestCentroid({ metric }).fit(...oneEach)).predict(oneEach[0])).toEqual(oneEach[1]);
  });

  it('warns of a pattern that has no correlation', async () => {
    const model = await new NearestCentroid({ metric: 'correlation' }).fit(wide.X, wide.y);
    expect((await model.decisionFunction([Array(20).fill(0.1)])).to1DArray().map(Math.abs)).toEqual([0, 0, 0]);
    expect(warnings('VOXLEARN_UNDEFINED_SCORE')).toHaveLength(1);
  });

  it('warns if shrinking leaves no feature', async () => {
    await new NearestCentroid({ shrinkThreshold: 50 }).fit(X, y);
    expect(warnings('VOXLEARN_EMPTY_RESULT')).toHaveLength(1);
  });
});

it.each([LinearDiscriminantAnalysis, NearestCentroid])('%o scales its priors, with a warning', async (Model) => {
  const probabilities = async (priors) => (await new Model({ priors }).fit(X, y)).predictProba(newX);
  expectClose(await probabilities([2, 1, 1]), await probabilities([0.5, 0.25, 0.25]), 1e-12);
  expect(warnings('VOXLEARN_IGNORED_OPTION')).toEqual([expect.stringContaining('adds up to 4')]);
});

it.each([LinearDiscriminantAnalysis, NearestCentroid, GaussianNB])('%o never predicts a prior of 0', async (Model) => {
  const two = labelled('tall', 2);
  const model = await new Model({ priors: [0, 1] }).fit(two.X, two.y);
  expect(await model.predict(two.newX)).toEqual(Array(6).fill(1));
  expect((await model.predictProba(two.newX)).getRow(0)).toEqual([0, 1]);
});

it('gives probabilities for a sample that is far from every class', async () => {
  const model = await new GaussianNB().fit(X, y);
  expect((await model.predictProba([[1e4, 0, 0, 0]])).sum()).toBe(1);
  expect((await model.predictLogProba([[1e4, 0, 0, 0]])).data.every(Number.isFinite)).toBe(true);
});

it.each([
  [() => new LinearDiscriminantAnalysis({ shrinkage: 'auto' }), "Set solver: 'lsqr'"],
  [() => new LinearDiscriminantAnalysis({ nComponents: 3 }).fit(X, y), 'have 2 discriminants'],
  [() => new LinearDiscriminantAnalysis().fit(...oneEach), 'Each class has one sample'],
  [() => new LinearDiscriminantAnalysis().fit([[0], [0], [1], [1]], [0, 0, 1, 1]), 'varies within a class'],
  [
    () => new LinearDiscriminantAnalysis({ storeCovariance: true }).fit(new Matrix(4, 10_001), [0, 0, 1, 1]),
    'takes up to',
  ],
  [() => new LinearDiscriminantAnalysis({ priors: [0.5, 0.5] }).fit(X, y), 'the classes are 0, 1, 2'],
  [() => new GaussianNB({ priors: [0.5, 0.6] }), 'adds up to 1.1'],
  [() => new GaussianNB({ priors: [-0.5, 1.5] }), 'one probability per class'],
  [
    () => new GaussianNB({ varSmoothing: 0 }).fit(labelled('tall', 3, true).X, y),
    'Feature 2 is constant in the class 0',
  ],
  [() => new GaussianNB().fit(X, y, { sampleWeight: y }), 'class 0 has a sampleWeight of 0'],
  [() => new NearestCentroid({ metric: 'correlation', priors: 'empirical' }), 'Leave priors out'],
  [() => new NearestCentroid({ shrinkThreshold: 1 }).fit(...oneEach), 'Each class has one sample'],
  [async () => (await new NearestCentroid({ metric: 'manhattan' }).fit(X, y)).predictProba(X), 'Use decisionFunction'],
])('refuses %s', async (call, message) => {
  await expect(async () => call()).rejects.toThrow(message);
});
