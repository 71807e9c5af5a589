import { DataError } from '../core/errors.js';
import { monitored, runOptions, type Monitor, type RunOptions } from '../core/monitor.js';
import { resolveOptions } from '../core/options.js';
import { isImageSource, openImageInput } from './image-source.js';
import { NiftiImage, type Image } from './nifti-image.js';
import { openSeries, volumeSpaceOf } from './open.js';
import type { Images } from './image-types.js';
import { Series } from './series.js';
import { filePart, openImageFile } from './volume-file.js';

/** Reads a file into memory. An image that is already in memory shares its values with the result. */
export async function toImage(img: Image, monitor: Monitor): Promise<NiftiImage> {
  if (!isImageSource(img)) return new NiftiImage(img);
  const input = await openImageInput(img, 'the image');
  const file = await openImageFile(input);
  if ('cifti' in file)
    throw new DataError(`${input.name} is a CIFTI file, whose values lie on no grid. Open it with loadCifti.`);
  const { shape, affine, header } = file;
  return new NiftiImage({ shape, affine, header, data: await new Series([filePart(file, input.name)]).read(monitor) });
}

/**
 * Reads a whole NIfTI, FreeSurfer (.mgz, .mgh) or AFNI (.HEAD and .BRIK) image into memory: x × y × z, or
 * x × y × z × volumes. A list of images is joined in time.
 * @param imgs - a path, or the file's content: bytes, a Blob or File, a Response or a stream
 * @example const { shape, affine, data } = await loadImg('bold.nii.gz');
 */
export async function loadImg(imgs: Images, options: RunOptions = {}): Promise<NiftiImage> {
  return monitored(resolveOptions('loadImg', runOptions, options), async (monitor) => {
    if (!Array.isArray(imgs)) return toImage(imgs as Image, monitor);
    const series = await openSeries(imgs);
    return volumeSpaceOf(series, 'loadImg').toImage(await series.read(monitor), series.length);
  });
}
