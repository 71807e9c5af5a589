// Corrections for testing many hypotheses at once.
import { indicesWhere } from '../core/arrays.js';
import { OptionError } from '../core/errors.js';

/**
 * The smallest false discovery rate at which each test is a discovery (Benjamini and Hochberg 1995, JRSS B 57:289).
 * NaN is no test, and stays NaN.
 */
export function fdrAdjusted(pValues: Float64Array): Float64Array {
  const order = indicesWhere(pValues.length, (test) => !Number.isNaN(pValues[test]));
  order.sort((a, b) => pValues[a] - pValues[b]);
  const adjusted = pValues.slice();
  for (let rank = order.length, min = 1; rank > 0; rank--) {
    min = Math.min(min, (pValues[order[rank - 1]] * order.length) / rank);
    adjusted[order[rank - 1]] = min;
  }
  return adjusted;
}

/** Familywise p-values by Holm's step-down method (1979, Scandinavian Journal of Statistics 6:65). NaN is no test, and stays NaN. */
export function holmAdjusted(pValues: Float64Array): Float64Array {
  const order = indicesWhere(pValues.length, (test) => !Number.isNaN(pValues[test]));
  order.sort((a, b) => pValues[a] - pValues[b]);
  const adjusted = pValues.slice();
  for (let rank = 0, max = 0; rank < order.length; rank++) {
    max = Math.max(max, (order.length - rank) * pValues[order[rank]]);
    adjusted[order[rank]] = Math.min(1, max);
  }
  return adjusted;
}

/** Equal scores can differ in their last digits, when their terms are added in another order. */
const TIE = 1e-10;

/** Whether a score is higher than another by more than rounding. */
export function exceeds(score: number, other: number): boolean {
  return other < score * (1 - Math.sign(score) * TIE);
}

/**
 * For each score, the fraction of all permutations, the identity included, that score at least as high (Phipson and Smyth 2010).
 * If `nullScores` are maxima over the tests, these p-values are familywise. A null score of NaN counts as higher.
 */
export function permutationPValues(scores: ArrayLike<number>, nullScores: ArrayLike<number>): Float64Array {
  const sorted = Float64Array.from(nullScores).sort();
  return Float64Array.from(scores, (score) => {
    if (Number.isNaN(score)) return NaN;
    let worse = 0;
    let end = sorted.length;
    while (worse < end) {
      const middle = (worse + end) >>> 1;
      if (exceeds(score, sorted[middle])) worse = middle + 1;
      else end = middle;
    }
    return (sorted.length - worse + 1) / (sorted.length + 1);
  });
}

/**
 * The score that a test must exceed for the chance of any false positive to be at most `alpha`, from the largest score
 * of each permutation (Nichols and Holmes 2002, Human Brain Mapping 15:1).
 */
export function familywiseThreshold(maxima: Float64Array, alpha: number): number {
  const allowed = Math.floor(alpha * (maxima.length + 1) + 1e-9);
  if (allowed > 0) return maxima.toSorted()[maxima.length - allowed];
  throw new OptionError(
    `${maxima.length} permutations cannot give a p-value of ${alpha}. Set nPermutations to ${Math.ceil(1 / alpha) - 1} or more.`,
  );
}
