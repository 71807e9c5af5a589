// When each volume of a run was acquired: by the options or by its BIDS sidecar, and held against its header.
import { groupBy, linspace } from '../../core/arrays.js';
import { DataError, OptionError } from '../../core/errors.js';
import { count } from '../../core/wording.js';
import { statedTr, warnOfOtherTr } from '../../image/time-axis.js';
import type { Subject } from '../../maskers/subjects.js';
import {
  agreedOnsets,
  agreedTr,
  areOnsets,
  isSpacedBy,
  shortestGap,
  timingOf,
  warnOfOtherReference,
} from '../bids/timing.js';
import type { RunModelSettings } from './options.js';

export interface FrameTimes {
  /** In seconds, for each volume. */
  readonly times: Float64Array;
  /** `null` if the times come from a list of onsets. */
  readonly tr: number | null;
}

async function timesOfRun(
  { imgs, series }: Subject,
  volumeTiming: readonly number[] | null,
  { tr: trOption, sliceTimeRef, hrfModel }: RunModelSettings,
): Promise<FrameTimes> {
  const timing = typeof imgs === 'string' ? await timingOf(imgs) : null;
  const onsets = agreedOnsets(volumeTiming, trOption, timing);
  if (onsets !== null) {
    const { seconds, source } = onsets;
    if (seconds.length !== series.length) {
      throw new DataError(
        `${series.name} has ${count(series.length, 'volume')}, but ${source} has ${count(seconds.length, 'time')}. Give one for each volume.`,
      );
    }
    const gap = shortestGap(seconds);
    if (hrfModel === 'fir' && !isSpacedBy(seconds, gap)) {
      throw new OptionError(
        `hrfModel 'fir' counts its delays in volumes, but by ${source} those are unevenly spaced. Choose another hrfModel.`,
      );
    }
    warnOfOtherReference(sliceTimeRef, gap, timing);
    return { times: Float64Array.from(seconds, (onset) => onset + sliceTimeRef * gap), tr: null };
  }
  const tr = agreedTr(trOption, timing);
  if (tr === null) {
    const stated = statedTr(series.space);
    throw new OptionError(
      `tr is not set, and ${series.name} has no BIDS sidecar that gives it. Set tr to the seconds from one volume to the next${stated === null ? '' : `; its header says ${stated}`}.`,
    );
  }
  warnOfOtherReference(sliceTimeRef, tr, timing);
  return { times: linspace(sliceTimeRef * tr, (series.length - 1 + sliceTimeRef) * tr, series.length), tr };
}

export async function frameTimesOf(runs: readonly Subject[], settings: RunModelSettings): Promise<FrameTimes[]> {
  const { volumeTiming } = settings;
  const perRun = volumeTiming === null || areOnsets(volumeTiming) ? runs.map(() => volumeTiming) : volumeTiming;
  if (perRun.length !== runs.length) {
    throw new OptionError(
      `volumeTiming has ${count(perRun.length, 'list')} for ${count(runs.length, 'run')}. Give one for each run, or one for all.`,
    );
  }
  const all: FrameTimes[] = [];
  for (const [index, run] of runs.entries()) all.push(await timesOfRun(run, perRun[index], settings));
  for (const alike of groupBy([...runs.keys()], (run) => all[run].tr ?? 0)) {
    const parts = alike.flatMap((run) => runs[run].series.parts);
    warnOfOtherTr(all[alike[0]].tr, parts, settings.tr === null ? "The sidecar's RepetitionTime" : 'tr');
  }
  return all;
}
