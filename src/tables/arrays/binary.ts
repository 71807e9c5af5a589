// From stored bytes to numbers, and from deflated bytes to stored ones.
import { Inflate } from 'fflate';
import { allocate, ARRAY_TYPES, type Dtype, type NumericArray } from '../../core/arrays.js';
import type { Monitor } from '../../core/monitor.js';
import { damaged, type Budget } from './limits.js';
import { unreadable, type Unreadable } from './stored.js';

export type StoredType = Dtype | 'float16' | 'int64' | 'uint64';

export const bytesPerValue = (type: StoredType): number => Number(/\d+/.exec(type)) / 8;

export const startsWith = (bytes: Uint8Array, text: string): boolean =>
  String.fromCharCode(...bytes.subarray(0, text.length)) === text;

/** The bytes as a typed array can view them: aligned, and little-endian. They are copied only if they are not. */
function inNativeOrder(bytes: Uint8Array, size: number, littleEndian: boolean): Uint8Array {
  if (size === 1 || (littleEndian && bytes.byteOffset % size === 0)) return bytes;
  if (littleEndian) return new Uint8Array(bytes);
  // For a size that is a power of two, flipping the low bits of a position mirrors it within its value.
  const swapped = new Uint8Array(bytes.length);
  for (let position = 0; position < bytes.length; position++) swapped[position] = bytes[position ^ (size - 1)];
  return swapped;
}

/** IEEE 754 binary16: a sign, 5 bits of exponent with a bias of 15, and 10 bits of fraction. */
function fromFloat16(bits: number): number {
  const sign = bits >> 15 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = bits & 1023;
  if (exponent === 31) return fraction === 0 ? sign * Infinity : NaN;
  return sign * (exponent === 0 ? fraction * 2 ** -24 : (1024 + fraction) * 2 ** (exponent - 25));
}

const MAX_EXACT_INTEGER = 2n ** 53n;

function fromInt64(integers: BigInt64Array | BigUint64Array): Float64Array | Unreadable {
  const values = new Float64Array(integers.length);
  for (let index = 0; index < values.length; index++) {
    values[index] = Number(integers[index]);
    if (integers[index] > MAX_EXACT_INTEGER || integers[index] < -MAX_EXACT_INTEGER) {
      return unreadable(
        `holds the integer ${integers[index]}, which is past 2^53, where numbers are rounded. Save identifiers as strings, and quantities as float64.`,
      );
    }
  }
  return values;
}

/** `bytes` hold a whole number of values. float16 becomes float32, and 64-bit integers become float64 if that is exact. */
export function decodeNumbers(bytes: Uint8Array, type: Dtype, littleEndian: boolean): NumericArray;
export function decodeNumbers(bytes: Uint8Array, type: StoredType, littleEndian: boolean): NumericArray | Unreadable;
export function decodeNumbers(bytes: Uint8Array, type: StoredType, littleEndian: boolean): NumericArray | Unreadable {
  const size = bytesPerValue(type);
  const { buffer, byteOffset } = inNativeOrder(bytes, size, littleEndian);
  const length = bytes.length / size;
  if (type === 'int64') return fromInt64(new BigInt64Array(buffer, byteOffset, length));
  if (type === 'uint64') return fromInt64(new BigUint64Array(buffer, byteOffset, length));
  if (type === 'float16') return new Float32Array(new Uint16Array(buffer, byteOffset, length)).map(fromFloat16);
  return new ARRAY_TYPES[type](buffer, byteOffset, length);
}

/** The type that holds a stored type's values once they are decoded. */
export function decodedType(type: StoredType): Dtype {
  if (type === 'float16') return 'float32';
  return type === 'int64' || type === 'uint64' ? 'float64' : type;
}

/** Deflate expands at most about a thousandfold, so one step gives at most 16 MiB. */
const STEP_BYTES = 2 ** 14;

function* inflatedPieces(path: string, deflated: Uint8Array, stepBytes: number): Generator<Uint8Array> {
  const pieces: Uint8Array[] = [];
  const inflater = new Inflate((piece) => pieces.push(piece));
  for (let start = 0; start < deflated.length; start += stepBytes) {
    try {
      inflater.push(deflated.subarray(start, start + stepBytes), start + stepBytes >= deflated.length);
    } catch (cause) {
      throw damaged(path, 'it cannot be inflated', cause);
    }
    yield* pieces.splice(0);
  }
}

/** Up to `length` bytes from the start of a raw deflate stream. */
export function inflateStart(path: string, deflated: Uint8Array, length: number): Uint8Array {
  const start = new Uint8Array(length);
  let filled = 0;
  for (const piece of inflatedPieces(path, deflated.subarray(0, STEP_BYTES), 128)) {
    start.set(piece.subarray(0, length - filled), filled);
    filled += piece.length;
    if (filled >= length) break;
  }
  return start.subarray(0, filled);
}

/** A raw deflate stream that is stated to hold `length` bytes. Inflating stops as soon as it proves to hold more. */
export async function inflateAll(
  deflated: Uint8Array,
  length: number,
  budget: Budget,
  monitor: Monitor,
): Promise<Uint8Array> {
  const { path } = budget;
  budget.spendInflated(length);
  const bytes = allocate('uint8', length, path, 'Split it.') as Uint8Array;
  let filled = 0;
  for (const piece of inflatedPieces(path, deflated, STEP_BYTES)) {
    if (filled + piece.length > length) throw damaged(path, `it inflates to more than the ${length} bytes it states`);
    bytes.set(piece, filled);
    filled += piece.length;
    await monitor.yieldToEventLoop();
  }
  if (filled < length) throw damaged(path, `it inflates to ${filled} bytes, but states ${length}`);
  return bytes;
}
