import { randomUUID } from 'node:crypto';
import { existsSync, lstatSync, readlinkSync } from 'node:fs';
import { open, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { errorCode, FileError } from './errors.js';
import { show, showBytes } from './wording.js';

/** Node reads no larger file in one piece. */
export const MAX_WHOLE_FILE_BYTES = 2 ** 31 - 1;

const REASONS: Partial<Record<string, string>> = {
  EACCES: 'permission is denied. Check its owner and mode',
  EDQUOT: 'the disk quota is used up. Free some space',
  EFBIG: 'it would be over the largest size allowed for a file. Choose another disk',
  EEXIST: 'a file is in the way. Choose another folder',
  EISDIR: 'it is a folder. Give the path of a file',
  ENOSPC: 'the disk is full. Free some space',
  ENOTDIR: 'a part of the path is not a folder. Check the path',
  EROFS: 'the file system is read-only. Choose another folder',
};

/** The file or folder on a path that is a symbolic link to nothing, in words and with a way out; `null` if none is. */
function describeBrokenLink(path: string): string | null {
  for (let part = path; part !== dirname(part) && !existsSync(part); part = dirname(part)) {
    try {
      if (!lstatSync(part).isSymbolicLink()) continue;
      return `${part === path ? 'it' : part} is a broken link to ${readlinkSync(part)}. In a DataLad or git-annex data set, fetch it with \`datalad get ${part}\`; otherwise mount its disk, or mend the link`;
    } catch {
      // This part does not exist even as a link, so the fault lies further up.
    }
  }
  return null;
}

export const isBrokenLink = (path: string): boolean => describeBrokenLink(path) !== null;

/** Throws if a path leads through a broken link. For code that would otherwise take the file or folder to be absent. */
export function refuseBrokenLink(path: string, wayOut = ''): void {
  const link = describeBrokenLink(path);
  if (link !== null) throw new FileError(`Cannot read ${path}: ${link}.${wayOut && ` ${wayOut}`}`);
}

/** A system error as a `FileError` that names the file. Other errors pass unchanged. */
export function explainFileError(cause: unknown, action: 'read' | 'write', path: string): unknown {
  if (!(cause instanceof Error && 'syscall' in cause)) return cause;
  const missing = action === 'read' ? 'there is no such file. Check the path' : 'its folder does not exist. Create it';
  const code = errorCode(cause) ?? '';
  const link = code === 'ENOENT' || code === 'ELOOP' ? describeBrokenLink(path) : null;
  const reason = link ?? (code === 'ENOENT' ? missing : (REASONS[code] ?? cause.message));
  return new FileError(`Cannot ${action} ${path}: ${reason}.`, { cause });
}

export function overLimit(path: string, limit: string, wayOut = 'Split it.'): FileError {
  return new FileError(`${path} is over the limit of ${limit}. ${wayOut}`);
}

export function checkPath(path: unknown): asserts path is string {
  if (typeof path !== 'string' || path === '') throw new FileError(`Expected the path of a file, not ${show(path)}.`);
}

/** A pointer is a line or three of text. */
const MAX_POINTER_BYTES = 1024;

/** What a pointer file that begins with `text` is, with a way out; `null` for any other content. */
function describePointer(text: string): string | null {
  if (text.startsWith('version https://git-lfs')) return 'it is a Git LFS pointer. Fetch the data with `git lfs pull`.';
  const isAnnexed = /^[./\w]*\/annex\/objects\//.test(text);
  return isAnnexed ? 'it is a git-annex pointer. Fetch the data with `datalad get`.' : null;
}

/** The size of a file that can be read. A folder, a broken link and a pointer to data not yet fetched are refused. */
export async function fileSize(path: string): Promise<number> {
  checkPath(path);
  const stats = await stat(path).catch((error: unknown) => {
    throw explainFileError(error, 'read', path);
  });
  if (!stats.isFile()) throw new FileError(`Cannot read ${path}: it is a folder or a device. Give the path of a file.`);
  if (stats.size <= MAX_POINTER_BYTES) {
    const pointer = describePointer((await readFilePart(path, 0, stats.size)).toString());
    if (pointer !== null) throw new FileError(`Cannot read ${path}: ${pointer}`);
  }
  return stats.size;
}

export async function readWholeFile(path: string, maxBytes = MAX_WHOLE_FILE_BYTES): Promise<Buffer> {
  const size = await fileSize(path);
  if (size > maxBytes) throw overLimit(path, `${showBytes(maxBytes)} for this kind of file, with ${size} bytes`);
  return readFile(path).catch((error: unknown) => {
    throw explainFileError(error, 'read', path);
  });
}

/** Up to `length` bytes from `position` on. */
export async function readFilePart(path: string, position: number, length: number): Promise<Buffer> {
  const file = await open(path).catch((error: unknown) => {
    throw explainFileError(error, 'read', path);
  });
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, position);
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

/** Throws if `start` begins one of the things that a failed download or checkout leaves in a file's place. */
export function refuseStandIn(path: string, start: Buffer, expected: string): void {
  const text = start.toString('utf8', 0, 512).trimStart();
  const refuse = (what: string): never => {
    throw new FileError(`${path} is not ${expected}: ${what}`);
  };
  if (start.length === 0) refuse('it is empty. Copy or download it again.');
  const pointer = describePointer(text);
  if (pointer !== null) refuse(pointer);
  if (/^<(!doctype html|html|head|body)\b/i.test(text)) {
    refuse('it is an HTML page, as a failed download leaves. Download it again.');
  }
}

export interface FileContent {
  readonly path: string;
  readonly content: string | Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
}

/** Writes all files in full under temporary names, then renames them, so a failure leaves the old ones intact. */
export async function writeAtomically(files: readonly FileContent[], { flush = true } = {}): Promise<void> {
  files.forEach(({ path }) => checkPath(path));
  const drafts = files.map(({ path }) => join(dirname(path), `.${basename(path).slice(0, 100)}.${randomUUID()}.tmp`));
  let index = 0;
  try {
    for (index = 0; index < files.length; index++) {
      // A private file stays private when it is replaced.
      const mode = (await stat(files[index].path).catch(() => undefined))?.mode;
      await writeFile(drafts[index], files[index].content, { flush, mode });
    }
    for (index = 0; index < files.length; index++) await rename(drafts[index], files[index].path);
  } catch (error) {
    await Promise.allSettled(drafts.map((draft) => rm(draft, { force: true })));
    throw explainFileError(error, 'write', files[index].path);
  }
}
