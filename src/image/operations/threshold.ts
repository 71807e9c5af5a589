import * as v from 'valibot';
import type { NumericArray } from '../../core/arrays.js';
import { DataError, OptionError } from '../../core/errors.js';
import { monitored, runOptions } from '../../core/monitor.js';
import { finiteNumber, flag, integerFrom, option, optional, resolveOptions, type Options } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { show } from '../../core/wording.js';
import { quantile } from '../../stats/order.js';
import { labelComponents } from '../components.js';
import { loadMask, resampleMask } from '../mask.js';
import { anyImageSchema, openSeries } from '../open.js';
import type { AnyImages, ImageOf } from '../image-types.js';
import type { Space } from '../space.js';
import { portingOptions } from './porting.js';

const percentage = v.pipe(
  v.string(),
  v.regex(/^\d+(\.\d*)?%$/),
  v.check((text) => parseFloat(text) <= 100),
);

const thresholdOptions = {
  /** The value that a voxel must reach, or a percentile of the values such as `'95%'`. */
  threshold: optional(v.union([finiteNumber, percentage]), "a number, a percentile such as '95%'"),
  /** Clusters of fewer voxels are removed. Positive and negative voxels form separate clusters. */
  clusterThreshold: option(integerFrom(0), 0, 'a number of voxels'),
  /** Compare absolute values. Otherwise a positive threshold keeps what is above it, and a negative one what is below. */
  twoSided: flag(true),
  /** A mask: only the voxels inside it are kept, and count towards a percentile. */
  maskImg: optional(anyImageSchema, 'a mask'),
  /** Accepted for scripts ported from nilearn. The input is never changed. */
  copy: portingOptions.copy,
  /** Accepted for scripts ported from nilearn. The header is always copied. */
  copyHeader: portingOptions.copyHeader,
  ...runOptions,
};

export type ThresholdOptions = Options<typeof thresholdOptions>;

/** nilearn adds this to a percentile, so that values equal to the percentile are removed. */
const PERCENTILE_MARGIN = 1e-5;

function removeSmallClusters(frame: NumericArray, space: Space, minSize: number): void {
  const signs = Int8Array.from(frame, Math.sign);
  const { labels, sizes } = labelComponents(signs, space.elementsOf(signs), space.neighbourhood());
  labels.forEach((label, element) => label > 0 && sizes[label - 1] < minSize && (frame[element] = 0));
}

/**
 * Sets to 0 the values that do not reach a threshold, and those that are not finite. The shape is unchanged.
 * @param threshold - a value, or a percentile such as `'95%'`
 * @example const clusters = await thresholdImg('z.nii.gz', 3.1, { clusterThreshold: 20 });
 */
export async function thresholdImg<Imgs extends AnyImages>(
  img: Imgs,
  threshold: number | string,
  options?: ThresholdOptions,
): Promise<ImageOf<Imgs>>;
/**
 * Sets to 0 the values that do not reach `options.threshold`, and those that are not finite. The shape is unchanged.
 * @example const top = await thresholdImg('z.nii.gz', { threshold: '95%', twoSided: false });
 */
export async function thresholdImg<Imgs extends AnyImages>(
  img: Imgs,
  options: ThresholdOptions,
): Promise<ImageOf<Imgs>>;
export async function thresholdImg(
  img: AnyImages,
  level: number | string | ThresholdOptions,
  options: ThresholdOptions = {},
): Promise<unknown> {
  const settings = resolveOptions(
    'thresholdImg',
    thresholdOptions,
    typeof level === 'object' ? level : { ...options, threshold: level },
  );
  const { threshold, twoSided, clusterThreshold, maskImg } = settings;
  if (threshold === null)
    throw new OptionError("thresholdImg needs a threshold: a number, or a percentile such as '95%'.");
  if (twoSided && Number(threshold) < 0) {
    throw new OptionError(
      `threshold is ${threshold}, but twoSided compares absolute values. Give a positive one, or set twoSided: false.`,
    );
  }
  return monitored(settings, async (monitor) => {
    const series = await openSeries(img);
    const { space, name } = series;
    const inside = maskImg && resampleMask(await loadMask(maskImg, monitor), series).frame;
    const isInside = (index: number): boolean => inside?.[index % space.size] !== 0;
    const data = (await series.read(monitor)).map((value, index) =>
      Number.isFinite(value) && isInside(index) ? value : 0,
    );
    const height = (value: number): number => (twoSided ? Math.abs(value) : Number(threshold) < 0 ? -value : value);

    let cutoff = Math.abs(Number(threshold));
    if (typeof threshold === 'string') {
      const heights = Float64Array.from(data, height).filter((value, index) => value >= 0 && isInside(index));
      if (heights.length === 0)
        throw new DataError(`${name} has no value of 0 or more to take a percentile of. Set twoSided: true.`);
      const percentile = quantile(heights, parseFloat(threshold) / 100);
      // The margin shrinks with very small values, of which a fixed one would remove too many, or all.
      cutoff = percentile + Math.min(PERCENTILE_MARGIN, Math.max(1e-3 * percentile, Number.MIN_VALUE));
    }
    data.forEach((value, index) => height(value) < cutoff && (data[index] = 0));
    for (let start = 0; clusterThreshold > 1 && start < data.length; start += space.size) {
      removeSmallClusters(data.subarray(start, start + space.size), space, clusterThreshold);
    }
    if (data.every((value) => value === 0))
      warn('VOXLEARN_EMPTY_RESULT', `Nothing is left of ${name} at the threshold ${show(threshold)}.`);
    return space.toImage(data, series.isFlat ? null : series.length);
  });
}
