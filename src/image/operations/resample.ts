import * as v from 'valibot';
import type { NumericArray } from '../../core/arrays.js';
import { monitored, runOptions, type Monitor } from '../../core/monitor.js';
import { choice, flag, option, resolveOptions, withDefault, type Options, type Resolved } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { sameGrid, type Grid } from '../grid.js';
import type { Image, NiftiImage } from '../nifti-image.js';
import { openPart, openSeries, volumeSpaceOf } from '../open.js';
import type { Images } from '../image-types.js';
import { resampleSeries } from '../resample-series.js';
import type { Series } from '../series.js';
import { targetGrid, targetOptions } from '../target-grid.js';
import { VolumeSpace } from '../volume-space.js';
import { portingOptions } from './porting.js';

const samplingOptions = {
  /** `'continuous'` is a cubic spline. Use `'nearest'` for masks and atlases. */
  interpolation: choice(['continuous', 'linear', 'nearest'], 'continuous'),
  /** Keep a spline's overshoot between 0 and the extremes of the data. */
  clip: flag(true),
  /** The value outside the source image. */
  fillValue: option(v.union([v.number(), v.nan()]), 0, 'a number'),
  ...portingOptions,
  ...runOptions,
};

const resampleOptions = { ...targetOptions, ...samplingOptions };
const resampleToOptions = { ...samplingOptions, clip: withDefault(samplingOptions.clip, false) };

async function resampleOnto(
  series: Series,
  grid: Grid,
  settings: Resolved<typeof samplingOptions>,
  monitor: Monitor,
): Promise<NiftiImage> {
  const { interpolation, clip, fillValue: fill } = settings;
  const source = volumeSpaceOf(series, 'Resampling');
  const space = new VolumeSpace(grid, source.header);
  const frames = series.isFlat ? null : series.length;
  if (sameGrid(source.grid, grid)) return space.picture(await series.read(monitor), frames);

  const hasContent = (values: NumericArray): boolean =>
    values.some((value) => value !== 0 && value !== fill && !Number.isNaN(value));
  const seen = { content: false };
  const watched = series.map((frame) => ((seen.content ||= hasContent(frame)), frame), series.dtype);
  const moved = await resampleSeries(watched, { name: 'the target', space }, { interpolation, clip, fill }, monitor);
  const data = await moved.series.read(monitor);
  if (seen.content && !hasContent(data)) {
    const overlaps = moved.resampler.nearest.some((voxel) => voxel >= 0);
    const reason = overlaps ? 'no voxel of the target falls on its values' : 'the two grids do not overlap';
    warn(
      'VOXLEARN_EMPTY_RESULT',
      `Nothing is left of ${series.name} after resampling: ${reason}. It has ${source.describe()}, and the target ${space.describe()}.`,
    );
  }
  return space.picture(data, frames);
}

/** An image on the grid that `targetAffine` and `targetShape` describe. Interpolated values are floats. */
export async function resampleImg(img: Images, options: Options<typeof resampleOptions> = {}): Promise<NiftiImage> {
  const settings = resolveOptions('resampleImg', resampleOptions, options);
  return monitored(settings, async (monitor) => {
    const series = await openSeries(img);
    return resampleOnto(series, targetGrid(volumeSpaceOf(series, 'resampleImg').grid, settings), settings, monitor);
  });
}

/** An image on the grid of another. Only the target's header is read. */
export async function resampleToImg(
  source: Images,
  target: Image,
  options: Options<typeof resampleToOptions> = {},
): Promise<NiftiImage> {
  const settings = resolveOptions('resampleToImg', resampleToOptions, options);
  return monitored(settings, async (monitor) => {
    const { grid } = volumeSpaceOf(await openPart(target, 'the target'), 'resampleToImg');
    return resampleOnto(await openSeries(source), grid, settings, monitor);
  });
}
