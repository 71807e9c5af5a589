// What the two forms of ridge regression, on features and on a Gram matrix, have in common.
import { dot, sum } from '../core/arrays.js';
import type { RidgeFit, RidgeProblem } from './formulation.js';

/** Each target less its weighted mean, and times the root of each sample's weight: weighted least squares made plain. */
export function centredTargets({
  targets,
  weights,
  fitIntercept,
}: RidgeProblem): { values: Float64Array; mean: number }[] {
  return targets.map((target) => {
    const mean = fitIntercept ? dot(target, weights) / sum(weights) : 0;
    return { values: target.map((value, sample) => (value - mean) * Math.sqrt(weights[sample])), mean };
  });
}

/** Stands for an alpha that was passed over, or that rounding made singular. Any other alpha is preferred to it. */
export function failedRidge(dimension: number): RidgeFit {
  return { coefficients: new Float64Array(dimension), intercept: 0, converged: false, leaveOneOutError: Infinity };
}
