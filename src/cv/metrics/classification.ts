// Metrics of predicted classes.
import * as v from 'valibot';
import { indicesWhere, mean, pick, sum } from '../../core/arrays.js';
import { DataError, OptionError } from '../../core/errors.js';
import { withJsonLists } from '../../core/json.js';
import { encodeLabels, type Label, type LabelsLike } from '../../core/labels.js';
import { choice, flag, option, resolveOptions, type Options } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { show, showList } from '../../core/wording.js';
import { Matrix } from '../../linalg/matrix.js';
import {
  countByClass,
  definedRecalls,
  f1Of,
  pooledCounts,
  precisionOf,
  recallOf,
  weightedMean,
  type ClassCounts,
  type ClassMetric,
  type Weights,
} from '../scores.js';
import { checkClasses, checkLabelsOption, checkSamples, labelsOption, weightOptions, type Averaged } from './inputs.js';

interface Predictions {
  /** The labels of `yTrue` and `yPred`, sorted. */
  readonly classes: Label[];
  readonly truth: Int32Array;
  readonly predicted: Int32Array;
  readonly weights: Weights;
}

function encodePredictions(yTrue: unknown, yPred: unknown, sampleWeight: Weights): Predictions {
  const actual = checkClasses(yTrue, 'yTrue');
  const predicted = checkClasses(yPred, 'yPred', actual);
  const weights = checkSamples(actual.length, { name: 'yPred', length: predicted.length }, sampleWeight);
  const { classes, codes } = encodeLabels([...actual, ...predicted], 'yTrue');
  return { classes, truth: codes.subarray(0, actual.length), predicted: codes.subarray(actual.length), weights };
}

function countsOf({ classes, truth, predicted, weights }: Predictions): ClassCounts[] {
  return countByClass(truth, predicted, classes.length, weights);
}

const accuracyOptions = {
  /** With `false`, the number of correct predictions is given in place of their share. */
  normalize: flag(true),
  ...weightOptions,
};

export type AccuracyOptions = Options<typeof accuracyOptions>;

/**
 * The share of the samples whose class was predicted. Both lists have one label per sample.
 * @example accuracyScore(['face', 'cat', 'cat', 'cat'], ['face', 'face', 'cat', 'cat']); // 0.75
 */
export function accuracyScore(yTrue: LabelsLike, yPred: LabelsLike, options: AccuracyOptions = {}): number {
  const { normalize, sampleWeight } = resolveOptions('accuracyScore', accuracyOptions, options);
  const pooled = pooledCounts(countsOf(encodePredictions(yTrue, yPred, sampleWeight)));
  return normalize ? recallOf(pooled) : pooled.correct;
}

const balancedAccuracyOptions = {
  /** Rescale the score so that chance is 0, and a perfect prediction is still 1. */
  adjusted: flag(false),
  ...weightOptions,
};

export type BalancedAccuracyOptions = Options<typeof balancedAccuracyOptions>;

/**
 * The mean recall of the classes in `yTrue`, whose chance level is 1 / classes whatever their sizes. Both lists have one
 * label per sample.
 * @example balancedAccuracyScore([0, 0, 0, 1], [0, 0, 0, 0]); // 0.5
 */
export function balancedAccuracyScore(
  yTrue: LabelsLike,
  yPred: LabelsLike,
  options: BalancedAccuracyOptions = {},
): number {
  const { adjusted, sampleWeight } = resolveOptions('balancedAccuracyScore', balancedAccuracyOptions, options);
  const recalls = definedRecalls(countsOf(encodePredictions(yTrue, yPred, sampleWeight)));
  if (adjusted && recalls.length === 1)
    throw new DataError('yTrue has one class, so chance is 1 and the score cannot be adjusted. Leave adjusted out.');
  const chance = adjusted ? 1 / recalls.length : 0;
  return (mean(recalls) - chance) / (1 - chance);
}

const confusionOptions = {
  /** The classes of the rows and columns, in order. With `null`, all that occur, sorted. */
  labels: labelsOption,
  /** Divide the counts by the sum of their row (`'true'`), of their column (`'pred'`), or of all. */
  normalize: choice(['true', 'pred', 'all', null], null),
  ...weightOptions,
};

export type ConfusionMatrixOptions = Options<typeof confusionOptions>;

/**
 * Counts the samples by true class (rows) and predicted class (columns), from two lists with one label per sample.
 * The result is classes × classes, and its `names` are the classes.
 * @example confusionMatrix(['a', 'a', 'b'], ['a', 'b', 'b']).to2DArray(); // [[1, 1], [0, 1]]
 */
export function confusionMatrix(yTrue: LabelsLike, yPred: LabelsLike, options: ConfusionMatrixOptions = {}): Matrix {
  const { labels, normalize, sampleWeight } = resolveOptions('confusionMatrix', confusionOptions, options);
  const { classes, truth, predicted, weights } = encodePredictions(yTrue, yPred, sampleWeight);
  const shown = labels === null ? classes : checkLabelsOption(labels, classes);
  const indexOf = classes.map((label) => shown.indexOf(label));
  if (truth.every((code) => indexOf[code] < 0))
    throw new OptionError(`labels is ${show(shown)}, but yTrue holds none of them. List classes that it holds.`);

  const size = shown.length;
  const counts = new Matrix(size, size);
  truth.forEach((code, sample) => {
    const row = indexOf[code];
    const column = indexOf[predicted[sample]];
    if (row >= 0 && column >= 0) counts.data[row * size + column] += weights?.[sample] ?? 1;
  });
  if (normalize !== null) {
    const totals = normalize === 'all' ? [counts.sum()] : counts.sum(normalize === 'true' ? 'row' : 'column');
    const totalAt = (entry: number): number =>
      totals[normalize === 'true' ? Math.floor(entry / size) : entry % totals.length];
    counts.data.set(counts.data.map((value, entry) => (value === 0 ? 0 : value / totalAt(entry))));
  }
  counts.names = shown.map(String);
  return counts;
}

const classMetricOptions = {
  /**
   * `'binary'` scores the class `posLabel` alone. `'macro'` is the mean over the classes, `'weighted'` weighs them by
   * their true samples, `'micro'` pools their counts, and `null` gives one value for each class.
   */
  average: choice(['binary', 'micro', 'macro', 'weighted', null], 'binary'),
  /** The class that `average: 'binary'` scores. Among booleans, 1 stands for `true`. */
  posLabel: option<Label>(v.union([v.string(), v.number(), v.boolean()]), 1, 'one of the classes'),
  /** The classes to average over, or to score in order. With `null`, all that occur, sorted. */
  labels: labelsOption,
  /** The value of a class for which the metric is 0 / 0. `'warn'` is 0 with a warning; an average leaves NaN out. */
  zeroDivision: option<'warn' | number>(v.union([v.picklist(['warn', 0, 1]), v.nan()]), 'warn', "'warn', 0, 1 or NaN"),
  ...weightOptions,
};

type Average = typeof classMetricOptions.average.default;

export type ClassMetricOptions<Chosen extends Average = Average> = Options<typeof classMetricOptions> & {
  average?: Chosen;
};

function positiveLabel(name: string, posLabel: Label, classes: Label[]): Label {
  if (classes.length > 2) {
    throw new OptionError(
      `${name}: average is 'binary', but there are ${classes.length} classes. Set average to 'macro', 'micro', 'weighted' or null.`,
    );
  }
  const label = posLabel === 1 && typeof classes[0] === 'boolean' ? true : posLabel;
  // A small fold may hold the negative class alone.
  if (classes.includes(label) || (classes.length === 1 && typeof label === typeof classes[0])) return label;
  throw new OptionError(
    `${name}: posLabel is ${show(posLabel)}, but the classes are ${showList(classes)}. Name the positive one, as in { posLabel: ${show(classes.at(-1))} }, or set average to 'macro'.`,
  );
}

function averageOverClasses(
  name: string,
  metric: ClassMetric,
  yTrue: LabelsLike,
  yPred: LabelsLike,
  options: unknown,
): number | Float64Array {
  const { average, posLabel, labels, zeroDivision, sampleWeight } = resolveOptions(name, classMetricOptions, options);
  const predictions = encodePredictions(yTrue, yPred, sampleWeight);
  const { classes } = predictions;
  if (average === 'binary' ? labels !== null : posLabel !== 1) {
    const [ignored, used] = average === 'binary' ? ['labels', 'posLabel'] : ['posLabel', 'labels'];
    warn('VOXLEARN_IGNORED_OPTION', `${name} ignores ${ignored} when average is ${show(average)}. Use ${used}.`);
  }
  const scored =
    average === 'binary' ? [positiveLabel(name, posLabel, classes)] : checkLabelsOption(labels ?? classes, classes);
  const allCounts = countsOf(predictions);
  const counts = scored.map((label) => allCounts[classes.indexOf(label)] ?? pooledCounts([]));

  const ratios = Float64Array.from(average === 'micro' ? [pooledCounts(counts)] : counts, metric);
  const undefinedFor = scored.filter((_, index) => Number.isNaN(ratios[average === 'micro' ? 0 : index]));
  if (zeroDivision === 'warn' && undefinedFor.length > 0) {
    warn(
      'VOXLEARN_UNDEFINED_SCORE',
      `${name} is 0 / 0 for ${showList(undefinedFor)}, for lack of true or of predicted samples, and counts as 0. Set zeroDivision to choose that value.`,
    );
  }
  const values = ratios.map((ratio) => (Number.isNaN(ratio) ? (zeroDivision === 'warn' ? 0 : zeroDivision) : ratio));
  if (average === null) return withJsonLists(values);
  const defined = indicesWhere(values.length, (index) => !Number.isNaN(values[index]));
  const support = Array.from(defined, (index) => counts[index].actual);
  return weightedMean(pick(values, defined), average === 'weighted' && sum(support) > 0 ? support : null);
}

/**
 * Of the samples predicted as a class, the share that belong to it. Both lists have one label per sample.
 * @example precisionScore(['face', 'cat', 'cat'], ['face', 'face', 'cat'], { posLabel: 'face' }); // 0.5
 */
export function precisionScore<Chosen extends Average = 'binary'>(
  yTrue: LabelsLike,
  yPred: LabelsLike,
  options: ClassMetricOptions<Chosen> = {},
): Averaged<Chosen> {
  return averageOverClasses('precisionScore', precisionOf, yTrue, yPred, options) as Averaged<Chosen>;
}

/**
 * Of the samples of a class, the share that were predicted as it: its sensitivity. Both lists have one label per sample.
 * @example recallScore(['face', 'cat', 'cat'], ['face', 'face', 'cat'], { average: null }); // [0.5, 1], cat first
 */
export function recallScore<Chosen extends Average = 'binary'>(
  yTrue: LabelsLike,
  yPred: LabelsLike,
  options: ClassMetricOptions<Chosen> = {},
): Averaged<Chosen> {
  return averageOverClasses('recallScore', recallOf, yTrue, yPred, options) as Averaged<Chosen>;
}

/**
 * The harmonic mean of a class's precision and recall. Both lists have one label per sample.
 * @example f1Score([0, 1, 1, 1], [0, 1, 0, 0]); // 0.5
 */
export function f1Score<Chosen extends Average = 'binary'>(
  yTrue: LabelsLike,
  yPred: LabelsLike,
  options: ClassMetricOptions<Chosen> = {},
): Averaged<Chosen> {
  return averageOverClasses('f1Score', f1Of, yTrue, yPred, options) as Averaged<Chosen>;
}
