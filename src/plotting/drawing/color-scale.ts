import * as v from 'valibot';
import { OptionError } from '../../core/errors.js';
import { choice, finiteNumber, flag, numberFrom, option, optional, type Option } from '../../core/options.js';
import { quantile } from '../../stats/order.js';
import { colormapOf, type Cmap, type Colormap } from './colors.js';
import { clamp, extentOf, numeral, tickFormatOption } from './numbers.js';
import type { Rgb } from './raster.js';

export const colorbarOptions = {
  colorbar: flag(true),
  /** What the values are, such as 'z'. */
  cbarLabel: optional(v.string(), 'a text'),
  cbarTickFormat: tickFormatOption,
};

export const limitOptions = {
  vmin: optional(finiteNumber, 'a number'),
  vmax: optional(finiteNumber, 'a number'),
};

/** `'auto'` makes the limits symmetric about 0 if there are values of both signs. */
export const symmetricOption = choice(['auto', true, false], 'auto');

/** A size, or a percentile of the sizes that are not 0. `'auto'` is the 80th. */
export type Threshold = number | `${number}%` | 'auto' | null;

const isPercentile = (value: unknown): boolean =>
  typeof value === 'string' && /^\d+(\.\d+)?%$/.test(value) && parseFloat(value) <= 100;

export function thresholdOption(defaultValue: Threshold): Option<Threshold> {
  return option(
    v.nullable(v.union([numberFrom(0), v.literal('auto'), v.custom<`${number}%`>(isPercentile)])),
    defaultValue,
    "a number of 0 or more, a percentile such as '95%', 'auto', or null",
  );
}

/** The absolute values that are finite and not 0. */
export function sizesOf(values: ArrayLike<number>): Float64Array {
  const sizes = new Float64Array(values.length);
  let found = 0;
  for (let index = 0; index < values.length; index++)
    if (values[index] !== 0 && Number.isFinite(values[index])) sizes[found++] = Math.abs(values[index]);
  return sizes.subarray(0, found);
}

function largestSize(values: ArrayLike<number>): number {
  let largest = 0;
  for (let index = 0; index < values.length; index++)
    if (Math.abs(values[index]) > largest) largest = Math.abs(values[index]);
  return largest;
}

function thresholdFor(values: ArrayLike<number>, threshold: Threshold): number | null {
  if (typeof threshold !== 'string') return threshold;
  const sizes = sizesOf(values);
  return sizes.length === 0 ? 0 : quantile(sizes, threshold === 'auto' ? 0.8 : parseFloat(threshold) / 100);
}

export interface ScaleSettings {
  readonly cmap: Cmap;
  readonly vmin?: number | null;
  readonly vmax?: number | null;
  readonly threshold?: Threshold;
  readonly symmetricCbar?: boolean | 'auto';
}

function limitsOf([least, most]: [number, number], settings: ScaleSettings, isDiverging: boolean): [number, number] {
  const { vmin = null, vmax = null, symmetricCbar = 'auto' } = settings;
  if (vmin !== null && vmax !== null) {
    if (vmin >= vmax) throw new OptionError(`vmin is ${vmin} and vmax is ${vmax}. Set vmin below vmax.`);
    if (symmetricCbar === true && vmin !== -vmax)
      throw new OptionError(`symmetricCbar is true, but vmin is ${vmin} and vmax is ${vmax}. Give vmax alone.`);
    return [vmin, vmax];
  }
  if (
    symmetricCbar === true ||
    (symmetricCbar === 'auto' && isDiverging && (vmin ?? least) < 0 && (vmax ?? most) > 0)
  ) {
    const size = Math.abs(vmax ?? vmin ?? Math.max(-least, most)) || 1;
    return [-size, size];
  }
  const reachesZero = (isDiverging && symmetricCbar === 'auto') || least === most;
  const low = vmin ?? (reachesZero ? Math.min(0, least) : least);
  const high = vmax ?? (reachesZero ? Math.max(0, most) : most);
  if (low < high) return [low, high];
  return vmax === null ? [low, low + (Math.abs(low) || 1)] : [high - (Math.abs(high) || 1), high];
}

/** From values to colours. */
export class ColorScale {
  readonly low: number;
  readonly high: number;
  /** Smaller sizes are not drawn, and neither is 0. With `null`, every number is. */
  readonly threshold: number | null;
  /** Of the finite values; `null` if there is none. */
  readonly extent: [number, number] | null;
  readonly #colormap: Colormap;
  readonly #largest: number;
  /** The values at the two ends of the colour map. */
  readonly #start: number;
  readonly #end: number;

  constructor(values: ArrayLike<number>, settings: ScaleSettings) {
    this.#colormap = colormapOf(settings.cmap);
    this.extent = extentOf(values);
    this.#largest = largestSize(values);
    this.threshold = thresholdFor(values, settings.threshold ?? null);
    const { isDiverging } = this.#colormap;
    [this.low, this.high] = limitsOf(this.extent ?? [0, 0], settings, isDiverging);
    // A diverging map keeps its middle at 0, so that a positive value is never blue.
    const size = Math.max(-this.low, this.high);
    const isCentred = isDiverging && settings.symmetricCbar !== false;
    [this.#start, this.#end] = isCentred ? [-size, size] : [this.low, this.high];
  }

  shows(value: number): boolean {
    return this.threshold === null ? !Number.isNaN(value) : value !== 0 && Math.abs(value) >= this.threshold;
  }

  colorOf(value: number): Rgb {
    const share = (clamp(value, this.low, this.high) - this.#start) / (this.#end - this.#start);
    return this.#colormap.colors[Math.round(255 * share)];
  }

  /** Why nothing is drawn of `subject`, if that is so. */
  emptiness(subject: string): string | null {
    if (this.extent === null) return `Nothing to show: ${subject} has no finite value.`;
    const size = this.#largest;
    if (size === 0) return `Nothing to show: ${subject} is empty.`;
    if (this.shows(size)) return null;
    return `No value of ${subject} reaches the threshold of ${numeral(this.threshold ?? 0)}. The largest in size is ${numeral(size)}.`;
  }
}
