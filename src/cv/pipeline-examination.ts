// Cross-validates a pipeline. In each fold the transformers learn from the training samples alone, and the last step is
// then examined on what they give. Trials that differ only in their targets share the transformers' work.
import { groupBy, range } from '../core/arrays.js';
import { DataError, within } from '../core/errors.js';
import type { Labels } from '../core/labels.js';
import type { Monitor } from '../core/monitor.js';
import { asMatrix, Matrix } from '../linalg/matrix.js';
import type { Examination, HeldOut, Request, Trial } from './examination.js';
import { examineOwn, subsetOf, type Validatable } from './own-estimator.js';
import { checkFeatures, fitTransformers, seesTargets, transformThrough, type NamedStep } from './pipeline-steps.js';
import type { Fold } from './splitter.js';
import { labelsOf, targetsAt } from './targets.js';
import { examinationOf } from './validation.js';

/** How many values of the real labels' folds are kept for the permutations that may follow: 256 MiB. */
const MAX_KEPT_VALUES = 2 ** 25;

const at = (labels: Labels | null, samples: Int32Array): Labels | null =>
  labels && Array.from(samples, (sample) => labels[sample]);

/** One after the other: the rows of two matrices, or the entries of two lists. */
function joined(parts: unknown[], { train, test }: Fold): Matrix | unknown[] {
  const [first, second] = parts.map((part) =>
    Array.isArray(part) ? (part as unknown[]) : asMatrix(part, 'The output of transform'),
  );
  const [trained, tested] = [first, second].map((part) => (Array.isArray(part) ? part.length : part.rows));
  if (trained !== train.length || tested !== test.length) {
    throw new DataError(
      `The steps turned ${train.length} training and ${test.length} test samples into ${trained} and ${tested}. Each must give one row or entry for each sample.`,
    );
  }
  if (Array.isArray(first) && Array.isArray(second)) return [...first, ...second];
  const [upper, lower] = [first, second].map((part) => asMatrix(part, 'The output of transform'));
  if (upper.columns !== lower.columns) {
    throw new DataError(
      `The steps give ${upper.columns} features in training, but ${lower.columns} in testing. They must give the same.`,
    );
  }
  const all = new Matrix(trained + tested, upper.columns);
  all.data.set(upper.data);
  all.data.set(lower.data, upper.data.length);
  return all;
}

export async function examinePipeline(
  pipeline: Validatable<unknown>,
  steps: readonly NamedStep[],
  X: unknown,
): Promise<Examination> {
  const whole = examineOwn(pipeline, X);
  const transformers = steps.slice(0, -1);
  const last = steps[steps.length - 1][1] as Validatable<never>;
  const isShared = !transformers.some(([, step]) => seesTargets(step));
  const kept = new Map<Fold, Matrix>();
  let room = MAX_KEPT_VALUES;
  let isFirstRun = true;

  async function featuresOf({ fold, targets }: Trial, groups: Labels | null, monitor: Monitor): Promise<unknown> {
    const supervision = { y: labelsOf(targetsAt(targets, fold.train)), groups: at(groups, fold.train) };
    const { fitted, features } = await fitTransformers(transformers, subsetOf(X, fold.train), supervision, monitor);
    const all = joined([features, await transformThrough(fitted, subsetOf(X, fold.test), monitor)], fold);
    if (isShared && isFirstRun && all instanceof Matrix && (room -= all.data.length) >= 0) kept.set(fold, all);
    return all;
  }

  async function runAlike(trials: Trial[], request: Request, monitor: Monitor): Promise<HeldOut[]> {
    const [{ fold, index }] = trials;
    const features =
      kept.get(fold) ?? (await within(`In fold ${index}`, () => featuresOf(trials[0], request.groups, monitor)));
    const samples = Int32Array.from([...fold.train, ...fold.test]);
    const own = { train: range(fold.train.length), test: range(samples.length).slice(fold.train.length) };
    checkFeatures(steps[steps.length - 1], features);
    const examination = await examinationOf(last, features);
    const results = await examination.run(
      trials.map(({ targets }) => ({ fold: own, index, targets: targetsAt(targets, samples) })),
      { ...request, groups: at(request.groups, samples) },
      monitor,
    );
    if (isFirstRun) examination.finish();
    return results;
  }

  async function runAll(trials: readonly Trial[], request: Request, monitor: Monitor): Promise<HeldOut[]> {
    // A scoring function is owed the whole fitted pipeline, and the test samples as they were given.
    if (request.scorer !== null) return whole.run(trials, request, monitor);
    const results = new Map<Trial, HeldOut>();
    for (const alike of groupBy(trials, (trial) => (isShared ? trial.fold : trial))) {
      (await runAlike(alike, request, monitor.quiet())).forEach((result, place) => results.set(alike[place], result));
      await monitor.report('folds', results.size, trials.length);
    }
    isFirstRun = false;
    return trials.map((trial) => results.get(trial) as HeldOut);
  }

  async function run(trials: readonly Trial[], request: Request, monitor: Monitor): Promise<HeldOut[]> {
    try {
      return await runAll(trials, request, monitor);
    } catch (error) {
      // A step numbers the samples of its fold. If it refuses the whole input too, that error has the user's numbers.
      const supervision = { y: labelsOf(trials[0].targets), groups: request.groups };
      if (error instanceof DataError) await fitTransformers(transformers, X, supervision, monitor.quiet());
      throw error;
    }
  }

  // The last step's type and score do not depend on its features.
  const traits = await examinationOf(last, new Matrix(1, 1));
  const scoringFor: Examination['scoringFor'] = (targets) => {
    const scoring = traits.scoringFor(targets);
    return typeof scoring === 'function' ? (model: Pipelined, samples: unknown, y) => model.score(samples, y) : scoring;
  };
  return { ...whole, type: traits.type, isLogistic: traits.isLogistic, scoringFor, run };
}

interface Pipelined {
  score(X: unknown, y: Labels): Promise<number>;
}
