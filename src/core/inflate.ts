// Files that may be compressed: read from front to back, or whole.
import { chunksOf, type ByteSource } from '../platform/byte-source.js';
import { gunzip } from '../platform/compression.js';
import { nameOf, type InputFile } from './bytes.js';
import { errorCode, FileError } from './errors.js';
import { isGzip } from './file-formats.js';
import { fileSize, openSource, overLimit, readFilePart, readWholeFile, withSource } from './files.js';
import { showBytes } from './wording.js';

/** Sees a file's content piece by piece, and throws once it is past a limit. */
export type Inspector = (piece: Uint8Array) => void;

const PIECE_BYTES = 2 ** 18;
/** Small files of zeros shrink a thousandfold, so the ratio counts only above this size. */
const FREELY_INFLATED_BYTES = 2 ** 27;
const MAX_RATIO = 200;
/** About half a second of inflating, which is the only way to learn that there is more. */
const MAX_INFLATED_BYTES = 2 ** 29;

export async function isCompressed(file: InputFile): Promise<boolean> {
  return isGzip(await readFilePart(file, 0, 2));
}

export interface StoredFile {
  readonly file: InputFile;
  readonly compressed: boolean;
}

/** Reads the content of a file, inflating it if it is compressed. Positions never go back. */
export interface ByteReader extends ByteSource {
  /** Reads to the end, so that gzip's checksum is verified, and returns the content's length. Stops past `maxBytes`. */
  finish(maxBytes: number): Promise<number>;
}

class GzipReader implements ByteReader {
  readonly #chunks: AsyncGenerator<Uint8Array>;
  #chunk: Uint8Array = new Uint8Array();
  #chunkStart = 0;

  constructor(
    private readonly name: string,
    private readonly source: ByteSource,
    chunkBytes: number,
  ) {
    this.#chunks = gunzip(source, chunkBytes);
  }

  async read(position: number, target: Uint8Array): Promise<number> {
    let filled = 0;
    while (filled < target.length) {
      const offset = position + filled - this.#chunkStart;
      const part = this.#chunk.subarray(offset, offset + target.length - filled);
      target.set(part, filled);
      filled += part.length;
      if (part.length === 0 && !(await this.#advance())) break;
    }
    return filled;
  }

  async finish(maxBytes: number): Promise<number> {
    while (this.#chunkStart + this.#chunk.length <= maxBytes && (await this.#advance()));
    return this.#chunkStart + this.#chunk.length;
  }

  async close(): Promise<void> {
    await this.#chunks.return(undefined);
    await this.source.close();
  }

  async #advance(): Promise<boolean> {
    const next = await this.#chunks.next().catch((error: unknown) => {
      throw this.#explain(error);
    });
    if (next.done) return false;
    this.#chunkStart += this.#chunk.length;
    this.#chunk = next.value;
    return true;
  }

  #explain(cause: unknown): unknown {
    const code = errorCode(cause);
    if (!code?.startsWith('Z_')) return cause;
    const fault =
      code === 'Z_BUF_ERROR'
        ? 'is truncated: its compressed data ends too soon'
        : `is damaged: it cannot be inflated (${(cause as Error).message})`;
    return new FileError(`${this.name} ${fault}. Copy or download it again.`, { cause });
  }
}

/** `expectedBytes` sizes the buffers, so that a look at a header inflates little more than the header. */
export async function openReader({ file, compressed }: StoredFile, expectedBytes: number): Promise<ByteReader> {
  const source = await openSource(file);
  if (compressed) return new GzipReader(nameOf(file), source, Math.min(2 ** 20, Math.max(2 ** 15, expectedBytes)));
  return { ...source, finish: () => fileSize(file) };
}

export async function withReader<Result>(
  stored: StoredFile,
  expectedBytes: number,
  use: (reader: ByteReader) => Promise<Result>,
): Promise<Result> {
  const reader = await openReader(stored, expectedBytes);
  try {
    return await use(reader);
  } finally {
    await reader.close();
  }
}

export function checkInflation(name: string, storedBytes: number, inflatedBytes: number): void {
  if (inflatedBytes <= Math.max(FREELY_INFLATED_BYTES, MAX_RATIO * storedBytes)) return;
  throw new FileError(
    `${name} inflates to more than ${showBytes(FREELY_INFLATED_BYTES)} and is over the limit of ${MAX_RATIO} times its own size. If it is sound, save it without compression.`,
  );
}

/** The length of the content. It is measured as a stream, so that a refusal holds nothing in memory. */
async function measure({ file, compressed }: StoredFile, maxBytes: number, inspect?: Inspector): Promise<number> {
  const name = nameOf(file);
  const size = await fileSize(file);
  let length = 0;
  try {
    await withSource(file, async (source) => {
      for await (const piece of compressed
        ? gunzip(source, PIECE_BYTES)
        : chunksOf(source, Math.min(size + 1, PIECE_BYTES))) {
        length += piece.length;
        if (length > maxBytes) throw overLimit(name, `${showBytes(maxBytes)} for this kind of file, once inflated`);
        checkInflation(name, size, length);
        inspect?.(piece);
      }
    });
  } catch (cause) {
    if (!errorCode(cause)?.startsWith('Z_')) throw cause;
    throw new FileError(`${name} is truncated or damaged: it cannot be inflated. Copy it again.`, { cause });
  }
  return length;
}

/** A whole file, inflated if it is gzip. `maxBytes` holds before and after. */
export async function readInflated(file: InputFile, maxBytes: number, inspect?: Inspector): Promise<Uint8Array> {
  if ((await fileSize(file)) > maxBytes) return readWholeFile(file, maxBytes);
  const stored = { file, compressed: await isCompressed(file) };
  const length = await measure(stored, stored.compressed ? Math.min(maxBytes, MAX_INFLATED_BYTES) : maxBytes, inspect);
  const bytes = new Uint8Array(length);
  return bytes.subarray(0, await withReader(stored, length, (reader) => reader.read(0, bytes)));
}
