// Univariate feature selection: each feature is scored on its own, and the highest are kept.
import { indicesWhere } from '../core/arrays.js';
import { quantile, select } from '../stats/order.js';

/** How many features to keep. With `by: 'percentile'`, `kept` is the number that the percentile amounts to. */
export interface FeatureQuota {
  readonly by: 'percentile' | 'count' | null;
  readonly percentile: number;
  readonly kept: number;
}

/**
 * The indices of the features with the highest scores, in ascending order. NaN is the lowest score. As in
 * scikit-learn, ties go to the first features by percentile, and to the last by count.
 */
export function topFeatures(scores: Float64Array, { percentile, by, kept }: FeatureQuota): Int32Array {
  if (kept === 0 && by === 'count') return new Int32Array(0);
  const finite = new Float64Array(scores.length);
  // Half of the largest number, so that the percentile can interpolate between any two.
  const limit = Number.MAX_VALUE / 2;
  for (let feature = 0; feature < finite.length; feature++) {
    const score = scores[feature];
    finite[feature] = score > -limit ? Math.min(score, limit) : -limit;
  }
  const threshold =
    by === 'count' ? select(finite.slice(), finite.length - kept) : quantile(finite.slice(), (100 - percentile) / 100);
  let vacancies = kept;
  let ties = 0;
  for (let feature = 0; feature < finite.length; feature++) {
    if (finite[feature] > threshold) vacancies--;
    else if (finite[feature] === threshold) ties++;
  }
  const takesTie = (): boolean => (by === 'count' ? ties-- <= vacancies : vacancies-- > 0);
  return indicesWhere(
    finite.length,
    (feature) => finite[feature] > threshold || (finite[feature] === threshold && takesTie()),
  );
}
