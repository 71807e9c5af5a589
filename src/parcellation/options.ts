import { verboseOption } from '../core/monitor.js';
import { choice, flag, wholeNumber, withDefault } from '../core/options.js';
import { randomStateOption } from '../core/random.js';
import { warn } from '../core/warnings.js';
import { show } from '../core/wording.js';
import type { Fwhm } from '../image/smoothing.js';
import type { Space } from '../image/space.js';
import { embeddedMaskerOptions } from '../maskers/embedded.js';
import type { MaskerRequest } from '../maskers/fit-masker.js';
import { GREYORDINATES } from '../maskers/kinds.js';
import { niftiMaskerOptions } from '../maskers/nifti-masker.js';
import { parallelOptions } from '../parallel/map-tasks.js';
import { renaRoundsOption } from './feature-clustering.js';
import { METHODS } from './methods.js';

const { maskArgs, smoothWithinMask, dtype, standardizeConfounds, detrend, runs, highVarianceConfounds, cleanArgs } =
  niftiMaskerOptions;

const DEFAULT_FWHM = 4;

/** How a group of runs or subjects is masked, cleaned and read. */
export const readingOptions = {
  ...embeddedMaskerOptions,
  /** How a mask is computed if none is given, as for `NiftiMasker`. */
  maskStrategy: withDefault(embeddedMaskerOptions.maskStrategy, 'epi'),
  maskArgs,
  smoothWithinMask,
  dtype,
  standardizeConfounds,
  detrend,
  runs,
  highVarianceConfounds,
  cleanArgs,
  ...parallelOptions,
  /** Draw a progress bar on a terminal. */
  verbose: verboseOption,
};

/** What `Parcellations` and `selectParcellation` both take. */
export const commonOptions = {
  /** The seed of the two kinds of k-means. */
  randomState: withDefault(randomStateOption, 0),
  ...readingOptions,
  /** The full width at half maximum of a Gaussian blur, in millimetres. CIFTI files have no mesh, and are not smoothed. */
  smoothingFwhm: withDefault(embeddedMaskerOptions.smoothingFwhm, DEFAULT_FWHM),
};

export const parcellationOptions = {
  /** The clustering method. It must be set before `fit`. */
  method: choice([...METHODS, null], null),
  /** The number of parcels. */
  nParcels: wholeNumber(1, 50),
  /** Changes no result, as in nilearn. `ReNA` has a `scaling` that does. */
  scaling: flag(false),
  /** How many rounds of ReNA to expect. More are run if they are needed, with a warning. */
  nIter: renaRoundsOption,
  ...commonOptions,
};

/** CIFTI files have no mesh to smooth along, so the default width gives way. The masker refuses any other. */
export function maskerRequestFor(
  space: Space,
  { settings, given = {} }: MaskerRequest,
  defaultFwhm: Fwhm = DEFAULT_FWHM,
): MaskerRequest {
  if (!GREYORDINATES.has(space) || settings.smoothingFwhm !== defaultFwhm) return { settings, given };
  const { smoothingFwhm, ...others } = given;
  if (smoothingFwhm !== undefined) {
    warn(
      'VOXLEARN_IGNORED_OPTION',
      `smoothingFwhm is ${show(defaultFwhm)}, but CIFTI files have no mesh to smooth along. Smooth them beforehand.`,
    );
  }
  return { settings: { ...settings, smoothingFwhm: null }, given: others };
}
