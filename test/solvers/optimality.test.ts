// Each solver against the conditions that define its optimum, on the Gram matrix and on the features.
import fc from 'fast-check';
import SVM from 'ml-svm';
import { describe, expect, it } from 'vitest';
import { dot, range, sum } from '../../src/core/arrays.js';
import { Random } from '../../src/core/random.js';
import { Matrix } from '../../src/index.js';
import { pathsOf, primalWeights, solveProblems } from '../../src/models/linear/paths.js';
import { modelGridOf } from '../../src/models/model-grid.js';
import { expectClose, noise, noiseMatrix } from '../support/index.js';

/** One model for each point of the grid. `y` is signs, in an Int8Array, or values. */
function fit(estimator, samples, y, paramGrid, estimatorArgs = null) {
  const isClasses = y instanceof Int8Array;
  const targets = {
    classes: isClasses ? [-1, 1] : null,
    values: Float64Array.from(y, (value) => (isClasses ? Number(value > 0) : value)),
  };
  const all = range(samples.rows);
  const problem = { train: all, test: all, positive: isClasses ? 1 : null, features: range(samples.columns) };
  const { models, isRelative } = modelGridOf({ estimator, estimatorArgs, paramGrid });
  const [candidates] = solveProblems(
    [problem],
    { X: samples, y: targets },
    pathsOf(models, isClasses ? 2 : 0, isRelative),
  );
  const weights = primalWeights(
    samples,
    candidates.map((candidate) => ({ problem, candidate })),
  );
  return candidates.map((candidate, index) => ({ ...candidate, weights: weights[index] }));
}

const solve = (samples, signs, Cs) => fit('svc', samples, signs, { C: Cs });

/** The primal objective less the dual one at the multipliers that the model implies, relative to the primal. */
function dualityGap(samples, signs, C, { weights, intercept }) {
  const rows = samples.to2DArray().map((row) => [...row, 1]);
  const model = [...weights, intercept];
  const slack = rows.map((row, sample) => Math.max(0, 1 - signs[sample] * dot(row, model)));
  const gradient = model.map(
    (weight, feature) =>
      weight - 2 * C * rows.reduce((total, row, sample) => total + slack[sample] * signs[sample] * row[feature], 0),
  );
  return dot(gradient, gradient) / (dot(model, model) + 2 * C * dot(slack, slack));
}

const signsFor = (rows, seed) =>
  Int8Array.from(noise(rows, seed), (value, sample) => ((sample < 2 ? sample : value) > 0.3 ? 1 : -1));

it('reaches the optimum for wide, square and tall data, separable or not', () => {
  const side = fc.integer({ min: 2, max: 70 });
  const property = fc.property(side, side, fc.integer({ min: 1, max: 99 }), (rows, columns, seed) => {
    const samples = noiseMatrix(rows, columns, seed);
    const signs = signsFor(rows, seed + 1);
    const Cs = [10, 0.01, 1];
    solve(samples, signs, Cs).forEach((model, index) => {
      expect(model.converged).toBe(true);
      expect(dualityGap(samples, signs, Cs[index], model)).toBeLessThan(1e-6);
    });
  });
  fc.assert(property, {
    numRuns: 150,
    examples: [
      [150, 1, 1],
      [200, 100, 1],
      [200, 60, 2],
      [20, 900, 1],
    ],
  });
});

it('reaches the optimum with repeated samples that carry opposite labels', () => {
  const samples = noiseMatrix(30, 200, 1, Float32Array);
  samples.data.copyWithin(15 * 200, 0, 15 * 200);
  const signs = signsFor(30, 3);
  expect(dualityGap(samples, signs, 100, solve(samples, signs, [100])[0])).toBeLessThan(1e-6);
});

it('separates raw scanner values, whose Gram matrix float32 cannot hold', () => {
  const samples = noiseMatrix(40, 300, 1, Float32Array).mul(10).add(1000);
  const signs = signsFor(40, 2);
  const [{ weights, intercept, converged }] = solve(samples, signs, [1]);
  const margins = samples
    .to2DArray()
    .map(
      (row, sample) =>
        signs[sample] * row.reduce((total, value, feature) => total + value * weights[feature], intercept),
    );
  expect(converged).toBe(true);
  expect(Math.min(...margins)).toBeCloseTo(1, 3);
});

it('finds the hard margin that ml-svm finds, when C is large', () => {
  // Mirrored classes put the intercept at 0, where penalising it makes no difference.
  // Small values make the multipliers large, as ml-svm needs: it skips steps under 0.001.
  const samples = noiseMatrix(16, 30).div(30);
  for (let row = 0; row < 8; row++)
    samples.setRow(
      8 + row,
      samples.getRow(row).map((value) => -value),
    );
  const signs = Int8Array.from(range(16), (sample) => (sample < 8 ? 1 : -1));
  const svm = new SVM({
    C: 1e4,
    tol: 1e-7,
    alphaTol: 1e-9,
    maxPasses: 200,
    maxIterations: 1e5,
    whitening: false,
    random: new Random(0).uniform,
  });
  svm.train(samples.to2DArray(), Array.from(signs));
  expectClose(solve(samples, signs, [1e8])[0].testOutputs, svm.margin(samples.to2DArray()), 1e-3);
});

/** Awkward data too: raw scanner values, features that are nearly or exactly alike, and repeated samples. */
const problems = fc
  .record({
    rows: fc.integer({ min: 6, max: 60 }),
    columns: fc.integer({ min: 1, max: 90 }),
    seed: fc.integer({ min: 1, max: 99 }),
    kind: fc.constantFrom('plain', 'raw', 'correlated', 'repeated'),
  })
  .map(({ rows, columns, seed, kind }) => {
    const samples = noiseMatrix(rows, columns, seed);
    if (kind === 'raw') samples.mul(10).add(1000);
    if (kind === 'correlated') samples.div(20).addColumnVector(Array.from(noise(rows, seed + 2)));
    if (kind === 'repeated') samples.setColumn(columns - 1, samples.getColumn(0)).setRow(3, samples.getRow(2));
    return { samples, signs: signsFor(rows, seed + 1), values: noise(rows, seed + 3).map((value) => 50 + 20 * value) };
  });

const outputsOf = (samples, { weights, intercept }) => samples.to2DArray().map((row) => dot(row, weights) + intercept);

/** The negative slope of the loss for each weight, and for the intercept last. */
const slopesOf = (samples, negativeGradient) => [
  ...samples
    .transpose()
    .to2DArray()
    .map((column) => dot(column, negativeGradient)),
  sum(negativeGradient),
];

const PULLS = {
  logistic: (sign, output) => sign / (1 + Math.exp(sign * output)),
  squaredHinge: (sign, output) => 2 * sign * Math.max(0, 1 - sign * output),
};

function expectSparseOptimum(weights, slopes) {
  weights.forEach((weight, feature) => {
    if (weight === 0) expect(Math.abs(slopes[feature])).toBeLessThan(1 + 1e-4);
    else expect(slopes[feature]).toBeCloseTo(Math.sign(weight), 4);
  });
}

describe.each([0.01, 1, 100])('at a C of %d', (C) => {
  it('the logistic weights equal the slope of the loss', () => {
    fc.assert(
      fc.property(problems, ({ samples, signs }) => {
        const [model] = fit('logistic', samples, signs, { Cs: [C] });
        const negativeGradient = outputsOf(samples, model).map(
          (output, sample) => C * PULLS.logistic(signs[sample], output),
        );
        const gradient = slopesOf(samples, negativeGradient).map(
          (slope, place) => slope - (model.weights[place] ?? model.intercept),
        );
        expect(model.converged).toBe(true);
        expect(Math.hypot(...gradient) / (samples.norm() * Math.hypot(...negativeGradient))).toBeLessThan(1e-6);
      }),
    );
  });

  it.each([
    ['svc_l1', 'squaredHinge', { C: [C] }],
    ['logistic_l1', 'logistic', { Cs: [C] }],
  ])('%s has a slope of ±1 on its features, and less on the others', (estimator, loss, grid) => {
    fc.assert(
      fc.property(problems, ({ samples, signs }) => {
        const [model] = fit(estimator, samples, signs, grid);
        const negativeGradient = outputsOf(samples, model).map(
          (output, sample) => C * PULLS[loss](signs[sample], output),
        );
        expect(model.converged).toBe(true);
        expectSparseOptimum([...model.weights, model.intercept], slopesOf(samples, negativeGradient));
      }),
    );
  });

  it('so has the lasso, whose residuals add up to 0', () => {
    fc.assert(
      fc.property(problems, ({ samples, values }) => {
        const [model] = fit('lasso', samples, values, { alphas: [1 / C / samples.rows] });
        const negativeGradient = outputsOf(samples, model).map((output, sample) => C * (values[sample] - output));
        expect(model.converged).toBe(true);
        expect(sum(negativeGradient) / C).toBeCloseTo(0, 6);
        expectSparseOptimum(model.weights, slopesOf(samples.clone().center('column'), negativeGradient));
      }),
    );
  });

  it.each([
    ['svr', 'values', null, (value, output) => Math.max(0, Math.abs(value - output) - 0.1), 0],
    ['svc', 'signs', { loss: 'hinge' }, (sign, output) => Math.max(0, 1 - sign * output), 1],
  ])(
    'no small step lowers the objective of %s with plain hinges',
    (estimator, target, args, loss, interceptPenalty) => {
      fc.assert(
        fc.property(problems, (problem) => {
          const { samples, [target]: y } = problem;
          const [model] = fit(estimator, samples, y, { C: [C] }, args);
          const objective = ({ weights, intercept }) =>
            (dot(weights, weights) + interceptPenalty * intercept ** 2) / 2 +
            C * sum(outputsOf(samples, { weights, intercept }).map((output, sample) => loss(y[sample], output)));
          const nearby = [0.99, 0.999, 1.001, 1.01].flatMap((factor) => [
            { ...model, intercept: model.intercept + factor - 1 },
            { ...model, weights: model.weights.with(0, model.weights[0] + factor - 1) },
            { weights: model.weights.map((weight) => factor * weight), intercept: factor * model.intercept },
          ]);
          expect(model.converged).toBe(true);
          expect(objective(model) / Math.min(...nearby.map(objective))).toBeLessThan(1 + 1e-5);
        }),
      );
    },
  );
});

it('ridge chooses the alpha that refitting without each sample chooses', () => {
  const alphas = [1e-3, 1e-2, 0.1, 1, 10, 1000];
  fc.assert(
    fc.property(problems, ({ samples, values }) => {
      const all = [...range(samples.rows)];
      const errorAt = (alpha) =>
        sum(
          all.map((left) => {
            const rest = Matrix.from(samples.to2DArray().toSpliced(left, 1));
            const y = values.filter((_, sample) => sample !== left);
            return (values[left] - outputsOf(samples, fit('ridge', rest, y, { alphas: [alpha] })[0])[left]) ** 2;
          }),
        );
      const [model] = fit('ridge', samples, values, { alphas });
      expect(model.leaveOneOutError / Math.min(...alphas.map(errorAt))).toBeCloseTo(1, 3);
    }),
    { numRuns: 15 },
  );
});
