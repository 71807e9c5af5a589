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
  largestChange,
  type StoppingRule,
  type PrecisionProblem,
  type PrecisionSolution,
} from './problem.js';

/** Rows × regions² between two breaks for the event loop. */
const VALUES_PER_STRETCH = 1e6;
const MIN_ROWS = 8;

/** Each region's regression on the others is its row of the precision. The two values of an edge are averaged. */
function precisionFrom(estimate: Float64Array, slopes: Float64Array): Float64Array {
  const size = sizeOf(estimate);
  const rowOf = (square: Float64Array, row: number): Float64Array => square.subarray(row * size, (row + 1) * size);
  const diagonal = diagonalOf(estimate).map(
    (variance, row) => 1 / (variance - dot(rowOf(slopes, row), rowOf(estimate, row))),
  );
  const precision = new Float64Array(size * size);
  for (let row = 0; row < size; row++) {
    precision[row * size + row] = diagonal[row];
    for (let column = 0; column < row; column++) {
      const below = row * size + column;
      const above = column * size + row;
      precision[below] = precision[above] = (0 - slopes[below] * diagonal[row] - slopes[above] * diagonal[column]) / 2;
    }
  }
  return precision;
}

/** One pass over the rows of `estimate` and `slopes`, in place. */
async function sweep(
  [covariance, estimate, slopes]: Float64Array[],
  alpha: number,
  accuracy: number,
  monitor: Monitor,
): Promise<void> {
  const size = sizeOf(covariance);
  const rows = Math.max(MIN_ROWS, Math.floor(VALUES_PER_STRETCH / covariance.length));
  for (let first = 0; first < size; first += rows) {
    inWorkspace((workspace) => {
      const [a, b, c] = [covariance, estimate, slopes].map((square) => workspace.copy('float64', square));
      const end = Math.min(size, first + rows);
      const image = workspace.floats('float64', size);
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
          image.byteOffset,
        );
      estimate.set(b);
      slopes.set(c);
    });
    await monitor.yieldToEventLoop();
  }
}

/**
 * Sweeps until no value moves by `tol` of the largest and the duality gap is under `tol`. `slopes` is a warm start, and
 * is left as one for the next alpha.
 */
export async function solveGraphicalLasso(
  covariance: Float64Array,
  alpha: number,
  { tol, maxIter }: StoppingRule,
  monitor: Monitor,
  slopes: Float64Array = new Float64Array(covariance.length),
): Promise<PrecisionSolution> {
  const problem: PrecisionProblem = { covariances: [covariance], weights: Float64Array.of(1) };
  const [estimate] = feasibleCovariances(problem, alpha);
  // Early lassos need not be exact, since their neighbours are about to change.
  const firstAccuracy = 0.01 * Math.min(1, alpha / alphaRange(problem).alphaMax);
  let previous: Float64Array = new Float64Array(covariance.length);
  for (let iterations = 1; ; iterations++) {
    const accuracy = Math.max(1e-14, firstAccuracy / 2 ** (iterations - 1));
    await sweep([covariance, estimate, slopes], alpha, accuracy, monitor);
    let precision = precisionFrom(estimate, slopes);
    const mustEnd = iterations === maxIter;
    const isStill = largestChange(previous, precision) < tol * magnitude(precision);
    let gap = isStill || mustEnd ? dualityGap(problem, alpha, [precision]) : Infinity;
    if (mustEnd && !(gap < Infinity)) {
      // Rows that do not agree yet can be indefinite together. The estimate's inverse is dense, but never is.
      precision = inverseOfIterate(estimate, alpha);
      gap = dualityGap(problem, alpha, [precision]);
    }
    if (gap < tol || mustEnd) return { precisions: [precision], gap, iterations, converged: gap < tol };
    previous = precision;
  }
}
