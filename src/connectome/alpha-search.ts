// Choosing the penalty of a sparse precision by the likelihood of held-out samples.
import * as v from 'valibot';
import { geometricRange, mean } from '../core/arrays.js';
import { DataError, within } from '../core/errors.js';
import { integerFrom, listOf, option, positiveNumber, wholeNumber, type Resolved } from '../core/options.js';
import { validationCvOption, validationFolds } from '../cv/folds.js';
import type { Fold } from '../cv/splitter.js';
import type { SubjectSeries } from './subjects.js';

export const searchOptions = {
  /** How many values of the penalty to try in each round; or the values themselves, for a single round. */
  alphas: option(
    v.union([integerFrom(2), listOf(positiveNumber)]),
    4,
    'a whole number, 2 or more, or a list of positive numbers',
  ),
  /** The number of rounds. Each searches between the neighbours of the best value so far. */
  nRefinements: wholeNumber(1, 4),
  /** Splits the samples of each series. `null` is 5 consecutive blocks. */
  cv: validationCvOption,
};

type SearchSettings = Resolved<typeof searchOptions>;

/** The first round goes down to this share of the alpha that leaves no edge. */
const MIN_ALPHA_RATIO = 0.01;

export function foldsOf({ name, series }: SubjectSeries, { cv }: SearchSettings): Promise<Fold[]> {
  const targets = { classes: null, values: new Float64Array(series.rows) };
  return within(`Splitting the samples of ${name}`, () => {
    const folds = validationFolds(cv, null)(targets);
    if (folds.every(({ test }) => test.length > 1)) return folds;
    throw new DataError('a fold tests on a single sample, which has no covariance. Use fewer folds.');
  });
}

export interface Candidate {
  readonly alpha: number;
  /** One for each fold. */
  readonly scores: number[];
}

/** The candidate with the best mean score. Of equal ones, that with the smallest alpha. */
function bestIndex(candidates: readonly Candidate[]): number {
  const means = candidates.map(({ scores }) => mean(scores));
  return means.lastIndexOf(Math.max(...means));
}

/** `score` gives, for each fold, a score for each alpha. The candidates come back from the largest alpha down. */
export async function searchAlphas(
  { alphas, nRefinements }: SearchSettings,
  alphaMax: number,
  score: (alphas: number[]) => Promise<number[][]>,
): Promise<{ alpha: number; candidates: Candidate[] }> {
  if (typeof alphas === 'number' && alphaMax === 0) {
    throw new DataError('No two regions covary, so there is no alpha to choose. Give at least two regions that do.');
  }
  const candidates: Candidate[] = [];
  let grid = typeof alphas === 'number' ? geometricRange(alphaMax, MIN_ALPHA_RATIO * alphaMax, alphas) : alphas;
  for (let round = 1; ; round++) {
    const byFold = await score(grid);
    candidates.push(...grid.map((alpha, index) => ({ alpha, scores: byFold.map((scores) => scores[index]) })));
    candidates.sort((a, b) => b.alpha - a.alpha);
    const best = bestIndex(candidates);
    const { alpha } = candidates[best];
    if (typeof alphas !== 'number' || round === nRefinements) return { alpha, candidates };
    const isLast = best === candidates.length - 1;
    const above = isLast ? alpha : candidates[Math.max(0, best - 1)].alpha;
    grid = geometricRange(above, isLast ? MIN_ALPHA_RATIO * alpha : candidates[best + 1].alpha, alphas + 2).slice(
      1,
      -1,
    );
  }
}
