// The shared folder through which data passes. Every file is named by the SHA-256 of its bytes.
import { createReadStream } from 'node:fs';
import { mkdir, rm, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { ARRAY_TYPES, bytesOf, type NumericArray } from '../core/arrays.js';
import { hashArray } from '../core/cache.js';
import { errorCode } from '../core/errors.js';
import { explainFileError, writeAtomically } from '../core/files.js';
import { Monitor } from '../core/monitor.js';
import { decodeModel, encodeModel, layoutOf, type ArrayLayout, type SavedValue } from '../core/saved-values.js';
import { flattened, sharedArray } from '../core/shared-memory.js';
import { sha256 } from '../platform/hash.js';

/** Where the large inputs of all batches go. Everything else goes with its batch. */
const ARRAYS = 'arrays';
const MIN_FILE_BYTES = 2 ** 16;
const BYTES_PER_WRITE = 2 ** 24;
/** The size of a worker's cache of the large arrays that it has read. */
const MAX_CACHED_BYTES = 2 ** 30;

type StoredArray = ArrayLayout & ({ readonly base64: string } | { readonly path: string });

interface StoredValue {
  readonly root: SavedValue;
  readonly arrays: StoredArray[];
}

/** A file is missing or damaged. A damaged one has been removed, so that it will be written again. */
export class LostFileError extends Error {}

function* chunksOf(array: NumericArray): Generator<Uint8Array> {
  const step = BYTES_PER_WRITE / array.BYTES_PER_ELEMENT;
  for (let start = 0; start < array.length; start += step) yield bytesOf(array.subarray(start, start + step));
}

export class Store {
  readonly folder: string;
  /** An LRU cache: the least recently used array comes first. */
  readonly #cache = new Map<string, { bytes: number; array: Promise<NumericArray> }>();

  constructor(folder: string) {
    this.folder = resolve(folder);
  }

  /** Writes plain data, and gives its path within the store. The large arrays of an input outlast the batch. */
  async put(value: unknown, batch: string, role: 'input' | 'output', monitor = new Monitor()): Promise<string> {
    const { root, arrays } = encodeModel(flattened(value));
    const stored: StoredValue = { root, arrays: [] };
    for (const array of arrays) {
      const content =
        array.byteLength < MIN_FILE_BYTES
          ? { base64: Buffer.from(bytesOf(array)).toString('base64') }
          : { path: await this.#write(role === 'input' ? ARRAYS : batch, array, monitor) };
      stored.arrays.push({ ...layoutOf(array), ...content });
    }
    return this.#write(batch, Buffer.from(JSON.stringify(stored)), monitor);
  }

  async get(path: string): Promise<unknown> {
    const chunks: Buffer[] = [];
    await this.#read(path, (chunk) => chunks.push(chunk));
    const { root, arrays } = JSON.parse(Buffer.concat(chunks).toString()) as StoredValue;
    const loaded: NumericArray[] = [];
    for (const stored of arrays) loaded.push(await this.#arrayOf(stored));
    return decodeModel({ root, arrays: loaded });
  }

  async removeBatch(batch: string): Promise<void> {
    // A worker may still be writing there. It clears the folder itself when it finds the batch over.
    await rm(dirname(this.#locate(`${batch}/0`)), { recursive: true, force: true }).catch(() => null);
  }

  /** Paths come over the network, so none may lead out of the store. */
  #locate(path: string): string {
    if (/^(arrays|batch-[0-9a-f-]+)\/[0-9a-f]+$/.test(path)) return join(this.folder, path);
    throw new Error(`${JSON.stringify(path)} is not the name of a file in a store.`);
  }

  async #write(folder: string, array: NumericArray, monitor: Monitor): Promise<string> {
    const path = `${folder}/${(await hashArray(sha256(), array, monitor)).digest('hex')}`;
    const file = this.#locate(path);
    if ((await stat(file).catch(() => null))?.size === array.byteLength) return path;
    await mkdir(dirname(file), { recursive: true }).catch((error: unknown) => {
      throw explainFileError(error, 'write', file);
    });
    // Every reader checks the hash, so waiting for the disk would add nothing.
    await writeAtomically([{ path: file, content: chunksOf(array) }], { flush: false });
    return path;
  }

  async #read(path: string, take: (chunk: Buffer) => void): Promise<void> {
    const file = this.#locate(path);
    const hash = sha256();
    try {
      for await (const chunk of createReadStream(file, { highWaterMark: 2 ** 18 })) {
        hash.update(chunk as Buffer);
        take(chunk as Buffer);
      }
    } catch (error) {
      throw errorCode(error) === 'ENOENT'
        ? new LostFileError(`${file} is missing`)
        : explainFileError(error, 'read', file);
    }
    if (path.endsWith(`/${hash.digest('hex')}`)) return;
    await rm(file, { force: true });
    throw new LostFileError(`${file} is damaged`);
  }

  async #fill(array: NumericArray, path: string): Promise<NumericArray> {
    let filled = 0;
    await this.#read(path, (chunk) => {
      if (filled + chunk.length <= array.byteLength) new Uint8Array(array.buffer, filled, chunk.length).set(chunk);
      filled += chunk.length;
    });
    return array;
  }

  async #arrayOf(stored: StoredArray): Promise<NumericArray> {
    const { dtype, length } = stored;
    if ('base64' in stored) return new ARRAY_TYPES[dtype](new Uint8Array(Buffer.from(stored.base64, 'base64')).buffer);
    if (!stored.path.startsWith(ARRAYS)) return this.#fill(new ARRAY_TYPES[dtype](length), stored.path);
    const key = `${dtype} ${stored.path}`;
    const entry = this.#cache.get(key) ?? {
      bytes: length * ARRAY_TYPES[dtype].BYTES_PER_ELEMENT,
      array: this.#fill(sharedArray(dtype, length), stored.path),
    };
    this.#cache.delete(key);
    let bytes = [...this.#cache.values()].reduce((total, cached) => total + cached.bytes, entry.bytes);
    for (const [oldest, cached] of this.#cache) {
      if (bytes <= MAX_CACHED_BYTES) break;
      this.#cache.delete(oldest);
      bytes -= cached.bytes;
    }
    this.#cache.set(key, entry);
    return entry.array.catch((error: unknown) => {
      this.#cache.delete(key);
      throw error;
    });
  }
}
