// The iterative solvers against the exact ones, on data small enough for both.
import { expect, it, vi } from 'vitest';
import * as V from '../../src/index.js';
import * as passes from '../../src/linalg/passes.js';
import * as choice from '../../src/models/linear/formulation-choice.js';
import { flatten, noise, noiseMatrix, warnings } from '../support/index.js';

function forceIteration() {
  vi.spyOn(choice, 'prefersIteration').mockReturnValue(true);
  vi.spyOn(choice, 'fitsGram').mockReturnValue(false);
  vi.spyOn(choice, 'fitsExactly').mockReturnValue(false);
  return vi.spyOn(passes, 'runOnMatrix');
}

/** Features with a mean, and with a component that they share. */
function dataOf(rows, columns, seed = 1) {
  const X = noiseMatrix(rows, columns, seed, Float32Array);
  const shared = noise(rows, seed + 1);
  X.data.forEach((value, index) => (X.data[index] = 2 + value + shared[Math.floor(index / columns)]));
  const values = Array.from(
    noise(rows, seed + 2),
    (error, row) => 50 + 6 * (X.get(row, 0) - X.get(row, 1)) + 4 * error,
  );
  const targets = {
    values,
    two: values.map((value) => value > 50),
    three: values.map((value) => Number(value > 47) + Number(value > 53)),
    columns: values.map((value, row) => [value, 3 * shared[row]]),
  };
  return { X, targets, sampleWeight: Array.from(noise(rows, 9), (value, row) => (row === 3 ? 0 : 1.2 + value)) };
}

const outputsOf = async (model, X) => flatten(await (model.decisionFunction ?? model.predict).call(model, X));
const gapOf = (a, b) => Math.max(...a.map((value, index) => Math.abs(value - b[index])));

const MODELS = [
  ['LinearSVC', { C: 100 }, 'two'],
  ['LinearSVC', { C: 0.1, classWeight: 'balanced', interceptScaling: 3 }, 'three'],
  ['LinearSVC', { loss: 'hinge', fitIntercept: false }, 'two'],
  ['SVC', { kernel: 'linear' }, 'three'],
  ['SVR', { kernel: 'linear', C: 10 }, 'values'],
  ['LogisticRegression', { C: 1000, solver: 'liblinear' }, 'three'],
  ['LogisticRegression', {}, 'two'],
  ['LogisticRegression', { C: 10 }, 'three'],
  ['LogisticRegressionCV', { Cs: [0.001, 1], cv: 2, scoring: 'neg_log_loss' }, 'two'],
  ['Ridge', { alpha: 0.01 }, 'values'],
  ['Ridge', { alpha: [0, 30], fitIntercept: false }, 'columns'],
  ['RidgeClassifier', { classWeight: 'balanced' }, 'three'],
  ['RidgeCV', { alphas: [0.1, 10, 1000], cv: 3, alphaPerTarget: true }, 'columns'],
  ['RidgeClassifierCV', { alphas: [1, 1e4], cv: 2 }, 'three'],
];

it.each([40, 90].flatMap((rows) => MODELS.map((model) => [...model, rows])))(
  '%s %j on %s agrees with the exact solver, for %i samples',
  async (name, options, kind, rows) => {
    const columns = rows === 40 ? 90 : 8;
    const { X, targets, sampleWeight } = dataOf(rows, columns);
    const fresh = dataOf(20, columns, 5).X;
    const fit = () => new V[name](options).fit(X, targets[kind], { sampleWeight });
    const exact = await outputsOf(await fit(), fresh);
    const runs = forceIteration();
    expect(gapOf(await outputsOf(await fit(), fresh), exact)).toBeLessThan(1e-4);
    expect([runs.mock.calls.length > 0, warnings()]).toEqual([true, []]);
  },
);

it.each([
  ['SVR', 'values'],
  ['SVC', 'halves'],
])('gives %s the middle intercept when no sample lies on a margin', async (name, kind) => {
  const { X, targets } = dataOf(40, 90);
  X.mul(0.001);
  const y = { ...targets, halves: targets.values.map((_, row) => row % 2) }[kind];
  const fit = () => new V[name]({ kernel: 'linear' }).fit(X, y);
  const exact = await outputsOf(await fit(), X);
  forceIteration();
  expect(gapOf(await outputsOf(await fit(), X), exact)).toBeLessThan(1e-4);
});

it.each(['exact', 'iterative'])("gives a decoder's SVR libsvm's intercept with the %s solver", async (solver) => {
  // The features are too small to matter, so every intercept from 1.1 to 3.9 is optimal, and libsvm takes 2.5.
  const y = [-30, 0, 1, 4, 5, 6, 2, 3];
  const X = noiseMatrix(y.length, 12, 1).mul(1e-5);
  const cv = [{ train: [0, 1, 2, 3, 4, 5], test: [6, 7] }];
  const decoder = await new V.DecoderRegressor({ solver, cv, standardize: false, paramGrid: { C: [1] } }).fit(X, y);
  expect(decoder.intercept_[0]).toBeCloseTo(2.5, 6);
});

it('gives the support vectors and the dual coefficients of a linear SVR', async () => {
  const { X, targets } = dataOf(40, 90);
  const fit = () => new V.SVR({ kernel: 'linear', epsilon: 2 }).fit(X, targets.values);
  const exact = await fit();
  forceIteration();
  const iterated = await fit();
  expect(iterated.support_).toEqual(exact.support_);
  expect(gapOf(flatten(iterated.dualCoef_), flatten(exact.dualCoef_))).toBeLessThan(1e-5);
});

it.each([
  [150, 40],
  [100, 160],
])('estimates the leave-one-out error of a ridge on %i × %i, and so chooses its alpha', async (rows, columns) => {
  const { X, targets } = dataOf(rows, columns);
  const noisy = Array.from(noise(rows, 77), (error, row) => targets.values[row] + 10 * error);
  const fit = () => new V.RidgeCV({ alphas: [0.001, 30, 1e5] }).fit(X, noisy);
  const exact = await fit();
  forceIteration();
  const iterated = await fit();
  expect([iterated.alpha_, exact.alpha_]).toEqual([30, 30]);
  expect(Math.abs(iterated.bestScore_ / exact.bestScore_ - 1)).toBeLessThan(0.04);
  expect(gapOf(await outputsOf(iterated, X), await outputsOf(exact, X))).toBeLessThan(1e-4);
  await expect(new V.RidgeCV({ scoring: 'r2' }).fit(X, targets.values)).rejects.toThrow(
    'or set cv to a number of folds',
  );
});

it('warns if it runs out of steps', async () => {
  const { X, targets } = dataOf(40, 90);
  forceIteration();
  await new V.LinearSVC({ maxIter: 1 }).fit(X, targets.two);
  await new V.LogisticRegression({ maxIter: 1 }).fit(X, targets.two);
  expect(warnings()).toEqual(['VOXLEARN_NOT_CONVERGED', 'VOXLEARN_NOT_CONVERGED']);
});

it.each([
  ['LinearSVC', 864, 40_000, false],
  ['LinearSVC', 100_000, 1000, false],
  ['LinearSVC', 5000, 20_000, true],
  ['LinearSVC', 400_000, 2000, true],
  ['SVR', 5000, 20_000, true],
  ['SVR', 9000, 5000, false],
  ['SVR', 40_000, 5000, true],
  ['RidgeCV', 9000, 20_000, false],
  ['RidgeCV', 40_000, 5000, true],
  ['RidgeCV', 20_000, 100_000, true],
  ['LassoCV', 20_000, 100_000, false],
])('%s on %i × %i iterates: %s', (name, samples, features, iterates) => {
  expect(
    choice.prefersIteration(new V[name](name === 'SVR' ? { kernel: 'linear' } : {}).pathSolver(2), samples, features),
  ).toBe(iterates);
});
