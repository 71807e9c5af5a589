import * as v from 'valibot';
import { labelsSchema } from '../core/labels.js';
import { choice, flag, integerFrom, option, optional, positiveNumber, type Resolved } from '../core/options.js';

/** How signals are cleaned. Every masker has these options. */
export const cleaningOptions = {
  /**
   * How each signal is scaled: `'zscore_sample'` (or `true`) by its standard deviation with n − 1, `'zscore'` with n,
   * `'psc'` to percent signal change; `false` leaves it.
   */
  standardize: choice([false, true, null, 'zscore_sample', 'zscore', 'psc'], false),
  /** Has no effect: confounds are always centred, and their scale does not matter. */
  standardizeConfounds: flag(true),
  /** Removes each signal's mean and linear trend. */
  detrend: flag(false),
  /** The low-pass cut-off, in hertz: faster fluctuations are removed. It needs `tr`. */
  lowPass: optional(positiveNumber, 'a frequency in hertz, above 0'),
  /** The high-pass cut-off, in hertz: slower drifts are removed. It needs `tr`. */
  highPass: optional(positiveNumber, 'a frequency in hertz, above 0'),
  /** The repetition time: the seconds from one volume to the next. */
  tr: optional(positiveNumber, 'the seconds from one volume to the next'),
  /** The run of each volume. Each run is cleaned by itself. */
  runs: optional(labelsSchema, 'an array with one run label per volume'),
};

/** The finer points of filtering, which a masker takes in `cleanArgs`. */
export const filterOptions = {
  /**
   * The kind of temporal filter. `'cosine'` removes slow drifts by regression, and is high-pass only; `false` is none.
   */
  filter: choice(['butterworth', 'cosine', false], 'butterworth'),
  /** Continues the spline over censored volumes at the ends of a run, instead of dropping them before the filter. */
  extrapolate: flag(false),
  /** The order of the Butterworth filter. A higher one has a sharper cut-off, and needs longer runs. */
  butterworthOrder: option(v.pipe(integerFrom(1), v.maxValue(20)), 5, 'a whole number from 1 to 20'),
  /** How a signal is extended past its ends before it is filtered, as in SciPy's `sosfiltfilt`. */
  butterworthPadtype: choice(['odd', 'even', 'constant', null], 'odd'),
  /** By how many volumes each end is extended. `null` means three times the filter's length, as in SciPy. */
  butterworthPadlen: optional(integerFrom(0), 'a number of volumes'),
};

export type CleaningSettings = Resolved<typeof cleaningOptions> & Resolved<typeof filterOptions>;
