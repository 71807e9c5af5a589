// Logistic regression with an L2 penalty and free intercepts, binary or multinomial:
//   minimise ½ Σₖ ‖wₖ‖² − C Σ log softmax(W x + b)[y]
// The Hessian couples all classes and is too large to factorise, so each Newton step is found by conjugate gradients
// (Lin, Weng and Keerthi 2008, JMLR 9:627). Once those have cost as much as factorising each class's own block of the
// Hessian, the blocks are factorised, and precondition them. An easy problem needs no factorisation, and a hard one few.
import { dot, magnitude, sum } from '../core/arrays.js';
import {
  alongPath,
  withIntercept,
  zeroIterate,
  type AffineIterate,
  type AffineStep,
  type FeatureMatrix,
  type Formulation,
  type LinearFit,
  type TrainingSet,
} from './formulation.js';
import { ROUNDING_FLOOR, type Stopping } from './logistic.js';
import { backtrack } from './losses.js';
import { SoftmaxLoss, type SoftmaxDerivatives } from './softmax.js';

/** A change of d in the outputs changes the curvature by at most exp(2 d), so below this a full step always gains. */
const SAFE_CHANGE = 0.25;
/** The most conjugate-gradient iterations in a step, when a new factorisation would not shorten them. */
const MAX_CG_ITERATIONS = 300;
const MIN_RELATIVE_RESIDUAL = 1e-12;
const MAX_FACTOR_BYTES = 2 ** 31;

/** One for each class, or only one for two classes. */
type Models = AffineIterate[];

function addInPlace(values: Float64Array, size: number, change: Float64Array): void {
  for (let index = 0; index < values.length; index++) values[index] += size * change[index];
}

/** Overwrites the arrays of `model`. */
function accumulate(model: AffineIterate, size: number, change: AffineIterate): AffineIterate {
  addInPlace(model.coefficients, size, change.coefficients);
  addInPlace(model.outputs, size, change.outputs);
  return { ...model, intercept: model.intercept + size * change.intercept };
}

function decisionsOf({ outputs, intercept }: AffineIterate): Float64Array {
  const decisions = new Float64Array(outputs.length);
  for (let sample = 0; sample < outputs.length; sample++) decisions[sample] = outputs[sample] + intercept;
  return decisions;
}

class NewtonCg {
  readonly #formulation: Formulation;
  /** Each holds the factor of one class. They are made when the first factor is. */
  readonly #blocks: Formulation[];
  #preconditioners: AffineStep[] | null = null;
  /** How many iterations cost as much as factorising, and how many there have been since that was last done. */
  #budget: number;
  #spent = 0;
  #models: Models;

  constructor(
    private readonly features: FeatureMatrix,
    private readonly trainingSets: readonly TrainingSet[],
    private readonly fitIntercept: boolean,
  ) {
    this.#formulation = features.formulate(trainingSets[0], 0);
    this.#blocks = [this.#formulation];
    const { dimension } = this.#formulation;
    this.#budget = 16 * trainingSets.length * dimension ** 2 > MAX_FACTOR_BYTES ? Infinity : 5 + dimension / 12;
    this.#models = trainingSets.map(() => this.#zero());
  }

  /** Starts from the last solution. */
  solve(C: number, stopping: Stopping): LinearFit[] {
    const converged = this.#minimise(new SoftmaxLoss(this.trainingSets, C), stopping);
    return this.#models.map(({ coefficients, intercept }) => ({
      ...this.#formulation.fitOf(coefficients.slice(), converged),
      intercept,
    }));
  }

  #minimise(loss: SoftmaxLoss, { tolerance, maxIter }: Stopping): boolean {
    let lastChange = Infinity;
    for (let iteration = 0; iteration < maxIter; iteration++) {
      const models = this.#models;
      const decisions = models.map(decisionsOf);
      const derivatives = loss.derivatives(decisions);
      const isFresh = this.#spent >= this.#budget && this.#factorise(derivatives.curvatures);
      const maxIterations = isFresh ? MAX_CG_ITERATIONS : Math.min(MAX_CG_ITERATIONS, this.#budget - this.#spent);
      const forcing = Math.min(0.2, Math.max(lastChange, 1e-3));
      const { step, gradientNorm } = this.#conjugateGradients(derivatives, forcing, maxIterations);

      const changes = step.map(decisionsOf);
      const change = magnitude(changes.map(magnitude));
      const across = this.#inner(step, models);
      const squared = this.#inner(step, step);
      const objective = (size: number): number =>
        size * (across + (size * squared) / 2) + loss.along(decisions, size, changes);
      const slope = across - sum(changes.map((values, k) => dot(derivatives.negativeGradient[k], values)));
      const size = change < SAFE_CHANGE ? 1 : backtrack(objective, slope);
      this.#models = models.map((model, k) => accumulate(model, size, step[k]));

      // Without a preconditioner a short step may only mean an ill-conditioned problem, but ‖w − optimum‖ ≤ ‖gradient‖.
      const isStepReliable =
        this.#preconditioners !== null || gradientNorm <= tolerance * Math.sqrt(this.#inner(models, models));
      if (change <= tolerance && isStepReliable) return true;
      if (size * change === 0 || (change < ROUNDING_FLOOR && change > lastChange / 2)) {
        if (isFresh) return size > 0;
        if (Number.isFinite(this.#budget)) this.#spent = this.#budget;
        else if (size * change === 0) return size > 0;
      }
      lastChange = change;
    }
    return false;
  }

  /** The Newton step, to a residual of `forcing` times the gradient. Both are measured in the preconditioner's norm. */
  #conjugateGradients(
    derivatives: SoftmaxDerivatives,
    forcing: number,
    maxIterations: number,
  ): { step: Models; gradientNorm: number } {
    // The residual of class k is Xᵀ bySample[k] − byWeight[k], and that of its intercept is Σ bySample[k].
    const bySample = derivatives.negativeGradient.map((values) => values.slice());
    const byWeight = this.#models.map(({ coefficients }) => ({ coefficients: coefficients.slice() }));
    let step = byWeight.map(() => this.#zero());
    let direction: Models | null = null;
    let first = 0;
    for (let iteration = 0, last = 0; iteration < maxIterations; iteration++) {
      const next = this.#precondition(bySample, byWeight);
      const outputs = next.map(decisionsOf);
      const squared = sum(outputs.map((values, k) => dot(bySample[k], values))) - this.#inner(byWeight, next);
      if (iteration === 0) first = Math.max(0, squared);
      // Near the optimum the residual's two parts cancel, and iterating on their rounding errors would diverge.
      const terms = sum(outputs.map((values, k) => Math.sqrt(dot(bySample[k], bySample[k]) * dot(values, values))));
      if (!(squared > Math.max(forcing ** 2 * first, MIN_RELATIVE_RESIDUAL * terms))) break;
      const previous: Models | null = direction;
      const along: Models = previous ? next.map((model, k) => accumulate(model, squared / last, previous[k])) : next;
      const changes = along.map(decisionsOf);
      const product = derivatives.hessianTimes(changes);
      const size = squared / (this.#inner(along, along) + sum(changes.map((values, k) => dot(values, product[k]))));
      if (!(size > 0 && size < Infinity)) break;
      step = step.map((model, k) => accumulate(model, size, along[k]));
      along.forEach(({ coefficients }, k) => {
        addInPlace(bySample[k], -size, product[k]);
        addInPlace(byWeight[k].coefficients, size, coefficients);
      });
      direction = along;
      last = squared;
    }
    return { step, gradientNorm: Math.sqrt(first) };
  }

  #precondition(bySample: Float64Array[], byWeight: { coefficients: Float64Array }[]): Models {
    this.#spent++;
    const weights = byWeight.map(({ coefficients }) => coefficients);
    const models =
      this.#preconditioners?.map((solve, k) => solve(bySample[k], weights[k])) ??
      this.#formulation
        .gradientSteps(bySample, weights)
        .map((model, k) => ({ ...model, intercept: this.fitIntercept ? sum(bySample[k]) : 0 }));
    if (models.length === 1) return models;
    // Adding one model to all classes changes no probability. At the optimum they sum to 0, so the search keeps to that.
    const total = models.reduce((all, model) => accumulate(all, 1, model), this.#zero());
    return models.map((model) => accumulate(model, -1 / models.length, total));
  }

  /** Returns whether every block was positive definite. If not, it is not tried again. */
  #factorise(curvatures: Float64Array[]): boolean {
    const solvers = curvatures.flatMap((values, k) => {
      if (k === this.#blocks.length) this.#blocks.push(this.features.formulate(this.trainingSets[k], 0));
      const solve = this.#blocks[k].newton(values);
      return solve ? [withIntercept(solve, values, this.fitIntercept)] : [];
    });
    this.#preconditioners = solvers.length === curvatures.length ? solvers : null;
    this.#spent = 0;
    if (this.#preconditioners === null) this.#budget = Infinity;
    return this.#preconditioners !== null;
  }

  #inner(a: readonly { coefficients: Float64Array }[], b: Models): number {
    return sum(b.map((model, k) => this.#formulation.inner(a[k], model)));
  }

  #zero(): AffineIterate {
    return { ...zeroIterate(this.#formulation), intercept: 0 };
  }
}

/**
 * By C, and then by training set. There is one set for two classes, or else one for each class against the rest, all with
 * the same samples and weights.
 */
export function solveMultinomialPath(
  features: FeatureMatrix,
  trainingSets: readonly TrainingSet[],
  Cs: readonly number[],
  settings: Stopping & { readonly fitIntercept: boolean },
): LinearFit[][] {
  return features.workspace.scope(() => {
    const solver = new NewtonCg(features, trainingSets, settings.fitIntercept);
    return alongPath(Cs, (C) => solver.solve(C, settings));
  });
}
