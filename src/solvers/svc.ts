// The linear support vector classifier with a squared hinge loss, solved exactly:
//   minimise ½ (‖w‖² + b²) + C Σ max(0, 1 − y (w·x + b))²
// Given the samples inside the margin, the optimum is a ridge regression on them, so the search is for that set.
// This is the finite Newton method of Keerthi and DeCoste 2005, JMLR 6:341.
import { indicesWhere } from '../core/arrays.js';
import { alongPath, addScaled, type LinearFit, type RidgeSolution, type Formulation } from './formulation.js';

/** Samples that are this close to the margin may be on either side of it. */
const MARGIN_TOLERANCE = 1e-9;
/** How many full steps may fail to shrink the number of misplaced samples before the line search takes over. */
const PATIENCE = 3;

function supportOf({ trainingSet: { targets } }: Formulation, { residuals }: RidgeSolution): Int32Array {
  let count = 0;
  for (let sample = 0; sample < targets.length; sample++) if (targets[sample] * residuals[sample] > 0) count++;
  const support = new Int32Array(count);
  for (let sample = 0, next = 0; next < count; sample++)
    if (targets[sample] * residuals[sample] > 0) support[next++] = sample;
  return support;
}

/** How many samples are not on the side of the margin that `active` assumed. None means that this is the optimum. */
function countMisplaced(
  { trainingSet: { targets } }: Formulation,
  { residuals }: RidgeSolution,
  active: Int32Array,
): number {
  let largest = 0;
  let misplaced = 0;
  for (const sample of active) largest = Math.max(largest, residuals[sample] * targets[sample]);
  for (let sample = 0, next = 0; sample < targets.length; sample++) {
    const slack = residuals[sample] * targets[sample];
    const isActive = next < active.length && sample === active[next];
    if (isActive) next++;
    if (!(isActive ? slack >= -MARGIN_TOLERANCE * largest : slack <= MARGIN_TOLERANCE)) misplaced++;
  }
  return misplaced;
}

/** The point of least objective on the ray from `from` through `to`. The objective is piecewise quadratic on it. */
function lineSearch(formulation: Formulation, from: RidgeSolution, to: RidgeSolution, penalty: number): RidgeSolution {
  const { targets, weights } = formulation.trainingSet;
  const slack = from.residuals.map((residual, sample) => residual * targets[sample]);
  const rate = to.residuals.map((residual, sample) => residual * targets[sample] - slack[sample]);
  const [start, end] = [from, to].map(({ coefficients, residuals }) => ({
    coefficients,
    outputs: addScaled(targets, -1, residuals),
  }));
  const startNorm = formulation.inner(start, start);
  const across = formulation.inner(start, end);
  const endNorm = formulation.inner(end, end);
  let slope = penalty * (across - startNorm);
  let curvature = penalty * (endNorm - 2 * across + startNorm);
  const include = (sample: number, sign: number): void => {
    slope += sign * weights[sample] * slack[sample] * rate[sample];
    curvature += sign * weights[sample] * rate[sample] ** 2;
  };
  supportOf(formulation, from).forEach((sample) => include(sample, 1));

  const crossing = (sample: number): number => -slack[sample] / rate[sample];
  const crossers = indicesWhere(slack.length, (sample) => (slack[sample] > 0 ? rate[sample] < 0 : rate[sample] > 0));
  for (const sample of crossers.sort((a, b) => crossing(a) - crossing(b))) {
    if (slope + curvature * crossing(sample) >= 0) break;
    include(sample, slack[sample] > 0 ? -1 : 1);
  }
  const step = curvature > 0 ? -slope / curvature : 1;
  const blend = (part: keyof RidgeSolution): Float64Array =>
    from[part].map((value, index) => value + step * (to[part][index] - value));
  return { coefficients: blend('coefficients'), residuals: blend('residuals') };
}

/** Full steps usually end within ten, but they can cycle; steps with a line search always end, but take more. */
function minimise(
  formulation: Formulation,
  guess: Int32Array,
  penalty: number,
  maxIter: number,
): { point: RidgeSolution; converged: boolean } {
  let point: RidgeSolution = {
    coefficients: new Float64Array(formulation.dimension),
    residuals: formulation.trainingSet.targets,
  };
  let active = guess;
  let minMisplaced = Infinity;
  let setbacks = 0;
  for (let step = 0; step < maxIter; step++) {
    const next = formulation.ridge(active, penalty);
    if (next === null) break;
    const misplaced = countMisplaced(formulation, next, active);
    if (misplaced === 0) return { point: next, converged: true };
    if (misplaced < minMisplaced) minMisplaced = misplaced;
    else setbacks++;
    point = setbacks < PATIENCE ? next : lineSearch(formulation, point, next, penalty);
    active = supportOf(formulation, point);
  }
  return { point, converged: false };
}

/** One fit for each value of C. Each starts from the support of the next smaller C. */
export function solveSvcPath(formulation: Formulation, Cs: readonly number[], maxIter: number): LinearFit[] {
  let last: RidgeSolution | null = null;
  return alongPath(Cs, (C) => {
    const penalty = 1 / (2 * C);
    const { point, converged } = minimise(
      formulation,
      last ? supportOf(formulation, last) : formulation.guessSupport(penalty),
      penalty,
      maxIter,
    );
    last = point;
    return formulation.fitOf(point.coefficients, converged);
  });
}
