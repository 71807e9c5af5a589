// JSON.stringify writes a typed array as an object with a key for each index. The typed arrays in results therefore get a
// toJSON of their own. It is not enumerable, so they keep their types, and compare, copy and print as before.
import { isNumericArray, isRecord, type NumericArray } from './arrays.js';

const TO_JSON: PropertyDescriptor = {
  value(this: NumericArray): number[] {
    return Array.from(this);
  },
  writable: true,
  configurable: true,
};

/** The methods of estimators and splitters that may give typed arrays. Fitted attributes end in an underscore. */
const RESULT_MEMBERS = /^(predict|fitPredict|decisionFunction|score|mahalanobis|getSupport|cut|split)$|_$/;
const MAX_DEPTH = 8;

function addToJson(value: unknown, depth: number): void {
  if (typeof value !== 'object' || value === null || depth > MAX_DEPTH) return;
  if (Array.isArray(value)) {
    // A long list of labels or numbers is not worth walking.
    if (typeof value[0] === 'object') for (const item of value) addToJson(item, depth + 1);
  } else if (isRecord(value)) {
    // The values of a plain matrix are bound for the kernels, which are quickest on arrays of one hidden class.
    if (!('columns' in value && 'data' in value)) for (const item of Object.values(value)) addToJson(item, depth + 1);
  } else if (!('toJSON' in value) && isNumericArray(value)) Reflect.defineProperty(value, 'toJSON', TO_JSON);
}

/** The result itself, once the typed arrays in its lists and records turn into lists under `JSON.stringify`. */
export function withJsonLists<Result>(result: Result): Result {
  if (result instanceof Promise) return result.then(withJsonLists) as Result;
  addToJson(result, 0);
  return result;
}

const adapted = new WeakSet<object>();

/** Passes the results and the fitted attributes of a class, inherited ones included, through `withJsonLists`. */
export function giveJsonLists(prototype: object | null): void {
  if (prototype === null || prototype === Object.prototype || adapted.has(prototype)) return;
  adapted.add(prototype);
  for (const name of Object.getOwnPropertyNames(prototype).filter((member) => RESULT_MEMBERS.test(member))) {
    const descriptor = Object.getOwnPropertyDescriptor(prototype, name) ?? {};
    const slot = 'get' in descriptor ? 'get' : 'value';
    const original: unknown = Reflect.get(descriptor, slot);
    if (typeof original !== 'function') continue;
    const member = function (this: unknown, ...args: unknown[]): unknown {
      return withJsonLists<unknown>(Reflect.apply(original, this, args));
    };
    Object.defineProperties(member, { name: { value: original.name }, length: { value: original.length } });
    Object.defineProperty(prototype, name, { [slot]: member });
  }
  giveJsonLists(Object.getPrototypeOf(prototype) as object | null);
}
