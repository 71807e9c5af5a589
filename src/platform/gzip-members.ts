// A gzip file of several members, as bgzip and `cat a.gz b.gz` write, or with padding after it. A browser's own inflater
// refuses both. fflate reads them, but checks no checksum, so that is done here.
import { Gunzip } from 'fflate';
import { chunksOf, type ByteSource } from './byte-source.js';

const CHUNK_BYTES = 2 ** 14;
const TRAILER_BYTES = 8;
/** fflate's codes for data that end too soon, and for bytes that begin no member. */
const UNEXPECTED_END = 0;
const INVALID_HEADER = 6;

/** The CRC-32 of each byte (RFC 1952, section 8). */
const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1;
  return crc;
});

const zlibError = (code: string, message: string): Error => Object.assign(new Error(message), { code });

/** What a member ends with: the CRC-32 of its content, and that content's length. */
class Trailer {
  #crc = -1;
  #length = 0;

  add(piece: Uint8Array): void {
    let crc = this.#crc;
    for (let index = 0; index < piece.length; index++) crc = CRC_TABLE[(crc ^ piece[index]) & 0xff] ^ (crc >>> 8);
    this.#crc = crc;
    this.#length += piece.length;
  }

  /** Whether the file has these 8 bytes anywhere from `start` to `end`. */
  async standsIn(source: ByteSource, start: number, end: number): Promise<boolean> {
    const bytes = new Uint8Array(end - Math.max(0, start));
    await source.read(Math.max(0, start), bytes);
    const view = new DataView(bytes.buffer);
    for (let offset = 0; offset + TRAILER_BYTES <= bytes.length; offset++)
      if (view.getInt32(offset, true) === ~this.#crc && view.getUint32(offset + 4, true) === this.#length >>> 0)
        return true;
    return false;
  }
}

export async function* gunzipMembers(source: ByteSource): AsyncGenerator<Uint8Array> {
  const pieces: Uint8Array[] = [];
  const finished: { trailer: Trailer; end: number }[] = [];
  let trailer = new Trailer();
  let position = 0;
  const inflater = new Gunzip((piece) => {
    trailer.add(piece);
    pieces.push(piece);
  });
  inflater.onmember = (end) => {
    finished.push({ trailer, end });
    trailer = new Trailer();
  };

  /** Returns whether more members may follow. */
  function push(chunk: Uint8Array): boolean {
    try {
      inflater.push(chunk);
      return true;
    } catch (error) {
      const { code, message } = error as Error & { code?: number };
      if (code === INVALID_HEADER && message.includes('gzip')) return false;
      throw zlibError(code === UNEXPECTED_END ? 'Z_BUF_ERROR' : 'Z_DATA_ERROR', message);
    }
  }

  for await (const chunk of chunksOf(source, CHUNK_BYTES)) {
    position += chunk.length;
    const goesOn = push(chunk);
    for (const { trailer: stated, end } of finished.splice(0))
      if (!(await stated.standsIn(source, end - TRAILER_BYTES, end)))
        throw zlibError('Z_DATA_ERROR', 'incorrect data check');
    yield* pieces.splice(0);
    if (!goesOn) break;
  }
  if (!(await trailer.standsIn(source, position - 2 * CHUNK_BYTES, position)))
    throw zlibError('Z_DATA_ERROR', 'it is truncated, or its checksum is wrong');
}
