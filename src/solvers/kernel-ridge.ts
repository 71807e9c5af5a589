// Ridge regression on the samples' Gram matrix K. With G = (K + αI)⁻¹, the coefficients are G y, and a sample's
// leave-one-out error is its coefficient over its entry of G's diagonal (Rifkin and Lippert 2007, MIT-CSAIL-TR-2007-025).
import { dot, magnitude, range, sum, type FloatArray, type Precision } from '../core/arrays.js';
import { factorInPlace, factorPanels, inverseForms, solveInPlace } from '../linalg/cholesky.js';
import type { MatrixData } from '../linalg/matrix.js';
import { addressOf, type Workspace } from '../linalg/workspace.js';
import { centredTargets, failedRidge } from './ridge-targets.js';
import type { RidgeFit, RidgeProblem } from './formulation.js';

/** Past this ratio of K's diagonal to the least pivot of K + αI, float32 would show in the leave-one-out errors. */
const MAX_FLOAT32_CONDITION = 200;

/** Alphas under this share of K's least eigenvalue act in proportion, so the best of them is the first or the last. */
const PROPORTIONAL_SHARE = 0.02;

interface Centring {
  /** Each sample's inner product with the mean sample. */
  readonly withMean: Float64Array;
  /** The eigenvalue that was given to the direction of the intercept. */
  readonly level: number;
}

/**
 * Makes `kernel` that of the centred samples, each times the root of its weight. That leaves it singular along those
 * roots, so an eigenvalue of ordinary size is put there, which changes no coefficient.
 */
function centreKernel(workspace: Workspace, kernel: Float64Array, { weights, fitIntercept }: RidgeProblem): Centring {
  const size = weights.length;
  const total = sum(weights);
  const kernels = workspace.kernels('float64');
  const rowAt = (row: number): number => addressOf(kernel, row * size);
  const shares = workspace.copy(
    'float64',
    weights.map((weight) => (fitIntercept ? weight / total : 0)),
  );
  const withMean = Float64Array.from(range(size), (row) => kernels.dot(size, rowAt(row), shares.byteOffset));
  const meanSquared = dot(withMean, shares);
  const level = shares.reduce(
    (spread, share, row) => spread + weights[row] * share * (kernel[row * (size + 1)] - meanSquared),
    0,
  );
  const centre = workspace.floats('float64', size);
  const scale = workspace.floats('float64', size);
  const roots = weights.map(Math.sqrt);
  for (let row = 0; row < size; row++) {
    const shift = withMean[row] - meanSquared - level / total;
    const root = roots[row];
    for (let column = 0; column < size; column++) {
      centre[column] = withMean[column] + shift;
      scale[column] = root * roots[column];
    }
    kernels.scaleAndShift(size, rowAt(row), centre.byteOffset, scale.byteOffset);
  }
  return { withMean, level };
}

/** About the least eigenvalue of a factorised matrix, by inverse iteration. */
function leastEigenvalue(workspace: Workspace, factor: MatrixData, vector: FloatArray): number {
  vector.forEach((_, row) => (vector[row] = Math.sin((row + 1) ** 2)));
  let growth = Math.sqrt(dot(vector, vector));
  for (let round = 0; round < 4; round++) {
    for (let row = 0; row < vector.length; row++) vector[row] /= growth;
    solveInPlace(workspace, factor, vector);
    growth = Math.sqrt(dot(vector, vector));
  }
  return 1 / growth;
}

/** By target and then by alpha. `kernel` is overwritten. In float32, an ill-conditioned alpha fails all of them. */
export function ridgesOnKernel(
  workspace: Workspace,
  kernel: Float64Array,
  problem: RidgeProblem,
  precision: Precision,
): RidgeFit[][] {
  const { weights, alphas, fitIntercept } = problem;
  const size = weights.length;
  const total = sum(weights);
  const targets = centredTargets(problem);
  const largest = magnitude(weights.map((weight, row) => weight * kernel[row * (size + 1)]));
  const { withMean, level } = centreKernel(workspace, kernel, problem);
  const factor = { rows: size, columns: size, data: workspace.floats(precision, size * size) };
  const panels = factorPanels(workspace, factor);
  const vector = workspace.floats(precision, size);

  function fitsAt(alpha: number): RidgeFit[] | null {
    if (precision === 'float64') factor.data.set(kernel);
    else workspace.kernels('float32').convert(kernel.length, kernel.byteOffset, factor.data.byteOffset);
    for (let row = 0; row < size; row++) factor.data[row * (size + 1)] += alpha;
    if (factorInPlace(workspace, factor, panels) < size) return null;
    const diagonal = inverseForms(workspace, factor, panels, null);
    if (precision === 'float32' && !(largest * magnitude(diagonal) <= MAX_FLOAT32_CONDITION)) return null;
    if (fitIntercept) weights.forEach((weight, row) => (diagonal[row] -= weight / total / (level + alpha)));
    return targets.map(({ values, mean }) => {
      vector.set(values);
      solveInPlace(workspace, factor, vector);
      const leaveOneOutError = sum(diagonal.map((entry, row) => (vector[row] / entry) ** 2));
      const scaled = weights.map((weight, row) => Math.sqrt(weight) * vector[row]);
      // A mixture of centred samples is a mixture of the samples whose coefficients add up to 0.
      const excess = fitIntercept ? sum(scaled) / total : 0;
      const coefficients = scaled.map((value, row) => value - excess * weights[row]);
      return { coefficients, intercept: mean - dot(coefficients, withMean), converged: true, leaveOneOutError };
    });
  }

  const ascending = alphas.toSorted((a, b) => a - b);
  const fitted = new Map<number, RidgeFit[] | null>();
  let proportional = 0;
  for (const [place, alpha] of ascending.entries()) {
    if (problem.wantsBestOnly && ascending[place + 1] <= proportional) continue;
    fitted.set(alpha, fitsAt(alpha));
    if (fitted.get(alpha) === null && precision === 'float32')
      return targets.map(() => alphas.map(() => failedRidge(size)));
    if (place === 0 && fitted.get(alpha))
      proportional = PROPORTIONAL_SHARE * leastEigenvalue(workspace, factor, vector);
  }
  return targets.map((_, target) => alphas.map((alpha) => fitted.get(alpha)?.[target] ?? failedRidge(size)));
}
