import * as v from 'valibot';
import { isList } from '../../core/arrays.js';
import { runOptions, verboseOption } from '../../core/monitor.js';
import {
  flag,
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
import { designOptions } from '../design/first-level.js';
import { maskingOptions } from '../masking.js';
import type { NumericTable, Table } from '../../tables/as-table.js';

/** How the runs are read, modelled and fitted. */
export const runModelOptions = {
  /** By default the `RepetitionTime` of a run's BIDS sidecar. */
  tr: maskerOptions.tr,
  /** The time within a volume that the data refer to, as a share of `tr`. */
  sliceTimeRef: option(numberFrom(0, 1), 0, 'a share of tr, from 0 to 1'),
  ...designOptions,
  ...maskingOptions,
  maskStrategy: withDefault(maskingOptions.maskStrategy, 'epi'),
  /** Only without `signalScaling`. */
  standardize: maskerOptions.standardize,
  /** Percent change from the mean of each voxel (0), of each volume (1), or of the run ([0, 1]). */
  signalScaling: option<0 | 1 | readonly [0, 1] | false>(
    v.union([v.literal(0), v.literal(1), v.literal(false), v.strictTuple([v.literal(0), v.literal(1)])]),
    0,
    'one of 0, 1, [0, 1], false',
  ),
  noiseModel: option(
    v.custom<'ols' | `ar${number}`>((value) => typeof value === 'string' && /^(ols|ar([1-9]|1\d|20))$/.test(value)),
    'ar1',
    "'ols', or 'ar1' to 'ar20'",
  ),
  /** For `'ar1'`. Residuals understate the autocorrelation, so without it tests are somewhat liberal, as in nilearn. */
  correctArBias: flag(false),
  ...parallelOptions,
  verbose: verboseOption,
};

export const firstLevelOptions = {
  ...runModelOptions,
  /** Keep only what contrasts need. Predictions and residuals need the data too. */
  minimizeMemory: flag(true),
  /** Finds the subject's row in a second-level design. */
  subjectLabel: optional(v.union([v.string(), v.pipe(v.number(), v.finite())]), 'a name'),
  /** These two change no result. */
  randomState: randomStateOption,
  reports: maskerOptions.reports,
};

const forEachRun = <Entry>(expects: string): ReturnType<typeof optional<Entry | readonly (Entry | null)[]>> =>
  optional(
    v.custom<Entry>((value) => typeof value === 'string' || isList(value) || isMatrixLike(value)),
    `${expects}, or a list with one for each run`,
  );

/** What goes with the images. */
export const runDataOptions = {
  events: forEachRun<Table>('the path of a table or row objects'),
  confounds: forEachRun<Confounds>('the path of a table, a matrix or row objects'),
  sampleMasks: forEachRun<SampleMask>('the volumes to keep'),
  /** The autoregressive coefficients are multiples of 1 / `bins`. */
  bins: wholeNumber(1, 100),
  ...runOptions,
};

export const fitOptions = {
  ...runDataOptions,
  /** In place of the events and the confounds. One row per volume, also for censored ones. */
  designMatrices: forEachRun<NumericTable>('the path of a table, a matrix or row objects'),
};

export type RunModelSettings = Resolved<typeof runModelOptions>;
export type FirstLevelOptions = Options<typeof firstLevelOptions>;
export type FirstLevelFitOptions = Options<typeof fitOptions>;
