// The masker of a model of either level.
import * as v from 'valibot';
import type { Monitor } from '../core/monitor.js';
import { optional, pickOptions, resolveOptions, type Options, type Resolved } from '../core/options.js';
import { imageOf } from '../image/mask.js';
import { anyImageSchema } from '../image/open.js';
import type { AnyImage, LoadedImage } from '../image/image-types.js';
import { buildMasker, embeddedMaskerOptions, isMasker, type AnyMasker } from '../maskers/embedded.js';
import { VOLUMES } from '../maskers/kinds.js';
import { MultiNiftiMasker, niftiMaskerOptions } from '../maskers/nifti-masker.js';
import type { Subject } from '../maskers/subjects.js';
import type { Parallel } from '../parallel/map-tasks.js';

const { smoothingFwhm, smoothWithinMask, targetAffine, targetShape, maskStrategy, memory, memoryLevel } =
  niftiMaskerOptions;
const passedOn = { smoothingFwhm, smoothWithinMask, targetAffine, targetShape, maskStrategy, memory, memoryLevel };

export const maskingOptions = {
  /** A mask; a masker, whose own options then apply; or `false` for every voxel. Without it, a mask is computed. */
  maskImg: optional<AnyImage | AnyMasker | false>(
    v.union([v.literal(false), v.custom<AnyMasker>(isMasker), anyImageSchema]),
    'an image, the path of one, a masker, false',
  ),
  ...passedOn,
};

export interface Masking {
  readonly settings: Resolved<typeof maskingOptions>;
  readonly given: Options<typeof maskingOptions>;
}

/** With `parallel`, the subjects are runs: each gets a mask, and those are intersected. */
export async function fitMasker(
  { settings, given }: Masking,
  subjects: Subject[],
  parallel: Parallel | null,
  monitor: Monitor,
): Promise<AnyMasker> {
  const { space } = subjects[0].series;
  const options = pickOptions(passedOn, settings);
  const everything = (): LoadedImage => imageOf({ space, frame: new Uint8Array(space.size).fill(1) });
  const isComputed = settings.maskImg === null && parallel !== null && VOLUMES.has(space);
  const mask = isComputed
    ? await new MultiNiftiMasker({ ...options, ...parallel }).fitSubjects(subjects, monitor)
    : settings.maskImg === false
      ? everything()
      : settings.maskImg;
  const embedding = {
    settings: { ...resolveOptions('', embeddedMaskerOptions, {}), ...options, mask },
    given: isComputed ? {} : pickOptions(passedOn, given),
  };
  const masker = buildMasker(embedding, space);
  return masker.isFitted ? masker : masker.fitSubjects(subjects, monitor);
}
