// The scores that `scoring` names, from the truth and a model's outputs; higher is always better. Nothing here checks
// its input. The public metrics in metrics.ts do, and then call the same arithmetic.
import { dot, mean, range, sum } from '../core/arrays.js';
import { Matrix, type MatrixData } from '../linalg/matrix.js';
import { columnMoments } from '../stats/moments.js';
import { r2OfColumns, r2OfResiduals, residualSumsOfSquares } from '../stats/r2.js';

/** One weight per sample, or `null` for equal weights. */
export type Weights = Float64Array | null;

export interface Outcome {
  /** The index of each sample's true class; or its true values, one row after another. */
  readonly truth: Int32Array | Float64Array;
  /** One column per class; or, for two classes, one that is positive for class 1; or the predicted values. */
  readonly decisions: MatrixData;
  /** Of two classes, the one that precision and recall are about. */
  readonly positive?: 0 | 1;
  readonly weights?: Weights;
}

export function weightedMean(values: ArrayLike<number>, weights: ArrayLike<number> | null = null): number {
  return weights === null ? mean(values) : dot(values, weights) / sum(weights);
}

function predictedClass({ columns, data }: MatrixData, sample: number): number {
  if (columns === 1) return Number(data[sample] > 0);
  let best = 0;
  for (let code = 1; code < columns; code++)
    if (data[sample * columns + code] > data[sample * columns + best]) best = code;
  return best;
}

/** For each row of decision values, the index of the class with the highest. */
export function predictedClasses(decisions: MatrixData): Int32Array {
  return range(decisions.rows).map((sample) => predictedClass(decisions, sample));
}

export const logSigmoid = (value: number): number => Math.min(0, value) - Math.log1p(Math.exp(-Math.abs(value)));

/** From the decision values of one-vs-rest logistic models, one column per class. Each row is scaled to add up to 1. */
export function probabilitiesOf({ rows, columns, data }: MatrixData): Matrix {
  const probabilities = new Matrix(rows, Math.max(2, columns));
  for (let row = 0; row < rows; row++) {
    const logOdds =
      columns === 1 ? [-data[row], data[row]] : Array.from(data.subarray(row * columns, (row + 1) * columns));
    const logs = logOdds.map(logSigmoid);
    const shares = logs.map((log) => Math.exp(log - Math.max(...logs)));
    shares.forEach((share, code) => probabilities.set(row, code, share / sum(shares)));
  }
  return probabilities;
}

/** One class's row sum, column sum and diagonal entry of the confusion matrix. */
export interface ClassCounts {
  actual: number;
  predicted: number;
  correct: number;
}

/** `truth` and `predicted` hold indices of classes. */
export function countByClass(
  truth: ArrayLike<number>,
  predicted: ArrayLike<number>,
  nClasses: number,
  weights: Weights = null,
): ClassCounts[] {
  const counts = Array.from({ length: nClasses }, () => ({ actual: 0, predicted: 0, correct: 0 }));
  for (let sample = 0; sample < truth.length; sample++) {
    const weight = weights === null ? 1 : weights[sample];
    counts[truth[sample]].actual += weight;
    counts[predicted[sample]].predicted += weight;
    if (predicted[sample] === truth[sample]) counts[truth[sample]].correct += weight;
  }
  return counts;
}

/** The counts of several classes, added up. Their recall is the accuracy. */
export function pooledCounts(counts: readonly ClassCounts[]): ClassCounts {
  const total = (field: keyof ClassCounts): number => sum(counts.map((ofClass) => ofClass[field]));
  return { actual: total('actual'), predicted: total('predicted'), correct: total('correct') };
}

/** A metric of one class. It is NaN where it divides 0 by 0. */
export type ClassMetric = (counts: ClassCounts) => number;

export const recallOf: ClassMetric = ({ correct, actual }) => correct / actual;
export const precisionOf: ClassMetric = ({ correct, predicted }) => correct / predicted;
export const f1Of: ClassMetric = ({ correct, actual, predicted }) => (2 * correct) / (actual + predicted);

/** The recall of each class that has true samples. Their mean is the balanced accuracy. */
export function definedRecalls(counts: readonly ClassCounts[]): number[] {
  return counts.filter(({ actual }) => actual > 0).map(recallOf);
}

function countsOf({ truth, decisions, weights }: Outcome): ClassCounts[] {
  return countByClass(truth, predictedClasses(decisions), Math.max(2, decisions.columns), weights);
}

/** The mean over the classes that occur, with 0 where the metric is undefined. */
function macroAverage(metric: ClassMetric): (outcome: Outcome) => number {
  return (outcome) =>
    mean(
      countsOf(outcome)
        .filter(({ actual, predicted }) => actual + predicted > 0)
        .map((counts) => metric(counts) || 0),
    );
}

/** The mean over the classes, each weighted by its true samples, with 0 where the metric is undefined. */
function weightedAverage(metric: ClassMetric): (outcome: Outcome) => number {
  return (outcome) => {
    const counts = countsOf(outcome);
    return weightedMean(
      counts.map((ofClass) => metric(ofClass) || 0),
      counts.map(({ actual }) => actual),
    );
  };
}

/** For two classes, the metric of the positive one; for more, its macro average. */
function binaryOrMacro(metric: ClassMetric): (outcome: Outcome) => number {
  return (outcome) =>
    outcome.decisions.columns === 1
      ? metric(countsOf(outcome)[outcome.positive ?? 1]) || 0
      : macroAverage(metric)(outcome);
}

/**
 * The area under the ROC curve, up to a false positive rate of `maxFpr`. The whole area is the chance that a positive
 * sample has a higher value than a negative one, with ties as half. It is NaN without samples of both kinds.
 */
export function areaUnderRoc(
  values: ArrayLike<number>,
  isPositive: (sample: number) => boolean,
  weights: Weights = null,
  maxFpr = 1,
): number {
  const order = range(values.length).sort((a, b) => values[b] - values[a]);
  let allNegatives = 0;
  for (const sample of order) if (!isPositive(sample)) allNegatives += weights?.[sample] ?? 1;
  let area = 0;
  let negatives = 0;
  let positives = 0;
  // Each set of tied values is one straight segment of the curve.
  for (let start = 0, end = 0; start < order.length; start = end) {
    let rise = 0;
    let run = 0;
    do {
      const weight = weights?.[order[end]] ?? 1;
      if (isPositive(order[end])) rise += weight;
      else run += weight;
    } while (++end < order.length && values[order[end]] === values[order[start]]);
    const width = Math.min(run, maxFpr * allNegatives - negatives);
    if (width > 0) area += width * (positives + (rise * (width / run)) / 2);
    negatives += run;
    positives += rise;
  }
  return area / (positives * negatives);
}

function rocAuc({ truth, decisions: { columns, data }, weights }: Outcome): number {
  const areaFor = (column: number, code: number): number =>
    areaUnderRoc(
      Array.from(truth, (_, sample) => data[sample * columns + column]),
      (sample) => truth[sample] === code,
      weights,
    );
  return columns === 1 ? areaFor(0, 1) : mean([...new Set(truth.toSorted())].map((code) => areaFor(code, code)));
}

function accuracy(outcome: Outcome): number {
  const { truth, decisions, weights } = outcome;
  if (weights) return recallOf(pooledCounts(countsOf(outcome)));
  // A searchlight calls this millions of times, so it allocates nothing.
  let correct = 0;
  for (let sample = 0; sample < truth.length; sample++)
    if (predictedClass(decisions, sample) === truth[sample]) correct++;
  return correct / truth.length;
}

/** The mean log-probability of the true classes. scikit-learn's floor keeps one confident mistake from costing ∞. */
export function meanLogLikelihood(logProbabilities: readonly number[], weights: Weights = null): number {
  return weightedMean(
    logProbabilities.map((log) => Math.max(Math.log(Number.EPSILON), log)),
    weights,
  );
}

function negativeLogLoss({ truth, decisions, weights }: Outcome): number {
  const probabilities = decisions.columns === 1 ? null : probabilitiesOf(decisions);
  const logOf = (code: number, sample: number): number =>
    probabilities ? Math.log(probabilities.get(sample, code)) : logSigmoid((2 * code - 1) * decisions.data[sample]);
  return meanLogLikelihood(Array.from(truth, logOf), weights);
}

export const CLASSIFICATION_SCORES = {
  accuracy,
  balanced_accuracy: (outcome: Outcome): number => mean(definedRecalls(countsOf(outcome))),
  f1: binaryOrMacro(f1Of),
  precision: binaryOrMacro(precisionOf),
  recall: binaryOrMacro(recallOf),
  roc_auc: rocAuc,
  f1_macro: macroAverage(f1Of),
  precision_macro: macroAverage(precisionOf),
  recall_macro: macroAverage(recallOf),
  f1_weighted: weightedAverage(f1Of),
  precision_weighted: weightedAverage(precisionOf),
  recall_weighted: weightedAverage(recallOf),
  // With one label per sample, the pooled precision and recall both equal the accuracy.
  f1_micro: accuracy,
  neg_log_loss: negativeLogLoss,
};

/** A value for each column of two matrices of samples × targets. */
export type ColumnMetric = (truth: MatrixData, predicted: MatrixData, weights: Weights) => Float64Array;

function residualsOf({ rows, columns, data }: MatrixData, predicted: MatrixData): MatrixData {
  const residuals = new Float64Array(data.length);
  for (let index = 0; index < data.length; index++) residuals[index] = data[index] - predicted.data[index];
  return { rows, columns, data: residuals };
}

/** R², but for a constant offset of the predictions. */
export const explainedVariances: ColumnMetric = (truth, predicted, weights) =>
  r2OfResiduals(truth, columnMoments(residualsOf(truth, predicted), { weights }).sumsOfSquares, weights);

export const meanAbsoluteErrors: ColumnMetric = ({ rows, columns, data }, predicted, weights) => {
  const sums = new Float64Array(columns);
  for (let row = 0; row < rows; row++) {
    for (let column = 0, start = row * columns; column < columns; column++)
      sums[column] += (weights?.[row] ?? 1) * Math.abs(data[start + column] - predicted.data[start + column]);
  }
  const total = weights ? sum(weights) : rows;
  return sums.map((errors) => errors / total);
};

export const meanSquaredErrors: ColumnMetric = (truth, predicted, weights) => {
  const total = weights ? sum(weights) : truth.rows;
  return residualSumsOfSquares(truth, predicted, weights).map((squares) => squares / total);
};

export const rootMeanSquaredErrors: ColumnMetric = (truth, predicted, weights) =>
  meanSquaredErrors(truth, predicted, weights).map(Math.sqrt);

/** The mean over the targets, times −1 if lower is better. */
function regressionScore(metric: ColumnMetric, sign = 1): (outcome: Outcome) => number {
  return ({ truth, decisions, weights = null }) => {
    const { columns } = decisions;
    const data = truth instanceof Float64Array ? truth : Float64Array.from(truth);
    return sign * mean(metric({ rows: data.length / columns, columns, data }, decisions, weights));
  };
}

export const REGRESSION_SCORES = {
  r2: regressionScore(r2OfColumns),
  explained_variance: regressionScore(explainedVariances),
  neg_mean_absolute_error: regressionScore(meanAbsoluteErrors, -1),
  neg_mean_squared_error: regressionScore(meanSquaredErrors, -1),
  neg_root_mean_squared_error: regressionScore(rootMeanSquaredErrors, -1),
};

export const SCORES = { ...CLASSIFICATION_SCORES, ...REGRESSION_SCORES };

/** The name of a score, as `scoring` takes it. Errors are negated, so that higher is always better. */
export type ScoreName = keyof typeof SCORES;
