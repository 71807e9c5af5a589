// The file system. Errors are the system's own: core/files.ts puts them in words.
import { close, closeSync, existsSync, open as openDescriptor, openSync, read, readlinkSync, write } from 'node:fs';
import { access, constants, mkdir, open, rename, rm, stat, writeFile } from 'node:fs/promises';
import { devNull, tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { ByteSource, Chunks } from './byte-source.js';
import { errorCode } from './errors.js';

export const HAS_FILE_SYSTEM: boolean = true;

/**
 * Throws where there is no file system, as in a browser.
 * @param what - the function or the option that needs one
 */
export const requireFileSystem: (what: string, wayOut?: string) => void = () => undefined;

export interface FileStatus {
  readonly isFile: boolean;
  readonly size: number;
  /** When it was last written, in milliseconds. */
  readonly modified: number;
}

export async function statusOf(path: string): Promise<FileStatus> {
  const stats = await stat(path);
  return { isFile: stats.isFile(), size: stats.size, modified: stats.mtimeMs };
}

export function exists(path: string): boolean {
  return existsSync(path);
}

/** Where a symbolic link leads; `null` if the path is none. */
export function linkTarget(path: string): string | null {
  try {
    return readlinkSync(path);
  } catch {
    return null;
  }
}

/** Whether the process has as many open files as it may. */
export function lacksHandles(): boolean {
  try {
    closeSync(openSync(devNull, 'r'));
    return false;
  } catch (error) {
    return errorCode(error) === 'EMFILE';
  }
}

export async function makeFolder(path: string): Promise<void> {
  await mkdir(path, { recursive: true });
}

export function checkWritable(folder: string): Promise<void> {
  return access(folder, constants.W_OK);
}

/** Writes `draft`, which is to replace `path`. It gets that file's mode, so that a private file stays private. */
export async function writeDraft(draft: string, path: string, content: string | Chunks, flush: boolean): Promise<void> {
  const mode = (await stat(path).catch(() => undefined))?.mode;
  await writeFile(draft, content, { flush, mode });
}

export function moveFile(from: string, to: string): Promise<void> {
  return rename(from, to);
}

export function removeFile(path: string): Promise<void> {
  return rm(path, { force: true });
}

const MAX_BYTES_PER_READ = 2 ** 30;

type ReadCall = (
  target: Uint8Array,
  offset: number,
  length: number,
  position: number,
) => Promise<{ bytesRead: number }>;

async function fill(readSome: ReadCall, position: number, target: Uint8Array): Promise<number> {
  let filled = 0;
  while (filled < target.length) {
    const length = Math.min(target.length - filled, MAX_BYTES_PER_READ);
    const { bytesRead } = await readSome(target, filled, length, position + filled);
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return filled;
}

export async function openPath(path: string): Promise<ByteSource> {
  const file = await open(path);
  const readSome: ReadCall = (...args) => file.read(...args);
  return { read: (position, target) => fill(readSome, position, target), close: () => file.close() };
}

/** A temporary file that has no name, so that it cannot be left behind. Every thread of the process can read it. */
export interface Spool {
  readonly descriptor: number;
  readonly size: number;
}

/** A longer stream goes to a spool. */
const MAX_STREAM_BYTES_IN_MEMORY = 2 ** 25;

const closeDescriptor = (descriptor: number): void => close(descriptor, () => undefined);
const spools = new FinalizationRegistry(closeDescriptor);

/** `null` where no temporary file can be made, as on a read-only file system. */
async function createSpoolFile(): Promise<number | null> {
  const path = join(tmpdir(), `voxlearn-${crypto.randomUUID()}`);
  const descriptor = await promisify(openDescriptor)(path, 'wx+', 0o600).catch(() => null);
  if (descriptor !== null) await rm(path);
  return descriptor;
}

async function append(descriptor: number, bytes: Uint8Array): Promise<void> {
  for (let written = 0; written < bytes.length;)
    written += (await promisify(write)(descriptor, bytes.subarray(written))).bytesWritten;
}

/** The content of a stream, in a form that can be read many times, and that takes little memory if it is long. */
export async function keepStream(chunks: AsyncIterable<Uint8Array>): Promise<Uint8Array | Blob | Spool> {
  const pending: Uint8Array[] = [];
  let descriptor: number | null | undefined;
  let size = 0;
  try {
    for await (const chunk of chunks) {
      size += chunk.length;
      if (descriptor === undefined && size > MAX_STREAM_BYTES_IN_MEMORY) descriptor = await createSpoolFile();
      // The copy is for a producer that reuses its buffer.
      if (typeof descriptor !== 'number') pending.push(new Uint8Array(chunk));
      else for (const piece of [...pending.splice(0), chunk]) await append(descriptor, piece);
    }
  } catch (error) {
    if (typeof descriptor === 'number') closeDescriptor(descriptor);
    throw error;
  }
  if (typeof descriptor !== 'number') return Buffer.concat(pending);
  const spool = { descriptor, size };
  spools.register(spool, descriptor);
  return spool;
}

export function openSpool(spool: Spool): ByteSource {
  // The closure holds the spool itself, which keeps its file open.
  const readSome: ReadCall = (...args) => promisify(read)(spool.descriptor, ...args);
  return { read: (position, target) => fill(readSome, position, target), close: () => Promise.resolve() };
}

/** Whether a Blob can be posted to a thread. One from `fs.openAsBlob` cannot. */
export function canPost(blob: Blob): boolean {
  try {
    structuredClone(blob);
    return true;
  } catch {
    return false;
  }
}
