import { chunksOf, streamChunks, type ByteSource, type Chunks } from './byte-source.js';
import type * as Node from './compression.js';

/** A browser inflates a chunk at once, on the calling thread, and it may grow a thousandfold. */
const MAX_CHUNK_BYTES = 2 ** 17;

async function* through(
  chunks: Chunks,
  transform: CompressionStream | DecompressionStream,
): AsyncGenerator<Uint8Array> {
  const writer = transform.writable.getWriter();
  const failures: unknown[] = [];
  async function feed(): Promise<void> {
    for await (const chunk of chunks) {
      // The streams refuse views of shared memory.
      await writer.write(chunk.buffer instanceof ArrayBuffer ? chunk : new Uint8Array(chunk));
    }
    await writer.close();
  }
  feed().catch((error: unknown) => {
    failures.push(error);
    writer.abort(error).catch(() => undefined);
  });
  yield* streamChunks(transform.readable.getReader() as ReadableStreamDefaultReader<Uint8Array>);
  if (failures.length > 0) throw failures[0];
}

export const gunzip: typeof Node.gunzip = async function* (source: ByteSource, chunkBytes: number) {
  let delivered = 0;
  try {
    const chunks = chunksOf(source, Math.min(chunkBytes, MAX_CHUNK_BYTES));
    for await (const piece of through(chunks, new DecompressionStream('gzip'))) {
      delivered += piece.length;
      yield piece;
    }
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    // The browser's own inflater stops after one member, and does not say why it has failed.
    const { gunzipMembers } = await import('./gzip-members.js');
    for await (const piece of gunzipMembers(source)) {
      if (piece.length > delivered) yield piece.subarray(delivered);
      delivered = Math.max(0, delivered - piece.length);
    }
  }
};

async function joined(chunks: AsyncIterable<Uint8Array>, maxBytes = Infinity): Promise<Uint8Array> {
  const pieces: Uint8Array[] = [];
  let length = 0;
  for await (const piece of chunks) {
    if ((length += piece.length) > maxBytes) throw new RangeError(`The content is longer than ${maxBytes} bytes.`);
    pieces.push(piece);
  }
  const whole = new Uint8Array(length);
  pieces.reduce((start, piece) => (whole.set(piece, start), start + piece.length), 0);
  return whole;
}

function* cut(bytes: Uint8Array): Generator<Uint8Array> {
  for (let start = 0; start < bytes.length; start += MAX_CHUNK_BYTES)
    yield bytes.subarray(start, start + MAX_CHUNK_BYTES);
}

export const inflate: typeof Node.inflate = (bytes, maxBytes) =>
  joined(through(cut(bytes), new DecompressionStream(bytes[0] === 0x1f ? 'gzip' : 'deflate')), maxBytes);

export const gzip: typeof Node.gzip = (chunks) => through(chunks, new CompressionStream('gzip'));

export const deflate: typeof Node.deflate = (bytes) => joined(through(cut(bytes), new CompressionStream('deflate')));
