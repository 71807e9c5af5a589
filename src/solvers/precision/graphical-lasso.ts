// The graphical lasso (Friedman et al. 2008, Biostatistics 9:432), whose objective is in problem.ts.
// Block coordinate ascent on the dual, which needs far fewer sweeps than the primal when alpha is small.
import { dot, magnitude } from '../../core/arrays.js';
import type { Monitor } from '../../core/monitor.js';
import { diagonalOf, sizeOf } from '../../linalg/symmetric.js';
import { inWorkspace } from '../../linalg/workspace.js';
import {
  alphaRange,
  dualityGap,
  feasibleCovariances,
  inverseOfIterate,
  maxChange,
  type StoppingRule,
  type PrecisionProblem,
  type PrecisionSolution,
} from './problem.js';

/** Rows × regions² between two breaks for the event loop. */
const VALUES_PER_BLOCK = 1e6;
const MIN_ROWS = 8;

/** Each region's regression on the others is its row of the precision. The two values of an edge are averaged. */
function precisionFrom(estimate: Float64Array, coefficients: Float64Array): Float64Array {
  const size = sizeOf(estimate);
  const rowOf = (matrix: Float64Array, row: number): Float64Array => matrix.subarray(row * size, (row + 1) * size);
  const diagonal = diagonalOf(estimate).map(
    (variance, row) => 1 / (variance - dot(rowOf(coefficients, row), rowOf(estimate, row))),
  );
  const precision = new Float64Array(size * size);
  for (let row = 0; row < size; row++) {
    precision[row * size + row] = diagonal[row];
    for (let column = 0; column < row; column++) {
      const below = row * size + column;
      const above = column * size + row;
      precision[below] = precision[above] =
        (0 - coefficients[below] * diagonal[row] - coefficients[above] * diagonal[column]) / 2;
    }
  }
  return precision;
}

/** One pass over the rows of `estimate` and `coefficients`, in place. */
async function sweep(
  [covariance, estimate, coefficients]: Float64Array[],
  alpha: number,
  accuracy: number,
  monitor: Monitor,
): Promise<void> {
  const size = sizeOf(covariance);
  const rows = Math.max(MIN_ROWS, Math.floor(VALUES_PER_BLOCK / covariance.length));
  for (let first = 0; first < size; first += rows) {
    inWorkspace((workspace) => {
      const [a, b, c] = [covariance, estimate, coefficients].map((matrix) => workspace.copy('float64', matrix));
      const end = Math.min(size, first + rows);
      const scratch = workspace.floats('float64', size);
      workspace
        .kernels('float64')
        .graphicalLassoSweep(
          size,
          first,
          end,
          alpha,
          accuracy,
          a.byteOffset,
          b.byteOffset,
          c.byteOffset,
          scratch.byteOffset,
        );
      estimate.set(b);
      coefficients.set(c);
    });
    await monitor.yieldToEventLoop();
  }
}

/**
 * Sweeps until no value moves by `tol` of the largest and the duality gap is under `tol`. `coefficients`, those of
 * the lasso regressions, are a warm start, and are updated for the next alpha.
 */
export async function solveGraphicalLasso(
  covariance: Float64Array,
  alpha: number,
  { tol, maxIter }: StoppingRule,
  monitor: Monitor,
  coefficients: Float64Array = new Float64Array(covariance.length),
): Promise<PrecisionSolution> {
  const problem: PrecisionProblem = { covariances: [covariance], weights: Float64Array.of(1) };
  const [estimate] = feasibleCovariances(problem, alpha);
  // Early lassos need not be exact, since their neighbours are about to change.
  const firstAccuracy = 0.01 * Math.min(1, alpha / alphaRange(problem).alphaMax);
  let previous: Float64Array = new Float64Array(covariance.length);
  for (let iterations = 1; ; iterations++) {
    const accuracy = Math.max(1e-14, firstAccuracy / 2 ** (iterations - 1));
    await sweep([covariance, estimate, coefficients], alpha, accuracy, monitor);
    let precision = precisionFrom(estimate, coefficients);
    const isLast = iterations === maxIter;
    const isStable = maxChange(previous, precision) < tol * magnitude(precision);
    let gap = isStable || isLast ? dualityGap(problem, alpha, [precision]) : Infinity;
    if (isLast && !(gap < Infinity)) {
      // Rows that do not agree yet can be indefinite together. The estimate's inverse is dense, but never is.
      precision = inverseOfIterate(estimate, alpha);
      gap = dualityGap(problem, alpha, [precision]);
    }
    if (gap < tol || isLast) return { precisions: [precision], gap, iterations, converged: gap < tol };
    previous = precision;
  }
}
