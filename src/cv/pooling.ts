// The held-out outputs of all folds, taken together. A small fold's own R² is measured against the variance of a few
// samples, so it is erratic and far too low, and a regressor is judged on the pooled predictions instead.
import { mean } from '../core/arrays.js';
import type { MatrixData } from '../linalg/matrix.js';
import type { ScoreName } from './scores.js';
import { scoreOf } from './scoring.js';
import { targetsAt, type Targets } from './targets.js';
import type { FoldResult, Scoring } from './validation.js';

export interface Pooled {
  /** The sample of each row. One that several folds test occurs several times. */
  readonly tested: Int32Array;
  readonly outputs: MatrixData;
}

export function pool(results: readonly FoldResult[]): Pooled {
  const tested = Int32Array.from(results.flatMap(({ fold }) => [...fold.test]));
  const data = Float64Array.from(results.flatMap(({ outputs }) => [...outputs.data]));
  return { tested, outputs: { rows: tested.length, columns: results[0].outputs.columns, data } };
}

export function pooledScoreOf(scoring: ScoreName, targets: Targets, results: readonly FoldResult[]): number {
  const { tested, outputs } = pool(results);
  return scoreOf(scoring, targetsAt(targets, tested), outputs);
}

/** The score to report: a classifier's mean over folds, or a regressor's pooled one. */
export function leadingScoreOf(scoring: Scoring, targets: Targets, results: readonly FoldResult[]): number {
  return targets.classes === null && typeof scoring === 'string'
    ? pooledScoreOf(scoring, targets, results)
    : mean(results.map(({ score }) => score));
}

/** The size of a fold's test set over that of its training set, on average. */
export function overlapOf(results: readonly Pick<FoldResult, 'fold'>[]): number {
  return mean(results.map(({ fold }) => fold.test.length / fold.train.length));
}
