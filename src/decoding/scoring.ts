import * as v from 'valibot';
import { DataError, OptionError } from '../core/errors.js';
import { checkLabels, type Label, type Labels } from '../core/labels.js';
import { option } from '../core/options.js';
import { warn } from '../core/warnings.js';
import { show, showList } from '../core/wording.js';
import { CLASSIFICATION_SCORES, type ScoreName } from '../cv/scores.js';
import type { Matrix } from '../linalg/matrix.js';
import { decide, type LinearClassifier } from './linear-model.js';

/** Higher is better. Within a fold, the classes are +1 and −1 and `X` has that fold's features. */
export type Scorer = (estimator: LinearClassifier, X: Matrix, y: Labels) => number | Promise<number>;

const SCORE_NAMES = Object.keys(CLASSIFICATION_SCORES) as ScoreName[];

export const scoringOption = option<ScoreName | Scorer | null>(
  v.nullable(v.union([v.picklist(SCORE_NAMES), v.custom<Scorer>((value) => typeof value === 'function')])),
  'roc_auc',
  `one of ${showList(SCORE_NAMES)}, or a function (estimator, X, y) => number`,
);

export async function callScorer(scorer: Scorer, estimator: LinearClassifier, X: Matrix, y: Labels): Promise<number> {
  const score: unknown = await scorer(estimator, X, y);
  if (typeof score === 'number') return score;
  throw new OptionError(`The scoring function returned ${show(score)}. It must return a number.`);
}

function codesIn(classes: readonly Label[], y: Labels): Int32Array {
  return Int32Array.from(checkLabels(y, 'y'), (label, sample) => {
    if (classes.includes(label)) return classes.indexOf(label);
    throw new DataError(
      `y[${sample}] is ${show(label)}, but the model knows only ${showList(classes)}. Leave such samples out.`,
    );
  });
}

export function scorerFor(scoring: ScoreName | Scorer): Scorer {
  if (typeof scoring === 'function') return scoring;
  return (estimator, X, y) => {
    const decisions = decide(estimator, X);
    if (decisions.rows !== y.length) {
      throw new DataError(`X has ${decisions.rows} rows, but y has ${y.length} labels. Give one label per row.`);
    }
    // scikit-learn takes the label 1 as the positive one, wherever it sorts.
    const positive = estimator.classes_[0] === 1 ? 0 : 1;
    const score = CLASSIFICATION_SCORES[scoring]({ truth: codesIn(estimator.classes_, y), decisions, positive });
    if (Number.isNaN(score)) {
      warn('VOXLEARN_UNDEFINED_SCORE', `${scoring} is NaN, because y holds a single class. Use scoring: 'accuracy'.`);
    }
    return score;
  };
}
