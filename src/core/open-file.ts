// From what a user gives as a file to what the readers read, and to what a thread or a queue can be sent.
import { chunksOf } from '../platform/byte-source.js';
import { canPost } from '../platform/files.js';
import {
  isBlob,
  isBytes,
  isHeldFile,
  isUint8Array,
  sourceName,
  tagOf,
  type Bytes,
  type HeldFile,
  type InputFile,
} from './bytes.js';
import { FileError } from './errors.js';
import { formatOf, SIGNATURE_BYTES } from './file-formats.js';
import { checkPath, openSource, readWholeFile } from './files.js';
import { isCompressed, withReader } from './inflate.js';
import { contentOf, keep, type OneShot } from './streams.js';
import { show } from './wording.js';

const PIECE_BYTES = 2 ** 22;

/** A buffer that was transferred away has no length, and can have no view. */
const viewOf = (buffer: ArrayBuffer): Uint8Array =>
  buffer.byteLength === 0 ? new Uint8Array() : new Uint8Array(buffer);

/** Damaged gzip has no format here, and its reader says what is wrong with it. */
async function startOf(file: HeldFile): Promise<Uint8Array> {
  const start = new Uint8Array(SIGNATURE_BYTES);
  const stored = { file, compressed: await isCompressed(file) };
  try {
    return start.subarray(0, await withReader(stored, start.length, (reader) => reader.read(0, start)));
  } catch (error) {
    if (error instanceof FileError) return new Uint8Array();
    throw error;
  }
}

export async function holdBytes(source: Bytes | HeldFile, role: string, maxStreamBytes = Infinity): Promise<HeldFile> {
  if (isHeldFile(source)) return source.fileName === '' ? { ...source, fileName: role } : source;
  const fileName = sourceName(source, role);
  let content: HeldFile['content'];
  if (isUint8Array(source) || isBlob(source)) content = source;
  else if (tagOf(source) === 'ArrayBuffer') content = viewOf(source as ArrayBuffer);
  else content = await contentOf(source as OneShot, fileName, maxStreamBytes);
  return { fileName, content, format: formatOf(await startOf({ fileName, content, format: null })) };
}

/**
 * A path stays as it is. A Blob is not read yet, but for its first bytes, and a Response or a stream is read to its end.
 * @param role - what messages call bytes that have no name, such as "the mask"
 */
export async function openFile(source: unknown, role: string, maxStreamBytes = Infinity): Promise<InputFile> {
  if (isBytes(source)) return holdBytes(source, role, maxStreamBytes);
  if (typeof source !== 'string')
    throw new FileError(
      `Expected the path of a file, or its bytes, a Blob, a Response or a stream, not ${show(source)}.`,
    );
  checkPath(source);
  return source;
}

/** The file for a thread, which reads a Blob where it lies; or for another machine, which needs the bytes themselves. */
export async function portableFile(file: HeldFile, isRemote: boolean): Promise<HeldFile> {
  const { content, fileName } = file;
  if (isUint8Array(content)) return file;
  if (isRemote) return { ...file, content: await readWholeFile(file) };
  if (!isBlob(content) || canPost(content)) return file;
  return { ...file, content: await keep(chunksOf(await openSource(file), PIECE_BYTES), fileName) };
}
