// What the library asks of an estimator, its own or a user's, and how it calls one.
import { OptionError } from './errors.js';
import { Estimator } from './estimator.js';
import type { Labels } from './labels.js';
import type { Monitor, RunOptions } from './monitor.js';
import { isBuiltIn } from './registry.js';

export type EstimatorType = 'classifier' | 'regressor';

/** The columns that belong to the samples. They travel in `fit`'s trailing object, and each fold takes its rows of them. */
export interface SampleColumns {
  /** The run or subject of each sample. */
  readonly groups: Labels | null;
  /** How much each sample counts. Present only if the user gave it. */
  readonly sampleWeight?: Float64Array;
}

export type SampleColumnName = keyof SampleColumns;

/**
 * The one protocol of estimators: `clone` and `fit`, with `predict` or `transform`. Any method may be async. A plain
 * object will do; a registered subclass of `Estimator` can also be saved, and runs on threads.
 */
export interface EstimatorLike<Input = never, Target = Labels> {
  /** Without it, a `y` that holds fractions means a regressor. */
  readonly estimatorType?: EstimatorType;
  /** A new estimator with the same options, and nothing fitted. */
  clone(): EstimatorLike<Input, Target>;
  /** Fits in place. */
  fit(X: Input, y: Target, options: SampleColumns & RunOptions): unknown;
}

/** An estimator that can be cross-validated. `decisionFunction` and `predictProba` serve the scores that need them. */
export interface Predictor<Input = never> extends EstimatorLike<Input> {
  clone(): Predictor<Input>;
  /** One label or value for each sample. */
  predict(X: Input): Labels | Promise<Labels>;
}

/** An estimator that turns samples into features, as a step of a pipeline does. */
export interface Transformer<Input = never, Output = unknown, Target = Labels> extends EstimatorLike<Input, Target> {
  clone(): Transformer<Input, Output, Target>;
  transform(X: Input): Output | Promise<Output>;
}

/** An estimator whatever its `fit` takes: a masker's takes no `y`. */
export interface AnyEstimator {
  clone(): AnyEstimator;
  fit(...data: never[]): unknown;
}

export function hasMethod(estimator: unknown, method: string): boolean {
  return typeof estimator === 'object' && estimator !== null && typeof Reflect.get(estimator, method) === 'function';
}

export function isEstimator(value: unknown): value is AnyEstimator {
  return hasMethod(value, 'clone') && hasMethod(value, 'fit');
}

export function isPredictor(value: unknown): value is Predictor<unknown> {
  return isEstimator(value) && hasMethod(value, 'predict');
}

export function estimatorTypeOf(estimator: object): EstimatorType | null {
  return (estimator as Partial<EstimatorLike>).estimatorType ?? null;
}

function extendsBuiltIn(value: object | null): boolean {
  return (
    value !== null && (isBuiltIn(value.constructor) || extendsBuiltIn(Object.getPrototypeOf(value) as object | null))
  );
}

/** Maskers, connectomes and clusterings are fitted as `fit(X, options)`, and all other estimators as `fit(X, y, options)`. */
export function takesTargets(estimator: object): boolean {
  return 'estimatorType' in estimator || 'usesTargets' in estimator || !extendsBuiltIn(estimator);
}

/** Whether a fit may depend on `y`. If not, it can be shared between permutations of the labels. */
export function usesTargets(estimator: object): boolean {
  return takesTargets(estimator) && Reflect.get(estimator, 'usesTargets') !== false;
}

/** A subclass of `Estimator` lists the columns that it takes. Any other object is given them all. */
export function takesColumn(estimator: object, name: SampleColumnName): boolean {
  return !(estimator instanceof Estimator) || estimator.sampleColumns.includes(name);
}

/** Weights that no estimator takes would be dropped in silence. */
export function checkColumnsAreTaken(estimator: object, { sampleWeight }: SampleColumns): void {
  if (sampleWeight === undefined || takesColumn(estimator, 'sampleWeight')) return;
  throw new OptionError(
    `sampleWeight was given, but ${estimator.constructor.name}${'namedSteps_' in estimator ? "'s last step" : ''} does not take it. Leave it out, or use an estimator that does, such as LinearSVC or Ridge.`,
  );
}

/** Calls a method of an estimator. A subclass of `Estimator` also gets the signal, and reports its progress. */
export async function callMethod(
  estimator: object,
  method: string,
  data: readonly unknown[],
  monitor: Monitor,
  options?: object,
): Promise<unknown> {
  const trailing =
    estimator instanceof Estimator ? [{ ...options, ...monitor.runOptions() }] : options ? [options] : [];
  const result = await (Reflect.get(estimator, method) as (...args: unknown[]) => unknown).call(
    estimator,
    ...data,
    ...trailing,
  );
  await monitor.yieldToEventLoop();
  return result;
}

/** Calls `fit` or `fitTransform` with `y` and the columns, as far as the estimator takes them. */
export function callFit(
  estimator: object,
  method: 'fit' | 'fitTransform',
  { X, y, columns }: { X: unknown; y: unknown; columns: SampleColumns },
  monitor: Monitor,
): Promise<unknown> {
  if (!takesTargets(estimator)) return callMethod(estimator, method, [X], monitor);
  const taken = Object.entries(columns).filter(([name]) => takesColumn(estimator, name as SampleColumnName));
  return callMethod(estimator, method, [X, y], monitor, Object.fromEntries(taken));
}
