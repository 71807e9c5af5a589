// Comparing and printing any value.
import { inspect, isDeepStrictEqual } from 'node:util';

/** Whether two values have the same types and content at every depth. NaN equals NaN. */
export function isDeepEqual(a: unknown, b: unknown): boolean {
  return isDeepStrictEqual(a, b);
}

/** A value on one line: two levels of it, the first 6 items of a list and the first 80 characters of a text. */
export function preview(value: unknown): string {
  return inspect(value, { depth: 1, maxArrayLength: 6, maxStringLength: 80, breakLength: Infinity, compact: true });
}
