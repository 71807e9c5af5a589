// The container of a saved model: signature, version, JSON, typed arrays, SHA-256.
import { open, type FileHandle } from 'node:fs/promises';
import { sha256 } from '../platform/hash.js';
import { allocate, ARRAY_TYPES, bytesOf, DTYPES, sum, type NumericArray } from './arrays.js';
import { FileError, OptionError } from './errors.js';
import { explainFileError, fileSize, refuseStandIn, writeAtomically } from './files.js';
import { checkDescription, checkDescriptionLength, checkReuse } from './model-limits.js';
import {
  decodeModel,
  encodeModel,
  FORMAT_VERSION,
  layoutOf,
  type ArrayLayout,
  type SavedModel,
  type SavedValue,
} from './saved-values.js';

const SIGNATURE = 'VOXLEARN';
const PREAMBLE_BYTES = 16;
const CHECKSUM_BYTES = 32;
/** Hashed at once, between two turns of the event loop. */
const PIECE_BYTES = 2 ** 22;

function* piecesOf(arrays: readonly NumericArray[]): Generator<Uint8Array> {
  for (const array of arrays) {
    const step = PIECE_BYTES / array.BYTES_PER_ELEMENT;
    for (let start = 0; start < array.length; start += step) yield bytesOf(array.subarray(start, start + step));
  }
}

function* withChecksum(parts: readonly NumericArray[]): Generator<Uint8Array> {
  const hash = sha256();
  for (const piece of piecesOf(parts)) {
    hash.update(piece);
    yield piece;
  }
  yield hash.digest();
}

export async function writeModelFile(path: string, model: unknown): Promise<void> {
  const { root, arrays } = encodeModel(model);
  const description = Buffer.from(JSON.stringify({ root, arrays: arrays.map(layoutOf) }));
  // What could not be loaded must not replace a file that can.
  checkDescription(path, description);
  checkReuse(path, { root, arrays });
  const preamble = Buffer.alloc(PREAMBLE_BYTES);
  preamble.write(SIGNATURE);
  preamble.writeUInt32LE(FORMAT_VERSION, 8);
  preamble.writeUInt32LE(description.length, 12);
  await writeAtomically([{ path, content: withChecksum([preamble, description, ...arrays]) }]);
}

function damaged(path: string, fault: string): FileError {
  return new FileError(`${path} is damaged or truncated: ${fault}. Copy it again, or refit the model.`);
}

/** Returns the length of the description. */
function checkPreamble(path: string, start: Buffer, size: number): number {
  if (start.toString('latin1', 0, SIGNATURE.length) !== SIGNATURE) {
    refuseStandIn(path, start, 'a saved voxlearn model');
    throw new FileError(`${path} is not a saved voxlearn model. Give a file that an estimator's save wrote.`);
  }
  if (start.length < PREAMBLE_BYTES) throw damaged(path, `it ends after ${size} bytes`);
  const version = start.readUInt32LE(8);
  const length = start.readUInt32LE(12);
  if (version > FORMAT_VERSION) {
    throw new FileError(
      `${path} has format version ${version}, and this voxlearn reads up to version ${FORMAT_VERSION}. Upgrade voxlearn.`,
    );
  }
  if (PREAMBLE_BYTES + length + CHECKSUM_BYTES > size) throw damaged(path, `it ends after ${size} bytes`);
  checkDescriptionLength(path, length);
  return length;
}

function parseDescription(path: string, description: Buffer): { root: SavedValue; arrays: ArrayLayout[] } {
  checkDescription(path, description);
  const isLayout = ({ dtype, length }: ArrayLayout): boolean =>
    DTYPES.includes(dtype) && Number.isInteger(length) && length >= 0;
  try {
    const parsed = JSON.parse(description.toString()) as { root: SavedValue; arrays: ArrayLayout[] };
    if ('root' in parsed && parsed.arrays.every(isLayout)) return parsed;
  } catch {
    // Whatever is wrong with it, the advice is the same.
  }
  throw damaged(path, 'its description cannot be read');
}

/** The arrays are read straight to their places, and only once the file is known to be long enough for them. */
async function readContent(path: string, file: FileHandle, size: number): Promise<SavedModel & { version: number }> {
  const start = await file.read(Buffer.alloc(512), 0, 512, 0);
  const description = Buffer.alloc(checkPreamble(path, start.buffer.subarray(0, start.bytesRead), size));
  const hash = sha256().update(start.buffer.subarray(0, PREAMBLE_BYTES));
  let position = PREAMBLE_BYTES;

  async function fill(targets: readonly NumericArray[]): Promise<void> {
    for (const piece of piecesOf(targets)) {
      for (let filled = 0; filled < piece.length;) {
        const { bytesRead } = await file.read(piece, filled, piece.length - filled, position + filled);
        if (bytesRead === 0) throw damaged(path, `it ends after ${position + filled} bytes`);
        filled += bytesRead;
      }
      hash.update(piece);
      position += piece.length;
    }
  }

  await fill([description]);
  const { root, arrays: layouts } = parseDescription(path, description);
  const arrayBytes = sum(layouts.map(({ dtype, length }) => length * ARRAY_TYPES[dtype].BYTES_PER_ELEMENT));
  const needed = position + arrayBytes + CHECKSUM_BYTES;
  if (needed !== size) throw damaged(path, `it has ${size} bytes, and should have ${needed}`);
  const arrays = layouts.map(({ dtype, length }) =>
    allocate(dtype, length, `An array of ${path}`, 'Load it on a larger machine.'),
  );
  await fill(arrays);
  const { buffer: checksum } = await file.read(Buffer.alloc(CHECKSUM_BYTES), 0, CHECKSUM_BYTES, position);
  if (!checksum.equals(hash.digest())) throw damaged(path, 'its checksum does not match');
  return { root, arrays, version: start.buffer.readUInt32LE(8) };
}

export async function readModelFile(path: string): Promise<unknown> {
  const explain = (error: unknown): never => {
    throw explainFileError(error, 'read', path);
  };
  const size = await fileSize(path);
  const file = await open(path).catch(explain);
  const saved = await readContent(path, file, size)
    .catch(explain)
    .finally(() => file.close());
  checkReuse(path, saved);
  try {
    return decodeModel(saved, saved.version);
  } catch (cause) {
    const reason = (cause as Error).message.slice(0, 500).replace(/\.$/, '');
    const advice =
      cause instanceof OptionError && reason.includes('not registered')
        ? ''
        : ' If a later voxlearn wrote it, upgrade.';
    throw new FileError(`${path} cannot be loaded: ${reason}.${advice}`, { cause });
  }
}
