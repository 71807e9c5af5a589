// With groups, a decoder leaves each one out in turn, and so does the cross-validation around it. That suits a dozen runs,
// but for a cohort the number of fits grows with the square of the subjects, which is said before the first is made.
import { sum } from '../core/arrays.js';
import type { Labels } from '../core/labels.js';
import { checkMemory } from '../core/memory.js';
import { warn } from '../core/warnings.js';
import { showCount } from '../core/wording.js';
import type { Fold } from '../cv/splitter.js';

const MAX_QUIET_FOLDS = 1000;

const fewerFolds = (where: string): string =>
  `For 5 folds of whole groups, set cv: new GroupKFold({ nSplits: 5 }) ${where}; on the command line, --group-folds 5.`;

/** `models` is how many each fold fits: one for each class against the rest, at each point of the grid. */
function announce(what: string, folds: number, samples: number, models: number, wayOut: string): void {
  if (folds <= MAX_QUIET_FOLDS) return;
  const cause = `${what} makes ${showCount(folds)} folds`;
  checkMemory(folds * samples * Int32Array.BYTES_PER_ELEMENT, `${cause}, whose indices alone`, wayOut);
  warn('VOXLEARN_MANY_FITS', `${cause}, and ${showCount(folds * models)} fits. ${wayOut}`);
}

/** For a decoder that leaves each of these groups out in turn. */
export function announceFits(groups: Labels, models: number): void {
  const folds = new Set<unknown>(groups).size;
  const what = `Leaving out each of ${showCount(folds)} groups`;
  announce(what, folds, groups.length, models, fewerFolds('in the decoder'));
}

/** For a decoder that does so within the training set of each `outer` fold. */
export function announceNestedFits(outer: readonly Fold[], groups: Labels, models: number): void {
  const inner = outer.map(({ train }) => new Set(Array.from(train, (sample) => groups[sample])).size);
  const what = `Leaving out each group within each of ${showCount(outer.length)} training sets`;
  announce(what, sum(inner), groups.length, models, fewerFolds('in the decoder and in this call'));
}
