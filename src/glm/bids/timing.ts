// When a run's volumes were acquired, by its sidecars.
import { FileError, OptionError } from '../../core/errors.js';
import { warn } from '../../core/warnings.js';
import { show } from '../../core/wording.js';
import { isSameTr } from '../../image/time-axis.js';
import { sidecarsOf } from './inheritance.js';
import { labelOf, parseBidsFilename } from './names.js';

interface SidecarTime<Seconds = number> {
  readonly seconds: Seconds;
  readonly path: string;
}

export interface Timing {
  readonly tr: SidecarTime | null;
  /** `VolumeTiming`: when each volume began, in a sparse or clustered acquisition. It takes the place of the TR. */
  readonly onsets: SidecarTime<readonly number[]> | null;
  /** The time within a volume to which slice-timing correction moved the data. */
  readonly start: SidecarTime | null;
}

/** In seconds. Scanners round slice times to 2.5 ms, and a shift that does not add up over volumes matters little. */
const START_TOLERANCE = 0.01;

export const isSameStart = (a: number, b: number): boolean => Math.abs(a - b) <= START_TOLERANCE * (1 + 1e-9);

export function areOnsets(value: unknown): value is readonly number[] {
  if (!Array.isArray(value) || value.length < 2 || !value.every(Number.isFinite)) return false;
  return (value as number[]).every((time, volume, times) => (volume === 0 ? time >= 0 : time > times[volume - 1]));
}

const gapsOf = (onsets: readonly number[]): number[] => onsets.slice(1).map((time, before) => time - onsets[before]);

/** What stands for the TR among uneven onsets, of which `sliceTimeRef` is then a fraction. */
export const shortestGap = (onsets: readonly number[]): number => gapsOf(onsets).reduce((a, b) => Math.min(a, b));

export const isSpacedBy = (onsets: readonly number[], tr: number): boolean =>
  gapsOf(onsets).every((gap) => isSameTr(gap, tr));

/** The timing that the sidecars of some paths state. Those of an earlier path take precedence. */
export async function timingOf(...paths: string[]): Promise<Timing> {
  const files = paths.map(parseBidsFilename).filter((file) => labelOf(file, 'sub') !== null);
  const sidecars = (await Promise.all(files.toReversed().map(sidecarsOf))).flat();
  function stated<Seconds>(
    field: string,
    isValid: (value: unknown) => value is Seconds,
    expected: string,
  ): SidecarTime<Seconds> | null {
    const sidecar = sidecars.findLast(({ fields }) => (fields[field] ?? null) !== null);
    if (sidecar === undefined) return null;
    const seconds = sidecar.fields[field];
    if (isValid(seconds)) return { seconds, path: sidecar.path };
    throw new FileError(`${sidecar.path} has the ${field} ${show(seconds)}. Correct it to ${expected}.`);
  }
  const time = (field: string, min: number): SidecarTime | null =>
    stated(field, (value): value is number => typeof value === 'number' && value >= min, 'a number of seconds');
  return {
    tr: time('RepetitionTime', Number.MIN_VALUE),
    onsets: stated('VolumeTiming', areOnsets, 'an ascending list of seconds from 0 on, with one for each volume'),
    start: time('StartTime', 0),
  };
}

export function agreedTr(tr: number | null, timing: Timing | null): number | null {
  const stated = timing?.tr ?? null;
  if (tr === null || stated === null || isSameTr(tr, stated.seconds)) return tr ?? stated?.seconds ?? null;
  throw new OptionError(
    `tr is ${tr}, but ${stated.path} has a RepetitionTime of ${stated.seconds} s. Leave tr out, or correct the sidecar.`,
  );
}

/** The onsets of a run's volumes by the option `volumeTiming` or by its sidecar; `null` if it has only a TR. */
export function agreedOnsets(
  option: readonly number[] | null,
  tr: number | null,
  timing: Timing | null,
): { seconds: readonly number[]; source: string } | null {
  const stated = timing?.onsets ?? null;
  const seconds = option ?? stated?.seconds;
  if (seconds === undefined) return null;
  const source = stated ? `the VolumeTiming of ${stated.path}` : 'volumeTiming';
  const differs = (others: readonly number[]): boolean =>
    others.length !== seconds.length || others.some((time, volume) => !isSameStart(time, seconds[volume]));
  if (stated && differs(stated.seconds))
    throw new OptionError(`volumeTiming differs from ${source}. Leave volumeTiming out, or correct the sidecar.`);
  if (tr !== null && !isSpacedBy(seconds, tr))
    throw new OptionError(`tr is ${tr}, but by ${source} the volumes are not ${tr} s apart. Leave tr out.`);
  return { seconds, source };
}

/** `sliceTimeRef` by the sidecar, or `null` if that does not say. */
export function referenceOf(tr: number, { start }: Timing): number | null {
  if (start === null || start.seconds <= tr) return start && start.seconds / tr;
  throw new FileError(`${start.path} has a StartTime of ${start.seconds} s, after the tr of ${tr} s. Correct it.`);
}

export function warnOfOtherReference(sliceTimeRef: number, tr: number, timing: Timing | null): void {
  if (!timing?.start || isSameStart(sliceTimeRef * tr, timing.start.seconds)) return;
  warn(
    'VOXLEARN_DOUBTFUL_DESIGN',
    `sliceTimeRef is ${sliceTimeRef}, but ${timing.start.path} has a StartTime of ${timing.start.seconds} s, so the model is shifted against the data. Set sliceTimeRef to ${timing.start.seconds / tr}.`,
  );
}
