// An estimator crosses to another thread in its saved form, and is built again there.
import { replaceObjects } from './arrays.js';
import { Configurable } from './configurable.js';
import { decodeModel, encodeModel, type SavedModel } from './saved-values.js';

const PACKED = '$estimator';

/** Calls `convert` once for each object, so that one that occurs twice is still one object in the result. */
function oncePerObject(convert: (item: object) => unknown): (item: object) => unknown {
  const known = new Map<object, unknown>();
  return (item) => known.get(item) ?? known.set(item, convert(item)).get(item);
}

export function packEstimators(value: unknown): unknown {
  const pack = oncePerObject((item) => ({ [PACKED]: encodeModel(item) }));
  return replaceObjects(value, (item) => (item instanceof Configurable ? pack(item) : undefined));
}

export function unpackEstimators(value: unknown): unknown {
  const unpack = oncePerObject((item) => decodeModel(Reflect.get(item, PACKED) as SavedModel));
  return replaceObjects(value, (item) => (PACKED in item ? unpack(item) : undefined));
}

/** The estimators and splitters anywhere in plain data. */
export function estimatorsIn(value: unknown): object[] {
  const found: object[] = [];
  replaceObjects(value, (item) => (item instanceof Configurable ? (found.push(item), item) : undefined));
  return found;
}
