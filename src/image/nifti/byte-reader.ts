import { createReadStream } from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { createGunzip, type Gunzip } from 'node:zlib';
import { errorCode, FileError } from '../../core/errors.js';
import { explainFileError } from '../../core/files.js';

/** Reads the content of a file from front to back, inflating it if it is compressed. */
export interface ByteReader {
  /** Fills `target` from `position` on, and returns fewer bytes only at the end. Positions never go back. */
  read(position: number, target: Uint8Array): Promise<number>;
  /** Reads to the end, so that gzip's checksum is verified, and returns the content's length. Stops past `maxBytes`. */
  finish(maxBytes: number): Promise<number>;
  close(): Promise<void>;
}

const MAX_BYTES_PER_READ = 2 ** 30;

class PlainReader implements ByteReader {
  constructor(private readonly file: FileHandle) {}

  async read(position: number, target: Uint8Array): Promise<number> {
    let filled = 0;
    while (filled < target.length) {
      const length = Math.min(target.length - filled, MAX_BYTES_PER_READ);
      const { bytesRead } = await this.file.read(target, filled, length, position + filled);
      if (bytesRead === 0) break;
      filled += bytesRead;
    }
    return filled;
  }

  async finish(): Promise<number> {
    return (await this.file.stat()).size;
  }

  close(): Promise<void> {
    return this.file.close();
  }
}

/** zlib inflates the next chunk on a thread of its own while the caller works on this one. */
class GzipReader implements ByteReader {
  readonly #stream: Gunzip;
  readonly #chunks: AsyncIterator<Buffer, undefined>;
  #chunk: Buffer = Buffer.alloc(0);
  #chunkStart = 0;

  constructor(
    private readonly path: string,
    chunkBytes: number,
  ) {
    const compressed = createReadStream(path, { highWaterMark: chunkBytes });
    // An error destroys the stream, and so reaches the reader through the iterator.
    this.#stream = pipeline(compressed, createGunzip({ chunkSize: chunkBytes }), () => undefined);
    this.#chunks = this.#stream[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
  }

  async read(position: number, target: Uint8Array): Promise<number> {
    let filled = 0;
    while (filled < target.length) {
      const offset = position + filled - this.#chunkStart;
      if (offset < this.#chunk.length) filled += this.#chunk.copy(target, filled, offset);
      else if (!(await this.#advance())) break;
    }
    return filled;
  }

  async finish(maxBytes: number): Promise<number> {
    while (this.#chunkStart + this.#chunk.length <= maxBytes && (await this.#advance()));
    return this.#chunkStart + this.#chunk.length;
  }

  close(): Promise<void> {
    this.#stream.destroy();
    return Promise.resolve();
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
    if (!code?.startsWith('Z_')) return explainFileError(cause, 'read', this.path);
    const fault =
      code === 'Z_BUF_ERROR'
        ? 'is truncated: its compressed data ends too soon'
        : `is damaged: it cannot be inflated (${(cause as Error).message})`;
    return new FileError(`${this.path} ${fault}. Copy or download it again.`, { cause });
  }
}

export interface ByteSource {
  readonly path: string;
  readonly compressed: boolean;
}

/** `expectedBytes` sizes the buffers, so that a look at a header inflates little more than the header. */
export async function openBytes({ path, compressed }: ByteSource, expectedBytes: number): Promise<ByteReader> {
  if (compressed) return new GzipReader(path, Math.min(2 ** 20, Math.max(2 ** 15, expectedBytes)));
  const file = await open(path).catch((error: unknown) => {
    throw explainFileError(error, 'read', path);
  });
  return new PlainReader(file);
}

export async function withBytes<Result>(
  source: ByteSource,
  expectedBytes: number,
  use: (reader: ByteReader) => Promise<Result>,
): Promise<Result> {
  const reader = await openBytes(source, expectedBytes);
  try {
    return await use(reader);
  } finally {
    await reader.close();
  }
}
