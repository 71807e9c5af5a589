// The data of bars, lines and scatter plots: named series of values, with their intervals and p-values.
import * as v from 'valibot';
import { isList, isRecord, toFloats } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { option, optional, type Option } from '../../core/options.js';
import { count, show, showList } from '../../core/wording.js';

/** Half-widths, such as standard errors, or the two ends of each interval. */
export type Errors = ArrayLike<number> | { readonly lower: ArrayLike<number>; readonly upper: ArrayLike<number> };

/** One series' worth of something, or a record of it by the name of the series. */
export type BySeries<Value> = Value | Readonly<Record<string, Value>>;

export interface Intervals {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
}

export interface Series {
  /** `null` for the only series, when it was given as a plain list. */
  readonly name: string | null;
  readonly values: Float64Array;
  /** NaN where there is no interval. */
  readonly intervals: Intervals;
  /** NaN where there is no test. */
  readonly pValues: Float64Array;
}

/** An option that holds data, which is checked later against the values that it belongs to. */
export function dataOption<Data>(expects: string): Option<Data | null> {
  return optional(
    v.custom<Data>((value) => isList(value) || isRecord(value)),
    expects,
  );
}

export const ERRORS = 'a list of half-widths, or { lower, upper } with the ends of the intervals';

export const seriesOptions = {
  /** The half-width of each value's interval, or `{ lower, upper }` with its ends. For several series, a record by name. */
  errors: dataOption<BySeries<Errors>>(`${ERRORS}, or a record of those by series`),
  /** A p-value for each value, which is marked if it is below `alpha`. They are not corrected for their number here. */
  pValues: dataOption<BySeries<ArrayLike<number>>>('a list of p-values, or a record of such lists by series'),
  /** The significance level. */
  alpha: option(v.pipe(v.number(), v.gtValue(0), v.ltValue(1)), 0.05, 'a number between 0 and 1'),
};

const MAX_VALUES = 200_000;
const MAX_SERIES = 100;

/** A list of numbers, of a given length if that is known. */
export function numbersOf(given: unknown, name: string, length?: number): Float64Array {
  if (!isList(given) || given.length === 0)
    throw new DataError(`${name} must be a list of numbers, not ${show(given)}.`);
  if (given.length > MAX_VALUES)
    throw new DataError(`${name} has ${given.length} values, over a chart's limit of ${MAX_VALUES}. Draw a sample.`);
  if (length !== undefined && given.length !== length)
    throw new DataError(
      `${name} has ${count(given.length, 'value')}, but it needs ${length}. Write NaN for a missing one.`,
    );
  return toFloats(given, name);
}

export function intervalsOf(values: Float64Array, errors: unknown, name: string): Intervals {
  const { length } = values;
  if (errors === null) return { lower: values.map(() => NaN), upper: values.map(() => NaN) };
  if (isRecord(errors)) {
    const lower = numbersOf(errors.lower, `${name}.lower`, length);
    const upper = numbersOf(errors.upper, `${name}.upper`, length);
    const reversed = lower.findIndex((end, index) => end > upper[index]);
    if (reversed < 0) return { lower, upper };
    throw new DataError(
      `${name}.lower[${reversed}] is ${lower[reversed]}, above the upper end of ${upper[reversed]}. Give the ends of each interval, not their distances from the value.`,
    );
  }
  const halfWidths = numbersOf(errors, name, length);
  const negative = halfWidths.findIndex((halfWidth) => halfWidth < 0);
  if (negative >= 0)
    throw new DataError(`${name}[${negative}] is ${halfWidths[negative]}, but a half-width is 0 or more.`);
  return {
    lower: values.map((value, index) => value - halfWidths[index]),
    upper: values.map((value, index) => value + halfWidths[index]),
  };
}

function pValuesOf(given: unknown, name: string, length: number): Float64Array {
  if (given === null) return new Float64Array(length).fill(NaN);
  const pValues = numbersOf(given, name, length);
  const wrong = pValues.findIndex((p) => p < 0 || p > 1);
  if (wrong >= 0) throw new DataError(`${name}[${wrong}] is ${pValues[wrong]}, but a p-value lies between 0 and 1.`);
  return pValues;
}

/** Each series' part of an option, or `null` if it has none, with the name by which a message calls that part. */
export function partsOf(given: unknown, name: string, names: readonly (string | null)[]): [unknown, string][] {
  if (given === null || names[0] === null) return names.map(() => [given, name]);
  if (!isRecord(given) || Object.keys(given).some((key) => !names.includes(key)))
    throw new DataError(`${name} is ${show(given)}, but it must be a record by series, which are ${showList(names)}.`);
  const parts = new Map<string | null, unknown>(Object.entries(given));
  return names.map((series) => [parts.get(series) ?? null, `${name}.${series ?? ''}`]);
}

/** The series of a list or of a record of lists, which are all as long as `length`, or else as the first. */
export function seriesOf(
  given: unknown,
  name: string,
  settings: { readonly errors: unknown; readonly pValues: unknown },
  length?: number,
): Series[] {
  const keys = isRecord(given) ? Object.keys(given) : [];
  if (keys.length > MAX_SERIES)
    throw new DataError(`${name} has ${keys.length} series, over a chart's limit of ${MAX_SERIES}. Draw fewer.`);
  const names = keys.length > 0 ? keys : [null];
  const lists = partsOf(given, name, names);
  const errors = partsOf(settings.errors, 'errors', names);
  const pValues = partsOf(settings.pValues, 'pValues', names);
  const size = length ?? numbersOf(...lists[0]).length;
  return names.map((seriesName, index) => {
    const values = numbersOf(...lists[index], size);
    return {
      name: seriesName,
      values,
      intervals: intervalsOf(values, ...errors[index]),
      pValues: pValuesOf(...pValues[index], size),
    };
  });
}

/** All that an axis must hold of some series. */
export function spanOf(series: readonly Pick<Series, 'values' | 'intervals'>[]): number[] {
  return series.flatMap(({ values, intervals }) => [...values, ...intervals.lower, ...intervals.upper]);
}

/** One name for each of `length` things. */
export function namesOf(given: ArrayLike<unknown>, name: string, length: number, thing: string): string[] {
  if (given.length === length) return Array.from(given, String);
  throw new DataError(`${name} has ${count(given.length, 'name')} for ${count(length, thing)}. Give one for each.`);
}
