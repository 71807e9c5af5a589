// gzip and zlib. Data that end too soon give an error with the code Z_BUF_ERROR, and damaged data another Z_ code.
import { pipeline, Readable, type Transform } from 'node:stream';
import { promisify } from 'node:util';
import * as zlib from 'node:zlib';
import { chunksOf, type ByteSource, type Chunks } from './byte-source.js';

/** zlib works on the next chunk, on a thread of its own, while the caller works on this one. */
async function* through(chunks: Chunks, makeTransform: () => Transform): AsyncGenerator<Uint8Array> {
  // An error destroys the last stream, and so reaches the loop.
  const output = pipeline(Readable.from(chunks, { highWaterMark: 1 }), makeTransform(), () => undefined);
  yield* output as AsyncIterable<Uint8Array>;
}

/** The content of a gzip file of one or more members, in pieces of about `chunkBytes`. Its checksums are verified. */
export function gunzip(source: ByteSource, chunkBytes: number): AsyncGenerator<Uint8Array> {
  return through(chunksOf(source, chunkBytes), () => zlib.createGunzip({ chunkSize: chunkBytes }));
}

/** The content of zlib or gzip data. It is an error if that is longer than `maxBytes`. */
export function inflate(bytes: Uint8Array, maxBytes: number): Promise<Uint8Array> {
  return promisify(zlib.unzip)(bytes, { maxOutputLength: maxBytes });
}

/** A gzip file of the chunks. A browser has only one level. */
export function gzip(chunks: Chunks, level: number): AsyncGenerator<Uint8Array> {
  return through(chunks, () => zlib.createGzip({ level, chunkSize: 2 ** 18 }));
}

/** The bytes in zlib's format. */
export function deflate(bytes: Uint8Array, level: number): Promise<Uint8Array> {
  return promisify(zlib.deflate)(bytes, { level });
}
