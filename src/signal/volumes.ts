// Which volumes belong to which run, and which of them are censored.
import * as v from 'valibot';
import { isList, range } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { encodeLabels, membersOf, type Labels } from '../core/labels.js';
import { optional } from '../core/options.js';
import { resolveSelection, type Selection } from '../core/selection.js';
import { count, show } from '../core/wording.js';

/** The samples to be cleaned, as a message should name them. */
export interface Samples {
  readonly name: string;
  readonly length: number;
}

/** The volumes to keep: one selection from all of them, or one from each run in turn. */
export type SampleMask = Selection | readonly Selection[];

export const sampleMaskOption = optional(
  v.custom<SampleMask>(isList),
  'the indices of the volumes to keep, one boolean per volume',
);

export interface RunVolumes {
  readonly name: string;
  /** All its volumes, as indices in the whole series. */
  readonly volumes: Int32Array;
  /** The uncensored ones, as indices in the run. */
  readonly times: Int32Array;
}

function splitRuns(runs: Labels | null, samples: Samples): Omit<RunVolumes, 'times'>[] {
  if (runs === null) return [{ name: samples.name, volumes: range(samples.length) }];
  if (runs.length !== samples.length) {
    throw new DataError(
      `${samples.name} has ${count(samples.length, 'volume')}, but runs has ${count(runs.length, 'label')}. Give one run label per volume.`,
    );
  }
  const labels = encodeLabels(runs, 'runs');
  return membersOf(labels).map((volumes, run) => ({
    name: `run ${show(labels.classes[run])} of ${samples.name}`,
    volumes,
  }));
}

function selectedIndices(selection: unknown, { name, length }: Samples): Int32Array {
  const indices = resolveSelection(selection, length, 'sampleMask', `volumes in ${name}`);
  const wrong = indices.findIndex((volume, index) => index > 0 && volume <= indices[index - 1]);
  if (wrong < 0) return indices;
  throw new DataError(
    `sampleMask has ${indices[wrong]} after ${indices[wrong - 1]}. Give each volume once, in ascending order.`,
  );
}

export function selectVolumes(runLabels: Labels | null, sampleMask: SampleMask | null, samples: Samples): RunVolumes[] {
  const runs = splitRuns(runLabels, samples);
  const perRun = sampleMask !== null && isList(sampleMask[0]) ? sampleMask : null;
  if (perRun !== null && perRun.length !== runs.length) {
    throw new DataError(
      `sampleMask has ${count(perRun.length, 'list')} for ${count(runs.length, 'run')}. Give one for each run, or one flat list.`,
    );
  }
  if (perRun !== null && runs.some(({ volumes }, run) => run > 0 && volumes[0] < runs[run - 1].volumes[0])) {
    throw new DataError(
      'sampleMask has one list per run, but the run labels do not appear in sorted order, so it is unclear which list is whose. Give one flat list for all volumes.',
    );
  }
  const overall = sampleMask === null || perRun !== null ? null : new Set(selectedIndices(sampleMask, samples));
  return runs.map(({ name, volumes }, run) => {
    const times = perRun
      ? selectedIndices(perRun[run], { name, length: volumes.length })
      : range(volumes.length).filter((time) => overall?.has(volumes[time]) ?? true);
    if (times.length > 0) return { name, volumes, times };
    throw new DataError(
      `0 volumes are left of the ${volumes.length} in ${name}. Censor fewer with sampleMask, or leave the run out.`,
    );
  });
}

/** The uncensored volumes of all runs, as ascending indices in the whole series. */
export function uncensoredVolumes(runs: readonly RunVolumes[]): Int32Array {
  return Int32Array.from(runs.flatMap(({ volumes, times }) => Array.from(times, (time) => volumes[time]))).sort();
}
