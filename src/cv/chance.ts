import { mean, pick, sum } from '../core/arrays.js';
import { median } from '../stats/order.js';
import { pooledScoreOf } from './pooling.js';
import type { ScoreName } from './scores.js';
import { positiveOf } from './scoring.js';
import type { Fold } from './splitter.js';
import type { Targets } from './targets.js';

/** The share of each class among the tested samples. */
function classShares({ classes, values }: Targets, folds: readonly Fold[]): number[] {
  const tested = folds.flatMap(({ test }) => [...pick(values, test)]);
  return (classes ?? []).map((_, code) => tested.filter((value) => value === code).length / tested.length);
}

/** The pooled score of predicting each fold's training mean; or its median, for absolute errors. */
function scoreOfConstant(scoring: ScoreName, targets: Targets, folds: readonly Fold[]): number {
  const results = folds.map((fold) => {
    const level = (scoring === 'neg_mean_absolute_error' ? median : mean)(pick(targets.values, fold.train));
    const data = new Float64Array(fold.test.length).fill(level);
    return { fold, outputs: { rows: data.length, columns: 1, data }, score: NaN };
  });
  return pooledScoreOf(scoring, targets, results);
}

/** What can be scored without the images. For accuracy that is the share of the largest class, not 1 over their number. */
export function chanceLevel(scoring: ScoreName, targets: Targets, folds: readonly Fold[]): number {
  if (scoring === 'r2' || scoring === 'explained_variance') return 0;
  if (targets.classes === null) return scoreOfConstant(scoring, targets, folds);
  const shares = classShares(targets, folds);
  if (scoring === 'accuracy') return Math.max(...shares);
  if (scoring === 'roc_auc') return 0.5;
  if (scoring === 'neg_log_loss') return sum(shares.map((share) => (share > 0 ? share * Math.log(share) : 0)));
  // The others are those of guessing each class as often as it occurs.
  const isOfOneClass = shares.length === 2 && ['f1', 'precision', 'recall'].includes(scoring);
  return isOfOneClass ? shares[positiveOf(targets.classes)] : 1 / shares.length;
}
