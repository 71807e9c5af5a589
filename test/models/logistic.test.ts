import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { argmax, dot, magnitude, mean, sum } from '../../src/core/arrays.js';
import { crossValScore, LeaveOneGroupOut, LogisticRegression, LogisticRegressionCV } from '../../src/index.js';
import { expectClose, warnings } from '../support/index.js';
import { outputsAlongPath, samples } from './margin-data.js';

/** The largest subgradient that is left, as a share of the sum of the loss's terms in it. */
async function expectOptimal(options, shape) {
  // Equal rows of two classes have dual coefficients of ±C / 2, which scale the rounding of a Gram matrix of raw values.
  const tolerance = shape.raw && shape.duplicates && options.C > 1 ? 1e-4 : 1e-6;
  const { X, y, sampleWeight } = samples(shape);
  const model = await new LogisticRegression(options).fit(X, y, { sampleWeight });
  const { C, l1Ratio, fitIntercept } = model.getParams();
  const probabilities = await model.predictProba(X);
  const columns = X.transpose().to2DArray();
  model.coef_.to2DArray().forEach((weights, row) => {
    const code = model.coef_.rows === 1 ? 1 : row;
    const errors = y.map(
      (label, i) => C * (sampleWeight?.[i] ?? 1) * (probabilities.get(i, code) - Number(label === code)),
    );
    const left = weights.map((weight, feature) => {
      const gradient = dot(errors, columns[feature]) + (1 - l1Ratio) * weight;
      return weight === 0 ? Math.max(0, Math.abs(gradient) - l1Ratio) : gradient + l1Ratio * Math.sign(weight);
    });
    const scale = sum(errors.map(Math.abs));
    expect(magnitude(left) / scale / magnitude(X.data)).toBeLessThan(tolerance);
    expect(fitIntercept ? Math.abs(sum(errors)) / scale : Math.abs(model.intercept_[row])).toBeLessThan(tolerance);
  });
  expect(warnings()).toEqual([]);
}

describe('LogisticRegression', () => {
  it('reaches the optimum for any shape, penalty and C', async () => {
    const shape = fc.record({
      rows: fc.integer({ min: 20, max: 70 }),
      columns: fc.integer({ min: 1, max: 70 }),
      classes: fc.constantFrom(2, 3, 4),
      weighted: fc.boolean(),
      duplicates: fc.boolean(),
      raw: fc.boolean(),
      seed: fc.integer({ min: 1, max: 99 }),
    });
    const options = fc.record({
      l1Ratio: fc.constantFrom(0, 0, 0.5, 1),
      C: fc.constantFrom(0.001, 0.1, 1, 1000),
      fitIntercept: fc.boolean(),
    });
    await fc.assert(fc.asyncProperty(options, shape, expectOptimal), { numRuns: 120, seed: 1 });
  });

  it('stops where the gradient is only rounding error', () =>
    expectOptimal({ C: 1000, fitIntercept: false }, { rows: 20, columns: 20, raw: true, seed: 14 }));

  const { X, y } = samples({ rows: 60, columns: 3, classes: 3 });

  it('takes a C of Infinity for no penalty, and shares a weight between equal features', async () => {
    const { coef_, intercept_ } = await new LogisticRegression({ penalty: null }).fit(X, y);
    const repeated = X.to2DArray().map(([a, b, c]) => [a, a, b, c * 1e-6, 0.1]);
    const model = await new LogisticRegression({ C: Infinity }).fit(repeated, y);
    expectClose(
      model.coef_.to2DArray().map(([a, again, b, c, constant]) => [a + again, b, c * 1e-6 + constant]),
      coef_,
      1e-6,
    );
    expectClose(model.intercept_, intercept_, 1e-6);
    expect(warnings()).toEqual([]);
  });

  it('warns that separable classes have no optimum without a penalty', async () => {
    await new LogisticRegression({ penalty: null }).fit([[0], [1], [2], [3]], [0, 0, 1, 1]);
    expect(warnings('VOXLEARN_NOT_CONVERGED')).toEqual([expect.stringContaining('linearly separable')]);
  });

  it('gives the frequencies of the classes when no feature varies', async () => {
    for (const l1Ratio of [0, 1]) {
      const model = await new LogisticRegression({ l1Ratio }).fit(
        y.map(() => [0, 0]),
        y,
      );
      expectClose(await model.predictProba([[0, 0]]), [0.5, 0.25, 0.25]);
    }
    expect(warnings()).toEqual([]);
  });

  it('keeps the logarithm of a probability that rounds to 0', async () => {
    const model = await new LogisticRegression().fit([[-1], [1]], ['a', 'b']);
    const [decision] = await model.decisionFunction([[1e4]]);
    expect(decision).toBeGreaterThan(1000);
    expectClose(await model.predictLogProba([[1e4]]), [-decision, 0], 1e-15);
  });

  it.each([0, 1])('warns when maxIter stops it, at an l1Ratio of %s', async (l1Ratio) => {
    await new LogisticRegression({ maxIter: 1, l1Ratio }).fit(X, y);
    expect(warnings()).toEqual(['VOXLEARN_NOT_CONVERGED']);
  });

  it('refuses a penalty that the share of L1 contradicts', () => {
    expect(() => new LogisticRegression({ penalty: 'l2', l1Ratio: 0.5 })).toThrow('l1Ratio is 0.5');
    expect(() => new LogisticRegression({ penalty: 'l1', l1Ratio: 0.5 })).toThrow('l1Ratio is 0.5');
    expect(() => new LogisticRegressionCV({ penalty: 'elasticnet' })).toThrow('l1Ratios is null');
    expect(() => new LogisticRegressionCV({ penalty: 'l1', l1Ratios: [0.5] })).toThrow("the penalty 'l1'");
  });
});

it('LogisticRegressionCV refuses a fold that has no weight', async () => {
  const { X, y } = samples({ rows: 30, columns: 3 });
  const groups = y.map((_, row) => Math.floor(row / 10));
  const model = new LogisticRegressionCV({ cv: new LeaveOneGroupOut() });
  await expect(model.fit(X, y, { groups, sampleWeight: groups })).rejects.toThrow('In fold 0, sampleWeight is 0');
});

it('LogisticRegressionCV without refit averages the choices of the folds', async () => {
  const { X, y } = samples({ rows: 60, columns: 6 });
  const Cs = [0.3, 1, 3, 10];
  const l1Ratios = [0, 0.5, 1];
  const model = await new LogisticRegressionCV({ Cs, l1Ratios, refit: false, scoring: 'neg_log_loss' }).fit(X, y);
  const best = model.scores_[1].to2DArray().map(argmax);
  expectClose(model.C_, [mean(best.map((column) => Cs[Math.floor(column / 3)]))]);
  expectClose(model.l1Ratio_, [mean(best.map((column) => l1Ratios[column % 3]))]);
});

it('LogisticRegressionCV chooses by the folds that can be scored, and warns of the others', async () => {
  const { X, y } = samples({ rows: 60, columns: 6 });
  const rows = [...y.keys()];
  const foldOf = (test) => ({ test, train: rows.filter((row) => !test.includes(row)) });
  const cv = [foldOf([0, 3, 6]), foldOf(rows.slice(30))];
  const model = await new LogisticRegressionCV({ Cs: [1e-3, 10], l1Ratios: [1], cv, scoring: 'roc_auc' }).fit(X, y);
  expect(model.scores_[1].getColumn(0)).toEqual([NaN, 0.5]);
  expect(model.C_[0]).toBe(10);
  expect(warnings()).toEqual(['VOXLEARN_UNDEFINED_SCORE']);
});

describe('the fast path', () => {
  it.each([
    [new LogisticRegression(), 2, 'gram'],
    [new LogisticRegression({ l1Ratio: 0.5 }), 2, 'dense'],
    [new LogisticRegression({ solver: 'liblinear', l1Ratio: 0.5 }), 3, 'dense'],
    [new LogisticRegressionCV({ Cs: 5, refit: false }), 2, 'gram'],
    [new LogisticRegressionCV({ Cs: 5, solver: 'liblinear', scoring: 'neg_log_loss' }), 3, 'gram'],
  ])('gives what fit does (%#)', async (model, classes, form) => {
    const { X, y } = samples({ rows: 40, columns: 25, classes });
    const fits = outputsAlongPath(model, X, y, classes, form, [1]).flat();
    await model.fit(X, y);
    expectClose(
      fits.map(({ outputs }) => outputs),
      model.outputs(X).transpose(),
      1e-6,
    );
    expect(fits.flatMap(({ chosen }) => chosen?.best_C ?? [])).toEqual(Array.from(model.C_ ?? []));
  });

  it('is not offered where a fit is more than each class against the rest', () => {
    expect(new LogisticRegression().pathSolver(3)).toBeNull();
    expect(new LogisticRegression({ penalty: null }).pathSolver(2)).toBeNull();
    expect(new LogisticRegression({ solver: 'liblinear', classWeight: 'balanced' }).pathSolver(3)).toBeNull();
    expect(new LogisticRegressionCV({ cv: new LeaveOneGroupOut() }).pathSolver(2)).toBeNull();
  });
});

describe('LogisticRegressionCV.score', () => {
  const X = Array.from({ length: 30 }, (_, i) => [
    Math.sin(i * 1.7) + 0.5 * (i % 3),
    Math.cos(i * 2.3) - 0.4 * Number(i % 3 === 1),
  ]);
  const labels = { three: X.map((_, i) => i % 3), two: X.map((_, i) => Number(i % 3 === 2)) };
  const sampleWeight = X.map((_, i) => 1 + (i % 4));

  it.each([
    ['three', null, 0.5, 0.49315068],
    ['three', 'neg_log_loss', -0.90485776, -0.90775763],
    ['three', 'f1_weighted', 0.49292929, 0.48739858],
    ['two', 'neg_log_loss', -0.50441603, -0.5084091],
    ['two', 'balanced_accuracy', 0.65, 0.60791667],
  ])("is scikit-learn's for %s classes and the scoring %s", async (classes, scoring, plain, weighted) => {
    const y = labels[classes];
    const model = await new LogisticRegressionCV({ Cs: [1], cv: 3, scoring }).fit(X, y);
    expect(await model.score(X, y)).toBeCloseTo(plain, 6);
    expect(await model.score(X, y, { sampleWeight })).toBeCloseTo(weighted, 6);
    await expect(model.score(X, y.slice(1))).rejects.toThrow('29');
  });

  it('is the log loss of predictProba for one-vs-rest models', async () => {
    const model = new LogisticRegressionCV({ Cs: [1], cv: 3, solver: 'liblinear', scoring: 'neg_log_loss' });
    const probabilities = await (await model.fit(X, labels.three)).predictProba(X);
    const expected = mean(labels.three.map((code, row) => Math.log(probabilities.get(row, code))));
    expect(await model.score(X, labels.three)).toBeCloseTo(expected, 12);
  });

  it('is what a cross-validation gives by default', async () => {
    const model = new LogisticRegressionCV({ Cs: [1], cv: 3, scoring: 'neg_log_loss' });
    const named = await crossValScore(model, X, labels.two, { cv: 2, scoring: 'neg_log_loss' });
    expect(await crossValScore(model, X, labels.two, { cv: 2 })).toEqual(named);
  });
});
