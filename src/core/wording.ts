import { closest, distance } from 'fastest-levenshtein';
import { preview } from '../platform/values.js';
import { tagOf } from './bytes.js';

/** A user's value as it should stand in a message: short, on one line, with control characters escaped. */
export function show(value: unknown): string {
  if (typeof value === 'function') return 'a function';
  if (value instanceof Promise) return 'a promise (is an await missing?)';
  if (tagOf(value) === 'Request') return 'a Request (give its body)';
  if (value instanceof URL) return 'a URL object (give a path, or the Response of your own fetch)';
  const text = preview(value);
  return text.length > 120 ? `${text.slice(0, 119)}…` : text;
}

/** The first few of a list of values. */
export function showList(values: Iterable<unknown>, max = 10): string {
  const all = [...values];
  const shown = all.slice(0, max).map(show).join(', ');
  return all.length > max ? `${shown} and ${all.length - max} more` : shown;
}

export function count(amount: number, singular: string, plural = `${singular}s`): string {
  return `${amount} ${amount === 1 ? singular : plural}`;
}

export function showCount(amount: number): string {
  return String(amount).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function showBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log2(bytes + 1) / 10));
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${['bytes', 'KiB', 'MiB', 'GiB', 'TiB'][power]}`;
}

export const capitalised = (words: string): string => words.charAt(0).toUpperCase() + words.slice(1);

export function showShape(shape: readonly number[]): string {
  return shape.join(' × ');
}

const plain = (name: string): string => name.replaceAll('_', '').toLowerCase();

/** The valid name that `name` is most likely a slip for. Case and underscores are free, so Python's names match. */
export function nearestName(name: string, valid: readonly string[]): string | undefined {
  if (valid.length === 0) return undefined;
  const wanted = plain(name);
  const candidates = valid.map(plain);
  const best = closest(wanted, candidates);
  if (distance(wanted, best) <= Math.ceil(best.length / 3)) return valid[candidates.indexOf(best)];
  return valid[
    candidates.findIndex(
      (candidate) => candidate.startsWith(wanted) || wanted.startsWith(candidate) || wanted.endsWith(candidate),
    )
  ];
}
