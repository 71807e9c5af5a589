import { DataError, OptionError } from '../core/errors.js';
import type { Label, Labels } from '../core/labels.js';
import { choice, resolveOptions, type Options } from '../core/options.js';
import { count } from '../core/wording.js';
import { Matrix } from '../linalg/matrix.js';
import { rowOf } from '../linalg/rearrange.js';
import type { Validatable } from './own-estimator.js';
import { predictedClasses } from './scores.js';
import type { Fold } from './splitter.js';
import { scoredOptions, validating, validationOptions, type FoldResult } from './validation.js';

export type CrossValOptions = Options<typeof scoredOptions>;

/** The score of each fold, from a copy of the estimator that learnt everything on that fold's training samples. */
export async function crossValScore<Input>(
  estimator: Validatable<Input>,
  X: NoInfer<Input>,
  y: Labels,
  options: CrossValOptions = {},
): Promise<Float64Array> {
  const settings = resolveOptions('crossValScore', scoredOptions, options);
  return validating(estimator, X, y, settings, async (validation, monitor) => {
    const [results] = await validation.run([validation.targets], monitor);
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

const predictOptions = { method: choice(Object.keys(NEEDS) as Method[], 'predict'), ...validationOptions };

type Predicted<Model, Name extends Method> = {
  predictions: Model extends { estimatorType: 'regressor' } ? Float64Array : Label[];
  decisions: Float64Array | Matrix;
  probabilities: Matrix;
}[(typeof NEEDS)[Name]];

/** The first sample that the folds do not test exactly once, with how often they do; or `null`. */
function unevenlyTested(folds: readonly Fold[], samples: number): { sample: number; times: number } | null {
  const times = new Int32Array(samples);
  for (const { test } of folds) for (const sample of test) times[sample]++;
  const sample = times.findIndex((tested) => tested !== 1);
  return sample < 0 ? null : { sample, times: times[sample] };
}

/** The folds' outputs in the order of the samples, each of which one fold tests. */
function outputsBySample(results: readonly FoldResult[], samples: number): Matrix {
  const all = new Matrix(samples, results[0].outputs.columns);
  for (const { fold, outputs } of results) {
    fold.test.forEach((sample, place) => all.data.set(rowOf(outputs, place), sample * all.columns));
  }
  return all;
}

/** Each sample's prediction, from the copy of the estimator that did not learn from it. */
export async function crossValPredict<Input, Model, const Name extends Method = 'predict'>(
  estimator: Validatable<Input> & Model,
  X: NoInfer<Input>,
  y: Labels,
  options: Options<typeof validationOptions> & { method?: Name } = {},
): Promise<Predicted<Model, Name>> {
  const { method, ...settings } = resolveOptions('crossValPredict', predictOptions, options);
  const needs = NEEDS[method];
  const predicted = validating(estimator, X, y, { ...settings, scoring: 'none' }, async (validation, monitor) => {
    const { classes, values } = validation.targets;
    const uneven = unevenlyTested(validation.folds, values.length);
    if (uneven !== null) {
      throw new DataError(
        `crossValPredict needs folds that test every sample once, but cv tests sample ${uneven.sample} ${count(uneven.times, 'time')}. Use KFold, StratifiedKFold, GroupKFold or LeaveOneGroupOut.`,
      );
    }
    if (classes === null && needs !== 'predictions') {
      throw new OptionError(`method is '${method}', which a regressor does not have. Leave method out.`);
    }
    const [results] = await validation.run([validation.targets], monitor, needs);
    const outputs = outputsBySample(results, values.length);
    if (classes !== null && needs === 'predictions')
      return Array.from(predictedClasses(outputs), (code) => classes[code]);
    return outputs.columns === 1 ? outputs.data : outputs;
  });
  return predicted as Promise<Predicted<Model, Name>>;
}
