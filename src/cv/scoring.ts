// The `scoring` option: a name, or the user's function.
import * as v from 'valibot';
import { pick } from '../core/arrays.js';
import { OptionError } from '../core/errors.js';
import type { Label, Labels } from '../core/labels.js';
import { option, type Option } from '../core/options.js';
import { warn } from '../core/warnings.js';
import { show, showList } from '../core/wording.js';
import type { MatrixData } from '../linalg/matrix.js';
import { CLASSIFICATION_SCORES, REGRESSION_SCORES, SCORES, type ScoreName } from './scores.js';
import type { Fold } from './splitter.js';
import type { EstimatorType, Targets } from './targets.js';

/** Higher is better. */
export type ScoringFunction<Model, Input> = (estimator: Model, X: Input, y: Labels) => number | Promise<number>;

/** A scoring function, to code that only hands it on. */
export type AnyScorer = ScoringFunction<never, never>;

function namesFor(type: EstimatorType | null): ScoreName[] {
  const table = type === null ? SCORES : type === 'classifier' ? CLASSIFICATION_SCORES : REGRESSION_SCORES;
  return Object.keys(table) as ScoreName[];
}

/** `type` is `null` if the scores of both classifiers and regressors are allowed. */
export function scoringOption<Scorer>(
  type: EstimatorType | null,
  defaultValue: ScoreName | null,
): Option<ScoreName | Scorer | null> {
  const names = namesFor(type);
  return option<ScoreName | Scorer | null>(
    v.nullable(v.union([v.picklist(names), v.custom<Scorer>((value) => typeof value === 'function')])),
    defaultValue,
    `one of ${showList(names, names.length)}, or a function (estimator, X, y) => number`,
  );
}

export function plainScore(type: EstimatorType): ScoreName {
  return type === 'classifier' ? 'accuracy' : 'r2';
}

export function checkScoring(scoring: ScoreName | AnyScorer, type: EstimatorType, isLogistic: boolean): void {
  if (typeof scoring === 'function') return;
  if (!namesFor(type).includes(scoring)) {
    throw new OptionError(
      `scoring is ${show(scoring)}, which is no score of a ${type}. Use one of ${showList(namesFor(type))}.`,
    );
  }
  if (scoring === 'neg_log_loss' && !isLogistic) {
    throw new OptionError(
      "scoring is 'neg_log_loss', which needs the probabilities of a logistic estimator. Use one, or another score.",
    );
  }
}

export async function callScorer(scorer: AnyScorer, estimator: unknown, X: unknown, y: Labels): Promise<number> {
  const score: unknown = await scorer(estimator as never, X as never, y);
  if (typeof score === 'number') return score;
  throw new OptionError(`The scoring function returned ${show(score)}. It must return a number.`);
}

/** scikit-learn takes the label 1 as the positive one of two, wherever it sorts. */
export function positiveOf(classes: readonly Label[] | null): 0 | 1 {
  return classes?.[0] === 1 ? 0 : 1;
}

export function scoreOf(scoring: ScoreName, { classes, values }: Targets, decisions: MatrixData): number {
  return SCORES[scoring]({ truth: values, decisions, positive: positiveOf(classes) });
}

/** Some scores compare a fold's test samples with one another, and mean nothing if those all have one target. */
export function warnOfUniformFolds(scoring: ScoreName | AnyScorer, { values }: Targets, folds: readonly Fold[]): void {
  if (scoring !== 'r2' && scoring !== 'explained_variance' && scoring !== 'roc_auc') return;
  const uniform = folds.filter(({ test }) => new Set(pick(values, test)).size < 2).length;
  if (uniform === 0) return;
  const other = scoring === 'roc_auc' ? 'accuracy' : 'neg_mean_absolute_error';
  warn(
    'VOXLEARN_UNDEFINED_SCORE',
    `In ${uniform} of the ${folds.length} folds every test sample has the same y, so ${scoring} means nothing there. Use larger folds, or scoring: '${other}'.`,
  );
}
