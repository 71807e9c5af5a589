// The folds of a cohort. Tables are often sorted by site or diagnosis, so the subjects are dealt out and not cut in order.
import { groupBy, indicesWhere, mean, range } from '../core/arrays.js';
import { OptionError } from '../core/errors.js';
import { encodeLabels, type Label } from '../core/labels.js';
import { Random } from '../core/random.js';
import type { Fold } from '../cv/splitter.js';

interface Cohort {
  readonly y: readonly Label[];
  readonly sites?: readonly Label[];
  /** Samples that stay on one side: a subject's scans, or a family. */
  readonly groups: readonly Label[] | null;
}

/** Each fold gets its share of every site, and within a site of every class, or of the target's range. */
export function cohortFolds({ y, sites, groups }: Cohort, nSplits: number, randomState: number | null): Fold[] {
  const units = groupBy([...y.keys()], (sample) => groups?.[sample] ?? sample);
  if (units.length < nSplits)
    throw new OptionError(`${units.length} subjects are too few for ${nSplits} folds. Set folds lower.`);
  const ranks = encodeLabels(y, 'y').codes;
  const siteCodes = sites && encodeLabels(sites, 'sites').codes;
  const random = new Random(randomState, 'cohort folds');
  const sorted = random
    .shuffle(units)
    .map((samples) => ({
      samples,
      site: siteCodes?.[samples[0]] ?? 0,
      rank: mean(samples.map((sample) => ranks[sample])),
    }))
    .sort((a, b) => a.site - b.site || a.rank - b.rank);
  const foldOf = new Int32Array(y.length);
  // Each round is dealt in an order of its own, or the first fold would always get the lowest targets.
  const order = range(nSplits);
  sorted.forEach(({ samples }, position) => {
    if (position % nSplits === 0) random.shuffle(order);
    for (const sample of samples) foldOf[sample] = order[position % nSplits];
  });
  return Array.from(range(nSplits), (fold) => ({
    train: indicesWhere(y.length, (sample) => foldOf[sample] !== fold),
    test: indicesWhere(y.length, (sample) => foldOf[sample] === fold),
  }));
}
