// The plain standard error over folds is far too small, since their training sets overlap
// (Varoquaux 2018, NeuroImage 180:68).
import { indicesWhere, mean, pick, range, sum } from '../core/arrays.js';
import type { Labels } from '../core/labels.js';
import { takeRows } from '../linalg/rearrange.js';
import { tIsf } from '../stats/distributions.js';
import { correctedTTest } from '../stats/paired-test.js';
import { overlapOf, pool } from './pooling.js';
import { CLASSIFICATION_SCORES, type ScoreName } from './scores.js';
import { scoreOf } from './scoring.js';
import { targetsAt, type Targets } from './targets.js';
import type { FoldResult } from './validation.js';

type Interval = [low: number, high: number];

const bestOf = (scoring: ScoreName): number => (scoring.startsWith('neg_') ? 0 : 1);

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

/** The corrected t interval of shares, such as the folds' accuracies, widened to hold the binomial one of so many `samples`. */
export function intervalOfShares(
  shares: readonly number[],
  overlap: number,
  samples: number,
  confidence: number,
): Interval {
  const { difference: estimate, interval } = correctedTTest(shares, overlap, { confidence, alternative: 'two-sided' });
  const binomial = wilson(estimate, samples, tIsf((1 - confidence) / 2, Math.max(1, samples - 1)));
  const ends = shares.length > 1 ? [...binomial, ...interval] : binomial;
  return [Math.max(0, Math.min(...ends)), Math.min(1, Math.max(...ends))];
}

/** Of the mean over folds: the t interval with the correction of Nadeau and Bengio 2003, Machine Learning 52:239. */
export function intervalOf(
  scoring: ScoreName | null,
  targets: Targets,
  results: readonly FoldResult[],
  confidence: number,
): Interval {
  const scores = results.map(({ score }) => score);
  const overlap = overlapOf(results);
  if (scoring !== null && scoring in CLASSIFICATION_SCORES && !scoring.startsWith('neg_'))
    return intervalOfShares(scores, overlap, effectiveSamples(scoring, targets, results), confidence);
  const [low, high] = correctedTTest(scores, overlap, { confidence, alternative: 'two-sided' }).interval;
  return [low, scoring === null ? high : Math.min(bestOf(scoring), high)];
}

/** The jackknife leaves out no more sets of samples than this, since each costs a pass over all of them. */
const MAX_JACKKNIFE_SETS = 200;

/**
 * The interval of a regressor's pooled score. Its variance is the jackknife's, over the groups or else the samples, so it
 * does not depend on the size of the folds. It is widened by Nadeau and Bengio's factor, about 2, for the overlap of the
 * training sets. Errors are skewed, so it is made for the logarithm of the distance from a perfect score.
 */
export function pooledIntervalOf(
  scoring: ScoreName,
  targets: Targets,
  results: readonly FoldResult[],
  groups: Labels | null,
  confidence: number,
): Interval {
  const { tested, outputs } = pool(results);
  const best = bestOf(scoring);
  const logLoss = (rows: Int32Array): number =>
    Math.log(best - scoreOf(scoring, targetsAt(targets, pick(tested, rows)), takeRows(outputs, rows)));
  const estimate = logLoss(range(tested.length));
  if (estimate === -Infinity) return [best, best];

  const units = new Map<unknown, number>();
  const setOf = tested.map((sample) => {
    const unit = groups?.[sample] ?? sample;
    return (units.get(unit) ?? units.set(unit, units.size).size - 1) % MAX_JACKKNIFE_SETS;
  });
  const sets = Math.min(units.size, MAX_JACKKNIFE_SETS);
  if (sets < 2) return [NaN, NaN];
  const without = Array.from(range(sets), (set) => logLoss(indicesWhere(tested.length, (row) => setOf[row] !== set)));
  const centre = mean(without);
  const variance = ((sets - 1) / sets) * sum(without.map((value) => (value - centre) ** 2));
  const overlap = 1 + new Set(tested).size / mean(results.map(({ fold }) => fold.train.length));
  const half = tIsf((1 - confidence) / 2, sets - 1) * Math.sqrt(variance * overlap);
  return [best - Math.exp(estimate + half), best - Math.exp(estimate - half)];
}
