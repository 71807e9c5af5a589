import * as v from 'valibot';
import { verboseOption } from '../core/monitor.js';
import { optional, type Resolved } from '../core/options.js';
import { isImage, NiftiImage, type Image } from '../image/nifti-image.js';
import { fwhmOption } from '../image/smoothing.js';
import { cleaningOptions } from '../signal/options.js';

export const imageSchema: v.GenericSchema<unknown, Image> = v.pipe(
  v.custom<Image>(isImage),
  v.transform((img) => (typeof img === 'string' || img instanceof NiftiImage ? img : new NiftiImage(img))),
);

export const maskImgOption = optional(imageSchema, 'the path of an image, a NiftiImage');

/** What every masker takes. */
export const maskerOptions = {
  /** The full width at half maximum of a Gaussian blur, applied before masking. */
  smoothingFwhm: fwhmOption,
  ...cleaningOptions,
  /** Draw a progress bar on a terminal. */
  verbose: verboseOption,
};

export type MaskerOptions = Resolved<typeof maskerOptions>;
