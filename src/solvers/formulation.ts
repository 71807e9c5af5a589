// The terms in which the solvers see samples. With more features than samples a model is best written in the dual, with
// a coefficient per sample; otherwise in the primal, with a weight per feature. A solver on a `Formulation` works with both.
import { sum } from '../core/arrays.js';
import type { LinearOperator, Steps } from '../linalg/passes.js';
import type { Workspace } from '../linalg/workspace.js';

/** What a linear model is to learn. */
export interface TrainingSet {
  /** The indices of the training samples. */
  readonly train: Int32Array;
  /** For each training sample: +1 or −1, or the value to predict. */
  readonly targets: Float64Array;
  /** For each training sample, how much its error counts. Above 0. */
  readonly weights: Float64Array;
}

export interface LinearFit {
  /** One for each training sample of `GramFeatures`, or for each feature of `DenseFeatures`. */
  readonly coefficients: Float64Array;
  readonly intercept: number;
  readonly converged: boolean;
}

/** A linear model, and for each sample its target less its output. */
export interface RidgeSolution {
  readonly coefficients: Float64Array;
  readonly residuals: Float64Array;
}

/** A linear model or a change to one, and its output for each sample. */
export interface Iterate {
  readonly coefficients: Float64Array;
  readonly outputs: Float64Array;
}

/** An iterate with an unpenalised intercept, which its `outputs` leave out. */
export interface AffineIterate extends Iterate {
  readonly intercept: number;
}

/**
 * Solves (I + Xᵀ H X) Δ = Xᵀ g − w, where g is the loss's negative gradient by the outputs, and w are the weights that the
 * coefficients `from` stand for (0 if `null`). `duals` are the β for which w + Δ = Xᵀ β.
 */
export type NewtonStep = (
  negativeGradient: Float64Array,
  from: Float64Array | null,
) => Iterate & { readonly duals: Float64Array };

/** A Newton step for the weights and the intercept together. */
export type AffineStep = (negativeGradient: Float64Array, from: Float64Array) => AffineIterate;

/** The samples of a training set, each with one more feature that is constant and gives a penalised intercept. */
export interface Formulation {
  readonly trainingSet: TrainingSet;
  /** The number of coefficients. */
  readonly dimension: number;
  /**
   * The weighted ridge regression on the `active` samples, which ascend; or `null` if rounding has made it singular.
   * The result is valid until the call after the next.
   */
  ridge(active: Int32Array, penalty: number): RidgeSolution | null;
  /** For the curvatures H of a loss at each sample. Valid until the next call; `isRough` allows float32. */
  newton(curvatures: Float64Array, isRough?: boolean): NewtonStep | null;
  /** Xᵀ g − w, the `NewtonStep` for H = 0, for several models at once. */
  gradientSteps(negativeGradients: Float64Array[], from: Float64Array[]): Iterate[];
  outputsOf(coefficients: Float64Array): Float64Array;
  /** The inner product of two models' weights. */
  inner(a: Pick<Iterate, 'coefficients'>, b: Iterate): number;
  /** A cheap guess at the samples that will lie inside the margin of a squared-hinge model. */
  guessSupport(penalty: number): Int32Array;
  /** The model with its intercept apart. */
  fitOf(coefficients: Float64Array, converged: boolean): LinearFit;
}

/** A ridge regression with a free intercept, and the weighted sum of its squared leave-one-out errors. */
export interface RidgeFit extends LinearFit {
  readonly leaveOneOutError: number;
}

export interface RidgeProblem extends Omit<TrainingSet, 'targets'> {
  /** Several targets share one factorisation. */
  readonly targets: readonly Float64Array[];
  readonly alphas: readonly number[];
  readonly fitIntercept: boolean;
  /** Whether the leave-one-out errors choose among the alphas. An alpha that cannot have the least may then be passed over. */
  readonly leavesOneOut: boolean;
}

/** All samples on one set of features, in the workspace. What it makes lives in the workspace's current scope. */
export interface FeatureMatrix {
  readonly workspace: Workspace;
  formulate(trainingSet: TrainingSet, constant: number): Formulation;
  /** By target and then by alpha. */
  ridges(problem: RidgeProblem): RidgeFit[][];
  /** The outputs for the samples `rows` of a model that was fitted to the samples `train`. */
  outputs(fit: LinearFit, train: Int32Array, rows: Int32Array): Float64Array;
}

export function zeroIterate({ dimension, trainingSet }: Formulation): Iterate {
  return { coefficients: new Float64Array(dimension), outputs: new Float64Array(trainingSet.train.length) };
}

/** values + size · change */
export function addScaled(values: Float64Array, size: number, change: Float64Array): Float64Array {
  const result = new Float64Array(values.length);
  for (let index = 0; index < result.length; index++) result[index] = values[index] + size * change[index];
  return result;
}

export function takeStep(from: Iterate, size: number, step: Iterate): Iterate {
  return {
    coefficients: addScaled(from.coefficients, size, step.coefficients),
    outputs: addScaled(from.outputs, size, step.outputs),
  };
}

/** Extends a Newton step for these `curvatures` to an intercept, by its Schur complement. One that is not free stays put. */
export function withIntercept(solve: NewtonStep, curvatures: Float64Array, isFree: boolean): AffineStep {
  // A unit change of the intercept changes the weights by minus this.
  const response = isFree ? solve(curvatures, null) : null;
  return (negativeGradient, from) => {
    const step = solve(negativeGradient, from);
    // A free intercept is optimal when the dual variables sum to 0.
    const intercept = response ? sum(step.duals) / sum(response.duals) : 0;
    const { coefficients, outputs } = response ? takeStep(step, -intercept, response) : step;
    return { coefficients, outputs, intercept };
  };
}

export function ascendingOrder(Cs: readonly number[]): number[] {
  return [...Cs.keys()].sort((a, b) => Cs[a] - Cs[b]);
}

/** One result for each value of C, in the order given. They are solved from the smallest up, for warm starts. */
export function alongPath<Result>(Cs: readonly number[], solve: (C: number) => Result): Result[] {
  const results: Result[] = [];
  for (const index of ascendingOrder(Cs)) results[index] = solve(Cs[index]);
  return results;
}

/** A fit, with the hyperparameters that its solver chose by itself, under their names in a decoder's `cvParams_`. */
export interface Solution extends LinearFit {
  readonly chosen?: Readonly<Record<string, number>>;
}

/** The values of C to solve for. */
export interface Path {
  readonly Cs: readonly number[];
  /** Whether they are multiples of the least C that gives any feature a weight, as in nilearn's grid for an L1 penalty. */
  readonly isRelative: boolean;
  /** Whether the training sets are the classes of one model, which must then share the hyperparameters that it chooses. */
  readonly isJoint: boolean;
}

/** `PathSolver.solve` by products with the samples alone. Each solution has one coefficient per feature. */
export type IterativeSolve = (
  X: LinearOperator,
  trainingSets: readonly TrainingSet[],
  path: Path,
) => Steps<Solution[][]>;

/** The outputs of such a solution for some samples. */
export function* outputsOf(
  X: LinearOperator,
  { coefficients, intercept }: LinearFit,
  rows: Int32Array,
): Steps<Float64Array> {
  return (yield* X.times(coefficients, rows)).map((output) => output + intercept);
}

/** A linear model with all its options but C filled in, as a function of a `FeatureMatrix`. */
export interface PathSolver<Features extends FeatureMatrix = FeatureMatrix> {
  /** Up to this many samples for each feature, their Gram matrix is the quicker way. 0 if it needs `DenseFeatures`. */
  readonly samplesPerFeature: number;
  /** About how many systems of equations one fit solves. */
  readonly effort: number;
  /** By training set, then by C. The sets have the same samples. A model without a C gives one solution. */
  solve(features: Features, trainingSets: readonly TrainingSet[], path: Path): Solution[][];
  /** How many copies of the samples `solve` holds in the primal. By default 1. */
  readonly copies?: number;
  /** For sizes at which `solve` would be slow or impossible. An L1 penalty has none. */
  readonly iterate?: IterativeSolve;
  /** Whether at this size `iterate` should serve only if `solve` cannot, as when it may choose other hyperparameters. */
  readonly iteratesAsLastResort?: (samples: number, features: number) => boolean;
}

/** Solves each training set by itself, and frees its memory. */
export function solveEach(
  features: FeatureMatrix,
  trainingSets: readonly TrainingSet[],
  solve: (trainingSet: TrainingSet) => Solution[],
): Solution[][] {
  return trainingSets.map((trainingSet) => features.workspace.scope(() => solve(trainingSet)));
}
