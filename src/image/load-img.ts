import { ARRAY_TYPES, MOST_VALUES, product, type Dtype, type NumericArray } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { monitored, runOptions, type Monitor, type RunOptions } from '../core/monitor.js';
import { resolveOptions } from '../core/options.js';
import { showShape } from '../core/wording.js';
import { NiftiImage, type Image } from './nifti-image.js';
import { openPart, openSeries, Series, type Images } from './series.js';

export function allocateVoxels(shape: readonly number[], dtype: Dtype): NumericArray {
  if (product(shape) > MOST_VALUES) {
    throw new DataError(
      `An image of ${showShape(shape)} voxels is over the limit of ${MOST_VALUES} values in memory. Give its path to a masker, which streams it, or take some volumes with indexImg.`,
    );
  }
  return new ARRAY_TYPES[dtype](product(shape));
}

/** All of a series, as an image of the given shape. */
export async function readSeries(series: Series, shape: readonly number[], monitor: Monitor): Promise<NiftiImage> {
  const data = allocateVoxels(shape, series.dtype);
  for await (const [place, volume] of series.volumes()) {
    data.set(volume, place * volume.length);
    await monitor.report('reading', place + 1, series.length);
  }
  return new NiftiImage({ shape, affine: series.grid.affine, data, header: series.header });
}

/** An image in memory. One that is there already shares its values with the result. */
export async function toImage(img: Image, monitor: Monitor): Promise<NiftiImage> {
  if (typeof img !== 'string') return new NiftiImage(img);
  const part = await openPart(img);
  return readSeries(new Series([part]), part.shape, monitor);
}

/** Reads a whole image into memory. A list of images is joined in time. */
export async function loadImg(imgs: Images, options: RunOptions = {}): Promise<NiftiImage> {
  return monitored(resolveOptions('loadImg', runOptions, options), async (monitor) => {
    if (!Array.isArray(imgs)) return toImage(imgs as Image, monitor);
    const series = await openSeries(imgs);
    return readSeries(series, [...series.grid.shape, series.length], monitor);
  });
}
