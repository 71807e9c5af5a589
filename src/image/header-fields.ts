// The fields of a NIfTI header, for any kind of image that keeps some of them.
import type { LoadedImage } from './image-types.js';
import { NiftiImage, type NiftiHeader } from './nifti-image.js';
import type { Space } from './space.js';
import { VolumeSpace } from './volume-space.js';

export function headerOf(space: Space): Partial<NiftiHeader> {
  return space instanceof VolumeSpace ? space.header : {};
}

/** The image with some fields replaced, sharing its values. One that has no header is left as it is. */
export function withHeader(image: LoadedImage, fields: Partial<NiftiHeader>): LoadedImage {
  if (!(image instanceof NiftiImage)) return image;
  const { shape, affine, data, header } = image;
  return new NiftiImage({ shape, affine, data, header: { ...header, ...fields } });
}
