// The time axis of a series as its file states it: how it is read, carried to a result, and held against `tr`.
import { warn } from '../core/warnings.js';
import { count } from '../core/wording.js';
import { CiftiImage } from './cifti/cifti-image.js';
import { CiftiSpace } from './cifti/cifti-space.js';
import { headerOf, withHeader } from './header-fields.js';
import type { LoadedImage } from './image-types.js';
import type { NiftiHeader } from './nifti-image.js';
import type { Part, Space } from './space.js';

/** Volume i lies at `start` + i · `step`. Only CIFTI files keep the start. */
export interface TimeAxis {
  readonly start: number;
  readonly step: number;
  readonly unit: NiftiHeader['timeUnit'];
}

const PER_SECOND: Partial<Record<string, number>> = { sec: 1, msec: 1e3, usec: 1e6 };
/** In seconds. A step outside this range is no TR: usually its header has the wrong unit. */
const MIN_TR = 0.01;
const MAX_TR = 100;
/** Headers and sidecars round their times, some to the millisecond. */
const TR_TOLERANCE = 1e-3;

export const isSameTr = (a: number, b: number): boolean => Math.abs(a - b) <= TR_TOLERANCE * (1 + 1e-9);

/** `null` if the image says nothing of time. */
export function timeAxisOf(space: Space): TimeAxis | null {
  if (space instanceof CiftiSpace) {
    const { series } = space.layout;
    return series?.unit === 'SECOND' ? { start: series.start, step: series.step, unit: 'sec' } : null;
  }
  const { timeStep: step = 1, timeUnit: unit = null } = headerOf(space);
  return step > 0 && step < Infinity && (step !== 1 || unit !== null) ? { start: 0, step, unit } : null;
}

function secondsOf(axis: TimeAxis | null): number | null {
  const perSecond = PER_SECOND[axis?.unit ?? ''];
  // Seven digits drop the rounding of float32.
  return axis && perSecond ? Number((axis.step / perSecond).toPrecision(7)) : null;
}

/**
 * The TR in seconds, if the image states one. A step without a unit does not count, and neither does a step of 1,
 * which is what most programs write when they do not know.
 */
export function statedTr(space: Space): number | null {
  const axis = timeAxisOf(space);
  const tr = axis?.step === 1 ? null : secondsOf(axis);
  return tr !== null && tr >= MIN_TR && tr <= MAX_TR ? tr : null;
}

/** The time axis of a result that was computed with the option `tr`, which takes precedence over the header. */
export function timeAxisWith(tr: number | null, space: Space | null): TimeAxis | null {
  const axis = space && timeAxisOf(space);
  return tr === null || tr === secondsOf(axis) ? axis : { start: axis?.start ?? 0, step: tr, unit: 'sec' };
}

/** The time axis of some volumes. Every n-th volume has n times the TR; any other selection keeps the TR. */
export function selectedTimeAxis(axis: TimeAxis | null, volumes: Int32Array): TimeAxis | null {
  if (axis === null) return null;
  const stride = volumes.length > 2 ? volumes[1] - volumes[0] : 1;
  const isStrided = stride > 1 && volumes.every((volume, index) => volume === volumes[0] + index * stride);
  return { ...axis, start: axis.start + volumes[0] * axis.step, step: isStrided ? stride * axis.step : axis.step };
}

/** The image with this time axis, sharing its values. With `null` it is left as it is. */
export function withTimeAxis(image: LoadedImage, axis: TimeAxis | null): LoadedImage {
  if (axis === null) return image;
  if (!(image instanceof CiftiImage)) return withHeader(image, { timeStep: axis.step, timeUnit: axis.unit });
  const step = secondsOf(axis);
  if (step === null) return image;
  const series = { start: axis.start, step: axis.unit === 'sec' ? axis.step : step, unit: 'SECOND' };
  return CiftiImage.fromSaved({ ...image.toSaved(), series });
}

type Named = Pick<Part, 'name' | 'space'>;

function statedTrs(images: readonly Named[]): { name: string; tr: number }[] {
  return images.flatMap(({ name, space }) => {
    const tr = statedTr(space);
    return tr === null ? [] : [{ name, tr }];
  });
}

/** Warns once if any of the images states another TR than the one that is used. */
export function warnOfOtherTr(tr: number | null, images: readonly Named[], source = 'tr'): void {
  const others = tr === null ? [] : statedTrs(images).filter((stated) => !isSameTr(stated.tr, tr));
  if (others.length === 0) return;
  const more = others.length > 1 ? ` (it disagrees with ${count(others.length, 'image')} in all)` : '';
  warn(
    'VOXLEARN_HEADER_MISMATCH',
    `${source} is ${tr} s, but the header of ${others[0].name} has a TR of ${others[0].tr} s${more}. ${tr} s is used. Correct whichever is wrong.`,
  );
}

/** Warns if images that become one series state different TRs, since its header holds only the first one's. */
export function warnOfMixedTrs(images: readonly Named[]): void {
  const stated = statedTrs(images);
  const other = stated.find(({ tr }) => !isSameTr(tr, stated[0].tr));
  if (other === undefined) return;
  warn(
    'VOXLEARN_HEADER_MISMATCH',
    `${stated[0].name} has a TR of ${stated[0].tr} s, but ${other.name} has ${other.tr} s, and a series has only one. Filter or model each run by itself.`,
  );
}
