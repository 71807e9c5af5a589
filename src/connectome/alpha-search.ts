// Choosing the penalty of a sparse precision by the likelihood of held-out samples.
import * as v from 'valibot';
import { geometricRange, mean } from '../core/arrays.js';
import { DataError, within } from '../core/errors.js';
import {
  integerFrom,
  listOf,
  option,
  positiveNumber,
  wholeNumber,
  type Option,
  type Resolved,
} from '../core/options.js';
import { validationCvOption, validationFolds } from '../cv/folds.js';
import type { Fold } from '../cv/splitter.js';
import type { SubjectSeries } from './subjects.js';

export const searchOptions = {
  /** How many values to try in each round; or the values themselves, for a single round. */
  alphas: option(
    v.union([integerFrom(2), listOf(positiveNumber)]),
    4,
    'a whole number, 2 or more, or a list of positive numbers',
  ),
  /** The number of rounds. Each searches between the neighbours of the best value so far. */
  nRefinements: wholeNumber(1, 4),
  /** Splits the samples of a series. By default into 5 consecutive blocks. */
  cv: validationCvOption,
};

export const tolOption = (defaultValue: number): Option<number> =>
  option(positiveNumber, defaultValue, 'a number above 0');

type Search = Resolved<typeof searchOptions>;

/** The first round goes down to this share of the alpha that leaves no edge. */
const DEPTH = 0.01;

export function foldsOf({ name, series }: SubjectSeries, { cv }: Search): Promise<Fold[]> {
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

/** The last of those with the best mean score, which is the smallest alpha. */
function bestOf(candidates: readonly Candidate[]): number {
  const means = candidates.map(({ scores }) => mean(scores));
  return means.lastIndexOf(Math.max(...means));
}

/** `score` gives, for each fold, a score for each alpha. The candidates come back from the largest alpha down. */
export async function searchAlphas(
  { alphas, nRefinements }: Search,
  alphaMax: number,
  score: (alphas: number[]) => Promise<number[][]>,
): Promise<{ alpha: number; candidates: Candidate[] }> {
  if (typeof alphas === 'number' && alphaMax === 0) {
    throw new DataError('No two regions covary, so there is no alpha to choose. Give at least two regions that do.');
  }
  const candidates: Candidate[] = [];
  let grid = typeof alphas === 'number' ? geometricRange(alphaMax, DEPTH * alphaMax, alphas) : alphas;
  for (let round = 1; ; round++) {
    const byFold = await score(grid);
    candidates.push(...grid.map((alpha, place) => ({ alpha, scores: byFold.map((scores) => scores[place]) })));
    candidates.sort((a, b) => b.alpha - a.alpha);
    const best = bestOf(candidates);
    const { alpha } = candidates[best];
    if (typeof alphas !== 'number' || round === nRefinements) return { alpha, candidates };
    const isLast = best === candidates.length - 1;
    const above = isLast ? alpha : candidates[Math.max(0, best - 1)].alpha;
    grid = geometricRange(above, isLast ? DEPTH * alpha : candidates[best + 1].alpha, alphas + 2).slice(1, -1);
  }
}
