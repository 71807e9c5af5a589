// The fields of a NIfTI header, for any kind of image that keeps some of them.
import type { LoadedImage } from './image-types.js';
import { NiftiImage, type NiftiHeader } from './nifti-image.js';
import type { Space } from './space.js';
import { SurfaceImage } from './surface/surface-image.js';
import { SurfaceSpace } from './surface/surface-space.js';
import { VolumeSpace } from './volume-space.js';

export function headerOf(space: Space): Partial<NiftiHeader> {
  return space instanceof VolumeSpace || space instanceof SurfaceSpace ? space.header : {};
}

/** The image with some fields replaced, sharing its values. A CIFTI image has no such fields, and is left as it is. */
export function withHeader(image: LoadedImage, fields: Partial<NiftiHeader>): LoadedImage {
  if (image instanceof SurfaceImage)
    return SurfaceImage.fromSaved({ ...image.toSaved(), header: { ...image.header, ...fields } });
  if (!(image instanceof NiftiImage)) return image;
  const { shape, affine, data, header } = image;
  return new NiftiImage({ shape, affine, data, header: { ...header, ...fields } });
}
