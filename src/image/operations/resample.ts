import * as v from 'valibot';
import type { NumericArray } from '../../core/arrays.js';
import { monitored, runOptions, type Monitor } from '../../core/monitor.js';
import { choice, flag, option, resolveOptions, withDefault, type Options, type Resolved } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { sameGrid } from '../grid.js';
import type { Image, NiftiImage } from '../nifti-image.js';
import { openPart, openSeries, volumeSpaceOf } from '../open.js';
import type { Images } from '../image-types.js';
import { resampleSeries } from '../resample-series.js';
import type { Series } from '../series.js';
import { targetGrid, targetOptions } from '../target-grid.js';
import { VolumeSpace } from '../volume-space.js';
import { codesOf, codesOn, warnOfUnregistered, type Placement } from '../world-space.js';
import { portingOptions } from './porting.js';

const samplingOptions = {
  /** How values between voxels are found. `'continuous'` is a cubic spline; use `'nearest'` for masks and atlases. */
  interpolation: choice(['continuous', 'linear', 'nearest'], 'continuous'),
  /** Clip a spline's overshoot to the range of the data, widened to include 0. */
  clip: flag(true),
  /** The value of the voxels that lie outside the source image. */
  fillValue: option(v.union([v.number(), v.nan()]), 0, 'a number'),
  /**
   * Extend the outermost voxels to their outer faces. Otherwise the image ends at their centres, as in nilearn, and a
   * target slice that lies just past those gets `fillValue`.
   */
  keepEdges: flag(false),
  ...portingOptions,
  ...runOptions,
};

const resampleOptions = { ...targetOptions, ...samplingOptions };
const resampleToOptions = {
  ...samplingOptions,
  /** Clip a spline's overshoot to the range of the data, widened to include 0. */
  clip: withDefault(samplingOptions.clip, false),
};

async function resampleOnto(
  series: Series,
  target: Placement,
  settings: Resolved<typeof samplingOptions>,
  monitor: Monitor,
): Promise<NiftiImage> {
  const { interpolation, clip, fillValue: fill, keepEdges } = settings;
  const { grid } = target;
  const source = volumeSpaceOf(series, 'Resampling');
  const space = new VolumeSpace(grid, { ...source.header, ...codesOf(target) });
  const frames = series.isFlat ? null : series.length;
  if (sameGrid(source.grid, grid)) return space.toImage(await series.read(monitor), frames);

  const hasContent = (values: NumericArray): boolean =>
    values.some((value) => value !== 0 && value !== fill && !Number.isNaN(value));
  const seen = { content: false };
  const watched = series.map((frame) => ((seen.content ||= hasContent(frame)), frame), series.dtype);
  const resampled = await resampleSeries(
    watched,
    { name: 'the target', space },
    { interpolation, clip, fill, rim: keepEdges ? 'keep' : 'warn' },
    monitor,
  );
  const data = await resampled.series.read(monitor);
  if (seen.content && !hasContent(data)) {
    const overlaps = resampled.resampler.nearest.some((voxel) => voxel >= 0);
    const reason = overlaps ? 'no voxel of the target falls on its values' : 'the two grids do not overlap';
    warn(
      'VOXLEARN_EMPTY_RESULT',
      `Nothing is left of ${series.name} after resampling: ${reason}. It has ${source.describe()}, and the target ${space.describe()}.`,
    );
  }
  return space.toImage(data, frames);
}

/**
 * Resamples a 3-D or 4-D image to the grid that `targetAffine` and `targetShape` describe. Interpolated values are
 * floats.
 * @example const coarse = await resampleImg('t1.nii.gz', { targetAffine: [[3, 0, 0], [0, 3, 0], [0, 0, 3]] });
 */
export async function resampleImg(img: Images, options: Options<typeof resampleOptions> = {}): Promise<NiftiImage> {
  const settings = resolveOptions('resampleImg', resampleOptions, options);
  return monitored(settings, async (monitor) => {
    const series = await openSeries(img);
    const source = volumeSpaceOf(series, 'resampleImg');
    const grid = targetGrid(source.grid, settings);
    return resampleOnto(series, { grid, header: codesOn(grid, source) }, settings, monitor);
  });
}

/**
 * Resamples a 3-D or 4-D image to the grid of `target`, of which only the header is read. The result has the target's x
 * × y × z and space code, and the source's volumes.
 * @example const atlas = await resampleToImg('atlas.nii.gz', 'bold.nii.gz', { interpolation: 'nearest' });
 */
export async function resampleToImg(
  source: Images,
  target: Image,
  options: Options<typeof resampleToOptions> = {},
): Promise<NiftiImage> {
  const settings = resolveOptions('resampleToImg', resampleToOptions, options);
  return monitored(settings, async (monitor) => {
    const part = await openPart(target, 'the target');
    const space = volumeSpaceOf(part, 'resampleToImg');
    const series = await openSeries(source);
    warnOfUnregistered(series, part);
    return resampleOnto(series, space, settings, monitor);
  });
}
