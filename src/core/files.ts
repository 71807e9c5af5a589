// Reading and writing files, with errors that name them. A file to be read is a path, or bytes that `openFile` has opened.
import type { ByteSource, Chunks } from '../platform/byte-source.js';
import * as system from '../platform/files.js';
import { basename, dirname, join } from '../platform/paths.js';
import { fromUtf8, isBlob, isUint8Array, nameOf, turnTaker, type InputFile } from './bytes.js';
import { errorCode, FileError } from './errors.js';
import { show, showBytes } from './wording.js';

/** No larger file is read in one piece. */
export const MAX_WHOLE_FILE_BYTES = 2 ** 31 - 1;

const TOO_MANY_OPEN_FILES =
  'the process has too many open files. Raise its limit, as with `ulimit -n 4096`, or lower nJobs, or run fewer calls at once';

const REASONS: Partial<Record<string, string>> = {
  EACCES: 'permission is denied. Check its owner and mode',
  EDQUOT: 'the disk quota is used up. Free some space',
  EFBIG: 'it would be over the largest size allowed for a file. Choose another disk',
  EEXIST: 'a file is in the way. Choose another folder',
  EISDIR: 'it is a folder. Give the path of a file',
  EMFILE: TOO_MANY_OPEN_FILES,
  ENFILE: 'the system has too many open files. Close some programs, or run fewer calls at once',
  ENOSPC: 'the disk is full. Free some space',
  ENOTDIR: 'a part of the path is not a folder. Check the path',
  EROFS: 'the file system is read-only. Choose another folder',
};

/** The file or folder on a path that is a symbolic link to nothing, in words and with a way out; `null` if none is. */
function describeBrokenLink(path: string): string | null {
  for (let part = path; part !== dirname(part) && !system.exists(part); part = dirname(part)) {
    const target = system.linkTarget(part);
    if (target !== null)
      return `${part === path ? 'it' : part} is a broken link to ${target}. In a DataLad or git-annex data set, fetch it with \`datalad get ${part}\`; otherwise mount its disk, or mend the link`;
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

/** Loading a module or starting a thread needs file handles too. Without one, Node may say that a package is missing. */
export function explainLackOfHandles(cause: unknown): unknown {
  const code = errorCode(cause);
  const isLack =
    code === 'EMFILE' ||
    (code === 'ERR_WORKER_INIT_FAILED' && String(cause).includes('EMFILE')) ||
    (code === 'ERR_MODULE_NOT_FOUND' && system.lacksHandles());
  return isLack ? new FileError(`Cannot go on: ${TOO_MANY_OPEN_FILES}.`, { cause }) : cause;
}

export function overLimit(path: string, limit: string, wayOut = 'Split it.'): FileError {
  return new FileError(`${path} is over the limit of ${limit}. ${wayOut}`);
}

const URL_START = /^(?:[a-z][a-z\d+.-]+:\/\/|blob:|data:[\w/+.-]*[;,])/i;

/** The library never uses the network by itself, so whoever lets users name files cannot be made to fetch. */
function refuseUrl(path: string): void {
  if (!URL_START.test(path)) return;
  // A password or a query could be a secret.
  const url = show(path.replace(/\/\/[^/]*@/, '//').replace(/[?#].*/s, ''));
  const wayOut = /^file:/i.test(path)
    ? 'Give its path, as fileURLToPath(url) does.'
    : 'Download it first; or, in a program, give the Response, as in loadImg(await fetch(url)).';
  throw new FileError(`${url} is a URL, not the path of a file, and voxlearn never fetches one. ${wayOut}`);
}

export function checkPath(path: unknown): asserts path is string {
  if (typeof path !== 'string' || path === '') throw new FileError(`Expected the path of a file, not ${show(path)}.`);
  refuseUrl(path);
}

/**
 * Checks the path that a function is to write to.
 * @param inMemory - the function that gives the same file as bytes
 */
export function checkOutputPath(path: unknown, writer: string, inMemory: string): asserts path is string {
  system.requireFileSystem(writer, `Use ${inMemory}, which gives the file's bytes.`);
  checkPath(path);
}

/** A pointer is a line or three of text. */
const MAX_POINTER_BYTES = 1024;

/** What a pointer file that begins with `text` is, with a way out; `null` for any other content. */
function describePointer(text: string): string | null {
  if (text.startsWith('version https://git-lfs')) return 'it is a Git LFS pointer. Fetch the data with `git lfs pull`.';
  const isAnnexed = /^[./\w]*\/annex\/objects\//.test(text);
  return isAnnexed ? 'it is a git-annex pointer. Fetch the data with `datalad get`.' : null;
}

const failingToRead =
  (name: string) =>
  (error: unknown): never => {
    throw explainFileError(error, 'read', name);
  };

/** The size of a file that can be read. A folder, a broken link and a pointer to data not yet fetched are refused. */
export async function fileSize(file: InputFile): Promise<number> {
  let size: number;
  if (typeof file === 'object') size = isUint8Array(file.content) ? file.content.length : file.content.size;
  else {
    checkPath(file);
    const status = await system.statusOf(file).catch(failingToRead(file));
    if (!status.isFile)
      throw new FileError(`Cannot read ${file}: it is a folder or a device. Give the path of a file.`);
    size = status.size;
  }
  const pointer = size <= MAX_POINTER_BYTES ? describePointer(fromUtf8(await readFilePart(file, 0, size))) : null;
  if (pointer !== null) throw new FileError(`Cannot read ${nameOf(file)}: ${pointer}`);
  return size;
}

function memorySource(bytes: Uint8Array): ByteSource {
  const takeTurn = turnTaker();
  return {
    async read(position, target) {
      const part = bytes.subarray(position, position + target.length);
      target.set(part);
      await takeTurn(part.length);
      return part.length;
    },
    close: () => Promise.resolve(),
  };
}

/** Each read of a Blob is slow to start, so a run of short ones is served from a window that doubles up to this size. */
const MAX_WINDOW_BYTES = 2 ** 22;

function blobSource(blob: Blob, name: string): ByteSource {
  let window = new Uint8Array();
  let windowStart = 0;

  async function moveWindow(position: number, wanted: number): Promise<void> {
    const isOnward = position === windowStart + window.length;
    const length = Math.min(MAX_WINDOW_BYTES, Math.max(wanted, isOnward ? 2 * window.length : 0));
    try {
      window = new Uint8Array(await blob.slice(position, position + length).arrayBuffer());
      windowStart = position;
      if (window.length === 0) throw new Error('It is shorter than its stated size.');
    } catch (cause) {
      throw new FileError(
        `Cannot read ${name}: it has been changed, moved or deleted since it was chosen. Choose it again.`,
        { cause },
      );
    }
  }

  return {
    async read(position, target) {
      const length = Math.max(0, Math.min(target.length, blob.size - position));
      for (let filled = 0; filled < length;) {
        const next = position + filled;
        if (next < windowStart || next >= windowStart + window.length) await moveWindow(next, length - filled);
        const part = window.subarray(next - windowStart, position + length - windowStart);
        target.set(part, filled);
        filled += part.length;
      }
      return length;
    },
    close: () => Promise.resolve(),
  };
}

/** The file's bytes as they are stored. The caller closes it. */
export async function openSource(file: InputFile): Promise<ByteSource> {
  const content = typeof file === 'string' ? file : file.content;
  if (isUint8Array(content)) return memorySource(content);
  if (isBlob(content)) return blobSource(content, nameOf(file));
  const explain = failingToRead(nameOf(file));
  const source =
    typeof content === 'string' ? await system.openPath(content).catch(explain) : system.openSpool(content);
  return { read: (position, target) => source.read(position, target).catch(explain), close: () => source.close() };
}

export async function withSource<Result>(
  file: InputFile,
  use: (source: ByteSource) => Promise<Result>,
): Promise<Result> {
  const source = await openSource(file);
  try {
    return await use(source);
  } finally {
    await source.close();
  }
}

/** Up to `length` bytes from `position` on, in a new array. */
export async function readFilePart(file: InputFile, position: number, length: number): Promise<Uint8Array> {
  const bytes = new Uint8Array(length);
  return bytes.subarray(0, await withSource(file, (source) => source.read(position, bytes)));
}

export async function readWholeFile(file: InputFile, maxBytes = MAX_WHOLE_FILE_BYTES): Promise<Uint8Array> {
  const size = await fileSize(file);
  if (size > maxBytes)
    throw overLimit(nameOf(file), `${showBytes(maxBytes)} for this kind of file, with ${size} bytes`);
  return readFilePart(file, 0, size);
}

/** Throws if `start` begins one of the things that a failed download or checkout leaves in a file's place. */
export function refuseStandIn(path: string, start: Uint8Array, expected: string): void {
  const text = fromUtf8(start.subarray(0, 512)).trimStart();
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
  readonly content: string | Chunks;
}

const randomName = (): string => crypto.getRandomValues(new BigUint64Array(1))[0].toString(36);

/** Writes all files in full under temporary names, then renames them, so a failure leaves the old ones intact. */
export async function writeAtomically(files: readonly FileContent[], { flush = true } = {}): Promise<void> {
  files.forEach(({ path }) => checkPath(path));
  const drafts = files.map(({ path }) => join(dirname(path), `.${basename(path).slice(0, 100)}.${randomName()}.tmp`));
  let index = 0;
  try {
    for (index = 0; index < files.length; index++)
      await system.writeDraft(drafts[index], files[index].path, files[index].content, flush);
    for (index = 0; index < files.length; index++) await system.moveFile(drafts[index], files[index].path);
  } catch (error) {
    await Promise.allSettled(drafts.map(system.removeFile));
    throw explainFileError(error, 'write', files[index].path);
  }
}
