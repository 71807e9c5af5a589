import type { CiftiImage } from './cifti/cifti-image.js';
import type { Image, NiftiImage } from './nifti-image.js';
import type { SurfaceImage } from './surface/surface-image.js';

/** An image of any kind, in memory. */
export type LoadedImage = NiftiImage | SurfaceImage | CiftiImage;

/** An image of any kind, in memory or, for volumes and CIFTI, by its path or its bytes. */
export type AnyImage = Image | SurfaceImage | CiftiImage;

/** One image, or a list of images that are joined in time. */
export type OneOrMany<Item> = Item | readonly Item[];
/** A NIfTI image, its path or its bytes, or a list of those, which is joined in time. */
export type Images = OneOrMany<Image>;
export type AnyImages = OneOrMany<AnyImage>;

/** The kind of image that an operation on `Input` returns. A file counts as NIfTI unless its path says CIFTI. */
export type ImageOf<Input> = Input extends readonly (infer Item)[]
  ? ImageOf<Item>
  : Input extends SurfaceImage
    ? SurfaceImage
    : Input extends CiftiImage | `${string}.${'d' | 'p'}${'tseries' | 'scalar' | 'label' | 'conn'}.nii`
      ? CiftiImage
      : NiftiImage;
