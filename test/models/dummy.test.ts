import { describe, expect, it } from 'vitest';
import { crossValScore, DummyClassifier, DummyRegressor, Matrix } from '../../src/index.js';

// The expected values are scikit-learn's.
const X = new Matrix(6, 1);

describe('DummyClassifier', () => {
  const y = [...'aaabbc'];
  const sampleWeight = [1, 1, 1, 2, 4, 1];

  it.each([
    ['prior', [0.3, 0.6, 0.1], 'b'],
    ['most_frequent', [0, 1, 0], 'b'],
    ['constant', [0, 0, 1], 'c'],
  ])('weighs the samples with the strategy %s', async (strategy, probabilities, label) => {
    const model = await new DummyClassifier({ strategy, constant: 'c' }).fit(X, y, { sampleWeight });
    expect([...model.classPrior_]).toEqual([0.3, 0.6, 0.1]);
    expect((await model.predictProba(X)).to2DArray()).toEqual(Array(6).fill(probabilities));
    expect(await model.predict(X)).toEqual(Array(6).fill(label));
  });

  it('gives equal probabilities for uniform draws, and 1 for the class of a stratified draw', async () => {
    const uniform = await new DummyClassifier({ strategy: 'uniform' }).fit(X, y);
    expect([...(await uniform.predictProba(X)).data]).toEqual(Array(18).fill(1 / 3));
    for (const labels of [y, [...'aaabbb']]) {
      const model = await new DummyClassifier({ strategy: 'stratified' }).fit(X, labels);
      const oneHot = (await model.predict(X)).map((label) => model.classes_.map((other) => Number(other === label)));
      expect((await model.predictProba(X)).to2DArray()).toEqual(oneHot);
    }
  });

  it('has the entropy of the classes as its log loss', async () => {
    const scores = await crossValScore(new DummyClassifier(), X, [...'aabaab'], { cv: 2, scoring: 'neg_log_loss' });
    expect(scores[0]).toBeCloseTo((2 * Math.log(2 / 3) + Math.log(1 / 3)) / 3, 12);
  });

  it('predicts the first of two classes as a constant', async () => {
    const model = await new DummyClassifier({ strategy: 'constant', constant: -1 }).fit(X, [1, 1, 1, 1, 1, -1]);
    expect(await model.predict(X)).toEqual(Array(6).fill(-1));
  });

  it.each([null, 'd'])('refuses the constant %s', async (constant) => {
    await expect(new DummyClassifier({ strategy: 'constant', constant }).fit(X, y)).rejects.toThrow('the classes are');
  });
});

it.each([
  [[1, 2, 0, 1, 1, 1], 29 / 6, [1, 1, 3, 9, 10]],
  [[1, 1, 1, 1, 1, 1], 32 / 6, [1, 3, 4, 9, 10]],
  [[1, 3, 2, 0.5, 1, 1], 33 / 8.5, [1, 1, 4, 5, 10]],
  [[1, 2, 1, 0, 1, 0], 2.8, [1, 1, 3, 4, 5]],
])('DummyRegressor takes the weights %j', async (sampleWeight, mean, quartiles) => {
  const constantOf = async (options) =>
    (await new DummyRegressor(options).fit(X, [3, 1, 4, 10, 5, 9], { sampleWeight })).constant_;
  expect(await constantOf({})).toBeCloseTo(mean, 12);
  expect(await constantOf({ strategy: 'median' })).toBe(quartiles[2]);
  for (const [index, expected] of quartiles.entries())
    expect(await constantOf({ strategy: 'quantile', quantile: index / 4 })).toBe(expected);
});
