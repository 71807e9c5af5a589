// When a run's volumes were acquired, by its sidecars.
import { FileError, OptionError } from '../../core/errors.js';
import { warn } from '../../core/warnings.js';
import { show } from '../../core/wording.js';
import { sidecarsOf } from './inheritance.js';
import { labelOf, parseBidsFilename } from './names.js';

interface SidecarTime {
  readonly seconds: number;
  readonly path: string;
}

export interface Timing {
  readonly tr: SidecarTime | null;
  /** The time within a volume to which slice-timing correction moved the data. */
  readonly start: SidecarTime | null;
}

/** Sidecars round their times, some to the millisecond. */
const SAME_SECONDS = 1e-3;

export const isSameTime = (a: number, b: number): boolean => Math.abs(a - b) <= SAME_SECONDS * (1 + 1e-9);

/** The timing that the sidecars of some paths state. Those of an earlier path take precedence. */
export async function timingOf(...paths: string[]): Promise<Timing> {
  const files = paths.map(parseBidsFilename).filter((file) => labelOf(file, 'sub') !== null);
  const sidecars = (await Promise.all(files.toReversed().map(sidecarsOf))).flat();
  const stated = (field: string, min: number): SidecarTime | null => {
    const sidecar = sidecars.findLast(({ fields }) => (fields[field] ?? null) !== null);
    if (sidecar === undefined) return null;
    const seconds = sidecar.fields[field];
    if (typeof seconds === 'number' && seconds >= min) return { seconds, path: sidecar.path };
    throw new FileError(`${sidecar.path} has the ${field} ${show(seconds)}. Correct it to a number of seconds.`);
  };
  return { tr: stated('RepetitionTime', Number.MIN_VALUE), start: stated('StartTime', 0) };
}

export function agreedTr(tr: number | null, timing: Timing | null): number | null {
  const stated = timing?.tr ?? null;
  if (tr === null || stated === null || isSameTime(tr, stated.seconds)) return tr ?? stated?.seconds ?? null;
  throw new OptionError(
    `tr is ${tr}, but ${stated.path} has a RepetitionTime of ${stated.seconds} s. Leave tr out, or correct the sidecar.`,
  );
}

/** `sliceTimeRef` by the sidecar, or `null` if that does not say. */
export function referenceOf(tr: number, { start }: Timing): number | null {
  if (start === null || start.seconds <= tr) return start && start.seconds / tr;
  throw new FileError(`${start.path} has a StartTime of ${start.seconds} s, after the tr of ${tr} s. Correct it.`);
}

export function warnOfOtherReference(sliceTimeRef: number, tr: number, timing: Timing | null): void {
  if (!timing?.start || isSameTime(sliceTimeRef * tr, timing.start.seconds)) return;
  warn(
    'VOXLEARN_DOUBTFUL_DESIGN',
    `sliceTimeRef is ${sliceTimeRef}, but ${timing.start.path} has a StartTime of ${timing.start.seconds} s, so the model is shifted against the data. Set sliceTimeRef to ${timing.start.seconds / tr}.`,
  );
}
