// The steps of a pipeline, and how each is called.
import * as v from 'valibot';
import { DataError, OptionError, within } from '../core/errors.js';
import { Estimator } from '../core/estimator.js';
import type { Monitor } from '../core/monitor.js';
import { option } from '../core/options.js';
import { callFit, callMethod, hasMethod, isEstimator, type AnyEstimator } from '../core/protocol.js';
import { show } from '../core/wording.js';
import { Matrix } from '../linalg/matrix.js';
import { cohortColumnsFor, type HandedColumns } from './dataset.js';

/** One of the library's estimators, or any object of the same protocol. */
export type PipelineStep = AnyEstimator;

export type NamedStep = readonly [name: string, step: PipelineStep];

/** A step as a user writes it. `'passthrough'` leaves a named step out, so that a search can try doing without it. */
export type StepEntry = PipelineStep | readonly [name: string, step: PipelineStep | 'passthrough'];

const step = v.custom<PipelineStep>(isEstimator);

export const stepsOption = option<readonly StepEntry[]>(
  v.array(
    v.union([v.strictTuple([v.pipe(v.string(), v.nonEmpty()), v.union([step, v.literal('passthrough')])]), step]),
  ),
  [],
  'a list of estimators, or of [name, estimator] pairs, each with clone and fit',
);

/** A step without a name is called after its class, in lower case, with a number if it is not the only one. */
export function nameSteps(entries: readonly StepEntry[]): Exclude<StepEntry, PipelineStep>[] {
  const classes = entries.map((entry) => ('fit' in entry ? entry.constructor.name.toLowerCase() : null));
  return entries.map((entry, index) => {
    if (!('fit' in entry)) return entry;
    const countAlike = (until?: number): number =>
      classes.slice(0, until).filter((name) => name === classes[index]).length;
    return [`${classes[index] ?? ''}${countAlike() > 1 ? `-${countAlike(index + 1)}` : ''}`, entry];
  });
}

/** The steps that do something, each with its name. */
export function activeSteps(entries: readonly StepEntry[]): NamedStep[] {
  return nameSteps(entries).filter((entry): entry is NamedStep => entry[1] !== 'passthrough');
}

export function checkSteps(entries: readonly StepEntry[]): void {
  const steps = nameSteps(entries);
  steps.forEach(([name, estimator], index) => {
    if (steps.findIndex(([other]) => other === name) !== index || name.includes('__')) {
      throw new OptionError(
        `Pipeline: a step is called ${show(name)}. Give each a name of its own, without two underscores in a row.`,
      );
    }
    if (index < steps.length - 1 && estimator !== 'passthrough' && !hasMethod(estimator, 'transform')) {
      throw new OptionError(`Pipeline: the step ${show(name)} has no transform, so it can only be the last.`);
    }
  });
}

/** A decoder would take a list of matrices for a list of images, and blame those. */
export function checkFeatures([name, estimator]: NamedStep, features: unknown): void {
  const needsRows =
    estimator instanceof Estimator &&
    'estimatorType' in estimator &&
    !('namedSteps_' in estimator) &&
    !('bestEstimator_' in estimator);
  if (!(needsRows && Array.isArray(features) && features[0] instanceof Matrix)) return;
  throw new DataError(
    `The step ${show(name)} needs one row for each sample, but is given a matrix for each. Put a ConnectivityMeasure with vectorize: true before it.`,
  );
}

/** What the steps learn from, beside the features. */
export interface Supervision {
  readonly y: unknown;
  readonly columns: HandedColumns;
}

export function callStep(
  [name, estimator]: NamedStep,
  method: string,
  data: unknown[],
  columns: HandedColumns,
  monitor: Monitor,
): Promise<unknown> {
  if (!hasMethod(estimator, method)) throw new OptionError(`The pipeline's step ${show(name)} has no ${method}.`);
  return within(`In the step ${show(name)}`, () =>
    callMethod(estimator, method, data, monitor, cohortColumnsFor(estimator, columns)),
  );
}

export function fitStep(
  [name, estimator]: NamedStep,
  method: 'fit' | 'fitTransform',
  X: unknown,
  supervision: Supervision,
  monitor: Monitor,
): Promise<unknown> {
  return within(`In the step ${show(name)}`, () => callFit(estimator, method, { X, ...supervision }, monitor));
}

/** Fits a clone of each step to what the one before gives. */
export async function fitTransformers(
  steps: readonly NamedStep[],
  X: unknown,
  supervision: Supervision,
  monitor: Monitor,
): Promise<{ fitted: NamedStep[]; features: unknown }> {
  const fitted = steps.map(([name, estimator]): NamedStep => [name, estimator.clone()]);
  let features = X;
  for (const step of fitted) {
    if (hasMethod(step[1], 'fitTransform')) {
      features = await fitStep(step, 'fitTransform', features, supervision, monitor);
    } else {
      await fitStep(step, 'fit', features, supervision, monitor);
      features = await callStep(step, 'transform', [features], supervision.columns, monitor);
    }
  }
  return { fitted, features };
}

export async function transformThrough(
  steps: readonly NamedStep[],
  X: unknown,
  columns: HandedColumns,
  monitor: Monitor,
): Promise<unknown> {
  let features = X;
  for (const step of steps) features = await callStep(step, 'transform', [features], columns, monitor);
  return features;
}
