import * as v from 'valibot';
import { isList } from '../core/arrays.js';
import { verboseOption } from '../core/monitor.js';
import {
  choice,
  nestedOptions,
  numberFrom,
  option,
  optional,
  positiveNumber,
  withDefault,
  type Given,
  type Resolved,
} from '../core/options.js';
import { cvOption } from '../cv/folds.js';
import { anyImageSchema } from '../image/open.js';
import { MultiNiftiMasker, NiftiMasker, niftiMaskerOptions } from '../maskers/nifti-masker.js';
import { parallelOptions } from '../parallel/map-tasks.js';
import { scoringOption } from './scoring.js';

const DEFAULT_COSTS = [1, 10, 100];

const costList = v.pipe(
  v.custom<ArrayLike<unknown>>(isList),
  v.transform((values) => Array.from(values)),
  v.array(positiveNumber),
  v.nonEmpty(),
);

const grid = nestedOptions('paramGrid', {
  /** The weight of the errors against that of the penalty. */
  C: option<ArrayLike<number>>(costList, [1], 'a list of positive numbers'),
});

const {
  smoothingFwhm,
  standardize,
  targetAffine,
  targetShape,
  maskStrategy,
  lowPass,
  highPass,
  tr,
  memory,
  memoryLevel,
} = niftiMaskerOptions;

/** The options that a decoder hands to the masker that it builds. */
export const embeddedMaskerOptions = {
  smoothingFwhm,
  standardize: withDefault(standardize, true),
  targetAffine,
  targetShape,
  maskStrategy,
  lowPass,
  highPass,
  tr,
  memory,
  memoryLevel: withDefault(memoryLevel, 0),
};

export const decoderOptions = {
  /** A linear support vector classifier with an L2 penalty, under either name. */
  estimator: choice(['svc', 'svc_l2'], 'svc'),
  /** A mask, or a masker, whose own options then apply. Without it, a mask is computed by `maskStrategy`. */
  mask: optional(
    v.union([v.instance(NiftiMasker), v.instance(MultiNiftiMasker), anyImageSchema]),
    'the path of an image, a NiftiImage, a NiftiMasker',
  ),
  cv: cvOption,
  /** The values to choose from in each fold. By default `{ C: [1, 10, 100] }`. */
  paramGrid: optional(
    v.union([grid, v.pipe(v.array(grid), v.nonEmpty())]),
    'an object such as { C: [1, 10] }, a list of them',
  ),
  /** How much of a standard brain's volume the ANOVA keeps in each fold. */
  screeningPercentile: option(v.nullable(numberFrom(0, 100)), 20, 'a number from 0 to 100, or null'),
  /** Chooses C within each fold, and is what `score` gives. `null` means accuracy. */
  scoring: scoringOption,
  /** Whose mean and deviation standardize new images: those of their own batch, or those of the training images. */
  standardizeOn: choice(['batch', 'train'], 'batch'),
  ...embeddedMaskerOptions,
  ...parallelOptions,
  /** Draw a progress bar on a terminal. */
  verbose: verboseOption,
};

export type DecoderOptions = Given<typeof decoderOptions>;
export type DecoderSettings = Resolved<typeof decoderOptions>;

/** The values of C in the order that they are tried. A grid that names none has the estimator's own, 1. */
export function costsOf({ paramGrid }: DecoderSettings): number[] {
  return paramGrid === null ? DEFAULT_COSTS : [paramGrid].flat().flatMap(({ C = [1] }) => Array.from(C));
}
