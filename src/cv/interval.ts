// The plain standard error over folds is far too small, since their training sets overlap
// (Varoquaux 2018, NeuroImage 180:68).
import { mean, sum } from '../core/arrays.js';
import { tIsf } from '../stats/distributions.js';
import { CLASSIFICATION_SCORES, type ScoreName } from './scores.js';
import type { Targets } from './targets.js';
import type { FoldResult } from './validation.js';

type Interval = [low: number, high: number];

/** Wilson 1927, JASA 22:209. It has a width even if every prediction is right. */
function wilson(share: number, samples: number, z: number): Interval {
  const estimate = share + (z * z) / (2 * samples);
  const half = z * Math.sqrt((share * (1 - share)) / samples + (z / (2 * samples)) ** 2);
  return [(estimate - half) / (1 + (z * z) / samples), (estimate + half) / (1 + (z * z) / samples)];
}

/** How many independent samples a score that is a share rests on. Any but accuracy is limited by the smaller classes. */
function effectiveSamples(scoring: ScoreName, { values }: Targets, results: readonly FoldResult[]): number {
  const tested = [...new Set(results.flatMap(({ fold }) => [...fold.test]))].map((sample) => values[sample]);
  if (scoring === 'accuracy') return tested.length;
  const sizes = [...new Set(tested)].map((code) => tested.filter((value) => value === code).length);
  return sizes.length ** 2 / sum(sizes.map((size) => 1 / size));
}

/**
 * The t interval with the correction of Nadeau and Bengio 2003, Machine Learning 52:239. For a score that is a share,
 * it is widened to hold the binomial interval too.
 */
export function intervalOf(
  scoring: ScoreName | null,
  targets: Targets,
  results: readonly FoldResult[],
  confidence: number,
): Interval {
  const scores = results.map(({ score }) => score);
  const estimate = mean(scores);
  const folds = scores.length;
  const tail = (1 - confidence) / 2;
  const variance = sum(scores.map((score) => (score - estimate) ** 2)) / (folds - 1);
  const overlap = mean(results.map(({ fold }) => fold.test.length / fold.train.length));
  const half = tIsf(tail, folds - 1) * Math.sqrt(variance * (1 / folds + overlap));
  if (scoring === null) return [estimate - half, estimate + half];
  if (scoring.startsWith('neg_') || !(scoring in CLASSIFICATION_SCORES)) {
    return [estimate - half, Math.min(scoring.startsWith('neg_') ? 0 : 1, estimate + half)];
  }
  const samples = effectiveSamples(scoring, targets, results);
  const [low, high] = wilson(estimate, samples, tIsf(tail, Math.max(1, samples - 1)));
  const tHalf = folds > 1 ? half : 0;
  return [Math.max(0, Math.min(low, estimate - tHalf)), Math.min(1, Math.max(high, estimate + tHalf))];
}
