import { addressLimit } from '../platform/address-space.js';
import {
  ARRAY_TYPES,
  bytesOf,
  dtypeOf,
  isNumericArray,
  sum,
  type FloatArray,
  type NumericArray,
  type Dtype,
  type Precision,
} from './arrays.js';
import { isOpaqueBytes } from './bytes.js';
import { packEstimators } from './packing.js';

const MIN_SHARED_BYTES = 2 ** 16;
const BYTES_PER_STEP = 2 ** 22;

/** A page has shared memory only if it is cross-origin isolated. Without it, each thread gets its own copy of an array. */
export const CAN_SHARE = typeof SharedArrayBuffer === 'function';

export function isShared(buffer: ArrayBufferLike): buffer is SharedArrayBuffer {
  // By its tag, since a page that lacks the constructor still has WebAssembly's shared memories.
  return buffer[Symbol.toStringTag] === 'SharedArrayBuffer';
}

const ballast = new WeakMap<SharedArrayBuffer, ArrayBuffer>();

/**
 * V8 does not count shared memory when it decides to collect garbage, so a loop of fits would keep every one's samples.
 * An ordinary buffer of the same size does count, and takes no real memory as long as nothing touches it.
 */
function weigh(buffer: SharedArrayBuffer): SharedArrayBuffer {
  // It does take address space, so under a cap on that it is only as large as sets off a collection.
  const maxBytes = addressLimit() === Infinity ? 2 ** 30 : 2 ** 26;
  if (!ballast.has(buffer)) ballast.set(buffer, new ArrayBuffer(Math.min(buffer.byteLength, maxBytes)));
  return buffer;
}

/** A zeroed array that threads can read without a copy. */
export function sharedArray(dtype: Precision, length: number): FloatArray;
export function sharedArray(dtype: Dtype, length: number): NumericArray;
export function sharedArray(dtype: Dtype, length: number): NumericArray {
  const type = ARRAY_TYPES[dtype];
  if (!CAN_SHARE) return new type(length);
  return new type(weigh(new SharedArrayBuffer(length * type.BYTES_PER_ELEMENT)));
}

/** An object that occurs twice in `root` is still one object in the result. */
function mapArrays(root: unknown, change: (array: NumericArray) => NumericArray): unknown {
  const known = new Map<object, unknown>();
  function mapped(value: object): unknown {
    if (isNumericArray(value)) return change(value);
    if (Array.isArray(value)) return value.map(visit);
    if (isOpaqueBytes(value)) return value;
    // A Map's or a Set's content is not in its fields. A Matrix is iterable too, but its fields are all of it.
    if (Symbol.iterator in value && !isNumericArray(Reflect.get(value, 'data')))
      throw new Error(`A ${value.constructor.name} is not plain data.`);
    return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, visit(item)]));
  }
  function visit(value: unknown): unknown {
    if (typeof value !== 'object' || value === null) return value;
    if (!known.has(value)) known.set(value, mapped(value));
    return known.get(value);
  }
  return visit(root);
}

/** Plain data with its large arrays in shared memory, so that they are copied once and not for each task. */
export function share(value: unknown): unknown {
  return mapArrays(packEstimators(value), (array) => {
    if (!CAN_SHARE || isShared(array.buffer) || array.buffer.byteLength < MIN_SHARED_BYTES) return array;
    const copy = sharedArray(dtypeOf(array), array.length);
    copy.set(array);
    return copy;
  });
}

/** Takes on plain data from another thread, whose shared memory is freed only when this thread lets go of it too. */
export function adopt(value: unknown): unknown {
  return mapArrays(value, (array) => {
    if (isShared(array.buffer)) weigh(array.buffer);
    return array;
  });
}

/** The arrays of plain data, by the buffers that they view. */
function viewsIn(value: unknown): Map<ArrayBufferLike, NumericArray[]> {
  const views = new Map<ArrayBufferLike, NumericArray[]>();
  mapArrays(value, (array) => {
    if (views.get(array.buffer)?.push(array) === undefined) views.set(array.buffer, [array]);
    return array;
  });
  return views;
}

/** The size of the buffers that plain data holds. */
export function bytesIn(value: unknown): number {
  return sum([...viewsIn(value).keys()].map(({ byteLength }) => byteLength));
}

/**
 * A copy of plain data whose large buffers, which are added to `transfer`, a message can hand over. Left to itself, a
 * message would copy them in one long stretch, and whole even where only a part is viewed.
 */
export async function copyToTransfer(
  value: unknown,
  transfer: ArrayBuffer[],
  pause: () => Promise<void>,
): Promise<unknown> {
  async function copyOf(bytes: Uint8Array): Promise<ArrayBuffer> {
    const copy = new Uint8Array(bytes.length);
    for (let start = 0; start < bytes.length; start += BYTES_PER_STEP) {
      copy.set(bytes.subarray(start, start + BYTES_PER_STEP), start);
      await pause();
    }
    if (copy.length >= MIN_SHARED_BYTES) transfer.push(copy.buffer);
    return copy.buffer;
  }
  const copies = new Map<NumericArray, NumericArray>();
  for (const [buffer, views] of viewsIn(value)) {
    if (buffer.byteLength < MIN_SHARED_BYTES && !isShared(buffer)) continue;
    const isAllViewed = sum(views.map(({ byteLength }) => byteLength)) >= buffer.byteLength;
    const whole = isAllViewed ? await copyOf(new Uint8Array(buffer)) : null;
    for (const view of views) {
      const type = ARRAY_TYPES[dtypeOf(view)];
      copies.set(view, whole ? new type(whole, view.byteOffset, view.length) : new type(await copyOf(bytesOf(view))));
    }
  }
  return mapArrays(value, (array) => copies.get(array) ?? array);
}

/** The plain data that another thread would see: estimators are packed, and other instances left with their fields. */
export function flattened(value: unknown): unknown {
  return mapArrays(packEstimators(value), (array) => array);
}

/** Frees a large array now, and not at some later collection. It is empty afterwards. */
export function release({ buffer }: NumericArray): void {
  if (isShared(buffer)) return;
  const { port1 } = new MessageChannel();
  // A closed port drops what it is sent.
  port1.close();
  port1.postMessage(null, [buffer]);
}
