// Scores, from the truth and a model's outputs. Higher is always better.
import { mean, range, sum } from '../core/arrays.js';
import { Matrix, type MatrixData } from '../linalg/matrix.js';

export interface Outcome {
  /** The true class of each sample, counted from 0; or its true value. */
  readonly truth: Int32Array | Float64Array;
  /** One column per class; or, for two classes, one that is positive for class 1; or the predicted values. */
  readonly decisions: MatrixData;
  /** Of two classes, the one that precision and recall are about. */
  readonly positive?: 0 | 1;
}

function predictedClass({ columns, data }: MatrixData, sample: number): number {
  if (columns === 1) return Number(data[sample] > 0);
  let best = 0;
  for (let code = 1; code < columns; code++)
    if (data[sample * columns + code] > data[sample * columns + best]) best = code;
  return best;
}

export function predictedClasses(decisions: MatrixData): Int32Array {
  return range(decisions.rows).map((sample) => predictedClass(decisions, sample));
}

const logSigmoid = (value: number): number => Math.min(0, value) - Math.log1p(Math.exp(-Math.abs(value)));

/** From the decision values of logistic models, one column per class. Several classes' are scaled to add up to 1. */
export function probabilitiesOf({ rows, columns, data }: MatrixData): Matrix {
  const probabilities = new Matrix(rows, Math.max(2, columns));
  for (let row = 0; row < rows; row++) {
    const odds =
      columns === 1 ? [-data[row], data[row]] : Array.from(data.subarray(row * columns, (row + 1) * columns));
    const logs = odds.map(logSigmoid);
    const shares = logs.map((log) => Math.exp(log - Math.max(...logs)));
    shares.forEach((share, code) => probabilities.set(row, code, share / sum(shares)));
  }
  return probabilities;
}

interface Tally {
  actual: number;
  predicted: number;
  correct: number;
}

function tallies({ truth, decisions }: Outcome): Tally[] {
  const counts = Array.from({ length: Math.max(2, decisions.columns) }, () => ({
    actual: 0,
    predicted: 0,
    correct: 0,
  }));
  predictedClasses(decisions).forEach((guess, sample) => {
    counts[truth[sample]].actual++;
    counts[guess].predicted++;
    if (guess === truth[sample]) counts[guess].correct++;
  });
  return counts;
}

const ratio = (part: number, whole: number): number => (whole === 0 ? 0 : part / whole);

/** The mean over the classes that occur. */
function overClasses(figure: (tally: Tally) => number): (outcome: Outcome) => number {
  return (outcome) =>
    mean(
      tallies(outcome)
        .filter(({ actual, predicted }) => actual + predicted > 0)
        .map(figure),
    );
}

/** For two classes, the figure of the positive one; for more, its mean. */
function perClass(figure: (tally: Tally) => number): (outcome: Outcome) => number {
  return (outcome) =>
    outcome.decisions.columns === 1 ? figure(tallies(outcome)[outcome.positive ?? 1]) : overClasses(figure)(outcome);
}

/** The chance that a positive sample has a higher value than a negative one, with ties as half. NaN without both. */
function areaUnderCurve(values: number[], isPositive: (sample: number) => boolean): number {
  const order = range(values.length).sort((a, b) => values[a] - values[b]);
  let wins = 0;
  let negatives = 0;
  let positives = 0;
  for (let start = 0, end = 1; start < order.length; start = end++) {
    while (end < order.length && values[order[end]] === values[order[start]]) end++;
    const tiedPositives = order.subarray(start, end).filter(isPositive).length;
    const tiedNegatives = end - start - tiedPositives;
    wins += tiedPositives * (negatives + tiedNegatives / 2);
    negatives += tiedNegatives;
    positives += tiedPositives;
  }
  return wins / (positives * negatives);
}

function rocAuc({ truth, decisions: { columns, data } }: Outcome): number {
  const areaFor = (column: number, code: number): number =>
    areaUnderCurve(
      Array.from(truth, (_, sample) => data[sample * columns + column]),
      (sample) => truth[sample] === code,
    );
  return columns === 1 ? areaFor(0, 1) : mean([...new Set(truth.toSorted())].map((code) => areaFor(code, code)));
}

function accuracy({ truth, decisions }: Outcome): number {
  let correct = 0;
  for (let sample = 0; sample < truth.length; sample++)
    if (predictedClass(decisions, sample) === truth[sample]) correct++;
  return correct / truth.length;
}

function negativeLogLoss({ truth, decisions }: Outcome): number {
  const probabilities = decisions.columns === 1 ? null : probabilitiesOf(decisions);
  const logOf = (code: number, sample: number): number =>
    probabilities ? Math.log(probabilities.get(sample, code)) : logSigmoid((2 * code - 1) * decisions.data[sample]);
  // scikit-learn's floor, so that one confident mistake does not count without limit.
  return mean(Array.from(truth, (code, sample) => Math.max(Math.log(Number.EPSILON), logOf(code, sample))));
}

const recallOf = ({ correct, actual }: Tally): number => ratio(correct, actual);
const precisionOf = ({ correct, predicted }: Tally): number => ratio(correct, predicted);
const f1Of = ({ correct, actual, predicted }: Tally): number => ratio(2 * correct, actual + predicted);

export const CLASSIFICATION_SCORES = {
  accuracy,
  balanced_accuracy: (outcome: Outcome): number =>
    mean(
      tallies(outcome)
        .filter(({ actual }) => actual > 0)
        .map(recallOf),
    ),
  f1: perClass(f1Of),
  precision: perClass(precisionOf),
  recall: perClass(recallOf),
  roc_auc: rocAuc,
  f1_macro: overClasses(f1Of),
  precision_macro: overClasses(precisionOf),
  recall_macro: overClasses(recallOf),
  neg_log_loss: negativeLogLoss,
};

const errorsOf = ({ truth, decisions }: Outcome): number[] =>
  Array.from(truth, (value, sample) => value - decisions.data[sample]);
const meanSquare = (values: ArrayLike<number>, about = 0): number =>
  mean(Array.from(values, (value) => (value - about) ** 2));

/** As in scikit-learn, NaN for one sample, and 0 (or 1, if there is no error) when the truth does not vary. */
function explainedShare(truth: Outcome['truth'], unexplained: number): number {
  if (truth.length < 2) return NaN;
  return truth.every((value) => value === truth[0])
    ? Number(unexplained === 0)
    : 1 - unexplained / meanSquare(truth, mean(truth));
}

export const REGRESSION_SCORES = {
  r2: (outcome: Outcome): number => explainedShare(outcome.truth, meanSquare(errorsOf(outcome))),
  explained_variance: (outcome: Outcome): number =>
    explainedShare(outcome.truth, meanSquare(errorsOf(outcome), mean(errorsOf(outcome)))),
  neg_mean_absolute_error: (outcome: Outcome): number => -mean(errorsOf(outcome).map(Math.abs)),
  neg_mean_squared_error: (outcome: Outcome): number => -meanSquare(errorsOf(outcome)),
  neg_root_mean_squared_error: (outcome: Outcome): number => -Math.sqrt(meanSquare(errorsOf(outcome))),
};

export const SCORES = { ...CLASSIFICATION_SCORES, ...REGRESSION_SCORES };

export type ScoreName = keyof typeof SCORES;
