// Sparse precision matrices Θ for one or several covariances S. They minimise
//   Σₖ weightₖ (tr(Sₖ Θₖ) − log det Θₖ) + alpha Σᵢ≠ⱼ ‖(Θₖ[i][j])ₖ‖₂.
// With one subject this is the graphical lasso. Every matrix is flat, as in `linalg/symmetric.ts`.
import { dot } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { invertPositiveDefinite, logDeterminant, sizeOf } from '../../linalg/symmetric.js';

export interface PrecisionProblem {
  readonly covariances: readonly Float64Array[];
  /** They add up to 1. */
  readonly weights: Float64Array;
}

export interface StoppingRule {
  readonly tol: number;
  readonly maxIter: number;
}

export interface PrecisionSolution {
  readonly precisions: Float64Array[];
  /** The objective is at most this far above its minimum. */
  readonly gap: number;
  readonly iterations: number;
  readonly converged: boolean;
}

/** For each edge, the Euclidean norm of its scaled values across subjects. The diagonal is 0. */
function edgeNorms(matrices: readonly Float64Array[], scales?: Float64Array): Float64Array {
  const norms = new Float64Array(matrices[0].length);
  matrices.forEach((matrix, subject) => {
    const scale = (scales?.[subject] ?? 1) ** 2;
    for (let edge = 0; edge < norms.length; edge++) norms[edge] += scale * matrix[edge] * matrix[edge];
  });
  const step = sizeOf(norms) + 1;
  for (let edge = 0; edge < norms.length; edge++) norms[edge] = edge % step === 0 ? 0 : Math.sqrt(norms[edge]);
  return norms;
}

/** The largest and the smallest of the edges' weighted covariances. From the largest alpha on, there is no edge. */
export function alphaRange({ covariances, weights }: PrecisionProblem): { alphaMax: number; alphaMin: number } {
  const norms = edgeNorms(covariances, weights);
  const alphaMax = norms.reduce((max, norm) => Math.max(max, norm));
  return { alphaMax, alphaMin: norms.reduce((min, norm) => (norm > 0 ? Math.min(min, norm) : min), alphaMax) };
}

/** Σₖ weightₖ (log det Θₖ − tr(Sₖ Θₖ)): twice the Gaussian log-likelihood of a sample, up to a constant. */
export function likelihood({ covariances, weights }: PrecisionProblem, precisions: readonly Float64Array[]): number {
  return dot(
    weights,
    precisions.map((precision, subject) => logDeterminant(precision) - dot(covariances[subject], precision)),
  );
}

export function objective(problem: PrecisionProblem, alpha: number, precisions: readonly Float64Array[]): number {
  return alpha * edgeNorms(precisions).reduce((total, norm) => total + norm) - likelihood(problem, precisions);
}

/** The inverse of a solver's iterate, which only rounding can have made indefinite. */
export function inverseOfIterate(matrix: Float64Array, alpha: number): Float64Array {
  const inverse = invertPositiveDefinite(matrix);
  if (typeof inverse !== 'number') return inverse;
  throw new DataError(
    `With alpha ${alpha}, the precision matrix is too close to singular to compute. Raise alpha, or standardize the series.`,
  );
}

/** The covariances, shrunk to their diagonals as far as alpha allows: positive definite, and feasible in the dual. */
export function feasibleCovariances(problem: PrecisionProblem, alpha: number): Float64Array[] {
  const offDiagonalFactor = Math.max(0, 1 - alpha / alphaRange(problem).alphaMax);
  const step = sizeOf(problem.covariances[0]) + 1;
  return problem.covariances.map((matrix) =>
    matrix.map((value, edge) => (edge % step === 0 ? value : offDiagonalFactor * value)),
  );
}

/**
 * A dual point from the precisions' inverses. On an edge it takes the value that optimality dictates, which makes the
 * gap shrink with the square of the error; elsewhere it is the inverse, projected to within alpha of the covariances.
 */
function dualPoint(
  { covariances, weights }: PrecisionProblem,
  alpha: number,
  precisions: readonly Float64Array[],
  usesOptimality: boolean,
): Float64Array[] {
  const excesses = precisions.map((precision, subject) => {
    const excess = inverseOfIterate(precision, alpha);
    for (let edge = 0; edge < excess.length; edge++) excess[edge] -= covariances[subject][edge];
    return excess;
  });
  const precisionNorms = edgeNorms(precisions);
  const excessNorms = edgeNorms(excesses, weights);
  excesses.forEach((point, subject) => {
    const covariance = covariances[subject];
    const precision = precisions[subject];
    const bound = alpha / weights[subject];
    for (let edge = 0; edge < point.length; edge++) {
      if (usesOptimality && precisionNorms[edge] > 0) point[edge] = (bound * precision[edge]) / precisionNorms[edge];
      else point[edge] *= excessNorms[edge] > 0 ? Math.min(1, alpha / excessNorms[edge]) : 0;
      point[edge] += covariance[edge];
    }
  });
  return excesses;
}

/** How far the objective is above a lower bound on its minimum; ∞ unless the precisions are positive definite. */
export function dualityGap(problem: PrecisionProblem, alpha: number, precisions: readonly Float64Array[]): number {
  const primal = objective(problem, alpha, precisions);
  if (primal === Infinity) return primal;
  const boundAt = (point: Float64Array[]): number => sizeOf(point[0]) + dot(problem.weights, point.map(logDeterminant));
  let bound = boundAt(dualPoint(problem, alpha, precisions, true));
  if (bound > -Infinity) return Math.max(0, primal - bound);
  // Far from the optimum that point is indefinite, and bounds nothing. A step towards a feasible point mends that.
  const point = dualPoint(problem, alpha, precisions, false);
  const safe = feasibleCovariances(problem, alpha);
  for (const step of [0, 0.1, 0.3, 0.6, 1]) {
    bound = boundAt(
      point.map((matrix, subject) => matrix.map((value, edge) => value + step * (safe[subject][edge] - value))),
    );
    if (bound > -Infinity) break;
  }
  return Math.max(0, primal - bound);
}

export function maxChange(before: Float64Array, after: Float64Array): number {
  let max = 0;
  for (let index = 0; index < after.length; index++) {
    const change = Math.abs(after[index] - before[index]);
    if (change > max) max = change;
  }
  return max;
}
