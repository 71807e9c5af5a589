// What cleaning will do to each run. It is worked out, and checked, before any voxel is read.
import { range } from '../core/arrays.js';
import { OptionError } from '../core/errors.js';
import { warn } from '../core/warnings.js';
import type { MatrixData } from '../linalg/matrix.js';
import { joinColumns, submatrix } from '../linalg/rearrange.js';
import { multiply } from '../linalg/products.js';
import type { Band } from './butterworth-design.js';
import { butterworthStep } from './butterworth.js';
import { confoundsOption, readConfounds, type Confounds } from './confounds.js';
import { interpolateCensored, selectRows } from './interpolation.js';
import type { CleaningSettings } from './options.js';
import { cosineDrifts, regressionStep } from './regression.js';
import type { Standardization } from './scaling.js';
import { removeTrend, type Step } from './tile.js';
import {
  uncensoredVolumes,
  sampleMaskOption,
  selectVolumes,
  type RunVolumes,
  type SampleMask,
  type Samples,
} from './volumes.js';

/** What goes with one series rather than with a masker. */
export const seriesOptions = {
  /** Signals of no interest, with one row per volume, which are regressed out. */
  confounds: confoundsOption,
  /** The volumes to keep. The others are censored: they are not read, and cannot affect the result. */
  sampleMask: sampleMaskOption,
};

/** The cleaning of one series, as plain data. */
export interface Cleaning {
  readonly settings: CleaningSettings;
  readonly runs: readonly RunVolumes[];
  /** The volumes that become the rows of the signals. */
  readonly uncensored: Int32Array;
  readonly confounds: MatrixData | null;
}

export interface RunPlan {
  readonly name: string;
  /** Its rows among those of the uncensored volumes. */
  readonly rows: Int32Array;
  /** Interpolates censored volumes, for a filter. */
  readonly interpolate: Step | null;
  /** Applied in turn to signals whose mean has been set aside. */
  readonly steps: readonly Step[];
  /** Whether the steps would have left that mean in place. */
  readonly keepsMean: boolean;
}

export interface CleaningPlan {
  readonly runs: readonly RunPlan[];
  readonly standardization: Standardization | null;
  /** Whether the options ask for anything that a single volume cannot give. */
  readonly needsSeries: boolean;
}

const SAME_DRIFT_CORRELATION = 0.9;

function checkFilter({ filter, lowPass, highPass, tr }: CleaningSettings): void {
  if (filter === 'cosine' && highPass === null)
    throw new OptionError("filter is 'cosine', which needs highPass. Set it.");
  for (const [name, cutoff] of Object.entries({ lowPass, highPass })) {
    if (cutoff === null) continue;
    if (filter === false || (filter === 'cosine' && name === 'lowPass')) {
      warn(
        'VOXLEARN_IGNORED_OPTION',
        `${name} is ${cutoff}, but it has no effect with filter: ${String(filter)}. Use filter: 'butterworth'.`,
      );
    } else if (tr === null) {
      throw new OptionError(
        `${name} is ${cutoff} Hz, but tr is not set. Set tr to the seconds from one volume to the next.`,
      );
    } else if (cutoff >= 0.5 / tr) {
      throw new OptionError(
        `${name} is ${cutoff} Hz, but a tr of ${tr} s holds only what is under ${Number((0.5 / tr).toPrecision(4))} Hz, the Nyquist frequency. Give the cut-off in hertz, and tr in seconds.`,
      );
    }
  }
  if (filter === 'butterworth' && lowPass !== null && highPass !== null && highPass >= lowPass) {
    throw new OptionError(
      `highPass is ${highPass} Hz and lowPass is ${lowPass} Hz, so nothing would pass. highPass must be the lower of the two.`,
    );
  }
}

export async function prepareCleaning(
  settings: CleaningSettings,
  samples: Samples,
  { confounds, sampleMask }: { confounds: Confounds | null; sampleMask: SampleMask | null },
): Promise<Cleaning> {
  checkFilter(settings);
  const runs = selectVolumes(settings.runs, sampleMask, samples);
  const uncensored = uncensoredVolumes(runs);
  return {
    settings,
    runs,
    uncensored,
    confounds: await readConfounds(confounds, samples, uncensored, new Set(runs.map(({ volumes }) => volumes[0]))),
  };
}

/** The cosines to add to a run's confounds. As in nilearn, there are none if one of the confounds is such a cosine. */
function cosinesFor(
  { volumes, times }: RunVolumes,
  { highPass, tr }: CleaningSettings,
  confounds: MatrixData | null,
): MatrixData | 'repeated' | 'short' {
  const all = cosineDrifts(volumes.length, (highPass ?? 0) * (tr ?? 0));
  const drifts = submatrix(all, times, range(all.columns));
  const unitColumns = (matrix: MatrixData): MatrixData =>
    joinColumns([matrix])
      .center('column')
      .scale('column')
      .div(Math.sqrt(times.length - 1));
  const correlations =
    confounds && drifts.columns > 0
      ? multiply(unitColumns(drifts), unitColumns(confounds), { transposeA: true }).data
      : [];
  const isRepeated = correlations.some((correlation) => correlation > SAME_DRIFT_CORRELATION);
  return isRepeated ? 'repeated' : drifts.columns > 0 ? drifts : 'short';
}

function confoundsOf({ volumes, times }: RunVolumes, confounds: MatrixData | null): MatrixData | null {
  const rows = times.map((time) => volumes[time]);
  return confounds && submatrix(confounds, rows, range(confounds.columns));
}

/** How many runs are left without the cosine filter that was asked for. */
export function countUnfiltered({ settings, runs, confounds }: Cleaning): number {
  if (settings.filter !== 'cosine') return 0;
  return runs.filter((run) => typeof cosinesFor(run, settings, confoundsOf(run, confounds)) === 'string').length;
}

function driftsFor(run: RunVolumes, settings: CleaningSettings, confounds: MatrixData | null): MatrixData[] {
  const drifts = cosinesFor(run, settings, confounds);
  if (typeof drifts !== 'string') return [drifts];
  const reason =
    drifts === 'repeated'
      ? "one of its confounds is much like a slow cosine, so they are taken to hold the drifts already. If they do not, use filter: 'butterworth'"
      : 'it is too short to hold a drift as slow as highPass';
  warn('VOXLEARN_IGNORED_OPTION', `No cosine filter is applied to ${run.name}: ${reason}.`);
  return [];
}

function bandOf({ filter, lowPass, highPass, tr }: CleaningSettings): Band | null {
  if (filter !== 'butterworth' || tr === null || (lowPass === null && highPass === null)) return null;
  return { low: highPass && highPass * tr, high: lowPass && lowPass * tr };
}

function planRun(run: RunVolumes, rows: Int32Array, { settings, confounds }: Cleaning): RunPlan {
  const { name, volumes, times } = run;
  const band = bandOf(settings);
  const detrends = settings.detrend && times.length > 1;
  const steps = detrends ? [removeTrend] : [];
  let interpolate: Step | null = null;
  if (band !== null) {
    const [first, last] =
      settings.extrapolate && times.length > 1 ? [0, volumes.length - 1] : [times[0], times[times.length - 1]];
    const indices = times.map((time) => time - first);
    const length = last - first + 1;
    steps.push(butterworthStep(band, settings, { name, length }));
    if (length > times.length) {
      interpolate = interpolateCensored(indices, length);
      steps.push(selectRows(indices));
    }
  }
  const runConfounds = confoundsOf(run, confounds);
  const drifts = settings.filter === 'cosine' ? driftsFor(run, settings, runConfounds) : [];
  const regressors = [...(runConfounds === null ? [] : [runConfounds]), ...drifts];
  const regression =
    regressors.length > 0
      ? regressionStep(joinColumns(regressors), interpolate ? [interpolate, ...steps] : steps, name)
      : null;
  return {
    name,
    rows,
    interpolate,
    steps: regression ? [...steps, regression] : steps,
    keepsMean: !detrends && (band?.low ?? null) === null,
  };
}

export function planCleaning(cleaning: Cleaning): CleaningPlan {
  const { standardize, detrend } = cleaning.settings;
  const standardization = standardize === true ? 'zscore_sample' : standardize || null;
  const rowOf = new Map(Array.from(cleaning.uncensored, (volume, row) => [volume, row]));
  const runs = cleaning.runs.map((run) =>
    planRun(
      run,
      run.times.map((time) => rowOf.get(run.volumes[time]) ?? NaN),
      cleaning,
    ),
  );
  return { runs, standardization, needsSeries: detrend || standardization !== null };
}
