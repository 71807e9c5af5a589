import { labelsSchema } from '../core/labels.js';
import { choice, flag, optional, type Resolved } from '../core/options.js';

/** How signals are cleaned. Every masker has these options. */
export const cleaningOptions = {
  /** `true` means `'zscore_sample'`, which divides by n − 1; `'zscore'` divides by n; `'psc'` is percent change. */
  standardize: choice([false, true, null, 'zscore_sample', 'zscore', 'psc'], false),
  /** Remove each signal's mean and linear trend. */
  detrend: flag(false),
  /** The run of each volume. Runs are cleaned apart. */
  runs: optional(labelsSchema, 'an array with one run label per volume'),
};

export type CleaningOptions = Resolved<typeof cleaningOptions>;
