// The `memory` option: results on disk, under a hash of all that they depend on.
import * as v from 'valibot';
import { chunksOf } from '../platform/byte-source.js';
import { exists, makeFolder, requireFileSystem } from '../platform/files.js';
import { sha256, type Hash } from '../platform/hash.js';
import { join } from '../platform/paths.js';
import { bytesOf, isNumericArray, sum, type NumericArray } from './arrays.js';
import { blasName } from './blas-name.js';
import { buildName } from './build.js';
import type { InputFile } from './bytes.js';
import { FileError } from './errors.js';
import { checkPath, explainFileError, MAX_WHOLE_FILE_BYTES, withSource } from './files.js';
import { readModelFile, writeModelFile } from './model-file.js';
import type { Monitor } from './monitor.js';
import { optional, wholeNumber } from './options.js';
import { encodeModel, encodeWithFiles, layoutOf } from './saved-values.js';
import { warn } from './warnings.js';

export const cacheOptions = {
  /** A folder in which what is read from images is kept for next time, and so are finished tasks. It may be deleted at any moment. */
  memory: optional(v.pipe(v.string(), v.nonEmpty()), 'the path of a folder'),
  /** Changes nothing: with `memory` set, every pass over the images is cached. */
  memoryLevel: wholeNumber(0, 1),
};

export interface CacheKey {
  /** Plain data: the name of the step, and its settings. */
  readonly settings: unknown;
  /** Files, by their bytes and not their names, and arrays. */
  readonly content: readonly (InputFile | NumericArray)[];
}

const VALUES_PER_UPDATE = 2 ** 20;
const ROOM_FOR_DESCRIPTION = 2 ** 20;

/** @internal Adds an array's bytes to a hash. */
export async function hashArray(hash: Hash, array: NumericArray, monitor: Monitor): Promise<Hash> {
  for (let start = 0; start < array.length; start += VALUES_PER_UPDATE) {
    hash.update(bytesOf(array.subarray(start, start + VALUES_PER_UPDATE)));
    await monitor.yieldToEventLoop();
  }
  return hash;
}

/** @internal The SHA-256 of a file's bytes; or of an array's type and bytes. */
export async function hashOf(item: InputFile | NumericArray, monitor: Monitor): Promise<Hash> {
  const hash = sha256();
  if (isNumericArray(item)) return hashArray(hash.update(JSON.stringify(layoutOf(item))), item, monitor);
  await withSource(item, async (source) => {
    for await (const chunk of chunksOf(source, VALUES_PER_UPDATE)) {
      hash.update(chunk);
      await monitor.yieldToEventLoop();
    }
  });
  return hash;
}

export async function digestOf({ settings, content }: CacheKey, monitor: Monitor): Promise<string> {
  const { root, arrays } = await encodeWithFiles([buildName(), blasName(), settings]);
  const hash = sha256().update(JSON.stringify(root));
  for (const item of [...arrays, ...content]) hash.update((await hashOf(item, monitor)).digest());
  return hash.digest('hex');
}

/** Plain data by its digest. */
export class CacheFolder {
  private constructor(private readonly folder: string) {}

  static async open(folder: string): Promise<CacheFolder> {
    requireFileSystem('The option memory', 'Leave it out.');
    checkPath(folder);
    await makeFolder(folder).catch((error: unknown) => {
      throw explainFileError(error, 'write', folder);
    });
    return new CacheFolder(folder);
  }

  async read<Value>(digest: string): Promise<Value | undefined> {
    const path = join(this.folder, `${digest}.vxl`);
    try {
      if (exists(path)) return (await readModelFile(path)) as Value;
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      warn('VOXLEARN_DAMAGED_CACHE', `The cached result ${path} cannot be read, and is computed again.`);
    }
    return undefined;
  }

  /** A value of over 2 GiB is not kept. */
  async write(digest: string, value: unknown): Promise<void> {
    const bytes = sum(encodeModel(value).arrays.map(({ byteLength }) => byteLength));
    if (bytes + ROOM_FOR_DESCRIPTION <= MAX_WHOLE_FILE_BYTES)
      await writeModelFile(join(this.folder, `${digest}.vxl`), value);
  }
}

/** The result of `compute`, which must be plain data, from the folder if it is there. */
export async function cached<Result>(
  path: string | null,
  key: CacheKey,
  monitor: Monitor,
  compute: () => Promise<Result>,
): Promise<Result> {
  if (path === null) return compute();
  const folder = await CacheFolder.open(path);
  const digest = await digestOf(key, monitor);
  const stored = await folder.read<Result>(digest);
  if (stored !== undefined) return stored;
  const result = await compute();
  await folder.write(digest, result);
  return result;
}
