// Numbers and lists as a report's sentences and tables write them.
import { numeral } from '../plotting/drawing/numbers.js';

/** A sentence, or nothing where it does not apply. */
export type Sentence = string | false | null;

/** With separators of thousands, and to three digits if it is not whole. */
export const amount = (value: number): string =>
  Number.isInteger(value) || Math.abs(value) >= 1000
    ? Math.round(value).toLocaleString('en-US').replace('-', '−')
    : numeral(value);

export const percent = (share: number): string => `${numeral(100 * share)}%`;

/** As in "1,200 voxels". */
export const many = (number: number, singular: string, plural = `${singular}s`): string =>
  `${amount(number)} ${number === 1 ? singular : plural}`;

/** One number, or the least and the greatest. */
export function span(values: readonly number[]): string {
  const least = Math.min(...values);
  const most = Math.max(...values);
  return least === most ? amount(least) : `${amount(least)} to ${amount(most)}`;
}

/** As in "a, b and c". */
export function listed(items: readonly Sentence[]): string {
  return new Intl.ListFormat('en-GB').format(items.filter((item) => typeof item === 'string'));
}
