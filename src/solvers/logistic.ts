// Binary logistic regression with an L2 penalty on the weights and the intercept, as in liblinear, by Newton's method:
//   minimise ½ (‖w‖² + b²) + C Σ log(1 + exp(−y (w·x + b)))
import { dot, magnitude } from '../core/arrays.js';
import { backtrack, LOGISTIC, TotalLoss } from './losses.js';
import {
  alongPath,
  takeStep,
  zeroIterate,
  type LinearFit,
  type Iterate,
  type NewtonStep,
  type Formulation,
} from './formulation.js';

/** A change of d in an output changes its curvature by at most exp(d), so below this a full step always gains. */
const SAFE_CHANGE = 0.5;
/** Until the outputs have moved this far, the last factor of the Hessian is good enough. */
const MAX_DRIFT = 0.1;
/** Rounding keeps steps from shrinking for ever. If they stall under this, the outputs are as good as they get. */
export const ROUNDING_FLOOR = 1e-5;

export interface Stopping {
  /** The change in the outputs at which to stop. */
  readonly tolerance: number;
  readonly maxIter: number;
}

function minimise(
  formulation: Formulation,
  start: Iterate,
  C: number,
  { tolerance, maxIter }: Stopping,
): { point: Iterate; converged: boolean } {
  const loss = new TotalLoss(LOGISTIC, formulation.trainingSet.targets, formulation.trainingSet.weights, C);
  let point = start;
  let lastChange = Infinity;
  let drift = Infinity;
  let isRough = true;
  let solve: NewtonStep | null = null;
  for (let iteration = 0; iteration < maxIter; iteration++) {
    if (solve === null || drift > MAX_DRIFT) {
      const curvatures = loss.curvatures(point.outputs);
      solve = formulation.newton(curvatures, isRough) ?? formulation.newton(curvatures, (isRough = false));
      drift = 0;
    }
    if (solve === null) break;
    const from = point;
    const negativeGradient = loss.negativeGradient(point.outputs);
    const step: Iterate = solve(negativeGradient, from.coefficients);
    const change = magnitude(step.outputs);
    const across = formulation.inner(step, from);
    const squared = formulation.inner(step, step);
    const objective = (size: number): number =>
      size * (across + (size * squared) / 2) + loss.along(from.outputs, size, step.outputs);
    const size: number = change < SAFE_CHANGE ? 1 : backtrack(objective, across - dot(negativeGradient, step.outputs));
    if (size > 0) point = takeStep(from, size, step);
    if (change <= tolerance) return { point, converged: true };

    const hasStalled: boolean = size === 0 || (change < SAFE_CHANGE && change > lastChange / 2);
    if (hasStalled && !isRough && drift === 0 && (size === 0 || change < ROUNDING_FLOOR))
      return { point, converged: size > 0 };
    isRough &&= !hasStalled;
    drift += hasStalled ? Infinity : size * change;
    lastChange = change;
  }
  return { point, converged: false };
}

/** One fit for each value of C. */
export function solveLogisticPath(formulation: Formulation, Cs: readonly number[], stopping: Stopping): LinearFit[] {
  let start = zeroIterate(formulation);
  return alongPath(Cs, (C) => {
    const { point, converged } = minimise(formulation, start, C, stopping);
    start = point;
    return formulation.fitOf(point.coefficients, converged);
  });
}
