// The container of a saved model: signature, version, JSON, typed arrays, SHA-256.
import { createHash } from 'node:crypto';
import { ARRAY_TYPES, bytesOf, type NumericArray } from './arrays.js';
import { FileError } from './errors.js';
import { readWholeFile, refuseStandIn, writeAtomically } from './files.js';
import {
  decodeModel,
  encodeModel,
  layoutOf,
  type ArrayLayout,
  type SaveableClass,
  type SavedValue,
} from './saved-values.js';

export const FORMAT_VERSION = 1;

const SIGNATURE = 'VOXLEARN';
const PREAMBLE_BYTES = 16;
const CHECKSUM_BYTES = 32;

function checksumOf(parts: Uint8Array[]): Buffer {
  return parts.reduce((hash, part) => hash.update(part), createHash('sha256')).digest();
}

export async function writeModelFile(path: string, model: unknown): Promise<void> {
  const { root, arrays } = encodeModel(model);
  const description = Buffer.from(JSON.stringify({ root, arrays: arrays.map(layoutOf) }));
  const preamble = Buffer.alloc(PREAMBLE_BYTES);
  preamble.write(SIGNATURE);
  preamble.writeUInt32LE(FORMAT_VERSION, 8);
  preamble.writeUInt32LE(description.length, 12);
  const parts = [preamble, description, ...arrays.map(bytesOf)];
  await writeAtomically([{ path, content: [...parts, checksumOf(parts)] }]);
}

function checkIntact(path: string, file: Buffer): void {
  if (file.toString('latin1', 0, SIGNATURE.length) !== SIGNATURE) {
    refuseStandIn(path, file, 'a saved voxlearn model');
    throw new FileError(`${path} is not a saved voxlearn model. Give a file that an estimator's save wrote.`);
  }
  const version = file.length < PREAMBLE_BYTES ? FORMAT_VERSION : file.readUInt32LE(8);
  if (version > FORMAT_VERSION) {
    throw new FileError(
      `${path} has format version ${version}, and this voxlearn reads up to version ${FORMAT_VERSION}. Upgrade voxlearn.`,
    );
  }
  if (!checksumOf([file.subarray(0, -CHECKSUM_BYTES)]).equals(file.subarray(-CHECKSUM_BYTES))) {
    throw new FileError(
      `${path} is damaged or truncated: its checksum does not match. Copy it again, or refit the model.`,
    );
  }
}

function splitArrays(bytes: Uint8Array, layouts: ArrayLayout[]): NumericArray[] {
  let offset = 0;
  return layouts.map(({ dtype, length }) => {
    const end = offset + length * ARRAY_TYPES[dtype].BYTES_PER_ELEMENT;
    if (!(end <= bytes.length)) throw new Error('its arrays are longer than the file');
    const array = new ARRAY_TYPES[dtype](length);
    bytesOf(array).set(bytes.subarray(offset, end));
    offset = end;
    return array;
  });
}

export async function readModelFile(path: string, classes: readonly SaveableClass[]): Promise<unknown> {
  const file = await readWholeFile(path);
  checkIntact(path, file);
  try {
    const arraysStart = PREAMBLE_BYTES + file.readUInt32LE(12);
    const { root, arrays } = JSON.parse(file.toString('utf8', PREAMBLE_BYTES, arraysStart)) as {
      root: SavedValue;
      arrays: ArrayLayout[];
    };
    return decodeModel({ root, arrays: splitArrays(file.subarray(arraysStart, -CHECKSUM_BYTES), arrays) }, classes);
  } catch (cause) {
    const reason = (cause as Error).message.replace(/\.$/, '');
    throw new FileError(`${path} cannot be loaded: ${reason}. If a later voxlearn wrote it, upgrade.`, { cause });
  }
}
