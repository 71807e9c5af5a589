// The masker options of a model of either level.
import * as v from 'valibot';
import { optional, pickOptions, type Options, type Resolved } from '../core/options.js';
import type { AnyImage } from '../image/image-types.js';
import { anyImageSchema } from '../image/open.js';
import { isMasker, type AnyMasker } from '../maskers/embedded.js';
import type { MaskerRequest } from '../maskers/fit-masker.js';
import { niftiMaskerOptions } from '../maskers/nifti-masker.js';

const { smoothingFwhm, smoothWithinMask, targetAffine, targetShape, maskStrategy, memory, memoryLevel } =
  niftiMaskerOptions;
const spatialOptions = {
  smoothingFwhm,
  smoothWithinMask,
  targetAffine,
  targetShape,
  maskStrategy,
  memory,
  memoryLevel,
};

export const maskingOptions = {
  /**
   * The voxels to model: a mask, a masker (whose own options then apply), or `false` for every voxel. With `null`, a
   * mask is computed by `maskStrategy`.
   */
  maskImg: optional<AnyImage | AnyMasker | false>(
    v.union([v.literal(false), v.custom<AnyMasker>(isMasker), anyImageSchema]),
    'an image, the path of one, a masker, false',
  ),
  ...spatialOptions,
};

export type MaskingSettings = Resolved<typeof maskingOptions>;

/** The masker gets none of the model's temporal options: `tr` and `highPass` describe the design, and are no filter. */
export function maskerRequest(settings: MaskingSettings, given: Options<typeof maskingOptions> = {}): MaskerRequest {
  return {
    settings: { ...pickOptions(spatialOptions, settings), mask: settings.maskImg },
    given: pickOptions(spatialOptions, given),
  };
}
