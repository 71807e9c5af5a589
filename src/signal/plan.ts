// What cleaning will do to each run. It is worked out, and checked, before any voxel is read.
import { range } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { encodeLabels, membersOf } from '../core/labels.js';
import { show } from '../core/wording.js';
import type { CleaningOptions } from './options.js';
import { removeTrend, type Step } from './tile.js';

export type Standardization = 'zscore_sample' | 'zscore' | 'psc';

export interface RunPlan {
  readonly name: string;
  readonly rows: Int32Array;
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

/** The samples to be cleaned, as a message should name them. */
export interface Samples {
  readonly name: string;
  readonly length: number;
}

function splitRuns({ runs }: CleaningOptions, samples: Samples): { name: string; rows: Int32Array }[] {
  if (runs === null) return [{ name: samples.name, rows: range(samples.length) }];
  if (runs.length !== samples.length) {
    throw new DataError(
      `${samples.name} has ${samples.length} volumes, but runs has ${runs.length} labels. Give one run label per volume.`,
    );
  }
  const labels = encodeLabels(runs, 'runs');
  return membersOf(labels).map((rows, run) => ({ name: `run ${show(labels.classes[run])} of ${samples.name}`, rows }));
}

export function planCleaning(options: CleaningOptions, samples: Samples): CleaningPlan {
  const { standardize, detrend } = options;
  const standardization = standardize === true ? 'zscore_sample' : standardize || null;
  const runs = splitRuns(options, samples).map(({ name, rows }) => {
    const detrends = detrend && rows.length > 1;
    return { name, rows, steps: detrends ? [removeTrend] : [], keepsMean: !detrends };
  });
  return { runs, standardization, needsSeries: detrend || standardization !== null };
}
