// What LogisticRegression and LogisticRegressionCV share: their options, the choice of a solver, and the probabilities.
import { sum } from '../../core/arrays.js';
import type { RunOptions } from '../../core/monitor.js';
import { choice, optional, type OptionTable, type Resolved } from '../../core/options.js';
import type { Dataset } from '../../cv/dataset.js';
import { logSigmoid } from '../../cv/scores.js';
import { Matrix, type MatrixData, type MatrixLike } from '../../linalg/matrix.js';
import type { LinearOperator, Steps } from '../../linalg/passes.js';
import { rowOf } from '../../linalg/rearrange.js';
import { parallelOptions } from '../../parallel/map-tasks.js';
import { DenseFeatures } from '../../solvers/dense-features.js';
import type { FeatureMatrix, LinearFit, TrainingSet } from '../../solvers/formulation.js';
import { iterateLogistic } from '../../solvers/iterative/logistic.js';
import { solveLogisticPath } from '../../solvers/logistic.js';
import { LOGISTIC } from '../../solvers/losses.js';
import { solveMultinomialPath } from '../../solvers/multinomial.js';
import { solveSparseMultinomialPath } from '../../solvers/sparse-multinomial.js';
import { solveSparsePath } from '../../solvers/sparse.js';
import { classWeightsOf, oneVsRestSets } from '../class-weights.js';
import { constantOf, liblinearOptions } from '../options.js';
import { BaseLinearClassifier } from './base.js';
import { trainingSetsOf, type LinearState } from './solve.js';

/** Newton's last step is far more exact than it is long, so these leave errors of about 1e-5 and 1e-9. */
const SEARCH_TOLERANCE = 1e-3;
const FINAL_TOLERANCE = 1e-8;

export const logisticOptions = {
  /**
   * `'liblinear'` penalises the intercept, and sets each class against the rest. All the others mean one model: a free
   * intercept, and the multinomial loss for more than two classes. Any of them takes any penalty.
   */
  solver: choice(['lbfgs', 'liblinear', 'newton-cg', 'newton-cholesky', 'sag', 'saga'], 'lbfgs'),
  ...liblinearOptions,
  /** With the solver `'liblinear'`, the intercept is the penalised weight of a constant feature of this value. */
  interceptScaling: liblinearOptions.interceptScaling,
  /** Accepted for scikit-learn's sake. The quicker of the primal and the dual is always solved. */
  dual: choice(['auto', true, false], false),
  /** Accepted for scikit-learn's sake. One fit runs on one thread. */
  nJobs: optional(parallelOptions.nJobs.schema, parallelOptions.nJobs.expects),
  /** Accepted together with `nJobs`. One fit runs on one thread of this machine. */
  executor: parallelOptions.executor,
};

export type LogisticSettings = Resolved<typeof logisticOptions>;

export interface LogisticState extends LinearState {
  readonly isMultinomial: boolean;
}

/** Up to this many samples for each feature, the Gram matrix is the quicker way. An L1 penalty needs the features. */
export function samplesPerFeatureFor({ solver }: LogisticSettings, l1Ratios: readonly number[]): number {
  return l1Ratios.some((ratio) => ratio > 0) ? 0 : solver === 'liblinear' ? 2 : 1;
}

/** One training set for two classes, or else one for each class. */
export function logisticSets({ solver, classWeight }: LogisticSettings, dataset: Dataset): TrainingSet[] {
  if (solver === 'liblinear') return oneVsRestSets(classWeight, dataset);
  const classWeights = classWeightsOf(classWeight, dataset);
  return trainingSetsOf(dataset, (code) => classWeights[code]);
}

export function isMultinomial({ solver }: LogisticSettings, nClasses: number): boolean {
  return solver !== 'liblinear' && nClasses > 2;
}

/** Whether a model of so many classes is no more than each class against the rest, on the weights that a decoder gives. */
export function isOneVsRest({ solver, classWeight }: LogisticSettings, nClasses: number): boolean {
  return nClasses === 2 || (solver === 'liblinear' && classWeight === null);
}

/** The training sets that are solved together: all of a multinomial model's, or else each alone. */
export function modelsOf(trainingSets: readonly TrainingSet[], isJoint: boolean): (readonly TrainingSet[])[] {
  return isJoint ? [trainingSets] : trainingSets.map((trainingSet) => [trainingSet]);
}

/**
 * Solves one model, binary or multinomial: by C, and then by training set.
 * `isRough` says that the fits only serve to compare hyperparameters.
 */
export function solveLogistic(
  features: FeatureMatrix,
  trainingSets: readonly TrainingSet[],
  { Cs, l1Ratio, isRough }: { Cs: readonly number[]; l1Ratio: number; isRough: boolean },
  settings: LogisticSettings,
): LinearFit[][] {
  const { solver, fitIntercept, maxIter } = settings;
  const [binary] = trainingSets;
  const constant = constantOf(settings);
  if (l1Ratio === 0) {
    const stopping = { tolerance: isRough ? SEARCH_TOLERANCE : FINAL_TOLERANCE, maxIter };
    if (solver !== 'liblinear') return solveMultinomialPath(features, trainingSets, Cs, { ...stopping, fitIntercept });
    return features.workspace.scope(() =>
      solveLogisticPath(features.formulate(binary, constant), Cs, stopping).map((fit) => [fit]),
    );
  }
  if (!(features instanceof DenseFeatures)) throw new TypeError('An L1 penalty cannot be solved on a Gram matrix.');
  // The sparse solvers' objective is scikit-learn's, divided by l1Ratio.
  const scaledCs = Cs.map((C) => C / l1Ratio);
  const sparse = { l2: (1 - l1Ratio) / l1Ratio, maxIter, isRough };
  return solver === 'liblinear'
    ? solveSparsePath(features, binary, scaledCs, { ...sparse, loss: LOGISTIC, intercept: constant }).map((fit) => [
        fit,
      ])
    : solveSparseMultinomialPath(features, trainingSets, scaledCs, { ...sparse, fitIntercept });
}

/** `solveLogistic` for an L2 penalty, by products with the samples alone. */
export function iterateL2Logistic(
  X: LinearOperator,
  trainingSets: readonly TrainingSet[],
  { Cs, isRough }: { Cs: readonly number[]; isRough: boolean },
  settings: LogisticSettings,
): Steps<LinearFit[][]> {
  const { solver, fitIntercept, maxIter } = settings;
  const intercept = solver !== 'liblinear' && fitIntercept ? 'free' : constantOf(settings);
  return iterateLogistic(X, trainingSets, Cs, { intercept, maxIter, isRough });
}

/** Rows × classes. Those of one-vs-rest models are each class's sigmoid, scaled to add up to 1. */
export function logProbabilities(decisions: MatrixData, isSoftmax: boolean): Matrix {
  const logs = new Matrix(decisions.rows, Math.max(2, decisions.columns));
  for (let row = 0; row < decisions.rows; row++) {
    const values = Array.from(rowOf(decisions, row));
    const logits = values.length === 1 ? [0, values[0]] : isSoftmax ? values : values.map(logSigmoid);
    const max = Math.max(...logits);
    const logTotal = Math.log(sum(logits.map((logit) => Math.exp(logit - max))));
    rowOf(logs, row).set(logits.map((logit) => logit - max - logTotal));
  }
  return logs;
}

export abstract class BaseLogistic<Table extends OptionTable, State extends LogisticState> extends BaseLinearClassifier<
  Table,
  State
> {
  /** The probability of each class: rows × classes, in the order of `classes_`. */
  predictProba(X: MatrixLike, options: RunOptions = {}): Promise<Matrix> {
    return this.apply('predictProba', X, options, (state, rows) => {
      const logs = logProbabilities(this.outputs(rows), state.isMultinomial);
      return new Matrix(logs.rows, logs.columns, logs.data.map(Math.exp));
    });
  }

  /** The logarithms of `predictProba`, which stay finite where a probability would round to 0. */
  predictLogProba(X: MatrixLike, options: RunOptions = {}): Promise<Matrix> {
    return this.apply('predictLogProba', X, options, (state, rows) =>
      logProbabilities(this.outputs(rows), state.isMultinomial),
    );
  }
}
