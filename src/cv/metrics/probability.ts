// Metrics of decision values and probabilities.
import * as v from 'valibot';
import { mean, pick, range, sum } from '../../core/arrays.js';
import { DataError, OptionError } from '../../core/errors.js';
import { withJsonLists } from '../../core/json.js';
import { encodeLabels, type Label, type LabelsLike } from '../../core/labels.js';
import { choice, flag, optional, resolveOptions, type Options, type Resolved } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { count, show, showList } from '../../core/wording.js';
import { Matrix } from '../../linalg/matrix.js';
import { rowOf, transposed } from '../../linalg/rearrange.js';
import { areaUnderRoc, countByClass, meanLogLikelihood, weightedMean, type Weights } from '../scores.js';
import {
  checkClasses,
  checkLabelsOption,
  checkSamples,
  checkValues,
  labelsOption,
  weightOptions,
  type Averaged,
  type Values,
} from './inputs.js';

const columnOptions = {
  /** The classes that the columns stand for, sorted. It is needed only if `yTrue` lacks some of them. */
  labels: labelsOption,
  ...weightOptions,
};

interface ClassScores {
  readonly classes: Label[];
  readonly truth: Int32Array;
  /** Samples × classes, or one column for the second of two. */
  readonly scores: Matrix;
  readonly weights: Weights;
}

function encodeScores(
  yTrue: unknown,
  values: unknown,
  name: string,
  { labels, sampleWeight }: Resolved<typeof columnOptions>,
): ClassScores {
  const actual = checkClasses(yTrue, 'yTrue');
  const scores = checkValues(values, name);
  const weights = checkSamples(actual.length, { name, length: scores.rows }, sampleWeight);
  const listed = labels && checkLabelsOption(labels, actual);
  const { classes, codes } = encodeLabels([...actual, ...(listed ?? [])], 'yTrue');
  if (listed && classes.some((label, index) => label !== listed[index])) {
    throw new OptionError(
      `labels is ${show(listed)}, but it must hold every class of yTrue, sorted as the columns of ${name} are: ${showList(classes)}.`,
    );
  }
  const nClasses = Math.max(2, scores.columns);
  if (Math.max(2, classes.length) !== nClasses) {
    throw new DataError(
      `${name} has ${count(scores.columns, 'column')}, but the classes are ${showList(classes)}. Give one column per class, and list them in labels if yTrue lacks some.`,
    );
  }
  return { classes, truth: codes.subarray(0, actual.length), scores, weights };
}

const rocAucOptions = {
  /** For more than two classes: score each class against the rest (`'ovr'`), or each pair of classes (`'ovo'`). */
  multiClass: choice(['raise', 'ovr', 'ovo'], 'raise'),
  /**
   * For more than two classes: `'macro'` is the mean area, and `'weighted'` weighs by the true samples. With `'ovr'`,
   * `'micro'` pools all the columns into one curve, and `null` gives each class's area.
   */
  average: choice(['macro', 'weighted', 'micro', null], 'macro'),
  /** For two classes: take the area up to this false positive rate, rescaled so that chance is 0.5 (McClish 1989). */
  maxFpr: optional(v.pipe(v.number(), v.gtValue(0), v.maxValue(1)), 'a rate above 0 and up to 1'),
  ...columnOptions,
};

type RocAverage = typeof rocAucOptions.average.default;

export type RocAucOptions<Chosen extends RocAverage = RocAverage> = Options<typeof rocAucOptions> & {
  average?: Chosen;
};

function binaryRocAuc({ truth, scores, weights }: ClassScores, maxFpr: number): number {
  const area = areaUnderRoc(scores.getColumn(scores.columns - 1), (sample) => truth[sample] === 1, weights, maxFpr);
  const chance = maxFpr ** 2 / 2;
  return maxFpr === 1 ? area : (1 + (area - chance) / (maxFpr - chance)) / 2;
}

function oneVsRestRocAuc({ classes, truth, scores, weights }: ClassScores, average: RocAverage): number | Float64Array {
  const { columns, data } = scores;
  if (average === 'micro') {
    const sampleAt = (entry: number): number => Math.floor(entry / columns);
    const repeated = weights && Float64Array.from(data, (_, entry) => weights[sampleAt(entry)]);
    return areaUnderRoc(data, (entry) => truth[sampleAt(entry)] === entry % columns, repeated);
  }
  const areas = Float64Array.from(classes, (_, code) =>
    areaUnderRoc(scores.getColumn(code), (sample) => truth[sample] === code, weights),
  );
  if (average !== 'weighted') return average === null ? withJsonLists(areas) : mean(areas);
  const support = countByClass(truth, truth, columns, weights).map(({ actual }) => actual);
  return weightedMean(
    areas.map((area, code) => (support[code] === 0 ? 0 : area)),
    support,
  );
}

/** Hand and Till (2001, Machine Learning 45:171): each class against each other one, on the samples of those two. */
function oneVsOneRocAuc({ truth, scores }: ClassScores, average: RocAverage): number {
  const byClass = transposed(scores);
  const present = [...new Set(truth)];
  const pairs = present.flatMap((positive) =>
    present
      .filter((negative) => negative !== positive)
      .map((negative) => {
        const samples = range(truth.length).filter((sample) => [positive, negative].includes(truth[sample]));
        const values = pick(rowOf(byClass, positive), samples);
        return { area: areaUnderRoc(values, (index) => truth[samples[index]] === positive), size: samples.length };
      }),
  );
  return weightedMean(
    pairs.map(({ area }) => area),
    average === 'weighted' ? pairs.map(({ size }) => size) : null,
  );
}

function rocAuc(input: ClassScores, settings: Resolved<typeof rocAucOptions>): number | Float64Array {
  const { multiClass, average, maxFpr } = settings;
  const nClasses = input.scores.columns;
  const refusal = (problem: string): OptionError => new OptionError(`rocAucScore: ${problem}.`);
  if (nClasses <= 2) {
    if (average === null) throw refusal('average is null, but two classes have only one area. Leave average out');
    return binaryRocAuc(input, maxFpr ?? 1);
  }
  if (multiClass === 'raise') throw refusal(`there are ${nClasses} classes. Set multiClass to 'ovr' or 'ovo'`);
  if ((maxFpr ?? 1) < 1) throw refusal(`maxFpr is for two classes, but there are ${nClasses}. Leave it out`);
  if (multiClass === 'ovr') return oneVsRestRocAuc(input, average);
  if (input.weights !== null) throw refusal("multiClass is 'ovo', which takes no sampleWeight. Use 'ovr'");
  if (average === null || average === 'micro')
    throw refusal(`average is ${show(average)}, which 'ovo' does not have. Use 'macro' or 'weighted', or 'ovr'`);
  return oneVsOneRocAuc(input, average);
}

/**
 * The area under the ROC curve: the chance that a sample of a class scores higher than one of another, with ties as half.
 * @param yTrue - one label per sample
 * @param yScore - decision values or probabilities, as samples × classes in sorted order; or, for two classes, one
 * value per sample that is higher for the second
 * @example rocAucScore([0, 0, 1, 1], [0.1, 0.6, 0.5, 0.9]); // 0.75
 */
export function rocAucScore<Chosen extends RocAverage = 'macro'>(
  yTrue: LabelsLike,
  yScore: Values,
  options: RocAucOptions<Chosen> = {},
): Averaged<Chosen> {
  const settings = resolveOptions('rocAucScore', rocAucOptions, options);
  const area = rocAuc(encodeScores(yTrue, yScore, 'yScore', settings), settings);
  if (Number.isNaN(typeof area === 'number' ? area : sum(area))) {
    warn('VOXLEARN_UNDEFINED_SCORE', 'rocAucScore is NaN, because yTrue lacks a class. Score samples of every class.');
  }
  return area as Averaged<Chosen>;
}

const logLossOptions = {
  /** With `false`, the sum over the samples is given in place of the mean. */
  normalize: flag(true),
  ...columnOptions,
};

export type LogLossOptions = Options<typeof logLossOptions>;

/**
 * The cross-entropy: the mean of −ln p, where p is the probability that was given to the true class. Lower is better.
 * @param yTrue - one label per sample
 * @param yProba - samples × classes in sorted order; or, for two classes, each sample's probability of the second
 * @example logLoss(['cat', 'face'], [[0.5, 0.5], [0.5, 0.5]]); // ln 2
 */
export function logLoss(yTrue: LabelsLike, yProba: Values, options: LogLossOptions = {}): number {
  const settings = resolveOptions('logLoss', logLossOptions, options);
  const { classes, truth, scores, weights } = encodeScores(yTrue, yProba, 'yProba', settings);
  if (classes.length < 2)
    throw new DataError(
      `yTrue holds only ${show(classes[0])}, so its column is not known. List both classes in labels.`,
    );
  const logs = Array.from(truth, (code, sample) => {
    const row = rowOf(scores, sample);
    const probabilities = row.length === 1 ? [1 - row[0], row[0]] : Array.from(row);
    // Loose enough for probabilities that were written to a file with a few digits.
    if (Math.min(...probabilities) >= 0 && Math.abs(sum(probabilities) - 1) < 0.01)
      return Math.log(probabilities[code]);
    throw new DataError(
      `Row ${sample} of yProba is ${showList(row)}, but probabilities lie from 0 to 1 and add up to 1. Give what predictProba gave.`,
    );
  });
  const loss = 0 - meanLogLikelihood(logs, weights);
  return settings.normalize ? loss : loss * (weights ? sum(weights) : truth.length);
}
