// What `estimator` can stand for: one of the library's linear learners, or something that is plugged in.
import {
  choice,
  flag,
  integerFrom,
  option,
  optional,
  positiveNumber,
  type OptionTable,
  type Resolved,
} from '../../core/options.js';
import { randomStateOption } from '../../core/random.js';
import type { EstimatorType } from '../../cv/targets.js';
import type { Matrix, MatrixLike } from '../../linalg/matrix.js';
import type { FeatureMatrix, TrainingSet, LinearFit } from '../../solvers/formulation.js';
import { classWeightOption } from '../../models/class-weights.js';

/** The arguments of an estimator, by scikit-learn's names in camel case. */
export type Args = Readonly<Record<string, unknown>>;

/** What an estimator's `fit` gives. */
export interface CustomModel {
  /** One value per row, positive for the class +1. A classifier without it is judged by `predict`. */
  decisionFunction?(X: Matrix): ArrayLike<number>;
  /** One value per row: the prediction, or +1 or −1. */
  predict?(X: Matrix): ArrayLike<number>;
  /** The weights of a linear model, which then give the maps and the predictions. */
  readonly coef_?: ArrayLike<number> | MatrixLike | null;
  readonly intercept_?: number | ArrayLike<number> | null;
}

/** A user's own estimator. It either returns a new model from each `fit`, or fits in place and has `clone`. */
export interface CustomEstimator {
  /** Without it, `SearchLight` takes a `y` that holds fractions to mean a regressor. */
  readonly estimatorType?: EstimatorType;
  /** `y` is +1 and −1 for a classifier. `params` is `estimatorArgs` with one point of `paramGrid`. */
  fit(X: Matrix, y: Float64Array, params: Args): CustomModel | Promise<CustomModel>;
  clone?(): CustomEstimator;
}

export interface Solution extends LinearFit {
  /** Values that the learner worked out itself, for `cvParams_`. */
  readonly chosen?: Args;
}

interface Described<Table extends OptionTable> {
  readonly type: EstimatorType;
  readonly args: Table;
  /** The decoders' default `paramGrid`. */
  readonly grid: Readonly<Record<string, readonly unknown[]>>;
  /** The argument that is a list for the learner's own cross-validation to choose from. */
  readonly searches?: string;
}

export interface LinearLearner<
  Table extends OptionTable = OptionTable,
  Form extends FeatureMatrix = FeatureMatrix,
> extends Described<Table> {
  /** Up to this many samples for each feature, their Gram matrix is the quicker way. 0 if `Form` must be the rows themselves. */
  readonly samplesPerFeature: number;
  /** About how many systems of equations one fit solves. */
  readonly effort: number;
  /** By training set/*, then by C. The training set/* have the same samples. A learner without a C gives one solution. */
  solve(featureMatrix: Form, trainingSets: readonly TrainingSet[], args: Resolved<Table>, path: Path): Solution[][];
}

export interface Path {
  readonly Cs: readonly number[];
  /** Whether the Cs are multiples of the least one that gives any feature a weight. */
  readonly isRelative: boolean;
  /** Whether the training set/* are the classes of one model, and must make one choice between them. */
  readonly isJoint: boolean;
}

export interface PlugIn<Table extends OptionTable = OptionTable> extends Described<Table> {
  fit(X: Matrix, y: Float64Array, args: Resolved<Table>): CustomModel | Promise<CustomModel>;
}

export type Learner = LinearLearner | PlugIn;

/** Arguments of scikit-learn's that tune its approximate solvers. Ours are exact, so only `maxIter` has an effect. */
export const solverArgs = {
  maxIter: option(integerFrom(1), 1000, 'a number of steps, 1 or more'),
  tol: optional(positiveNumber, 'a positive number'),
  randomState: randomStateOption,
};

/** The weight of the errors against that of the penalty. */
export const costOption = option(positiveNumber, 1, 'a positive number');

export const liblinearArgs = {
  classWeight: classWeightOption,
  fitIntercept: flag(true),
  /** The intercept is the weight of a constant feature of this value, and is penalised like the others. */
  interceptScaling: option(positiveNumber, 1, 'a positive number'),
  dual: choice(['auto', true, false], 'auto'),
  ...solverArgs,
};

export const innerFoldsOption = optional(integerFrom(2), 'a number of folds, 2 or more');

export function constantOf({ fitIntercept, interceptScaling }: Resolved<typeof liblinearArgs>): number {
  return fitIntercept ? interceptScaling : 0;
}

/** Solves each training set/* by itself, and frees its memory. */
export function solveEach(
  featureMatrix: FeatureMatrix,
  trainingSets: readonly TrainingSet[],
  solve: (trainingSet: TrainingSet) => Solution[],
): Solution[][] {
  return trainingSets.map((trainingSet) => featureMatrix.workspace.scope(() => solve(trainingSet)));
}
