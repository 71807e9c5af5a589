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

export function packEstimators(value: unknown): unknown {
  return replaced(value, (item) => (item instanceof Configurable ? { [PACKED]: encodeModel(item) } : undefined));
}

export function unpackEstimators(value: unknown): unknown {
  return replaced(value, (item) => (PACKED in item ? decodeModel(item[PACKED] as SavedModel) : undefined));
}

/** The estimators and splitters anywhere in plain data. */
export function estimatorsIn(value: unknown): object[] {
  const found: object[] = [];
  replaced(value, (item) => (item instanceof Configurable ? (found.push(item), item) : undefined));
  return found;
}
