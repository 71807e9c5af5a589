import { indicesWhere, isList } from './arrays.js';
import { DataError } from './errors.js';
import { show } from './wording.js';

/** Some of a list of items: their indices, or one boolean for each item. A negative index counts from the end. */
export type Selection = ArrayLike<number> | readonly boolean[];

/** The indices that the argument `name` selects among `length` items, in its own order. */
export function resolveSelection(selection: unknown, length: number, name: string, items: string): Int32Array {
  if (!isList(selection))
    throw new DataError(`${name} must be a list of indices or of booleans, not ${show(selection)}.`);
  const entries = Array.from(selection);
  if (entries.length > 0 && entries.every((entry) => typeof entry === 'boolean')) {
    if (entries.length === length) return indicesWhere(length, (index) => entries[index]);
    throw new DataError(`${name} has ${entries.length} booleans for ${length} ${items}. Give one for each.`);
  }
  // A typed array cannot hold booleans, so flags arrive as 0 and 1, and would pick the first two items over and over.
  if (entries.length === length && length > 2 && entries.every((entry) => entry === 0 || entry === 1)) {
    throw new DataError(
      `${name} has a 0 or a 1 for each of the ${length} ${items}, which could be flags or indices. For flags, give booleans: Array.from(${name}, Boolean).`,
    );
  }
  return Int32Array.from(entries, (entry) => {
    if (typeof entry === 'number' && Number.isInteger(entry) && entry >= -length && entry < length) {
      return entry < 0 ? entry + length : entry;
    }
    throw new DataError(
      `${name} holds ${show(entry)}, but there are ${length} ${items}. Use whole numbers from 0 to ${length - 1}.`,
    );
  });
}
