import fc from 'fast-check';
import SVM from 'ml-svm';
import { expect, it } from 'vitest';
import { range } from '../../src/core/arrays.js';
import { Random } from '../../src/core/random.js';
import { solveProblems, weightsOf } from '../../src/decoding/candidates.js';
import { expectClose, noise, noiseMatrix } from '../support/index.js';

function solve(samples, signs, costs) {
  const problem = { train: range(samples.rows), test: range(samples.rows), signs, features: range(samples.columns) };
  const [candidates] = solveProblems(samples, [problem], costs);
  const weights = weightsOf(
    samples,
    candidates.map((candidate) => ({ problem, candidate })),
  );
  return candidates.map((candidate, index) => ({ ...candidate, weights: weights[index] }));
}

/** The primal objective less the dual one at the multipliers that the model implies, relative to the primal. */
function dualityGap(samples, signs, C, { weights, intercept }) {
  const rows = samples.to2DArray().map((row) => [...row, 1]);
  const model = [...weights, intercept];
  const dot = (a, b) => a.reduce((total, value, index) => total + value * b[index], 0);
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
    const [samples, signs, costs] = [noiseMatrix(rows, columns, seed), signsFor(rows, seed + 1), [10, 0.01, 1]];
    solve(samples, signs, costs).forEach((model, index) => {
      expect(model.converged).toBe(true);
      expect(dualityGap(samples, signs, costs[index], model)).toBeLessThan(1e-6);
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
  const [samples, signs] = [noiseMatrix(40, 300, 1, Float32Array).mul(10).add(1000), signsFor(40, 2)];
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
  expectClose(solve(samples, signs, [1e8])[0].testDecisions, svm.margin(samples.to2DArray()), 1e-3);
});
