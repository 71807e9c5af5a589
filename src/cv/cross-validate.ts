import { DataError, OptionError } from '../core/errors.js';
import type { Label, LabelOf, LabelsLike } from '../core/labels.js';
import { choice, resolveOptions, type Options } from '../core/options.js';
import type { Predictor } from '../core/protocol.js';
import { count } from '../core/wording.js';
import { Matrix, type MatrixLike } from '../linalg/matrix.js';
import { rowOf } from '../linalg/rearrange.js';
import { predictedClasses } from './scores.js';
import type { ScoredBy } from './scoring.js';
import type { Fold } from './splitter.js';
import { countTargets } from './targets.js';
import { crossValidating, scoredOptions, validationOptions, type FoldResult } from './validation.js';

export type CrossValOptions<Model = never, Input = never> = ScoredBy<Options<typeof scoredOptions>, Model, Input>;

/**
 * The score of each fold, from a clone of the estimator that learnt everything on that fold's training samples.
 * @param estimator - a model, a pipeline, a search, a decoder, or any object with `clone`, `fit` and `predict`
 * @param X - what its `fit` takes: samples × features, a list with an entry for each sample, or images
 * @param y - one label or value per sample
 * @example const scores = await crossValScore(new LinearSVC(), X, labels, { groups: runs });
 */
export async function crossValScore<Input, Model = Predictor<Input>>(
  estimator: Predictor<Input> & Model,
  X: NoInfer<Input>,
  y: LabelsLike | MatrixLike,
  options: NoInfer<CrossValOptions<Model, Input>> = {},
): Promise<Float64Array> {
  const settings = resolveOptions('crossValScore', scoredOptions, options);
  return crossValidating(estimator, X, y, settings, async (validation, monitor) => {
    const [results] = await validation.score([validation.y], monitor);
    return Float64Array.from(results, ({ score }) => score);
  });
}

const NEEDS = {
  predict: 'predictions',
  decision_function: 'decisions',
  decisionFunction: 'decisions',
  predict_proba: 'probabilities',
  predictProba: 'probabilities',
} as const;

type Method = keyof typeof NEEDS;

const predictOptions = {
  /** The method of the fitted estimator whose outputs are collected. */
  method: choice(Object.keys(NEEDS) as Method[], 'predict'),
  ...validationOptions,
};

type Predicted<Model, Name extends Method, Y> = {
  predictions: Y extends MatrixLike
    ? Matrix
    : Model extends { estimatorType: 'regressor' }
      ? Float64Array
      : LabelOf<Y>[];
  decisions: Float64Array | Matrix;
  probabilities: Matrix;
}[(typeof NEEDS)[Name]];

function checkEachTestedOnce(folds: readonly Fold[], samples: number): void {
  const times = new Int32Array(samples);
  for (const { test } of folds) for (const sample of test) times[sample]++;
  const sample = times.findIndex((tested) => tested !== 1);
  if (sample < 0) return;
  throw new DataError(
    `crossValPredict needs folds that test every sample once, but cv tests sample ${sample} ${count(times[sample], 'time')}. Use KFold, StratifiedKFold, GroupKFold or LeaveOneGroupOut.`,
  );
}

/** The folds' outputs in the order of the samples. */
function outputsBySample(results: readonly Omit<FoldResult, 'score'>[], samples: number): Matrix {
  const all = new Matrix(samples, results[0].outputs.columns);
  for (const { fold, outputs } of results) {
    fold.test.forEach((sample, row) => all.data.set(rowOf(outputs, row), sample * all.columns));
  }
  return all;
}

/**
 * Each sample's prediction, from the clone of the estimator that did not learn from it.
 * @param X - what the estimator's `fit` takes: samples × features, a list with an entry for each sample, or images
 * @param y - one label or value per sample
 * @returns one label or value per sample; samples × classes for probabilities, and for the decisions of over two classes
 * @example const predicted = await crossValPredict(new RidgeCV(), X, ages, { cv: 10 });
 */
export async function crossValPredict<
  Input,
  Model,
  const Name extends Method = 'predict',
  Y extends LabelsLike | MatrixLike = Label[],
>(
  estimator: Predictor<Input> & Model,
  X: NoInfer<Input>,
  y: Y,
  options: Options<typeof predictOptions> & { method?: Name } = {},
): Promise<Predicted<Model, Name, Y>> {
  const { method, ...settings } = resolveOptions('crossValPredict', predictOptions, options);
  const needs = NEEDS[method];
  const predicted = crossValidating(estimator, X, y, { ...settings, scoring: 'none' }, async (validation, monitor) => {
    const { classes, columns } = validation.y;
    const samples = countTargets(validation.y);
    checkEachTestedOnce(validation.folds, samples);
    if (classes === null && needs !== 'predictions') {
      throw new OptionError(`method is '${method}', which a regressor does not have. Leave method out.`);
    }
    const outputs = outputsBySample(await validation.predict(needs, monitor), samples);
    if (classes !== null && needs === 'predictions')
      return Array.from(predictedClasses(outputs), (code) => classes[code]);
    return outputs.columns === 1 && columns === undefined ? outputs.data : outputs;
  });
  return predicted as Promise<Predicted<Model, Name, Y>>;
}
