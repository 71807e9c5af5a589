// One cross-validation: an estimator, its samples, its folds and its score. The public functions and the search share it.
import { DataError, OptionError } from '../core/errors.js';
import { Estimator } from '../core/estimator.js';
import { checkLabels, type Label } from '../core/labels.js';
import { monitored, runOptions, type Monitor } from '../core/monitor.js';
import type { Resolved } from '../core/options.js';
import {
  checkColumnsAreTaken,
  estimatorTypeOf,
  hasMethod,
  isPredictor,
  type EstimatorType,
  type Predictor,
  type SampleColumns,
} from '../core/protocol.js';
import { warningOnce } from '../core/warnings.js';
import { show } from '../core/wording.js';
import { isMatrixLike, type MatrixData } from '../linalg/matrix.js';
import { parallelOf, parallelOptions } from '../parallel/map-tasks.js';
import { readColumns, sampleColumnOptions } from './dataset.js';
import { runFolds, type FoldJob, type FoldRequest, type HeldOut } from './fold-jobs.js';
import { validationCvOption, validationFolds, warnOfSplitGroups, type FoldMaker } from './folds.js';
import { openSamples, type SampleSet } from './samples.js';
import { REGRESSION_SCORES, type ScoreName } from './scores.js';
import {
  checkScoring,
  logitsOf,
  plainScore,
  scoreOf,
  scoringOption,
  warnOfUniformFolds,
  type AnyScorer,
} from './scoring.js';
import type { Fold } from './splitter.js';
import { checkTargetIsNoCovariate } from './target-leak.js';
import {
  checkOneEach,
  countTargets,
  encodeTargets,
  isContinuous,
  matrixTargets,
  targetsAt,
  type Targets,
} from './targets.js';

export const validationOptions = {
  /** A number of folds, a splitter, or a list of `{ train, test }`. `null` is one fold for each group, or 5 without groups. */
  cv: validationCvOption,
  ...sampleColumnOptions,
  ...parallelOptions,
  ...runOptions,
};

export const scoredOptions = {
  /** The name of a score, or a function of the fold's fitted model, its test samples and their labels. `null` is the estimator's own. */
  scoring: scoringOption<AnyScorer>(null, null),
  ...validationOptions,
};

export type Scoring = ScoreName | AnyScorer;

/** What an estimator may say of itself, beyond the protocol, before it is fitted. */
export interface ScoringTraits {
  /** Its own score for such targets; `null` for accuracy or R². */
  defaultScoring(y: Targets): Scoring | null;
  /** Whether its `predictProba` works with its present options. */
  readonly givesProbabilities: boolean;
}

export function defaultScoringOf(estimator: object, y: Targets): Scoring | null {
  return (estimator as Partial<ScoringTraits>).defaultScoring?.(y) ?? null;
}

export function givesProbabilities(estimator: object): boolean {
  return (estimator as Partial<ScoringTraits>).givesProbabilities ?? hasMethod(estimator, 'predictProba');
}

export function checkPredictor(estimator: unknown): asserts estimator is Predictor {
  if (isPredictor(estimator)) return;
  throw new OptionError(
    `The estimator is ${show(estimator)}. Give a model such as new LinearSVC(), a decoder, or an object with clone, fit and predict.`,
  );
}

function guessType(y: Label[], scoring: unknown): EstimatorType {
  return isContinuous(y) || (typeof scoring === 'string' && scoring in REGRESSION_SCORES) ? 'regressor' : 'classifier';
}

/** A checked copy of the user's `y`, and the function that encodes it once the samples have been counted. */
export function readTargets(estimator: object, y: unknown, scoring: unknown): (samples: SampleSet) => Targets {
  const type = estimatorTypeOf(estimator);
  if (isMatrixLike(y) && type === 'classifier')
    throw new DataError('y is a matrix, but a classifier takes one label per sample. Give one column.');
  const copy = isMatrixLike(y) ? matrixTargets(y) : checkLabels(y, 'y');
  return (samples) => {
    checkOneEach(samples, Array.isArray(copy) ? copy : { length: countTargets(copy) }, 'y');
    return Array.isArray(copy) ? encodeTargets(copy, type ?? guessType(copy, scoring)) : copy;
  };
}

export const typeOf = ({ classes }: Targets): EstimatorType => (classes === null ? 'regressor' : 'classifier');

export interface FoldResult {
  readonly fold: Fold;
  /** One row per test sample. */
  readonly outputs: MatrixData;
  readonly score: number;
}

/** What the jobs must give for a score to be worked out. */
export function requestFor(scoring: Scoring): Pick<FoldRequest, 'needs' | 'scorer'> {
  const needs = scoring === 'neg_log_loss' ? 'probabilities' : scoring === 'roc_auc' ? 'decisions' : 'predictions';
  return { needs, scorer: typeof scoring === 'function' ? scoring : null };
}

/** `weights` are those of the job's test samples. */
export function scoreJob(
  scoring: Scoring,
  { fold, y }: FoldJob,
  { outputs, score }: HeldOut,
  weights?: Float64Array,
): FoldResult {
  if (typeof scoring === 'function') return { fold, outputs, score: score as number };
  const decisions = scoring === 'neg_log_loss' ? logitsOf(outputs) : outputs;
  return { fold, outputs: decisions, score: scoreOf(scoring, targetsAt(y, fold.test), decisions, weights) };
}

export class CrossValidation {
  readonly folds: Fold[];
  readonly #makeFolds: FoldMaker;

  constructor(
    private readonly estimator: Predictor,
    private readonly samples: SampleSet,
    readonly y: Targets,
    readonly scoring: Scoring,
    cv: Resolved<typeof validationOptions>['cv'],
    private readonly context: Pick<FoldRequest, 'columns' | 'parallel' | 'summaries'>,
  ) {
    this.#makeFolds = validationFolds(cv, context.columns.groups);
    this.folds = this.#makeFolds(y);
    warnOfSplitGroups(this.folds, context.columns.groups);
    warnOfUniformFolds(scoring, y, this.folds);
  }

  /** The outputs of each fold for the real targets, without a score. */
  async predict(needs: FoldRequest['needs'], monitor: Monitor): Promise<Omit<FoldResult, 'score'>[]> {
    const jobs = this.#jobsFor(this.y);
    const results = await runFolds(
      this.samples,
      jobs,
      { ...this.context, needs, scorer: null, labels: 'real' },
      monitor,
    );
    return results.map(({ outputs }, index) => ({ fold: this.folds[index], outputs }));
  }

  /** The result of each fold, for each set of targets. */
  async score(
    variants: readonly Targets[],
    monitor: Monitor,
    labels: FoldRequest['labels'] = 'real',
  ): Promise<FoldResult[][]> {
    const jobs = variants.map((y) => this.#jobsFor(y));
    const results = await runFolds(
      this.samples,
      jobs.flat(),
      { ...this.context, ...requestFor(this.scoring), labels },
      monitor,
    );
    let next = 0;
    return jobs.map((ofVariant) => ofVariant.map((job) => scoreJob(this.scoring, job, results[next++])));
  }

  #jobsFor(y: Targets): FoldJob[] {
    const folds = y === this.y ? this.folds : this.#makeFolds(y);
    return folds.map((fold, index) => ({ estimator: this.estimator, fold, index, y }));
  }
}

/** Runs `work`, in which no warning is given twice, and then gives the warnings that sum up its folds. */
export function withSummaries<Result>(work: (summaries: FoldRequest['summaries']) => Promise<Result>): Promise<Result> {
  return warningOnce(async () => {
    const summaries: FoldRequest['summaries'] = new Map();
    const result = await work(summaries);
    for (const summary of summaries.values()) summary.warn();
    return result;
  });
}

/** `'plain'` is accuracy or R², whatever the estimator's own score is; `'none'` is a score that is never undefined. */
type ScoringChoice = Scoring | 'plain' | 'none' | null;

function resolveScoring(choice: ScoringChoice, estimator: object, y: Targets): Scoring {
  if (choice === 'none') return y.classes === null ? 'neg_mean_squared_error' : 'accuracy';
  const scoring = choice ?? defaultScoringOf(estimator, y) ?? 'plain';
  return scoring === 'plain' ? plainScore(typeOf(y)) : scoring;
}

/** Checks all that can be checked before the data are read, and then runs `work`. */
export async function crossValidating<Result>(
  estimator: unknown,
  X: unknown,
  y: unknown,
  settings: Resolved<typeof validationOptions> & { scoring: ScoringChoice },
  work: (validation: CrossValidation, monitor: Monitor) => Promise<Result>,
): Promise<Result> {
  checkPredictor(estimator);
  const targetsFor = readTargets(estimator, y, settings.scoring);
  const samples = await openSamples(estimator, X);
  const targets = targetsFor(samples);
  const columns: SampleColumns = await readColumns(samples, settings);
  checkColumnsAreTaken(estimator, columns);
  if (columns.covariates) checkTargetIsNoCovariate(targets, columns.covariates);
  const scoring = resolveScoring(settings.scoring, estimator, targets);
  checkScoring(scoring, typeOf(targets), givesProbabilities(estimator));
  const { nJobs, executor, memory } = settings;
  const parallel = parallelOf({ nJobs, executor, memory, ...{ estimator, scoring } });
  const verbose = estimator instanceof Estimator && Boolean((estimator.getParams() as { verbose?: unknown }).verbose);
  return monitored({ ...settings, verbose }, (monitor) =>
    withSummaries((summaries) =>
      work(
        new CrossValidation(estimator, samples, targets, scoring, settings.cv, { columns, parallel, summaries }),
        monitor,
      ),
    ),
  );
}
