// The container of a saved model: signature, version, JSON, typed arrays, SHA-256.
import type { ByteSource } from '../platform/byte-source.js';
import { sha256 } from '../platform/hash.js';
import { allocate, ARRAY_TYPES, bytesOf, DTYPES, sum, type NumericArray } from './arrays.js';
import { dataView, fromUtf8, nameOf, toUtf8, type FileSource } from './bytes.js';
import { FileError, OptionError } from './errors.js';
import { fileSize, refuseStandIn, withSource, writeAtomically } from './files.js';
import { checkDescription, checkDescriptionLength, checkReuse } from './model-limits.js';
import { openFile } from './open-file.js';
import {
  decodeModel,
  encodeWithFiles,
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

/** The content of a model's file. `name` is what messages call that. */
export async function modelContent(name: string, model: unknown): Promise<Iterable<Uint8Array>> {
  const { root, arrays } = await encodeWithFiles(model);
  const description = toUtf8(JSON.stringify({ root, arrays: arrays.map(layoutOf) }));
  // What could not be loaded must not replace a file that can.
  checkDescription(name, description);
  checkReuse(name, { root, arrays });
  const preamble = new Uint8Array(PREAMBLE_BYTES);
  preamble.set(toUtf8(SIGNATURE));
  dataView(preamble).setUint32(8, FORMAT_VERSION, true);
  dataView(preamble).setUint32(12, description.length, true);
  return withChecksum([preamble, description, ...arrays]);
}

export async function writeModelFile(path: string, model: unknown): Promise<void> {
  await writeAtomically([{ path, content: await modelContent(path, model) }]);
}

function damaged(path: string, fault: string): FileError {
  return new FileError(`${path} is damaged or truncated: ${fault}. Copy it again, or refit the model.`);
}

/** Returns the length of the description. */
function checkPreamble(path: string, start: Uint8Array, size: number): number {
  if (fromUtf8(start.subarray(0, SIGNATURE.length)) !== SIGNATURE) {
    refuseStandIn(path, start, 'a saved voxlearn model');
    throw new FileError(`${path} is not a saved voxlearn model. Give a file that an estimator's save wrote.`);
  }
  if (start.length < PREAMBLE_BYTES) throw damaged(path, `it ends after ${size} bytes`);
  const version = dataView(start).getUint32(8, true);
  const length = dataView(start).getUint32(12, true);
  if (version > FORMAT_VERSION) {
    throw new FileError(
      `${path} has format version ${version}, and this voxlearn reads up to version ${FORMAT_VERSION}. Upgrade voxlearn.`,
    );
  }
  if (PREAMBLE_BYTES + length + CHECKSUM_BYTES > size) throw damaged(path, `it ends after ${size} bytes`);
  checkDescriptionLength(path, length);
  return length;
}

function parseDescription(path: string, description: Uint8Array): { root: SavedValue; arrays: ArrayLayout[] } {
  checkDescription(path, description);
  const isLayout = ({ dtype, length }: ArrayLayout): boolean =>
    DTYPES.includes(dtype) && Number.isInteger(length) && length >= 0;
  try {
    const parsed = JSON.parse(fromUtf8(description)) as { root: SavedValue; arrays: ArrayLayout[] };
    if ('root' in parsed && parsed.arrays.every(isLayout)) return parsed;
  } catch {
    // Whatever is wrong with it, the advice is the same.
  }
  throw damaged(path, 'its description cannot be read');
}

/** The arrays are read straight to their places, and only once the file is known to be long enough for them. */
async function readContent(path: string, source: ByteSource, size: number): Promise<SavedModel & { version: number }> {
  const start = new Uint8Array(512);
  const description = new Uint8Array(checkPreamble(path, start.subarray(0, await source.read(0, start)), size));
  const hash = sha256().update(start.subarray(0, PREAMBLE_BYTES));
  let position = PREAMBLE_BYTES;

  async function fill(targets: readonly NumericArray[]): Promise<void> {
    for (const piece of piecesOf(targets)) {
      const filled = await source.read(position, piece);
      if (filled < piece.length) throw damaged(path, `it ends after ${position + filled} bytes`);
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
  const checksum = new Uint8Array(CHECKSUM_BYTES);
  await source.read(position, checksum);
  if (hash.digest().some((byte, index) => byte !== checksum[index])) throw damaged(path, 'its checksum does not match');
  return { root, arrays, version: dataView(start).getUint32(8, true) };
}

export async function readModelFile(given: FileSource): Promise<unknown> {
  const file = await openFile(given, 'the model');
  const path = nameOf(file);
  const size = await fileSize(file);
  const saved = await withSource(file, (source) => readContent(path, source, size));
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
