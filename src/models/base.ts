// What all models on matrices share: checking X and y, fitting here or on a thread, and applying the fit to new rows.
import { isRecord } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { Estimator } from '../core/estimator.js';
import { checkLabels, type Label, type LabelOf, type LabelsLike } from '../core/labels.js';
import { monitored, runOptions, type Monitor, type RunOptions } from '../core/monitor.js';
import { resolveOptions, type Options, type OptionTable } from '../core/options.js';
import { checkColumnsAreTaken } from '../core/protocol.js';
import { show } from '../core/wording.js';
import {
  applyOptions,
  checkColumns,
  cohortColumnsFor,
  readCohortColumns,
  sampleColumnOptions,
  type ApplyOptions,
  type CohortColumns,
  type Dataset,
} from '../cv/dataset.js';
import { accuracyScore, r2Score } from '../cv/metrics.js';
import { predictedClasses } from '../cv/scores.js';
import { checkTargetIsNoCovariate } from '../cv/target-leak.js';
import {
  checkOneEach,
  countTargets,
  encodeTargets,
  isContinuous,
  matrixTargets,
  numericTargets,
  warnOfMeasurements,
  type Counted,
  type Targets,
} from '../cv/targets.js';
import { checkFinite } from '../linalg/checks.js';
import { asMatrix, isMatrixLike, Matrix, plainMatrix, type MatrixLike } from '../linalg/matrix.js';
import { rowOf } from '../linalg/rearrange.js';
import type { Task } from '../parallel/executor.js';
import { mapTasks, parallelFor, SERIAL } from '../parallel/map-tasks.js';
import { isDeepEqual } from '../platform/values.js';
import type { PathSolver } from '../solvers/formulation.js';

const fitOptions = { ...sampleColumnOptions, ...runOptions };
const scoreOptions = { sampleWeight: sampleColumnOptions.sampleWeight, ...applyOptions };

export type ModelFitOptions = Options<typeof fitOptions>;
export type ScoreOptions = Options<typeof scoreOptions>;

/** What every model keeps of its training data, beside the state that it learns. */
export interface Trained {
  readonly nFeaturesIn: number;
  /** Present if `X` had names. */
  readonly featureNamesIn?: readonly string[];
  /** In sorted order; `null` unless `y` held classes. */
  readonly classes: Label[] | null;
  /** Present if `y` was a matrix. */
  readonly nTargets?: number;
}

export type AnyModel = BaseModel<OptionTable, object, never>;

/** A long fit goes to a thread, so that the event loop keeps turning and an abort can end it. */
export const fitModelTask: Task<{ model: AnyModel; dataset: Dataset<never> }, null, AnyModel> = {
  name: 'fitModel',
  run: ({ model, dataset }, _, monitor) => model.clone().fitDataset(dataset, monitor),
};

/** `X` as a finite matrix with at least one value. It may share the caller's values. */
export function checkedMatrix(X: unknown): Matrix {
  const matrix = asMatrix(X, 'X');
  if (matrix.data.length === 0) {
    throw new DataError(
      `X is ${matrix.rows} × ${matrix.columns}. Give one row per sample, with one value per feature.`,
    );
  }
  checkFinite(matrix, 'X');
  return matrix;
}

/** Any `y`, as numbers where it has them. */
function targetsToCompare(y: unknown, samples: Counted): Targets {
  const labels = isMatrixLike(y) ? null : checkLabels(y, 'y');
  const targets = labels
    ? encodeTargets(labels, typeof labels[0] === 'number' ? 'regressor' : 'classifier')
    : matrixTargets(y);
  checkOneEach(samples, { length: countTargets(targets) }, 'y');
  return targets;
}

export abstract class BaseModel<Table extends OptionTable, State extends object, Y> extends Estimator<
  Table,
  State & Trained
> {
  /** The number of columns of the training matrix. */
  get nFeaturesIn_(): number {
    return this.stateFor('nFeaturesIn_').nFeaturesIn;
  }

  /** The names of the columns of the training matrix, or `null` if it had none. */
  get featureNamesIn_(): string[] | null {
    return this.stateFor('featureNamesIn_').featureNamesIn?.slice() ?? null;
  }

  /** @internal `fit`, for a caller that has checked the samples and is already where the work should run. */
  async fitDataset(dataset: Dataset<Y>, monitor: Monitor): Promise<this> {
    const y = dataset.y as Targets | null;
    const trained = {
      nFeaturesIn: dataset.X.columns,
      classes: y?.classes ?? null,
      ...(y?.columns && { nTargets: y.columns }),
    };
    return this.fitted({ ...(await this.learn(dataset, monitor)), ...trained });
  }

  /**
   * @internal The fast path of a linear model, by which many folds and values of C share their Gram matrices. It is
   * `null` unless solving each of so many classes against the rest gives what `fit` does; a regression has 0 classes.
   */
  pathSolver?(nClasses: number): PathSolver | null;

  /** About how many floating-point operations a fit takes. It decides whether the fit is worth a thread. */
  operations(samples: number, features: number): number {
    return samples * features * Math.min(samples, features);
  }

  /**
   * Learns from checked samples, and gives the fitted state: numbers, text, arrays, typed arrays, matrices and records.
   * `dataset.X` may share the caller's values, so it must be neither changed nor kept.
   */
  protected abstract learn(dataset: Dataset<Y>, monitor: Monitor): State | Promise<State>;

  /** @internal The body of `fit`. `encode` checks and copies the user's `y`; `target` is that `y`, even if the model ignores it. */
  protected async fitMatrix(X: MatrixLike, encode: () => Y, options: unknown, target: unknown = null): Promise<this> {
    const settings = resolveOptions(`${this.name}.fit`, fitOptions, options);
    const matrix = checkedMatrix(X);
    const samples = { name: 'X', length: matrix.rows, item: 'row' };
    const y = encode();
    const targets = y as Targets | null;
    if (targets !== null) checkOneEach(samples, { length: countTargets(targets) }, 'y');
    const weighting = checkColumns(samples, settings);
    checkColumnsAreTaken(this, settings);
    const model = this.clone() as unknown as AnyModel;
    return this.runFit(settings, async (monitor) => {
      if (targets !== null && 'estimatorType' in this) warnOfMeasurements(targets);
      const columns = { ...weighting, ...(await readCohortColumns(samples, settings)) };
      if (columns.covariates && target !== null)
        checkTargetIsNoCovariate(targetsToCompare(target, samples), columns.covariates);
      const [fitted] = await mapTasks(fitModelTask, {
        ...parallelFor(SERIAL, model),
        shared: { model, dataset: { X: plainMatrix(matrix), y: y as never, ...columns } },
        inputs: [null],
        operations: this.operations(matrix.rows, matrix.columns),
        stage: 'fitting',
        monitor,
      });
      return {
        ...(fitted.stateFor('fit') as State & Trained),
        ...(matrix.names && { featureNamesIn: [...matrix.names] }),
      };
    });
  }

  /** The body of a method on new rows: checks them against the fit, and hands them to `use`. */
  protected async apply<Result>(
    member: string,
    X: MatrixLike,
    options: ApplyOptions,
    use: (state: State & Trained, X: Matrix, monitor: Monitor, columns: CohortColumns) => Result | Promise<Result>,
  ): Promise<Result> {
    const state = this.stateFor(member);
    const settings = resolveOptions(`${this.name}.${member}`, applyOptions, options);
    checkColumnsAreTaken(this, settings);
    const matrix = checkedMatrix(X);
    const { names } = matrix;
    const { featureNamesIn, nFeaturesIn } = state;
    if (matrix.columns !== nFeaturesIn) {
      throw new DataError(
        `X has ${matrix.columns} columns, but this ${this.name} was fitted to ${nFeaturesIn}. Give one column per feature.`,
      );
    }
    if (names && featureNamesIn && !isDeepEqual(names, featureNamesIn)) {
      const column = names.findIndex((name, index) => name !== featureNamesIn[index]);
      throw new DataError(
        `Column ${column} of X is ${show(names[column])}, but in training it was ${show(featureNamesIn[column])}. Give the same features in the same order.`,
      );
    }
    const samples = { name: 'X', length: matrix.rows, item: 'row' };
    return monitored(settings, async (monitor) =>
      use(state, matrix, monitor, await readCohortColumns(samples, settings)),
    );
  }
}

/** The `predict` of a classifier that was fitted to labels of one type. */
export interface PredictsLabels<Kind, Input> {
  /** The class of each sample. */
  predict(X: Input, options?: ApplyOptions): Promise<Kind[]>;
}

/** One value per row for two classes, or else rows × classes. */
export function decisionsOf(outputs: Matrix): Float64Array | Matrix {
  return outputs.columns === 1 ? (outputs.data as Float64Array) : outputs;
}

/**
 * The base of a classifier on a matrix of samples × features. A subclass gives `learn` and `decide`.
 * @example
 * class NearestMean extends BaseClassifier<typeof options, { means: Matrix }> {
 *   constructor(given: Options<typeof options> = {}) { super(options, given); }
 *   protected learn({ X, y }: Dataset) { return { means: classMeans(X, y.values) }; }
 *   protected decide({ means }: { means: Matrix }, X: Matrix) { return multiply(X, means, { transposeB: true }); }
 * }
 */
export abstract class BaseClassifier<Table extends OptionTable, State extends object> extends BaseModel<
  Table,
  State,
  Targets
> {
  readonly estimatorType = 'classifier';

  /**
   * @param X - samples × features
   * @param y - one label per sample
   */
  fit<Y extends LabelsLike>(
    X: MatrixLike,
    y: Y,
    options: ModelFitOptions = {},
  ): Promise<PredictsLabels<LabelOf<Y>, MatrixLike> & this> {
    return this.fitMatrix(X, () => encodeTargets(checkLabels(y, 'y'), 'classifier'), options);
  }

  /** The class of each row. */
  predict<Kind extends Label = Label>(X: MatrixLike, options: RunOptions = {}): Promise<Kind[]> {
    return this.apply('predict', X, options, (state, rows) =>
      Array.from(this.classify(state, rows), (code) => state.classes?.[code] as Kind),
    );
  }

  /** For two classes, one value per row, positive for `classes_[1]`. For more, rows × classes. */
  decisionFunction(X: MatrixLike, options: RunOptions = {}): Promise<Float64Array | Matrix> {
    return this.apply('decisionFunction', X, options, (_, rows) => decisionsOf(this.outputs(rows)));
  }

  /** The accuracy on these rows. */
  async score(X: MatrixLike, y: LabelsLike, options: ScoreOptions = {}): Promise<number> {
    const { sampleWeight, ...run } = resolveOptions(`${this.name}.score`, scoreOptions, options);
    return accuracyScore(y, await this.predict(X, run), { sampleWeight });
  }

  /** The distinct labels, in sorted order. */
  get classes_(): Label[] {
    return [...(this.stateFor('classes_').classes ?? [])];
  }

  /** @internal The decision values of checked rows: rows × classes, or rows × 1 for two classes. */
  outputs(X: Matrix): Matrix {
    const state = this.stateFor('decisionFunction');
    const decisions = this.decide(state, X);
    const nClasses = state.classes?.length;
    if (
      !(decisions instanceof Matrix) ||
      decisions.rows !== X.rows ||
      !(decisions.columns === nClasses || (decisions.columns === 1 && nClasses === 2))
    ) {
      throw new DataError(
        `${this.name}'s decide gave ${show(decisions)}. It must give a Matrix of ${X.rows} rows × ${nClasses ?? 0} classes.`,
      );
    }
    if (decisions.columns !== 2) return decisions;
    return new Matrix(
      X.rows,
      1,
      Float64Array.from({ length: X.rows }, (_, row) => rowOf(decisions, row)[1] - rowOf(decisions, row)[0]),
    );
  }

  /** @internal The index in `classes_` of each checked row's class. */
  classIndices(X: Matrix): Int32Array {
    return this.classify(this.stateFor('predict'), X);
  }

  /** Rows × classes, highest for the predicted class. For two classes, one column that is positive for the second will do. */
  protected abstract decide(state: State & Trained, X: Matrix): Matrix;

  /** The index in `classes_` of each row's class. By default that of the highest decision value. */
  protected classify(_state: State & Trained, X: Matrix): Int32Array {
    return predictedClasses(this.outputs(X));
  }
}

/** The `predict` of a regressor that was fitted to a matrix of targets. */
export interface PredictsTargets {
  /** Rows × targets. */
  predict(X: MatrixLike, options?: RunOptions): Promise<Matrix>;
}

/**
 * The base of a regressor on a matrix of samples × features. A subclass gives `learn` and `decide`.
 * @example
 * class Mean extends BaseRegressor<typeof options, { mean: number }> {
 *   constructor(given: Options<typeof options> = {}) { super(options, given); }
 *   protected learn({ y }: Dataset) { return { mean: y.values.reduce((a, b) => a + b) / y.values.length }; }
 *   protected decide({ mean }: { mean: number }, X: Matrix) { return new Matrix(X.rows, 1).fill(mean); }
 * }
 */
export abstract class BaseRegressor<Table extends OptionTable, State extends object> extends BaseModel<
  Table,
  State,
  Targets
> {
  readonly estimatorType = 'regressor';

  /** Whether `y` may be a matrix with a column for each target. */
  get multiOutput(): boolean {
    return false;
  }

  /**
   * @param X - samples × features
   * @param y - one number per sample; or samples × targets, if the model takes many
   */
  fit(X: MatrixLike, y: MatrixLike, options?: ModelFitOptions): Promise<PredictsTargets & this>;
  fit(X: MatrixLike, y: LabelsLike, options?: ModelFitOptions): Promise<this>;
  fit(X: MatrixLike, y: LabelsLike | MatrixLike, options: ModelFitOptions = {}): Promise<this> {
    return this.fitMatrix(X, () => this.#encode(y), options);
  }

  /** The predicted value of each row. After a fit to a matrix of targets, rows × targets. */
  predict(X: MatrixLike, options: RunOptions = {}): Promise<Float64Array> {
    return this.apply('predict', X, options, (state, rows) => {
      const outputs = this.outputs(rows);
      return (state.nTargets === undefined ? outputs.data : outputs) as Float64Array;
    });
  }

  /** R² on these rows; its mean, for many targets. */
  async score(X: MatrixLike, y: LabelsLike | MatrixLike, options: ScoreOptions = {}): Promise<number> {
    const { sampleWeight, ...run } = resolveOptions(`${this.name}.score`, scoreOptions, options);
    return r2Score(y, await this.predict(X, run), { sampleWeight });
  }

  /** @internal The predictions for checked rows: rows × targets. */
  outputs(X: Matrix): Matrix {
    const state = this.stateFor('predict');
    const predictions = this.decide(state, X);
    const nTargets = state.nTargets ?? 1;
    if (predictions instanceof Matrix && predictions.rows === X.rows && predictions.columns === nTargets)
      return predictions;
    throw new DataError(
      `${this.name}'s decide gave ${show(predictions)}. It must give a Matrix of ${X.rows} × ${nTargets}.`,
    );
  }

  /** The predictions, as a float64 matrix of rows × targets. */
  protected abstract decide(state: State & Trained, X: Matrix): Matrix;

  #encode(y: unknown): Targets {
    if (!isMatrixLike(y)) return { classes: null, values: numericTargets(y) };
    if (this.multiOutput) return matrixTargets(y);
    const { rows, columns } = asMatrix(y, 'y');
    throw new DataError(
      `y is a matrix of ${rows} × ${columns}, but ${this.name} takes one value per sample. Give one column as an array, or use Ridge or RidgeCV.`,
    );
  }
}

/**
 * The base of a transformer from samples × features to samples × new features. A subclass gives `learn` and `project`.
 * @example
 * class Clip extends BaseTransformer<typeof options, { limit: number }> {
 *   constructor(given: Options<typeof options> = {}) { super(options, given); }
 *   protected learn({ X }: Dataset<null>) { return { limit: percentile(X.data, this.options.percentile) }; }
 *   protected project({ limit }: { limit: number }, X: Matrix) { return new Matrix(X.rows, X.columns, X.data.map((x) => Math.min(x, limit))); }
 * }
 */
export abstract class BaseTransformer<Table extends OptionTable, State extends object> extends BaseModel<
  Table,
  State,
  Targets | null
> {
  /** Whether `learn` is given `y`, as a feature selection is. Otherwise its `y` is `null`. */
  get usesTargets(): boolean {
    return false;
  }

  /**
   * @param X - samples × features
   * @param y - one label per sample. If the transformer does not use it, the options may stand in its place.
   */
  fit(
    X: MatrixLike,
    y: LabelsLike | MatrixLike | ModelFitOptions | null = null,
    options?: ModelFitOptions,
  ): Promise<this> {
    const isOptions = options === undefined && isRecord(y) && !isMatrixLike(y);
    return this.fitMatrix(
      X,
      () => (this.usesTargets ? this.encode(isOptions ? null : y) : null),
      isOptions ? y : (options ?? {}),
      isOptions ? null : y,
    );
  }

  /** Rows × new features. A transformer that was fitted with confounds, sites or covariates needs those of these rows. */
  transform(X: MatrixLike, options: ApplyOptions = {}): Promise<Matrix> {
    return this.apply('transform', X, options, (state, rows, _, columns) => this.project(state, rows, columns));
  }

  /** `fit`, and then `transform` of the same rows. */
  async fitTransform(
    X: MatrixLike,
    y: LabelsLike | MatrixLike | ModelFitOptions | null = null,
    options?: ModelFitOptions,
  ): Promise<Matrix> {
    await this.fit(X, y, options);
    return this.transform(X, cohortColumnsFor(this, options ?? (isRecord(y) ? y : {})) as ApplyOptions | undefined);
  }

  /** The new features of checked rows, in a new matrix. */
  protected abstract project(state: State & Trained, X: Matrix, columns: CohortColumns): Matrix;

  /** `y` as `learn` gets it. By default values if it holds fractions, and else classes. */
  protected encode(y: unknown): Targets {
    const labels = checkLabels(y, 'y');
    return encodeTargets(labels, isContinuous(labels) ? 'regressor' : 'classifier');
  }
}
