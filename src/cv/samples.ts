// The input of a cross-validation, opened once: the rows of a matrix, the entries of a list, or the volumes of images.
import { isList } from '../core/arrays.js';
import { standsForFile } from '../core/file-formats.js';
import type { Monitor } from '../core/monitor.js';
import { hasMethod } from '../core/protocol.js';
import { holdsCode } from '../core/saved-values.js';
import { asMatrix, type Matrix } from '../linalg/matrix.js';
import { takeRows } from '../linalg/rearrange.js';
import type { Counted } from './targets.js';

export interface SampleSet extends Counted {
  /** A `Matrix`, a list, or images as the user gave them. */
  readonly X: unknown;
  /** What has been read or computed for these samples, for later folds to reuse. Each user keys it by its own class. */
  readonly cache: Map<object, unknown>;
  /** Some of the samples, in the form that the estimator's `fit` takes. */
  subset(indices: Int32Array, monitor: Monitor): unknown;
}

/** An estimator that takes images says how they are counted and split. `null` means as a matrix or a list is. */
export interface OpensSamples {
  openSamples(X: unknown): Promise<SampleSet | null>;
}

/** The entry of `samples.cache` under `key`, which is made on first use. */
export function cacheEntry<Value>({ cache }: SampleSet, key: object, make: () => Value): Value {
  if (!cache.has(key)) cache.set(key, make());
  return cache.get(key) as Value;
}

export function samplesOf(X: Matrix | readonly unknown[]): SampleSet {
  const common = { X, name: 'X', item: 'sample', cache: new Map<object, unknown>() };
  if ('rows' in X) return { ...common, length: X.rows, subset: (indices) => takeRows(X, indices) };
  return { ...common, length: X.length, subset: (indices) => Array.from(indices, (index) => X[index]) };
}

const isRowsOfNumbers = ([first, ...rest]: unknown[]): boolean =>
  isList(first) &&
  typeof first[0] === 'number' &&
  !standsForFile(first) &&
  rest.every((row) => isList(row) && row.length === first.length);

/** Rows of numbers become a matrix once, and not in each fold; but a user's own object gets the list that it was given. */
export async function openSamples(estimator: object, X: unknown): Promise<SampleSet> {
  const opened = hasMethod(estimator, 'openSamples') ? await (estimator as OpensSamples).openSamples(X) : null;
  if (opened !== null) return opened;
  const staysList = Array.isArray(X) && (!isRowsOfNumbers(X) || holdsCode(estimator));
  return samplesOf(staysList ? X : asMatrix(X, 'X'));
}
