import { FileError } from './errors.js';
import type * as Node from './files.js';

export const HAS_FILE_SYSTEM: boolean = false;

export function requireFileSystem(what: string, wayOut = 'Run it in Node.'): never {
  throw new FileError(`${what} needs a file system, and a browser has none. ${wayOut}`);
}

const refuseReading = (path: string): Promise<never> =>
  Promise.resolve().then(() =>
    requireFileSystem(`Reading the path ${path}`, 'Give a File, a Blob, a Response or bytes in its place.'),
  );
const refuseWriting = (path: string): Promise<never> =>
  Promise.resolve().then(() => requireFileSystem(`Writing ${path}`));

export const statusOf: typeof Node.statusOf = refuseReading;
export const openPath: typeof Node.openPath = refuseReading;
export const exists: typeof Node.exists = () => false;
export const lacksHandles: typeof Node.lacksHandles = () => false;
export const linkTarget: typeof Node.linkTarget = () => null;
export const makeFolder: typeof Node.makeFolder = refuseWriting;
export const checkWritable: typeof Node.checkWritable = refuseWriting;
export const writeDraft: typeof Node.writeDraft = (_, path) => refuseWriting(path);
export const moveFile: typeof Node.moveFile = (_, path) => refuseWriting(path);
export const removeFile: typeof Node.removeFile = refuseWriting;
export const openSpool: typeof Node.openSpool = () => requireFileSystem('A temporary file');
export const canPost: typeof Node.canPost = () => true;

const PART_BYTES = 2 ** 24;

/** The browser moves Blobs to disk when they grow large, so the stream is handed over a part at a time. */
export const keepStream: typeof Node.keepStream = async (chunks) => {
  const parts: Blob[] = [];
  const pending: Uint8Array<ArrayBuffer>[] = [];
  let pendingBytes = 0;
  for await (const chunk of chunks) {
    pending.push(new Uint8Array(chunk));
    if ((pendingBytes += chunk.length) < PART_BYTES) continue;
    parts.push(new Blob(pending.splice(0)));
    pendingBytes = 0;
  }
  return new Blob([...parts, ...pending]);
};
