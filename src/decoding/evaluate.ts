// One call for the figures that a paper should give of a decoder.
import * as v from 'valibot';
import { mean, pick } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import type { Label, LabelsLike } from '../core/labels.js';
import { option, resolveOptions, type Options } from '../core/options.js';
import type { Predictor } from '../core/protocol.js';
import { chanceLevel } from '../cv/chance.js';
import { intervalOf } from '../cv/interval.js';
import { predictedClasses, type ScoreName } from '../cv/scores.js';
import { scoreOf, type ScoredBy } from '../cv/scoring.js';
import type { Fold } from '../cv/splitter.js';
import { labelsOf, targetsAt, type Targets } from '../cv/targets.js';
import { crossValidating, scoredOptions, type FoldResult } from '../cv/validation.js';
import { Matrix } from '../linalg/matrix.js';
import { biasOf, type Bias } from './bias.js';

const evaluationOptions = {
  ...scoredOptions,
  /** The confidence level of the interval. */
  confidence: option(v.pipe(v.number(), v.gtValue(0), v.ltValue(1)), 0.95, 'a number between 0 and 1'),
};

export type EvaluationOptions<Model = never, Input = never> = ScoredBy<Options<typeof evaluationOptions>, Model, Input>;

export interface EvaluatedFold<Predictions> extends Fold {
  readonly score: number;
  /** For each of the `test` samples. */
  readonly truth: Predictions;
  readonly predictions: Predictions;
}

interface Evaluation<Predictions> {
  /** The name of the score, or `'custom'` for a function. */
  readonly scoring: ScoreName | 'custom';
  /** The mean over folds. */
  readonly score: number;
  /** The score of all held-out predictions taken together. It exists even if single folds are too small to have one. */
  readonly pooledScore: number;
  readonly interval: readonly [low: number, high: number];
  readonly confidence: number;
  /** What a model would score that never sees the images. */
  readonly chance: number;
  readonly folds: EvaluatedFold<Predictions>[];
}

export interface ClassifierEvaluation extends Evaluation<Label[]> {
  readonly classes: Label[];
  /** Counts over all folds: a row for each true class, a column for each predicted one. */
  readonly confusionMatrix: Matrix;
}

export interface RegressorEvaluation extends Evaluation<Float64Array> {
  /** Predicted against true. A slope under 1 means that high values are underestimated, and low ones overestimated. */
  readonly line: Bias['line'];
  readonly folds: (EvaluatedFold<Float64Array> & { readonly corrected: Bias['corrected'][number] })[];
}

function confusionOf({ classes, values }: Targets, results: FoldResult[]): Matrix {
  const names = (classes ?? []).map(String);
  const counts = Object.assign(new Matrix(names.length, names.length), { names });
  for (const { fold, outputs } of results) {
    predictedClasses(outputs).forEach((code, row) => counts.data[values[fold.test[row]] * names.length + code]++);
  }
  return counts;
}

function pooledScoreOf(scoring: ScoreName, targets: Targets, results: FoldResult[]): number {
  const tested = Int32Array.from(results.flatMap(({ fold }) => [...fold.test]));
  const data = Float64Array.from(results.flatMap(({ outputs }) => [...outputs.data]));
  return scoreOf(scoring, targetsAt(targets, tested), {
    rows: tested.length,
    columns: results[0].outputs.columns,
    data,
  });
}

/**
 * The nested, cross-validated performance of a decoder or of any other estimator, with its interval and the chance level.
 * The default score is accuracy, or R² for a regressor.
 * @param imgs - what the estimator's `fit` takes: one volume per sample, or samples × features
 * @param y - one label or value per sample
 * @example const { score, interval, chance } = await evaluateDecoder(decoder, 'bold.nii.gz', labels, { groups: runs });
 */
export async function evaluateDecoder<Input, Model>(
  decoder: Predictor<Input> & Model,
  imgs: NoInfer<Input>,
  y: LabelsLike,
  options: NoInfer<EvaluationOptions<Model, Input>> = {},
): Promise<Model extends { estimatorType: 'regressor' } ? RegressorEvaluation : ClassifierEvaluation> {
  const { confidence, ...settings } = resolveOptions('evaluateDecoder', evaluationOptions, options);
  const evaluation = await crossValidating(
    decoder,
    imgs,
    y,
    { ...settings, scoring: settings.scoring ?? 'plain' },
    async (validation, monitor) => {
      const targets = validation.y;
      const { classes, values } = targets;
      if (targets.columns !== undefined)
        throw new DataError(
          'y is a matrix, but evaluateDecoder takes one value per sample. Evaluate each column by itself.',
        );
      const scoring = typeof validation.scoring === 'function' ? null : validation.scoring;
      const [results] = await validation.score([targets], monitor);
      const scores = results.map(({ score }) => score);
      const common = {
        scoring: scoring ?? 'custom',
        score: mean(scores),
        pooledScore: scoring ? pooledScoreOf(scoring, targets, results) : NaN,
        interval: intervalOf(scoring, targets, results, confidence),
        confidence,
        chance: scoring ? chanceLevel(scoring, targets, validation.folds) : NaN,
      };
      if (classes !== null) {
        const folds = results.map(({ fold, score, outputs }) => {
          const predictions = Array.from(predictedClasses(outputs), (code) => classes[code]);
          return { ...fold, score, truth: labelsOf(targetsAt(targets, fold.test)), predictions };
        });
        return { ...common, classes, confusionMatrix: confusionOf(targets, results), folds };
      }
      const folds = results.map(({ fold, score, outputs }) => {
        return { ...fold, score, truth: pick(values, fold.test), predictions: Float64Array.from(outputs.data) };
      });
      const { line, corrected } = await biasOf(folds);
      return { ...common, line, folds: folds.map((fold, index) => ({ ...fold, corrected: corrected[index] })) };
    },
  );
  return evaluation as never;
}
