// The `scoring` option: a name, or the user's function.
import * as v from 'valibot';
import { DataError, OptionError } from '../core/errors.js';
import { checkLabels, type Label, type Labels } from '../core/labels.js';
import { option, type Option } from '../core/options.js';
import { warn } from '../core/warnings.js';
import { show, showList } from '../core/wording.js';
import { isMatrixLike, Matrix, type MatrixData } from '../linalg/matrix.js';
import type { ApplyOptions, HandedColumns } from './dataset.js';
import { CLASSIFICATION_SCORES, REGRESSION_SCORES, SCORES, type ScoreName } from './scores.js';
import type { Fold } from './splitter.js';
import { matrixTargets, numericTargets, targetsAt, type EstimatorType, type Targets } from './targets.js';

/** Higher is better. `columns` has the test samples' confounds, sites and covariates, if `predict` needs any. */
export type ScoringFunction<Model, Input> = (
  estimator: Model,
  X: Input,
  y: Labels,
  columns?: ApplyOptions,
) => number | Promise<number>;

/** A scoring function, to code that only hands it on. */
export type AnyScorer = ScoringFunction<never, never>;

/** What a scoring function gets as the model and as `X`. A decoder hands it a model on clean rows; any other estimator itself. */
type ScorerArguments<Model, Input> = [Model] extends [never]
  ? [never, never]
  : Model extends { readonly scorer_: (model: infer Fitted, X: infer Rows, y: never) => unknown }
    ? [Fitted, Rows]
    : [Model, Input];

/** Options whose `scoring` function has the types of a given estimator. As a method, it may also declare narrower ones. */
export type ScoredBy<Table, Model, Input> = {
  [Name in keyof Table]: Name extends 'scoring'
    ? | ScoreName
      | 'auto'
      | null
      | {
          score(
            model: ScorerArguments<Model, Input>[0],
            X: ScorerArguments<Model, Input>[1],
            y: Labels,
            columns?: ApplyOptions,
          ): number | Promise<number>;
        }['score']
    : Table[Name];
};

function namesFor(type: EstimatorType | null): ScoreName[] {
  const table = type === null ? SCORES : type === 'classifier' ? CLASSIFICATION_SCORES : REGRESSION_SCORES;
  return Object.keys(table) as ScoreName[];
}

/** `type` is `null` if the scores of both classifiers and regressors are allowed. */
export function scoringOption<Scorer>(
  type: EstimatorType | null,
  defaultValue: ScoreName | null,
): Option<ScoreName | Scorer | null, 'auto'> {
  const names = namesFor(type);
  // A decoder's `'auto'` can be passed on, and means the default here too.
  const auto = v.pipe(
    v.literal('auto'),
    v.transform(() => defaultValue),
  );
  const checked = option<ScoreName | Scorer | null>(
    v.nullable(v.union([auto, v.picklist(names), v.custom<Scorer>((value) => typeof value === 'function')])),
    defaultValue,
    `one of ${showList(names, names.length)}, or a function (estimator, X, y) => number`,
  );
  return { schema: checked.schema, default: checked.default, expects: checked.expects };
}

export function plainScore(type: EstimatorType): ScoreName {
  return type === 'classifier' ? 'accuracy' : 'r2';
}

export function checkScoring(scoring: ScoreName | AnyScorer, type: EstimatorType, hasProbabilities: boolean): void {
  if (typeof scoring === 'function') return;
  if (!namesFor(type).includes(scoring)) {
    throw new OptionError(
      `scoring is ${show(scoring)}, which is no score of a ${type}. Use one of ${showList(namesFor(type))}.`,
    );
  }
  if (scoring === 'neg_log_loss' && !hasProbabilities) {
    throw new OptionError(
      "scoring is 'neg_log_loss', which needs the probabilities of a logistic estimator, or of another with predictProba. Use one, or another score.",
    );
  }
}

export async function callScorer(
  scorer: AnyScorer,
  estimator: unknown,
  X: unknown,
  y: Labels | Matrix,
  columns?: HandedColumns,
): Promise<number> {
  const score: unknown = await scorer(estimator as never, X as never, y as Labels, columns as ApplyOptions | undefined);
  if (typeof score === 'number') return score;
  throw new OptionError(`The scoring function returned ${show(score)}. It must return a number.`);
}

/** scikit-learn takes the label 1 as the positive one of two, wherever it sorts. */
export function positiveOf(classes: readonly Label[] | null): 0 | 1 {
  return classes?.[0] === 1 ? 0 : 1;
}

/** Of many targets, the mean of their scores. `weights` are the samples'. */
export function scoreOf(
  scoring: ScoreName,
  { classes, values }: Targets,
  decisions: MatrixData,
  weights?: Float64Array,
): number {
  return SCORES[scoring]({ truth: values, decisions, positive: positiveOf(classes), weights });
}

/** Probabilities, samples × classes, as the decision values from which `probabilitiesOf` gives them back. */
export function logitsOf({ rows, columns, data }: MatrixData): Matrix {
  // Finite even for a probability of 0, so that they can be ranked and averaged.
  const log = (probability: number): number => Math.log(Math.max(probability, Number.MIN_VALUE));
  if (columns === 2)
    return new Matrix(
      rows,
      1,
      new Float64Array(rows).map((_, row) => log(data[2 * row + 1]) - log(data[2 * row])),
    );
  return new Matrix(
    rows,
    columns,
    Float64Array.from(data, (probability) => log(probability) - log(1 - probability)),
  );
}

/** New labels, encoded by the `classes` that a model was fitted to; `null` for a regression. */
export function targetsAmong(classes: readonly Label[] | null, y: unknown): Targets {
  if (classes === null) return isMatrixLike(y) ? matrixTargets(y) : { classes, values: numericTargets(y) };
  const values = Float64Array.from(checkLabels(y, 'y'), (label, sample) => {
    if (classes.includes(label)) return classes.indexOf(label);
    throw new DataError(
      `y[${sample}] is ${show(label)}, but the model knows only ${showList(classes)}. Leave such samples out.`,
    );
  });
  return { classes: [...classes], values };
}

/** Some scores compare a fold's test samples with one another, and mean nothing if those all have one target. */
export function warnOfUniformFolds(scoring: ScoreName | AnyScorer, y: Targets, folds: readonly Fold[]): void {
  if (scoring !== 'r2' && scoring !== 'explained_variance' && scoring !== 'roc_auc') return;
  const uniform = folds.filter(({ test }) => test.length < 2 || new Set(targetsAt(y, test).values).size < 2).length;
  if (uniform === 0) return;
  const other = scoring === 'roc_auc' ? 'accuracy' : 'neg_mean_absolute_error';
  warn(
    'VOXLEARN_UNDEFINED_SCORE',
    `In ${uniform} of the ${folds.length} folds every test sample has the same y, so ${scoring} means nothing there. Use larger folds, or scoring: '${other}'.`,
  );
}
