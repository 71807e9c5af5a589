import * as v from 'valibot';
import { labelsSchema } from '../core/labels.js';
import { choice, flag, integerFrom, option, optional, positiveNumber, type Resolved } from '../core/options.js';

/** How signals are cleaned. Every masker has these options. */
export const cleaningOptions = {
  /** `true` means `'zscore_sample'`, which divides by n − 1; `'zscore'` divides by n; `'psc'` is percent change. */
  standardize: choice([false, true, null, 'zscore_sample', 'zscore', 'psc'], false),
  /** Changes no result: confounds are always centred, and their scale does not matter. */
  standardizeConfounds: flag(true),
  /** Remove each signal's mean and linear trend. */
  detrend: flag(false),
  /** Keep what is slower than this. Needs `tr`. */
  lowPass: optional(positiveNumber, 'a frequency in hertz, above 0'),
  /** Keep what is faster than this. Needs `tr`. */
  highPass: optional(positiveNumber, 'a frequency in hertz, above 0'),
  /** The repetition time. */
  tr: optional(positiveNumber, 'the seconds from one volume to the next'),
  /** The run of each volume. Runs are cleaned apart. */
  runs: optional(labelsSchema, 'an array with one run label per volume'),
};

/** The finer points of filtering, which a masker takes in `cleanArgs`. */
export const filterOptions = {
  /** `'cosine'` removes slow drifts by regression, and is high-pass only. */
  filter: choice(['butterworth', 'cosine', false], 'butterworth'),
  /** Continue the spline over censored volumes at the ends of a run, instead of dropping them before the filter. */
  extrapolate: flag(false),
  butterworthOrder: option(v.pipe(integerFrom(1), v.maxValue(20)), 5, 'a whole number from 1 to 20'),
  /** How a signal is continued past its ends. */
  butterworthPadtype: choice(['odd', 'even', 'constant', null], 'odd'),
  /** By how many volumes. The default is three times the filter's length, as in SciPy. */
  butterworthPadlen: optional(integerFrom(0), 'a number of volumes'),
};

export type CleaningSettings = Resolved<typeof cleaningOptions> & Resolved<typeof filterOptions>;
