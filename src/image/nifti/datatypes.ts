import { ARRAY_TYPES, type Dtype, type NumericArray } from '../../core/arrays.js';
import { FileError } from '../../core/errors.js';
import { swapBytes } from '../../platform/binary.js';

export type StoredType = Dtype | 'int64' | 'uint64' | 'float128';

/** The real data types of nifti1.h. */
export const STORED_TYPES: Record<StoredType, { code: number; bytes: number }> = {
  uint8: { code: 2, bytes: 1 },
  int16: { code: 4, bytes: 2 },
  int32: { code: 8, bytes: 4 },
  float32: { code: 16, bytes: 4 },
  float64: { code: 64, bytes: 8 },
  int8: { code: 256, bytes: 1 },
  uint16: { code: 512, bytes: 2 },
  uint32: { code: 768, bytes: 4 },
  int64: { code: 1024, bytes: 8 },
  uint64: { code: 1280, bytes: 8 },
  float128: { code: 1536, bytes: 16 },
};

const OTHER_TYPES: Partial<Record<number, string>> = {
  1: 'single bits',
  32: 'complex numbers',
  128: 'RGB colours',
  1792: 'complex numbers',
  2048: 'complex numbers',
  2304: 'RGBA colours',
};

export function storedTypeOf(path: string, code: number): StoredType {
  const found = Object.entries(STORED_TYPES).find(([, type]) => type.code === code);
  if (found !== undefined) return found[0] as StoredType;
  throw new FileError(
    `${path} holds ${OTHER_TYPES[code] ?? 'an unknown type'} (data type ${code}). Convert it to real numbers, such as float32.`,
  );
}

export interface Encoding {
  readonly stored: StoredType;
  readonly littleEndian: boolean;
  readonly slope: number;
  readonly intercept: number;
}

const isScaled = ({ slope, intercept }: Encoding): boolean => slope !== 1 || intercept !== 0;
const hasArrayType = (stored: StoredType): stored is Dtype => stored in ARRAY_TYPES;

/** The type of the decoded values: the stored one where that is possible, or else float64. */
export function decodedType(encoding: Encoding): Dtype {
  return hasArrayType(encoding.stored) && !isScaled(encoding) ? encoding.stored : 'float64';
}

/** Turns the bytes of one volume after another into values. Both arrays are reused for each volume. */
export class VoxelDecoder {
  readonly bytes: Uint8Array;
  /** How many 64-bit integers were too large for float64 to hold exactly. */
  rounded = 0;
  readonly #stored: NumericArray;
  readonly #values: NumericArray;

  constructor(
    private readonly path: string,
    private readonly encoding: Encoding,
    length: number,
  ) {
    const { stored } = encoding;
    const buffer = new ArrayBuffer(length * STORED_TYPES[stored].bytes);
    this.bytes = new Uint8Array(buffer);
    this.#stored = hasArrayType(stored) ? new ARRAY_TYPES[stored](buffer) : new Float64Array(length);
    this.#values = isScaled(encoding) ? new Float64Array(length) : this.#stored;
  }

  decode(): NumericArray {
    const { stored, littleEndian, slope, intercept } = this.encoding;
    const raw = this.#stored;
    const values = this.#values;
    if (!littleEndian) swapBytes(this.bytes, STORED_TYPES[stored].bytes);
    if (stored === 'float128') this.#readQuadruples();
    else if (!hasArrayType(stored)) this.#readLongIntegers(stored);
    if (values !== raw) for (let index = 0; index < raw.length; index++) values[index] = raw[index] * slope + intercept;
    return values;
  }

  #readLongIntegers(stored: StoredType): void {
    const low = new Uint32Array(this.bytes.buffer);
    const high = stored === 'int64' ? new Int32Array(this.bytes.buffer) : low;
    for (let index = 0; index < this.#stored.length; index++) {
      const upper = high[2 * index + 1] * 2 ** 32;
      this.#stored[index] = upper + low[2 * index];
      if (this.#stored[index] - upper !== low[2 * index]) this.rounded++;
    }
  }

  /** IEEE 754 binary128: a sign, 15 bits of exponent and 112 of fraction. */
  #readQuadruples(): void {
    const words = new Uint32Array(this.bytes.buffer);
    for (let index = 0; index < this.#stored.length; index++) {
      const [, low, middle, top] = words.subarray(4 * index, 4 * index + 4);
      const exponent = (top >>> 16) & 0x7fff;
      const fraction = ((top & 0xffff) + (middle + low / 2 ** 32) / 2 ** 32) / 2 ** 16;
      let magnitude = (1 + fraction) * 2 ** (exponent - 16383);
      if (exponent === 0x7fff) magnitude = fraction === 0 ? Infinity : NaN;
      else if ((exponent !== 0 || fraction !== 0) && (magnitude === 0 || magnitude === Infinity)) {
        throw new FileError(
          `${this.path} holds float128 values outside the range of float64, or in the padded 80-bit form of x86. Convert it to float64.`,
        );
      }
      this.#stored[index] = top >>> 31 ? -magnitude : magnitude;
    }
  }
}
