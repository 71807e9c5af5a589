// An estimator crosses to another thread in its saved form, and is built again there.
import { isRecord } from './arrays.js';
import { Configurable } from './configurable.js';
import { decodeModel, encodeModel, type SavedModel } from './saved-values.js';

const PACKED = '$estimator';

/** `value` with each object replaced for which `replacement` has one. What holds no such object is not copied. */
function replaced(value: unknown, replacement: (item: object) => unknown): unknown {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return value;
  const other = replacement(value);
  if (other !== undefined) return other;
  if (Array.isArray(value)) {
    const items = value.map((item) => replaced(item, replacement));
    return items.some((item, index) => !Object.is(item, value[index])) ? items : value;
  }
  if (!isRecord(value)) return value;
  const entries = Object.entries(value).map(([name, item]) => [name, replaced(item, replacement)] as const);
  return entries.some(([name, item]) => !Object.is(item, value[name])) ? Object.fromEntries(entries) : value;
}

/** Calls `convert` once for each object, so that one that occurs twice is still one object in the result. */
function oncePerObject(convert: (item: object) => unknown): (item: object) => unknown {
  const known = new Map<object, unknown>();
  return (item) => known.get(item) ?? known.set(item, convert(item)).get(item);
}

export function packEstimators(value: unknown): unknown {
  const pack = oncePerObject((item) => ({ [PACKED]: encodeModel(item) }));
  return replaced(value, (item) => (item instanceof Configurable ? pack(item) : undefined));
}

export function unpackEstimators(value: unknown): unknown {
  const unpack = oncePerObject((item) => decodeModel(Reflect.get(item, PACKED) as SavedModel));
  return replaced(value, (item) => (PACKED in item ? unpack(item) : undefined));
}

/** The estimators and splitters anywhere in plain data. */
export function estimatorsIn(value: unknown): object[] {
  const found: object[] = [];
  replaced(value, (item) => (item instanceof Configurable ? (found.push(item), item) : undefined));
  return found;
}
