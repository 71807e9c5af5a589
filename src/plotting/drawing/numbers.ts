import { ticks } from 'd3-array';
import * as v from 'valibot';
import { optional } from '../../core/options.js';

const FORMAT = /^%(?:\.(\d)([efg])|[di])$/;

export const tickFormatOption = optional(
  v.pipe(v.string(), v.regex(FORMAT)),
  "a format such as '%.1f', '%.2g' or '%d'",
);

const withMinus = (digits: string): string => digits.replace(/^-(?=[0.]*$)/, '').replaceAll('-', '−');

/** To some significant digits, without trailing zeros. Whole digits are never rounded away below a million. */
export function numeral(value: number, digits = 3): string {
  if (!Number.isFinite(value)) return withMinus(String(value).replace('Infinity', '∞'));
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e6))
    return withMinus(Number(value.toPrecision(digits)).toExponential().replace('e+', 'e'));
  return withMinus(String(size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits))));
}

/** With as many digits as it takes to tell the values apart. */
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

/** The least and the greatest finite value; `null` if there is none. */
export function extentOf(values: ArrayLike<number>): [number, number] | null {
  let least = Infinity;
  let most = -Infinity;
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    if (value < least && value !== -Infinity) least = value;
    if (value > most && value !== Infinity) most = value;
  }
  return least <= most ? [least, most] : null;
}

/** About `count` round numbers in a range. A range so narrow that its steps would underflow has none. */
export function roundNumbers(low: number, high: number, count: number): number[] {
  return high - low > 1e-290 ? ticks(low, high, count) : [];
}

export function clamp(value: number, least: number, most: number): number {
  return value < least ? least : value > most ? most : value;
}
