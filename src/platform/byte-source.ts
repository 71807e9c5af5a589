/** Content that can be read at any position: an open file, a Blob, or bytes in memory. */
export interface ByteSource {
  /** Fills `target` from `position` on, and returns fewer bytes only at the end. */
  read(position: number, target: Uint8Array): Promise<number>;
  close(): Promise<void>;
}

export type Chunks = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** The whole content, in new arrays of `chunkBytes` each. */
export async function* chunksOf(source: ByteSource, chunkBytes: number): AsyncGenerator<Uint8Array<ArrayBuffer>> {
  for (let position = 0, length = chunkBytes; length === chunkBytes; position += length) {
    const chunk = new Uint8Array(chunkBytes);
    length = await source.read(position, chunk);
    if (length > 0) yield chunk.subarray(0, length);
  }
}

/** The chunks of a web stream, which not every browser can iterate. Leaving early cancels the stream. */
export async function* streamChunks<Chunk>(reader: ReadableStreamDefaultReader<Chunk>): AsyncGenerator<Chunk> {
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } finally {
    reader.cancel().catch(() => undefined);
  }
}
