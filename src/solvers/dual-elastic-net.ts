// An elastic net with many more active features than samples:  minimise ½ ‖A w − b‖² + ½ l2 ‖w‖² + ‖w‖₁
// Its dual has one variable θ per sample, with w = softThreshold(Aᵀ θ, 1) / l2, and is piecewise quadratic:
//   minimise ½ ‖θ‖² − b·θ + ½ l2 ‖w‖²
// So a semismooth Newton method ends after a few systems of samples × samples.
import { dot, range } from '../core/arrays.js';
import type { MatrixData } from '../linalg/matrix.js';
import { CholeskyFactor } from '../linalg/resident.js';
import type { Workspace } from '../linalg/workspace.js';
import { addScaled } from './formulation.js';
import { backtrack } from './losses.js';
import { Rows } from './rows.js';

const MAX_STEPS = 200;

/** The second-order expansion of a loss around the samples' present `outputs`. */
export interface QuadraticModel {
  readonly outputs: Float64Array;
  /** The negative gradient. It is 0 wherever the curvature is. */
  readonly residuals: Float64Array;
  readonly curvatures: Float64Array;
}

/** The weights of the first `nFeatures` columns of X, samples × features, that minimise the model plus the penalty. */
export function solveDualElasticNet(
  workspace: Workspace,
  X: MatrixData,
  nFeatures: number,
  { outputs, residuals, curvatures }: QuadraticModel,
  { l2, isPositive }: { l2: number; isPositive: boolean },
): Float64Array {
  const nSamples = X.rows;
  const roots = curvatures.map(Math.sqrt);
  const transposedA = Rows.allocate(workspace, nFeatures, nSamples);
  for (let feature = 0; feature < nFeatures; feature++) {
    for (let sample = 0; sample < nSamples; sample++)
      transposedA.data[feature * transposedA.columns + sample] = roots[sample] * X.data[sample * X.columns + feature];
  }
  const columns = new Rows(workspace, transposedA, nSamples, range(nFeatures));
  const weightsOf = (correlations: Float64Array): Float64Array =>
    correlations.map((value) => (value > 1 ? (value - 1) / l2 : value < -1 && !isPositive ? (value + 1) / l2 : 0));

  let theta: Float64Array = residuals.map((residual, sample) => (roots[sample] > 0 ? residual / roots[sample] : 0));
  const b = theta.map((value, sample) => value + roots[sample] * outputs[sample]);
  let correlations = columns.times(theta);
  let weights = weightsOf(correlations);
  for (let step = 0; step < MAX_STEPS; step++) {
    const descent = addScaled(addScaled(b, -1, theta), -1, columns.mix(weights));
    const direction = workspace.scope(() => {
      const hessian = { rows: nSamples, columns: nSamples, data: workspace.zeros('float64', nSamples ** 2) };
      columns.addScatter(
        weights.map((weight) => (weight === 0 ? 0 : 1 / l2)),
        hessian,
      );
      const vector = workspace.copy('float64', descent);
      CholeskyFactor.ofGram(workspace, hessian, 1).solve({ rows: nSamples, columns: 1, data: vector });
      return vector.slice();
    });
    const change = columns.times(direction);
    const weightsAt = (size: number): Float64Array => weightsOf(addScaled(correlations, size, change));
    const full = weightsAt(1);
    // A full step that keeps every sign stays on one quadratic piece, and so has reached the minimum.
    if (full.every((weight, feature) => Math.sign(weight) === Math.sign(weights[feature]))) return full;
    const linear = dot(addScaled(theta, -1, b), direction);
    const objective = (size: number): number => {
      const next = weightsAt(size);
      return size * linear + (size ** 2 * dot(direction, direction) + l2 * dot(next, next)) / 2;
    };
    const size = backtrack(objective, -dot(descent, direction));
    if (size === 0) break;
    theta = addScaled(theta, size, direction);
    correlations = columns.times(theta);
    weights = weightsOf(correlations);
  }
  return weights;
}
