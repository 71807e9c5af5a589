// Linear models whose loss is a sum of plain hinges: support vector regression, and the classifier with a hinge loss.
//   minimise ½ ‖w‖² + C Σ max(0, level − sign · (w·x + b))
// A primal-dual interior-point method (Mehrotra 1992, SIAM J. Optim. 2:575; Ferris and Munson 2002, 13:783) takes about
// twenty steps whatever the conditioning, where the usual coordinate methods can need millions.
import { magnitude, mean, sum } from '../core/arrays.js';
import {
  addScaled,
  alongPath,
  takeStep,
  withIntercept,
  zeroIterate,
  type AffineIterate,
  type AffineStep,
  type Formulation,
  type LinearFit,
  type TrainingSet,
} from './formulation.js';
import { middleIntercept } from './middle-intercept.js';
import { SvmDual } from './smo.js';

/** The duality gap to reach, as a share of the objective, and the one that will do if rounding stops the descent. */
const GAP_TOLERANCE = 1e-11;
const TOLERABLE_GAP = 1e-6;
/** How much of the way to the boundary a step goes. */
const STEP_SHARE = 0.995;

/** Hinge k belongs to sample k modulo the number of samples. */
interface Hinges {
  readonly signs: Float64Array;
  readonly levels: Float64Array;
  /** Whether the intercept is free of the penalty. */
  readonly hasFreeIntercept: boolean;
}

/**
 * The positive variables of each hinge. `alpha` is its dual variable, between 0 and C, and `mu` is C − alpha. `slack` is
 * how far the output falls short of the level (the ξ of the textbooks), and `surplus` how far it passes it.
 * At the optimum alpha · surplus = mu · slack = 0.
 */
const VARIABLES = ['alpha', 'surplus', 'mu', 'slack'] as const;
type Variables = Record<(typeof VARIABLES)[number], Float64Array>;

interface PrimalDual extends Variables {
  readonly model: AffineIterate;
}

function advance(from: PrimalDual, size: number, change: PrimalDual): PrimalDual {
  const [alpha, surplus, mu, slack] = VARIABLES.map((name) => addScaled(from[name], size, change[name]));
  const intercept = from.model.intercept + size * change.model.intercept;
  return { alpha, surplus, mu, slack, model: { ...takeStep(from.model, size, change.model), intercept } };
}

function dualityGap({ alpha, surplus, mu, slack }: Variables): number {
  let gap = 0;
  for (let k = 0; k < alpha.length; k++) gap += alpha[k] * surplus[k] + mu[k] * slack[k];
  return gap;
}

/** The step size at which the first variable reaches 0. */
function maxStep(from: Variables, change: Variables): number {
  let size = Infinity;
  for (const name of VARIABLES) {
    const values = from[name];
    const rates = change[name];
    for (let k = 0; k < values.length; k++) if (rates[k] < 0) size = Math.min(size, -values[k] / rates[k]);
  }
  return size;
}

/** The Newton equations at an iterate. They come down to a weighted ridge regression, which is factorised once. */
class NewtonSystem {
  private constructor(
    private readonly hinges: Hinges,
    private readonly at: PrimalDual,
    /** The weight of each hinge in that regression. */
    private readonly weights: Float64Array,
    private readonly solve: AffineStep,
  ) {}

  static of(formulation: Formulation, hinges: Hinges, at: PrimalDual): NewtonSystem | null {
    const { alpha, surplus, mu, slack } = at;
    const weights = new Float64Array(alpha.length);
    const curvatures = new Float64Array(at.model.outputs.length);
    for (let k = 0; k < alpha.length; k++) {
      weights[k] = 1 / (slack[k] / mu[k] + surplus[k] / alpha[k]);
      curvatures[k % curvatures.length] += weights[k];
    }
    const solve = formulation.newton(curvatures);
    return solve && new NewtonSystem(hinges, at, weights, withIntercept(solve, curvatures, hinges.hasFreeIntercept));
  }

  /** The step that brings alpha · surplus and mu · slack to `product`, allowing for the second-order terms of `predictor`. */
  towards(product: number, predictor: Variables | null): PrimalDual {
    const { signs, levels } = this.hinges;
    const { weights } = this;
    const { alpha, surplus, mu, slack, model } = this.at;
    const count = signs.length;
    const samples = model.outputs.length;
    const [alphaResiduals, muResiduals, targets, dAlpha, dSurplus, dMu, dSlack] = Array.from(
      { length: 7 },
      () => new Float64Array(count),
    );
    const negativeGradient = new Float64Array(samples);
    for (let k = 0; k < count; k++) {
      alphaResiduals[k] = product - alpha[k] * surplus[k] - (predictor ? predictor.alpha[k] * predictor.surplus[k] : 0);
      muResiduals[k] = product - mu[k] * slack[k] - (predictor ? predictor.mu[k] * predictor.slack[k] : 0);
      const infeasibility =
        levels[k] + surplus[k] - slack[k] - signs[k] * (model.outputs[k % samples] + model.intercept);
      targets[k] = infeasibility + alphaResiduals[k] / alpha[k] - muResiduals[k] / mu[k];
      negativeGradient[k % samples] += signs[k] * (alpha[k] + weights[k] * targets[k]);
    }
    const step = this.solve(negativeGradient, model.coefficients);
    for (let k = 0; k < count; k++) {
      dAlpha[k] = weights[k] * (targets[k] - signs[k] * (step.outputs[k % samples] + step.intercept));
      dMu[k] = -dAlpha[k];
      dSurplus[k] = (alphaResiduals[k] - surplus[k] * dAlpha[k]) / alpha[k];
      dSlack[k] = (muResiduals[k] + slack[k] * dAlpha[k]) / mu[k];
    }
    return { alpha: dAlpha, surplus: dSurplus, mu: dMu, slack: dSlack, model: step };
  }
}

function startOf(formulation: Formulation, { signs, levels, hasFreeIntercept }: Hinges, C: number): PrimalDual {
  const { targets, weights } = formulation.trainingSet;
  const intercept = hasFreeIntercept ? mean(targets) : 0;
  const gaps = levels.map((level, k) => level - signs[k] * intercept);
  const margin = mean(gaps.map(Math.abs));
  const alpha = levels.map((_, k) => (C * weights[k % weights.length]) / 2);
  const [surplus, slack] = [-1, 1].map((side) => gaps.map((gap) => margin + Math.max(0, side * gap)));
  return { alpha, mu: alpha.slice(), surplus, slack, model: { ...zeroIterate(formulation), intercept } };
}

interface Optimum {
  readonly fit: LinearFit;
  readonly point: PrimalDual;
}

function minimise(formulation: Formulation, hinges: Hinges, C: number, maxIter: number): Optimum {
  let point = startOf(formulation, hinges, C);
  let best = point;
  let minError = Infinity;
  // The equations that the start violates are linear, so a step of size t removes the share t of what is left.
  let violation = 1;
  for (let step = 0; step < maxIter && minError > GAP_TOLERANCE; step++) {
    const system = NewtonSystem.of(formulation, hinges, point);
    if (system === null) break;
    const gap = dualityGap(point);
    const predictor = system.towards(0, null);
    const centring = (dualityGap(advance(point, Math.min(1, maxStep(point, predictor)), predictor)) / gap) ** 3;
    const corrector = system.towards((centring * gap) / (2 * hinges.signs.length), predictor);
    const size = Math.min(1, STEP_SHARE * maxStep(point, corrector));
    point = advance(point, size, corrector);
    // The first models are far larger than the last, and their rounding must not stay in the outputs.
    point.model.outputs.set(formulation.outputsOf(point.model.coefficients));
    violation *= 1 - size;
    const { model, alpha, mu, slack } = point;
    const objective = formulation.inner(model, model) / 2 + sum(slack.map((value, k) => value * (alpha[k] + mu[k])));
    const error = Math.max(violation, dualityGap(point) / objective);
    if (!(error >= 0) || (minError < TOLERABLE_GAP && error > minError)) break;
    best = point;
    minError = error;
  }
  const fit = formulation.fitOf(best.model.coefficients, minError < TOLERABLE_GAP);
  return { fit: { ...fit, intercept: fit.intercept + best.model.intercept }, point: best };
}

function solvePath(formulation: Formulation, hinges: Hinges, Cs: readonly number[], maxIter: number): Optimum[] {
  let hardMargin: Optimum | null = null;
  return alongPath(Cs, (C) => {
    if (hardMargin !== null) return hardMargin;
    const optimum = minimise(formulation, hinges, C, maxIter);
    const { alpha, mu } = optimum.point;
    // If no alpha is near C, a higher C changes nothing.
    if (optimum.fit.converged && alpha.every((value, k) => mu[k] > value / 100)) hardMargin = optimum;
    return optimum;
  });
}

function marginHinges({ targets }: TrainingSet, hasFreeIntercept: boolean): Hinges {
  return { signs: targets, levels: targets.map(() => 1), hasFreeIntercept };
}

/** One hinge on each side of every target. */
function tubeHinges({ targets }: TrainingSet, epsilon: number): Hinges {
  const signs = new Float64Array(2 * targets.length).fill(1).fill(-1, targets.length);
  return {
    signs,
    levels: signs.map((sign, k) => sign * targets[k % targets.length] - epsilon),
    hasFreeIntercept: true,
  };
}

/** The regression without weights, if its tube holds every target. */
function constantFit(formulation: Formulation, epsilon: number): LinearFit | null {
  const { targets } = formulation.trainingSet;
  const middle = (targets.reduce((a, b) => Math.min(a, b)) + targets.reduce((a, b) => Math.max(a, b))) / 2;
  if (magnitude(targets.map((target) => target - middle)) > epsilon) return null;
  return { ...formulation.fitOf(zeroIterate(formulation).coefficients, true), intercept: middle };
}

/** For each C, the classifier with a hinge loss and the formulation's penalised intercept. */
export function solveHingePath(formulation: Formulation, Cs: readonly number[], maxIter: number): LinearFit[] {
  return solvePath(formulation, marginHinges(formulation.trainingSet, false), Cs, maxIter).map(({ fit }) => fit);
}

/** For each C, the regression that pays for errors beyond `epsilon`. The formulation must have no constant feature. */
export function solveSvrPath(
  formulation: Formulation,
  Cs: readonly number[],
  epsilon: number,
  maxIter: number,
): LinearFit[] {
  const constant = constantFit(formulation, epsilon);
  if (constant !== null) return Cs.map(() => constant);
  const { trainingSet } = formulation;
  return solvePath(formulation, tubeHinges(trainingSet, epsilon), Cs, maxIter).map(({ fit, point: { model } }) => {
    const middle = middleIntercept(trainingSet, epsilon, model.outputs) ?? model.intercept;
    return { ...fit, intercept: fit.intercept + (middle - model.intercept) };
  });
}

/**
 * The model that `solveKernelSvm` finds for a linear kernel, with its β as `dualCoef`, for many samples of few features.
 * The formulation must have no constant feature. `epsilon` is `null` for a classifier.
 */
export function solveLinearSvm(
  formulation: Formulation,
  { C, epsilon, maxIter }: { C: number; epsilon: number | null; maxIter: number },
): LinearFit & { dualCoef: Float64Array } {
  const { trainingSet } = formulation;
  const { targets, weights } = trainingSet;
  const dualCoef = new Float64Array(targets.length);
  const constant = epsilon === null ? null : constantFit(formulation, epsilon);
  if (constant !== null) return { ...constant, dualCoef };
  const hinges = epsilon === null ? marginHinges(trainingSet, true) : tubeHinges(trainingSet, epsilon);
  const { fit, point } = minimise(formulation, hinges, C, maxIter);
  if (!fit.converged) {
    point.alpha.forEach((alpha, k) => (dualCoef[k % targets.length] += hinges.signs[k] * alpha));
    return { ...fit, dualCoef };
  }
  // An interior point never reaches a bound. Of each pair of variables whose product vanishes, the smaller one is 0.
  const scale = magnitude(point.alpha) / magnitude(targets.map((target) => target - targets[0]));
  point.alpha.forEach((alpha, k) => {
    const sample = k % targets.length;
    if (alpha < scale * point.surplus[k]) return;
    dualCoef[sample] += hinges.signs[k] * (point.mu[k] < scale * point.slack[k] ? C * weights[sample] : alpha);
  });
  const dual = SvmDual.of(trainingSet, { C, epsilon }, dualCoef, addScaled(targets, -1, point.model.outputs));
  return { ...fit, dualCoef, intercept: dual.free().length > 0 ? fit.intercept : dual.optimality().intercept };
}
