// The `memory` option: results on disk, under a hash of all that they depend on.
import { createHash, type Hash } from 'node:crypto';
import { createReadStream, existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import * as v from 'valibot';
import { bytesOf, sum, type NumericArray } from './arrays.js';
import { FileError } from './errors.js';
import { explainFileError, MOST_WHOLE_FILE_BYTES } from './files.js';
import { readModelFile, writeModelFile } from './model-file.js';
import type { Monitor } from './monitor.js';
import { integerFrom, option, optional } from './options.js';
import { encodeModel, layoutOf } from './saved-values.js';
import { warn } from './warnings.js';

export const cacheOptions = {
  /** A folder in which what is read from images is kept for next time. It may be deleted at any moment. */
  memory: optional(v.pipe(v.string(), v.nonEmpty()), 'the path of a folder'),
  /** Changes nothing: with `memory` set, every pass over the images is cached. */
  memoryLevel: option(integerFrom(0), 1, 'a whole number, 0 or more'),
};

export interface CacheKey {
  /** Plain data: the name of the step, and its settings. */
  readonly settings: unknown;
  /** Files, by their bytes and not their names, and arrays. */
  readonly content: readonly (string | NumericArray)[];
}

const VALUES_PER_UPDATE = 2 ** 20;
const ROOM_FOR_DESCRIPTION = 2 ** 20;

async function addContent(hash: Hash, item: string | NumericArray, monitor: Monitor): Promise<void> {
  const own = createHash('sha256');
  if (typeof item === 'string') {
    for await (const chunk of createReadStream(item, { highWaterMark: VALUES_PER_UPDATE })) {
      own.update(chunk as Buffer);
      await monitor.breathe();
    }
  } else {
    own.update(JSON.stringify(layoutOf(item)));
    for (let start = 0; start < item.length; start += VALUES_PER_UPDATE) {
      own.update(bytesOf(item.subarray(start, start + VALUES_PER_UPDATE)));
      await monitor.breathe();
    }
  }
  hash.update(own.digest());
}

async function fileNameOf({ settings, content }: CacheKey, monitor: Monitor): Promise<string> {
  const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };
  const { root, arrays } = encodeModel([version, settings]);
  const hash = createHash('sha256').update(JSON.stringify(root));
  for (const item of [...arrays, ...content]) await addContent(hash, item, monitor);
  return `${hash.digest('hex')}.vxl`;
}

/** The result of `compute`, which must be plain data, from the folder if it is there. */
export async function cached<Result>(
  folder: string | null,
  key: CacheKey,
  monitor: Monitor,
  compute: () => Promise<Result>,
): Promise<Result> {
  if (folder === null) return compute();
  await mkdir(folder, { recursive: true }).catch((error: unknown) => {
    throw explainFileError(error, 'write', folder);
  });
  const path = join(folder, await fileNameOf(key, monitor));
  try {
    if (existsSync(path)) return (await readModelFile(path, [])) as Result;
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    warn('VOXLEARN_DAMAGED_CACHE', `The cached result ${path} cannot be read, and is computed again.`);
  }
  const result = await compute();
  const bytes = sum(encodeModel(result).arrays.map(({ byteLength }) => byteLength));
  if (bytes + ROOM_FOR_DESCRIPTION <= MOST_WHOLE_FILE_BYTES) await writeModelFile(path, result);
  return result;
}
