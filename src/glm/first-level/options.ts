import * as v from 'valibot';
import { isList } from '../../core/arrays.js';
import { isFileSource } from '../../core/bytes.js';
import { runOptions, verboseOption } from '../../core/monitor.js';
import {
  finiteNumber,
  flag,
  listOf,
  numberFrom,
  option,
  optional,
  wholeNumber,
  withDefault,
  type Options,
  type Resolved,
} from '../../core/options.js';
import { randomStateOption } from '../../core/random.js';
import { isMatrixLike } from '../../linalg/matrix.js';
import { maskerOptions } from '../../maskers/options.js';
import { parallelOptions } from '../../parallel/map-tasks.js';
import type { Confounds } from '../../signal/confounds.js';
import type { SampleMask } from '../../signal/volumes.js';
import { areOnsets } from '../bids/timing.js';
import { designOptions } from '../design/first-level.js';
import { isTimingFiles, type RunEvents } from '../design/timing-files.js';
import { maskingOptions } from '../masking.js';
import type { NumericTable } from '../../tables/as-table.js';

const onsetsSchema = v.pipe(listOf(finiteNumber), v.check<number[]>(areOnsets));

/** How the runs are read, modelled and fitted. */
export const runModelOptions = {
  /** The repetition time, in seconds. With `null` it is the `RepetitionTime` of a run's BIDS sidecar. */
  tr: maskerOptions.tr,
  /**
   * When each volume began, in seconds, for a sparse or clustered acquisition: one list for all runs, or one for each.
   * It takes the place of `tr`. With `null` it is the `VolumeTiming` of a run's BIDS sidecar, if that has one.
   */
  volumeTiming: optional<readonly number[] | readonly (readonly number[])[]>(
    v.union([onsetsSchema, listOf(onsetsSchema)]),
    'an ascending list of seconds, or one for each run',
  ),
  /** The time within a volume that the data refer to after slice-timing correction, as a fraction of `tr`. */
  sliceTimeRef: option(numberFrom(0, 1), 0, 'a fraction of tr, from 0 to 1'),
  ...designOptions,
  ...maskingOptions,
  maskStrategy: withDefault(maskingOptions.maskStrategy, 'epi'),
  /** How each voxel's time series is standardized. It applies only if `signalScaling` is `false`. */
  standardize: maskerOptions.standardize,
  /**
   * Scales to percent change from the mean of each voxel (0), of each volume (1) or of the run (`[0, 1]`); `false` does
   * not scale.
   */
  signalScaling: option<0 | 1 | readonly [0, 1] | false>(
    v.union([v.literal(0), v.literal(1), v.literal(false), v.strictTuple([v.literal(0), v.literal(1)])]),
    0,
    'one of 0, 1, [0, 1], false',
  ),
  /** The temporal model of the noise: `'ols'` for white noise, or `'arN'` for an autoregression of order N. */
  noiseModel: option(
    v.custom<'ols' | `ar${number}`>((value) => typeof value === 'string' && /^(ols|ar([1-9]|1\d|20))$/.test(value)),
    'ar1',
    "'ols', or 'ar1' to 'ar20'",
  ),
  /**
   * Corrects the `'ar1'` coefficient, which residuals understate. Without it, tests are somewhat liberal, as in
   * nilearn.
   */
  correctArBias: flag(false),
  ...parallelOptions,
  verbose: verboseOption,
};

export const firstLevelOptions = {
  ...runModelOptions,
  /** Keeps only what contrasts need. Set it to `false` for `predicted_`, `residuals_` and `rSquare_`. */
  minimizeMemory: flag(true),
  /** The subject's label, by which a second-level model finds its row of the design. */
  subjectLabel: optional(v.union([v.string(), v.pipe(v.number(), v.finite())]), 'a name'),
  /** Accepted for nilearn's sake. The fit draws no random numbers. */
  randomState: randomStateOption,
  reports: maskerOptions.reports,
};

const forEachRun = <Entry>(
  expects: string,
  isEntry: (value: unknown) => boolean = isMatrixLike,
): ReturnType<typeof optional<Entry | readonly (Entry | null)[]>> =>
  optional(
    v.custom<Entry>((value) => isFileSource(value) || isList(value) || isEntry(value)),
    `${expects}, or a list with one for each run`,
  );

/** What goes with the images. */
export const runDataOptions = {
  /**
   * The events of each run: the path of a table or row objects, with `onset`, `duration` and `trial_type`; or FSL timing
   * files by condition.
   */
  events: forEachRun<RunEvents>('the path of a table, row objects or FSL timing files by condition', isTimingFiles),
  /** The nuisance regressors of each run, with one row per volume. They become columns of the design. */
  confounds: forEachRun<Confounds>('the path of a table, a matrix or row objects'),
  /** The volumes to keep in each run, as indices or booleans. The others are censored. */
  sampleMasks: forEachRun<SampleMask>('the volumes to keep'),
  /** The resolution of the autoregressive coefficients, which are multiples of 1 / `bins`. */
  bins: wholeNumber(1, 100),
  ...runOptions,
};

export const fitOptions = {
  ...runDataOptions,
  /** Each run's design, in place of the events and the confounds, with a row for every volume, censored or not. */
  designMatrices: forEachRun<NumericTable>('the path of a table, a matrix or row objects'),
};

export type RunModelSettings = Resolved<typeof runModelOptions>;
/** The options of `FirstLevelModel`. */
export type FirstLevelOptions = Options<typeof firstLevelOptions>;
/** The options of `FirstLevelModel.fit`. */
export type FirstLevelFitOptions = Options<typeof fitOptions>;
