// Scores of a classifier, from the true classes and its decision values.
import { argmax, range, sum } from '../core/arrays.js';
import type { MatrixData } from '../linalg/matrix.js';
import { rowOf } from '../linalg/rearrange.js';

export interface Outcome {
  /** The true class of each sample, counted from 0. */
  readonly truth: Int32Array;
  /** One column per class; or, for two classes, one column that is positive for class 1. */
  readonly decisions: MatrixData;
  /** Of two classes, the one that precision and recall are about. */
  readonly positive?: 0 | 1;
}

export function predictedClasses(decisions: MatrixData): Int32Array {
  const { rows, columns, data } = decisions;
  return range(rows).map((sample) => (columns === 1 ? Number(data[sample] > 0) : argmax(rowOf(decisions, sample))));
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

const mean = (values: number[]): number => sum(values) / values.length;
const ratio = (part: number, whole: number): number => (whole === 0 ? 0 : part / whole);

/** For two classes, the figure of the positive one; for more, its mean over the classes that occur. */
function perClass(figure: (tally: Tally) => number): (outcome: Outcome) => number {
  return (outcome) => {
    const counts = tallies(outcome);
    if (outcome.decisions.columns === 1) return figure(counts[outcome.positive ?? 1]);
    return mean(counts.filter(({ actual, predicted }) => actual + predicted > 0).map(figure));
  };
}

/** The chance that a positive sample has a higher value than a negative one, with ties as half. NaN without both. */
function areaUnderCurve(values: number[], isPositive: (sample: number) => boolean): number {
  const order = range(values.length).sort((a, b) => values[a] - values[b]);
  let [wins, negatives, positives] = [0, 0, 0];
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

const recallOf = ({ correct, actual }: Tally): number => ratio(correct, actual);

export const CLASSIFICATION_SCORES = {
  accuracy: (outcome: Outcome): number => sum(tallies(outcome).map(({ correct }) => correct)) / outcome.truth.length,
  balanced_accuracy: (outcome: Outcome): number =>
    mean(
      tallies(outcome)
        .filter(({ actual }) => actual > 0)
        .map(recallOf),
    ),
  f1: perClass(({ correct, actual, predicted }) => ratio(2 * correct, actual + predicted)),
  precision: perClass(({ correct, predicted }) => ratio(correct, predicted)),
  recall: perClass(recallOf),
  roc_auc: rocAuc,
};

export type ScoreName = keyof typeof CLASSIFICATION_SCORES;
