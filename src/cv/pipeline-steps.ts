// The steps of a pipeline, and how each is called.
import * as v from 'valibot';
import { DataError, OptionError, within } from '../core/errors.js';
import { Estimator } from '../core/estimator.js';
import type { Labels } from '../core/labels.js';
import type { Monitor, RunOptions } from '../core/monitor.js';
import { option } from '../core/options.js';
import { show } from '../core/wording.js';
import { Matrix } from '../linalg/matrix.js';

/** One of the library's estimators, or an object with scikit-learn's methods, any of which may be async. */
export interface PipelineStep {
  clone(): PipelineStep;
  fit(...data: never[]): unknown;
}

export type NamedStep = readonly [name: string, step: PipelineStep];

const step = v.custom<PipelineStep>(
  (value) => typeof value === 'object' && v.is(v.object({ clone: v.function(), fit: v.function() }), value),
);

export const stepsOption = option<readonly (PipelineStep | NamedStep)[]>(
  v.array(v.union([v.strictTuple([v.pipe(v.string(), v.nonEmpty()), step]), step])),
  [],
  'a list of estimators, or of [name, estimator] pairs, each with clone and fit',
);

/** A step without a name is called after its class, in lower case, with a number if it is not the only one. */
export function named(steps: typeof stepsOption.default): NamedStep[] {
  const classes = steps.map((own) => ('fit' in own ? own.constructor.name.toLowerCase() : null));
  return steps.map((own, place) => {
    if (!('fit' in own)) return own;
    const alike = (until?: number): number => classes.slice(0, until).filter((name) => name === classes[place]).length;
    return [`${classes[place] ?? ''}${alike() > 1 ? `-${alike(place + 1)}` : ''}`, own];
  });
}

export function has(own: PipelineStep, method: string): boolean {
  return typeof Reflect.get(own, method) === 'function';
}

export function checkSteps(steps: readonly NamedStep[]): void {
  steps.forEach(([name, own], place) => {
    if (steps.findIndex(([other]) => other === name) !== place || name.includes('__')) {
      throw new OptionError(
        `Pipeline: a step is called ${show(name)}. Give each a name of its own, without two underscores in a row.`,
      );
    }
    if (place < steps.length - 1 && !has(own, 'transform')) {
      throw new OptionError(`Pipeline: the step ${show(name)} has no transform, so it can only be the last.`);
    }
  });
}

/** The library's transformers take no `y`. Any other step may learn from it. */
export function seesTargets(own: PipelineStep): boolean {
  return !(own instanceof Estimator) || 'estimatorType' in own;
}

/** A decoder would take a list of matrices for a list of images, and blame those. */
export function checkFeatures([name, own]: NamedStep, features: unknown): void {
  const isDecoder = own instanceof Estimator && 'estimatorType' in own && !has(own, 'transform');
  if (!(isDecoder && Array.isArray(features) && features[0] instanceof Matrix)) return;
  throw new DataError(
    `The step ${show(name)} needs one row for each sample, but is given a matrix for each. Put a ConnectivityMeasure with vectorize: true before it.`,
  );
}

export interface Supervision {
  readonly y: Labels | null;
  readonly groups: Labels | null;
}

function runOptionsOf(monitor: Monitor): RunOptions {
  return { signal: monitor.signal, onProgress: ({ stage, done, total }) => monitor.report(stage, done, total) };
}

/** Calls a method of a step on `data`. The library's steps also get the signal, and report their progress. */
export async function call(
  [name, own]: NamedStep,
  method: string,
  data: unknown[],
  monitor: Monitor,
  options?: object,
): Promise<unknown> {
  if (!has(own, method)) throw new OptionError(`The pipeline's step ${show(name)} has no ${method}.`);
  const trailing = own instanceof Estimator ? [{ ...options, ...runOptionsOf(monitor) }] : options ? [options] : [];
  const member = Reflect.get(own, method) as (...given: unknown[]) => unknown;
  const result = await within(`In the step ${show(name)}`, () => member.call(own, ...data, ...trailing));
  await monitor.yieldToEventLoop();
  return result;
}

export function train(
  own: NamedStep,
  method: 'fit' | 'fitTransform',
  X: unknown,
  { y, groups }: Supervision,
  monitor: Monitor,
): Promise<unknown> {
  return seesTargets(own[1]) ? call(own, method, [X, y], monitor, { groups }) : call(own, method, [X], monitor);
}

/** Fits a clone of each step to what the one before gives. */
export async function fitTransformers(
  steps: readonly NamedStep[],
  X: unknown,
  supervision: Supervision,
  monitor: Monitor,
): Promise<{ fitted: NamedStep[]; features: unknown }> {
  const fitted = steps.map(([name, own]): NamedStep => [name, own.clone()]);
  let features = X;
  for (const own of fitted) {
    if (has(own[1], 'fitTransform')) {
      features = await train(own, 'fitTransform', features, supervision, monitor);
    } else {
      await train(own, 'fit', features, supervision, monitor);
      features = await call(own, 'transform', [features], monitor);
    }
  }
  return { fitted, features };
}

export async function transformThrough(steps: readonly NamedStep[], X: unknown, monitor: Monitor): Promise<unknown> {
  let features = X;
  for (const own of steps) features = await call(own, 'transform', [features], monitor);
  return features;
}
