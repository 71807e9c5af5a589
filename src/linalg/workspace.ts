// This thread's WebAssembly memory, handed out as typed arrays, and the kernels that work on it.
import type { FloatArray, Precision } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { kernelCode } from '../platform/kernels.js';
import type { Address, Kernels } from './kernels.js';
import { MAX_BYTES, outgrown, PAGE_BYTES, reserveMemory, type Memory } from './reservation.js';

// TypeScript declares WebAssembly only together with the DOM.
declare const WebAssembly: {
  Module: new (code: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Kernels };
};

const CACHE_LINE_BYTES = 64;
/** For alignment and small arrays, which a bound need not count. */
const SLACK_BYTES = 2 ** 22;
/** A WebAssembly memory never shrinks, so one that has grown past this is dropped after use. */
const MAX_RETAINED_BYTES = 2 ** 28;

/** A stack allocator on a WebAssembly memory: `scope` frees whatever was allocated inside it. */
export class Workspace {
  readonly #memory: Memory;
  // Asking the memory for its buffer is a slow call.
  #buffer: SharedArrayBuffer;
  /** Each growth gives a new object for the same memory. */
  readonly #buffers = new Set<ArrayBufferLike>();
  #bytes = PAGE_BYTES;
  readonly #kernels: Partial<Record<Precision, Kernels>> = {};
  #top = CACHE_LINE_BYTES;
  #renewedFrom: number | null = null;

  /** `maxBytes` is the most that it will hold, if that is known. Under a cap on address space, no more is reserved. */
  constructor(maxBytes: number | null = null) {
    this.#memory = reserveMemory(maxBytes === null ? null : maxBytes + SLACK_BYTES);
    this.#buffer = this.#memory.buffer;
    this.#buffers.add(this.#buffer);
  }

  get bytes(): number {
    return this.#bytes;
  }

  holds(array: FloatArray): boolean {
    return this.#buffers.has(array.buffer);
  }

  kernels(precision: Precision): Kernels {
    return (this.#kernels[precision] ??= this.#instantiate(precision));
  }

  /** An uninitialised array, valid until the enclosing scope ends. */
  floats(precision: 'float64', length: number): Float64Array;
  floats(precision: Precision, length: number): FloatArray;
  floats(precision: Precision, length: number): FloatArray {
    const address = this.#reserve(length * (precision === 'float64' ? 8 : 4));
    return precision === 'float64'
      ? new Float64Array(this.#buffer, address, length)
      : new Float32Array(this.#buffer, address, length);
  }

  zeros(precision: 'float64', length: number): Float64Array;
  zeros(precision: Precision, length: number): FloatArray;
  zeros(precision: Precision, length: number): FloatArray {
    const array = this.floats(precision, length);
    // JavaScript's own `fill` is several times slower on shared memory.
    this.kernels(precision).clearValues(length, array.byteOffset);
    return array;
  }

  copy(precision: 'float64', values: ArrayLike<number>): Float64Array;
  copy(precision: Precision, values: ArrayLike<number>): FloatArray;
  copy(precision: Precision, values: ArrayLike<number>): FloatArray {
    const array = this.floats(precision, values.length);
    const isHere = array.constructor === values.constructor && this.holds(values as FloatArray);
    if (isHere) this.kernels(precision).copyValues(array.length, (values as FloatArray).byteOffset, array.byteOffset);
    else array.set(values);
    return array;
  }

  integers(length: number): Int32Array {
    const address = this.#reserve(length * Int32Array.BYTES_PER_ELEMENT);
    return new Int32Array(this.#buffer, address, length);
  }

  copyIntegers(values: ArrayLike<number>): Int32Array {
    const array = this.integers(values.length);
    array.set(values);
    return array;
  }

  /** Runs synchronous `work`, then frees all that it allocated. */
  scope<Result>(work: () => Result): Result {
    const top = this.#top;
    try {
      return work();
    } finally {
      this.#top = top;
    }
  }

  /** Runs `work`, whose allocations take the place of those of the last such call, and outlive this one. */
  renew<Result>(work: () => Result): Result {
    this.#top = this.#renewedFrom ??= this.#top;
    return work();
  }

  #reserve(bytes: number): Address {
    const address = this.#top;
    const top = address + Math.ceil(bytes / CACHE_LINE_BYTES) * CACHE_LINE_BYTES;
    if (top >= MAX_BYTES) {
      throw new DataError(
        `This step needs ${(top / 2 ** 30).toFixed(1)} GiB of working memory, and the limit is 4 GiB. Use fewer samples or features.`,
      );
    }
    if (top > this.#bytes) {
      try {
        this.#memory.grow(Math.ceil((top - this.#bytes) / PAGE_BYTES));
      } catch (cause) {
        throw outgrown(top, cause);
      }
      this.#buffer = this.#memory.buffer;
      this.#buffers.add(this.#buffer);
      this.#bytes = this.#buffer.byteLength;
    }
    this.#top = top;
    return address;
  }

  #instantiate(precision: Precision): Kernels {
    const code = kernelCode(precision);
    return new WebAssembly.Instance(new WebAssembly.Module(code), { env: { memory: this.#memory } }).exports;
  }
}

let current: Workspace | null = null;
let openScopes = 0;

/** Runs synchronous `work` in this thread's workspace. Nothing allocated there may be kept or returned. */
export function inWorkspace<Result>(work: (workspace: Workspace) => Result): Result {
  const workspace = (current ??= new Workspace());
  openScopes++;
  try {
    return workspace.scope(() => work(workspace));
  } finally {
    if (--openScopes === 0 && workspace.bytes > MAX_RETAINED_BYTES) current = null;
  }
}

/** Has the next call of `inWorkspace` start a new one. */
export function discardWorkspace(): void {
  current = null;
}

/** The address of `array[index]`, for an array in the workspace. */
export function addressOf(array: FloatArray | Int32Array, index: number): Address {
  return array.byteOffset + index * (array instanceof Float64Array ? 8 : 4);
}
