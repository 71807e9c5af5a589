// How much of each region holds data. Outside the field of view or the brain mask, files hold NaN or 0.
import { warn } from '../../core/warnings.js';
import { count, show } from '../../core/wording.js';

/** What an extraction notes of each element of the regions. */
export const VALID = 0;
/** Not finite in some frame, or outside the images. */
export const MISSING = 1;
export const ALWAYS_ZERO = 2;
/** 0 in the only frame. That is not counted as covered, but gives no warning, since a thresholded map is full of zeros. */
export const ZERO_ONCE = 3;

/** Atlases overhang a brain mask a little everywhere, so a smaller share of zeros is ordinary. */
const DOUBTFUL_SHARE = 0.25;

/** For each region, the lowest of the subjects' shares. */
export function lowestShares(shares: readonly Float64Array[]): Float64Array {
  return shares.reduce((min, subject) => min.map((share, region) => Math.min(share, subject[region])));
}

/** `zeros` holds, for each subject, the share of each region's signal that comes from elements that are always 0. */
export function warnOfZeros(zeros: readonly Float64Array[], names: readonly string[], unit: string): void {
  const doubtful = names
    .map((name, region) => ({ name, share: zeros.reduce((max, subject) => Math.max(max, subject[region] || 0), 0) }))
    .filter(({ share }) => share >= DOUBTFUL_SHARE)
    .sort((a, b) => b.share - a.share);
  if (doubtful.length === 0) return;
  const worst = doubtful.slice(0, 4).map(({ name, share }) => `${Math.round(100 * share)}% of ${show(name)}`);
  const subjects = zeros.filter((subject) => subject.some((share) => share >= DOUBTFUL_SHARE)).length;
  warn(
    'VOXLEARN_PARTIAL_COVERAGE',
    `In ${count(doubtful.length, 'region')}${zeros.length > 1 ? `, and ${subjects} of the ${zeros.length} images` : ''}, a quarter or more of the ${unit} are 0 throughout (${worst.join(', ')}). The zeros count in the signals. If they mean that there is no data, leave them out with maskImg.`,
  );
}
