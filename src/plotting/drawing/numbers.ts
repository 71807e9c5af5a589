import { ticks } from 'd3-array';
import * as v from 'valibot';
import { optional } from '../../core/options.js';

const FORMAT = /^%(?:\.(\d)([efg])|[di])$/;

/** The printf format of the colour bar's ticks, such as `'%.1f'`. `null` uses as many digits as tell them apart. */
export const tickFormatOption = optional(
  v.pipe(v.string(), v.regex(FORMAT)),
  "a format such as '%.1f', '%.2g' or '%d'",
);

const withMinus = (digits: string): string => digits.replace(/^-(?=[0.]*$)/, '').replaceAll('-', '−');

/** Formats a number to some significant digits, without trailing zeros. Below a million, its integer part is kept whole. */
export function numeral(value: number, digits = 3): string {
  if (!Number.isFinite(value)) return withMinus(String(value).replace('Infinity', '∞'));
  const magnitude = Math.abs(value);
  if (magnitude !== 0 && (magnitude < 1e-4 || magnitude >= 1e6))
    return withMinus(Number(value.toPrecision(digits)).toExponential().replace('e+', 'e'));
  return withMinus(String(magnitude >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits))));
}

/** Formats numbers by a printf format, or else with as many digits as it takes to tell them apart. */
export function numerals(values: readonly number[], format: string | null = null): string[] {
  if (format !== null) {
    const [, digits = '0', kind = 'f'] = FORMAT.exec(format) ?? [];
    const write = (value: number): string =>
      kind === 'f'
        ? value.toFixed(+digits)
        : kind === 'e'
          ? value.toExponential(+digits)
          : numeral(value, +digits || 1);
    return values.map((value) => withMinus(write(value)));
  }
  for (let digits = 3; ; digits++) {
    const written = values.map((value) => numeral(value, digits));
    if (digits === 15 || new Set(written).size === new Set(values).size) return written;
  }
}

/** The minimum and the maximum of the finite values; `null` if there is none. */
export function extentOf(values: ArrayLike<number>): [number, number] | null {
  let min = Infinity;
  let max = -Infinity;
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    if (value < min && value !== -Infinity) min = value;
    if (value > max && value !== Infinity) max = value;
  }
  return min <= max ? [min, max] : null;
}

/** About `count` round numbers in a range. A range so narrow that its steps would underflow has none. */
export function roundNumbers(low: number, high: number, count: number): number[] {
  return high - low > 1e-290 ? ticks(low, high, count) : [];
}

export function clamp(value: number, min: number, max: number): number {
  return value < min ? min : value > max ? max : value;
}
