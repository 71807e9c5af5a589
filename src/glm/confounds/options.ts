import * as v from 'valibot';
import { choice, flag, integerFrom, numberFrom, option, withDefault, type Resolved } from '../../core/options.js';
import { showList } from '../../core/wording.js';

const KINDS = [
  'motion',
  'high_pass',
  'wm_csf',
  'global_signal',
  'compcor',
  'ica_aroma',
  'tedana',
  'scrub',
  'non_steady_state',
] as const;

export type ConfoundKind = (typeof KINDS)[number];

export const expansionOption = choice(['basic', 'power2', 'derivatives', 'full'], 'basic');

export const confoundOptions = {
  /** The kinds of confound to load. `'scrub'` adds no column, but censors volumes. */
  strategy: option<readonly ConfoundKind[]>(
    v.array(v.picklist(KINDS)),
    ['motion', 'high_pass', 'wm_csf'],
    `a list of some of ${showList(KINDS)}`,
  ),
  /**
   * The six motion parameters: alone (`'basic'`), with their squares, with their derivatives, or with both and the
   * squared derivatives (`'full'`).
   */
  motion: withDefault(expansionOption, 'full'),
  /** The mean signals of white matter and CSF: alone (`'basic'`), or expanded as for `motion`. */
  wmCsf: expansionOption,
  /** The global signal: alone (`'basic'`), or expanded as for `motion`. */
  globalSignal: expansionOption,
  /** The shortest segment that scrubbing leaves between outliers, in volumes. Shorter ones are censored too. */
  scrub: option(integerFrom(0), 5, 'a number of volumes'),
  /** The framewise displacement above which scrubbing censors a volume, in millimetres. */
  fdThreshold: option(numberFrom(0, Infinity), 0.5, 'a displacement in millimetres'),
  /** The standardized DVARS above which scrubbing censors a volume. */
  stdDvarsThreshold: option(numberFrom(0, Infinity), 1.5, 'a number, 0 or more'),
  /**
   * Which CompCor components to load: anatomical ones from the combined or the separate masks, temporal ones, or both
   * kinds.
   */
  compcor: choice(
    ['anat_combined', 'anat_separated', 'temporal', 'temporal_anat_combined', 'temporal_anat_separated'],
    'anat_combined',
  ),
  /** How many CompCor components to take from each mask. */
  nCompcor: option(v.union([v.literal('all'), integerFrom(1)]), 'all', "'all' or a number of components"),
  /** `'full'` is for images that ICA-AROMA has cleaned, and `'basic'` takes its noise components as confounds. */
  icaAroma: choice(['full', 'basic'], 'full'),
  /** The components that tedana rejected, or with `'non-aggressive'` also those that it accepted. */
  tedana: choice(['aggressive', 'non-aggressive'], 'aggressive'),
  /** Subtracts each column's mean over the uncensored volumes. */
  demean: flag(true),
};

export type ConfoundSettings = Resolved<typeof confoundOptions>;
