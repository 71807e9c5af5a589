// Support vector machines without a Gram matrix: the squared hinge, the hinge, and the tube of a regression. Their dual is
//   minimise ½ ‖Xᵀ β‖² + Σ (½ d β² − y β + ε |β|),  with each β between two bounds.
// The augmented Lagrangian method (Rockafellar 1976, Math. Oper. Res. 1:97) adds ‖β − last β‖² / 2σ, which rounds off the
// corners of the loss, so that L-BFGS can minimise the primal. The last β then takes back what that rounding changed. A large
// C, which makes the primal itself very ill-conditioned, costs nothing more.
import { dot, magnitude, mean, sum } from '../../core/arrays.js';
import type { LinearOperator, Steps } from '../../linalg/passes.js';
import { addScaled, ascendingOrder, type LinearFit, type TrainingSet } from '../formulation.js';
import { Lbfgs, STEPS_PER_ITERATION, type Duals, type Intercept } from './lbfgs.js';

/** How far an output may be from where its dual variable puts it: in the targets' units, and as shares of their spread. */
const TOLERANCE = 3e-6;
const MIN_RELATIVE_TOLERANCE = 1e-7;
/** The first σ, times the sum of the features' variances. A small σ makes short rounds, but many. */
const FIRST_SIGMA = 10;
/** σ grows by this factor whenever a round has not shrunk the change in β by `MIN_PROGRESS`. */
const GROWTH = 2;
const MIN_PROGRESS = 1.3;
/** A round ends when its last steps, which are this share of all, have gained less than this share of the added term. */
const STEP_SHARE = 0.25;
const MIN_STEPS = 3;
const ROUND_TOLERANCE = 0.2;

/** `epsilon` is the half-width of a regression's tube. */
export type MarginLoss = 'squared_hinge' | 'hinge' | { readonly epsilon: number };

export interface MarginSettings {
  readonly loss: MarginLoss;
  readonly intercept: Intercept;
  /** For each value of C. */
  readonly maxIter: number;
}

export interface MarginFit extends LinearFit {
  /** β, for each training sample. */
  readonly duals: Float64Array;
}

/** The β that minimises the augmented dual, given each sample's output. */
function proximalDuals(
  { targets, weights }: TrainingSet,
  loss: MarginLoss,
  C: number,
  sigma: number,
  last: Float64Array,
): Duals {
  const isTube = typeof loss === 'object';
  const epsilon = isTube ? loss.epsilon : 0;
  const isSquared = loss === 'squared_hinge';
  return ([outputs]) => {
    const duals = new Float64Array(outputs.length);
    for (let sample = 0; sample < duals.length; sample++) {
      const residual = last[sample] / sigma + (targets[sample] - outputs[sample]);
      const sign = isTube ? Math.sign(residual) : targets[sample];
      const excess = sign * residual - epsilon;
      if (excess <= 0) continue;
      const bound = C * weights[sample];
      duals[sample] = sign * (isSquared ? excess / (1 / sigma + 0.5 / bound) : Math.min(bound, sigma * excess));
    }
    return [duals];
  };
}

class AugmentedLagrangian {
  readonly #tolerance: number;
  #sigma: number;
  /** That of the last round's loss, for the samples where it has any. */
  #curvature: number;
  #stepsLeft = 0;

  constructor(
    private readonly solver: Lbfgs,
    private readonly trainingSet: TrainingSet,
    private readonly settings: MarginSettings,
  ) {
    const { targets } = trainingSet;
    const centre = typeof settings.loss === 'object' ? mean(targets) : 0;
    if (centre !== 0) solver.startAt(centre);
    const spread = Math.sqrt(mean(targets.map((target) => (target - centre) ** 2)));
    this.#tolerance = Math.max(TOLERANCE * Math.min(1, spread), MIN_RELATIVE_TOLERANCE * spread);
    this.#curvature = this.#sigma = FIRST_SIGMA / solver.variance;
  }

  /** Starts from the last solution. */
  *solve(C: number): Steps<MarginFit> {
    const { solver } = this;
    this.#stepsLeft = STEPS_PER_ITERATION * this.settings.maxIter;
    let converged = false;
    for (let lastDistance = Infinity; !converged && this.#stepsLeft > 0;) {
      const start = solver.point.slice();
      const change = yield* this.#round(C);
      const isFeasible = magnitude(change) / this.#sigma <= this.#tolerance;
      converged = this.#stepsLeft > 0 && isFeasible && solver.distanceFrom(start) <= this.#tolerance;
      const distance = Math.sqrt(dot(change, change));
      if (!isFeasible && distance * MIN_PROGRESS > lastDistance) this.#sigma *= GROWTH;
      lastDistance = distance;
    }
    return { ...solver.fits(converged)[0], duals: solver.duals[0] };
  }

  /** Roughly minimises the primal around the last β, and gives the change in β. */
  *#round(C: number): Steps<Float64Array> {
    const { solver, trainingSet } = this;
    const { loss } = this.settings;
    const sigma = this.#sigma;
    const [last] = solver.duals;
    const curvature = loss === 'squared_hinge' ? 1 / (1 / sigma + 0.5 / C) : sigma;
    yield* solver.setLoss(proximalDuals(trainingSet, loss, C, sigma, last), curvature / this.#curvature);
    this.#curvature = curvature;
    for (const gains: number[] = []; ;) {
      const gain = yield* solver.step();
      const change = addScaled(solver.duals[0], -1, last);
      const recent = Math.max(MIN_STEPS, Math.ceil(STEP_SHARE * gains.push(gain)));
      const added = Math.max(dot(change, change) / (2 * sigma), sigma * this.#tolerance ** 2);
      const isDone = gains.length >= recent && sum(gains.slice(-recent)) <= ROUND_TOLERANCE * added;
      if (--this.#stepsLeft <= 0 || gain === 0 || isDone) return change;
    }
  }
}

/** One fit for each value of C. Each starts from that of the next smaller C. */
export function* iterateMargins(
  X: LinearOperator,
  trainingSet: TrainingSet,
  Cs: readonly number[],
  settings: MarginSettings,
): Steps<MarginFit[]> {
  const method = new AugmentedLagrangian(yield* Lbfgs.of(X, trainingSet, settings.intercept), trainingSet, settings);
  const fits: MarginFit[] = [];
  for (const index of ascendingOrder(Cs)) fits[index] = yield* method.solve(Cs[index]);
  return fits;
}
