// The folds of a cohort. Tables are often sorted by site or diagnosis, so the subjects are dealt out and not cut in order.
import { groupBy, indicesWhere, mean, range } from '../core/arrays.js';
import { DataError, OptionError } from '../core/errors.js';
import { encodeLabels, type Label } from '../core/labels.js';
import { Random } from '../core/random.js';
import { showList } from '../core/wording.js';
import type { Fold } from '../cv/splitter.js';

interface Cohort {
  readonly y: readonly Label[];
  readonly sites?: readonly Label[];
  /** Samples that stay on one side: a subject's scans, or a family. */
  readonly groups: readonly Label[] | null;
}

/** A site's effect is learnt from its training samples, so a site that is held out whole cannot be harmonised. */
function checkSitesAreSplit(sites: readonly Label[], foldOf: Int32Array): void {
  const whole = groupBy([...sites.keys()], (sample) => sites[sample])
    .filter((samples) => samples.every((sample) => foldOf[sample] === foldOf[samples[0]]))
    .map(([sample]) => sites[sample]);
  if (whole.length === 0) return;
  throw new DataError(
    `Too few subjects or groups are of the site ${showList(whole)} to both learn its effect and test on it. Check the spelling, merge it with another site, or mark its subjects' labels n/a. To test on whole sites, set groupColumn in place of siteColumn.`,
  );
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
  sorted.forEach(({ samples, site }, position) => {
    if (position % nSplits === 0) {
      const last = order[nSplits - 1];
      random.shuffle(order);
      // The two subjects of a site may end one round and begin the next, and must not share a fold.
      const isPair = sorted[position - 1]?.site === site && sorted[position - 2].site !== site;
      if (isPair && order[0] === last) order.reverse();
    }
    for (const sample of samples) foldOf[sample] = order[position % nSplits];
  });
  if (sites) checkSitesAreSplit(sites, foldOf);
  return Array.from(range(nSplits), (fold) => ({
    train: indicesWhere(y.length, (sample) => foldOf[sample] !== fold),
    test: indicesWhere(y.length, (sample) => foldOf[sample] === fold),
  }));
}
