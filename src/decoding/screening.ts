// Keeps, in each fold, the voxels whose training samples differ most between the classes.
import { indicesWhere, range } from '../core/arrays.js';
import { OptionError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { warn } from '../core/warnings.js';
import type { Fold } from '../cv/splitter.js';
import { determinant, type Affine } from '../image/grid.js';
import type { MatrixData } from '../linalg/matrix.js';
import { ClassSums } from '../stats/anova.js';
import { quantile } from '../stats/order.js';

const MNI152_BRAIN_MM3 = 1_882_989;
const MOST_UNSCREENED_FEATURES = 100;
const FEW_FEATURES = 50;

export interface Screening {
  /** The share of the mask's voxels that `screeningPercentile` of a standard brain amounts to. */
  readonly percentile: number;
  readonly isActive: boolean;
  /** About how many features a fold keeps. */
  readonly kept: number;
}

export function planScreening(requested: number | null, voxels: number, affine: Affine): Screening {
  const brains = (voxels * Math.abs(determinant(affine))) / MNI152_BRAIN_MM3;
  const percentile = requested === null || requested === 100 ? 100 : Math.min(100, Math.floor(requested / brains));
  const isActive = percentile < 100 && voxels > MOST_UNSCREENED_FEATURES;
  const kept = isActive ? Math.floor((voxels * percentile) / 100) : voxels;
  const outcome = `screeningPercentile ${requested ?? 100} keeps ${kept} of the mask's ${voxels} voxels`;
  if (kept === 0) {
    throw new OptionError(
      `${outcome}: it counts in percent of a standard brain, and this mask is ${brains.toPrecision(3)} times that. Raise it.`,
    );
  }
  if (isActive && kept < FEW_FEATURES) warn('VOXLEARN_FEW_FEATURES', `${outcome}. Consider raising it.`);
  return { percentile, isActive, kept };
}

/** The features above a percentile of the scores, and then the first of those on it, as scikit-learn chooses. */
export function topFeatures(scores: Float64Array, percentile: number): Int32Array {
  const finite = new Float64Array(scores.length);
  for (let feature = 0; feature < finite.length; feature++) {
    finite[feature] = Number.isNaN(scores[feature]) ? -1 : Math.min(scores[feature], Number.MAX_VALUE);
  }
  const threshold = quantile(finite.slice(), (100 - percentile) / 100);
  let room = Math.floor((scores.length * percentile) / 100);
  for (let feature = 0; feature < finite.length; feature++) if (finite[feature] > threshold) room--;
  return indicesWhere(
    finite.length,
    (feature) => finite[feature] > threshold || (finite[feature] === threshold && room-- > 0),
  );
}

export interface ScreeningInput {
  readonly samples: MatrixData;
  readonly codes: Int32Array;
  readonly classCount: number;
  /** The classes that are each set against the rest. */
  readonly positives: readonly number[];
  readonly folds: readonly Fold[];
}

/** The features to use, by positive class and then by fold. Without screening they are all one array. */
export async function screen(input: ScreeningInput, screening: Screening, monitor: Monitor): Promise<Int32Array[][]> {
  const { samples, codes, classCount, positives, folds } = input;
  if (!screening.isActive) {
    const all = range(samples.columns);
    return positives.map(() => folds.map(() => all));
  }
  const features = positives.map((): Int32Array[] => []);
  const overall = await ClassSums.empty(samples, codes, classCount).over(range(samples.rows), monitor);
  for (const [index, { train }] of folds.entries()) {
    const sums = await overall.over(train, monitor);
    positives.forEach((code, place) => features[place].push(topFeatures(sums.againstRest(code), screening.percentile)));
    await monitor.report('screening', index + 1, folds.length);
  }
  return features;
}
