// Whole files that may be compressed. They are measured as a stream first, so a refusal holds nothing in memory.
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { promisify } from 'node:util';
import { createGunzip, gunzip } from 'node:zlib';
import { errorCode, FileError } from './errors.js';
import { explainFileError, fileSize, overLimit, readFilePart, readWholeFile } from './files.js';
import { showBytes } from './wording.js';

/** Sees a file's content piece by piece, and throws once it is past a limit. */
export type Inspector = (piece: Buffer) => void;

const PIECE_BYTES = 2 ** 18;
/** Small files of zeros shrink a thousandfold, so the ratio counts only above this size. */
const FREELY_INFLATED_BYTES = 2 ** 27;
const MAX_RATIO = 200;
/** About half a second of inflating, which is the only way to learn that there is more. */
const MAX_INFLATED_BYTES = 2 ** 29;

export async function isCompressed(path: string): Promise<boolean> {
  return (await readFilePart(path, 0, 2)).equals(Buffer.of(0x1f, 0x8b));
}

export function checkInflation(path: string, storedBytes: number, inflatedBytes: number): void {
  if (inflatedBytes <= Math.max(FREELY_INFLATED_BYTES, MAX_RATIO * storedBytes)) return;
  throw new FileError(
    `${path} inflates to more than ${showBytes(FREELY_INFLATED_BYTES)} and is over the limit of ${MAX_RATIO} times its own size. If it is sound, save it without compression.`,
  );
}

async function measure(path: string, compressed: boolean, maxBytes: number, inspect?: Inspector): Promise<void> {
  const size = await fileSize(path);
  const stored = createReadStream(path, { highWaterMark: PIECE_BYTES });
  // An error destroys the stream, and so reaches the loop.
  const pieces = compressed ? pipeline(stored, createGunzip({ chunkSize: PIECE_BYTES }), () => undefined) : stored;
  let length = 0;
  for await (const piece of pieces as AsyncIterable<Buffer>) {
    length += piece.length;
    if (length > maxBytes) throw overLimit(path, `${showBytes(maxBytes)} for this kind of file, once inflated`);
    checkInflation(path, size, length);
    inspect?.(piece);
  }
}

/** A whole file, inflated if it is gzip. `maxBytes` holds before and after. */
export async function readInflated(path: string, maxBytes: number, inspect?: Inspector): Promise<Buffer> {
  if ((await fileSize(path)) > maxBytes) return readWholeFile(path, maxBytes);
  const compressed = await isCompressed(path);
  try {
    await measure(path, compressed, compressed ? Math.min(maxBytes, MAX_INFLATED_BYTES) : maxBytes, inspect);
    const bytes = await readWholeFile(path, maxBytes);
    return compressed ? await promisify(gunzip)(bytes, { chunkSize: PIECE_BYTES, maxOutputLength: maxBytes }) : bytes;
  } catch (cause) {
    if (!errorCode(cause)?.startsWith('Z_')) throw explainFileError(cause, 'read', path);
    throw new FileError(`${path} is truncated or damaged: it cannot be inflated. Copy it again.`, { cause });
  }
}
