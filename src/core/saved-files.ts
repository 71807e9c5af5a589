// An option may hold a Blob, a Response or a stream, whose bytes cannot be had at once. They are read before the estimator is
// saved or sent, and it arrives with a File of the same name and content.
import { sourceName, tagOf, type Bytes } from './bytes.js';
import { MAX_WHOLE_FILE_BYTES, readWholeFile } from './files.js';
import { holdBytes } from './open-file.js';

/** What stands for a class in the saved form. */
export const SAVED_FILE = 'File';

const contents = new WeakMap<Bytes, Uint8Array>();

export async function readForSaving(source: Bytes, role: string): Promise<void> {
  contents.set(source, await readWholeFile(await holdBytes(source, role, MAX_WHOLE_FILE_BYTES)));
}

/** `null` until the source has been read. */
export function savedFile(source: Bytes): { name: string; bytes: Uint8Array } | null {
  const bytes = tagOf(source) === 'ArrayBuffer' ? new Uint8Array(source as ArrayBuffer) : contents.get(source);
  return bytes === undefined ? null : { name: sourceName(source, ''), bytes };
}

export function fileFromSaved({ name, bytes }: Record<string, unknown>): Blob {
  if (typeof name !== 'string' || !(bytes instanceof Uint8Array)) throw new Error('it holds a file without content');
  // A browser makes no Blob of shared memory.
  const parts = [bytes.buffer instanceof ArrayBuffer ? bytes : new Uint8Array(bytes)];
  const file = name === '' ? new Blob(parts) : new File(parts, name);
  contents.set(file, bytes);
  return file;
}
