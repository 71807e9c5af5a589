// Keeps, in each fold, the features whose training samples depend most on the targets.
import { indicesWhere, mean, range } from '../core/arrays.js';
import { OptionError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { warn } from '../core/warnings.js';
import type { Fold } from '../cv/splitter.js';
import type { Targets } from '../cv/targets.js';
import type { MatrixData } from '../linalg/matrix.js';
import { FeatureSums } from '../stats/f-test.js';
import { quantile, select } from '../stats/order.js';

export const DEFAULT_PERCENTILE = 20;
const MAX_UNSCREENED_FEATURES = 100;
const FEW_FEATURES = 50;

/** The features that there are to screen. */
export interface Extent {
  readonly count: number;
  /** For messages, as in "the mask's 530 voxels". */
  readonly name: string;
  /** How many times as large a whole brain is. `null` if the features are all there is, as with regions. */
  readonly toBrain: number | null;
}

export interface Screening {
  /** The share of the features that `screeningPercentile` of a whole brain amounts to. */
  readonly percentile: number;
  readonly by: 'percentile' | 'count' | null;
  /** About how many features a fold keeps. */
  readonly kept: number;
}

interface Settings {
  readonly screeningPercentile: number | null;
  readonly screeningNFeatures: number | null;
}

export function planScreening(
  { screeningPercentile: requested, screeningNFeatures: wanted }: Settings,
  { count, name, toBrain }: Extent,
): Screening {
  if (wanted !== null && (requested === null || requested === DEFAULT_PERCENTILE)) {
    if (wanted <= count) return { percentile: 100, by: wanted < count ? 'count' : null, kept: wanted };
    throw new OptionError(`screeningNFeatures is ${wanted}, which is more than ${name}. Lower it.`);
  }
  if (wanted !== null) {
    warn(
      'VOXLEARN_IGNORED_OPTION',
      `screeningNFeatures is ${wanted}, but screeningPercentile is ${requested}, and that is used. Set only one.`,
    );
  }
  const scaled =
    requested === null || requested === 100 ? 100 : toBrain === null ? requested : Math.floor(requested * toBrain);
  const percentile = Math.min(100, scaled);
  const isActive = percentile < 100 && count > MAX_UNSCREENED_FEATURES;
  const kept = isActive ? Math.floor((count * percentile) / 100) : count;
  const outcome = `screeningPercentile ${requested ?? 100} keeps ${kept} of ${name}`;
  if (kept === 0) {
    const why =
      toBrain === null
        ? ''
        : `: it counts in whole percent of a standard brain, and this mask is ${(1 / toBrain).toPrecision(3)} times that`;
    throw new OptionError(`${outcome}${why}. Raise it, or set screeningNFeatures.`);
  }
  if (isActive && kept < FEW_FEATURES) warn('VOXLEARN_FEW_FEATURES', `${outcome}. Consider raising it.`);
  return { percentile, by: isActive ? 'percentile' : null, kept };
}

/** The features with the highest scores. As in scikit-learn, ties go to the first by percentile and to the last by count. */
export function topFeatures(scores: Float64Array, { percentile, by, kept }: Screening): Int32Array {
  const finite = new Float64Array(scores.length);
  for (let feature = 0; feature < finite.length; feature++) {
    finite[feature] = Number.isNaN(scores[feature]) ? -1 : Math.min(scores[feature], Number.MAX_VALUE);
  }
  const threshold =
    by === 'count' ? select(finite.slice(), finite.length - kept) : quantile(finite.slice(), (100 - percentile) / 100);
  let room = kept;
  let ties = 0;
  for (let feature = 0; feature < finite.length; feature++) {
    if (finite[feature] > threshold) room--;
    else if (finite[feature] === threshold) ties++;
  }
  const takesTie = (): boolean => (by === 'count' ? ties-- <= room : room-- > 0);
  return indicesWhere(
    finite.length,
    (feature) => finite[feature] > threshold || (finite[feature] === threshold && takesTie()),
  );
}

/** The classes that are each set against the rest, or one `null` for a regression. */
export function positivesOf({ classes }: Targets): (number | null)[] {
  return classes === null ? [null] : classes.length === 2 ? [1] : [...classes.keys()];
}

/** The features to use, by class and then by fold. Without screening they are all one array. */
export async function screen(
  samples: MatrixData,
  targets: Targets,
  folds: readonly Fold[],
  screening: Screening,
  monitor: Monitor,
): Promise<Int32Array[][]> {
  const positives = positivesOf(targets);
  if (screening.by === null) {
    const all = range(samples.columns);
    return positives.map(() => folds.map(() => all));
  }
  const { values } = targets;
  const centre = mean(targets.values);
  const tested = positives.map((positive) =>
    values.map((value) => (positive === null ? value - centre : Number(value === positive))),
  );
  const overall = await FeatureSums.empty(samples, tested).over(range(samples.rows), monitor);
  const features = positives.map((): Int32Array[] => []);
  for (const [index, { train }] of folds.entries()) {
    const sums = await overall.over(train, monitor);
    features.forEach((byFold, place) => byFold.push(topFeatures(sums.fScores(place), screening)));
    await monitor.report('screening', index + 1, folds.length);
  }
  return features;
}
