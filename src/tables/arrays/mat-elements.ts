// The container of a MAT-file of version 5 (MathWorks, "MAT-File Format"): a header of 128 bytes, and then data elements.
// An element is a tag, which gives its type and its length, and its bytes. Arrays and compressed elements hold further ones.
import { isNumericArray, type NumericArray } from '../../core/arrays.js';
import { dataView } from '../../core/bytes.js';
import type { Monitor } from '../../core/monitor.js';
import { bytesPerValue, decodeNumbers, inflateAll, inflateStart, type StoredType } from './binary.js';
import { damaged, type Budget } from './limits.js';
import type { Unreadable } from './stored.js';

export const ELEMENT = { array: 14, compressed: 15, utf8: 16 };

/** By element type. 16 to 18 are the code units of UTF-8, UTF-16 and UTF-32. */
const NUMBER_TYPES: Partial<Record<number, StoredType>> = {
  1: 'int8',
  2: 'uint8',
  3: 'int16',
  4: 'uint16',
  5: 'int32',
  6: 'uint32',
  7: 'float32',
  9: 'float64',
  12: 'int64',
  13: 'uint64',
  16: 'uint8',
  17: 'uint16',
  18: 'uint32',
};

const TAG_BYTES = 8;
/** Enough for an array's tag, flags, dimensions and name. */
const ARRAY_HEADER_BYTES = 4096;

export interface Element {
  readonly type: number;
  readonly bytes: Uint8Array;
}

/** zlib's checksum, which fflate does not check. */
function adler32(bytes: Uint8Array): number {
  const modulus = 65_521;
  // So many bytes can be added before a sum leaves the 31 bits of a small integer.
  const step = 3800;
  let low = 1;
  let high = 0;
  for (let start = 0; start < bytes.length; start += step) {
    const end = Math.min(start + step, bytes.length);
    for (let position = start; position < end; position++) high += low += bytes[position];
    low %= modulus;
    high %= modulus;
  }
  return high * 65_536 + low;
}

/** Reads a sequence of elements, one after another. */
export class ElementReader {
  #position = 0;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly littleEndian: boolean,
    readonly budget: Budget,
  ) {}

  get isAtEnd(): boolean {
    return this.#position >= this.bytes.length;
  }

  /** A reader of the elements within another. */
  within(bytes: Uint8Array): ElementReader {
    return new ElementReader(bytes, this.littleEndian, this.budget);
  }

  next(): Element {
    const tag = this.#position;
    const first = this.#wordAt(this.bytes, tag);
    // A small element has its length and its type in the first half of its tag, and its bytes in the second.
    const isSmall = first >>> 16 !== 0;
    const type = first & 0xffff;
    const length = isSmall ? first >>> 16 : this.#wordAt(this.bytes, tag + 4);
    const start = tag + (isSmall ? 4 : TAG_BYTES);
    if (start + length > this.bytes.length || (isSmall && length > 4))
      throw damaged(this.budget.path, `an element of ${length} bytes does not fit`);
    const padded = type === ELEMENT.compressed ? length : Math.ceil(length / 8) * 8;
    this.#position = tag + TAG_BYTES + (isSmall ? 0 : padded);
    return { type, bytes: this.bytes.subarray(start, start + length) };
  }

  /** How many values an element holds. */
  lengthOf({ type, bytes }: Element): number {
    const stored = NUMBER_TYPES[type];
    const length = stored === undefined ? NaN : bytes.length / bytesPerValue(stored);
    if (Number.isInteger(length)) return length;
    throw damaged(this.budget.path, `it has ${bytes.length} bytes of type ${type} where numbers belong`);
  }

  numbersOf(element: Element): NumericArray | Unreadable {
    this.lengthOf(element);
    return decodeNumbers(element.bytes, NUMBER_TYPES[element.type] as StoredType, this.littleEndian);
  }

  /** Sizes, indices, flags or character codes. */
  countsOf(element: Element): NumericArray {
    const values = this.numbersOf(element);
    if (isNumericArray(values) && values.every((value) => Number.isSafeInteger(value) && value >= 0)) return values;
    throw damaged(this.budget.path, 'a size or an index is not a whole number, 0 or more');
  }

  /** The start of the array that a compressed element holds. */
  peekInto({ bytes }: Element): ElementReader {
    return this.within(this.#startOf(bytes, ARRAY_HEADER_BYTES).subarray(TAG_BYTES));
  }

  /** The element that a compressed one holds. A zlib stream is 2 bytes, raw deflate, and a checksum of 4. */
  async inflate({ bytes }: Element, monitor: Monitor): Promise<Element> {
    const length = TAG_BYTES + this.#wordAt(this.#startOf(bytes, TAG_BYTES), 4);
    const inflated = await inflateAll(bytes.subarray(2, -4), length, this.budget, monitor);
    if (adler32(inflated) !== dataView(bytes).getUint32(bytes.length - 4))
      throw damaged(this.budget.path, 'a variable does not match its checksum');
    return this.within(inflated).next();
  }

  #startOf(zlib: Uint8Array, length: number): Uint8Array {
    return inflateStart(this.budget.path, zlib.subarray(2, -4), length);
  }

  #wordAt(bytes: Uint8Array, position: number): number {
    if (position + 4 > bytes.length) throw damaged(this.budget.path, 'it ends within an element');
    return dataView(bytes).getUint32(position, this.littleEndian);
  }
}
