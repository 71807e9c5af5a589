import { pipeline, Readable } from 'node:stream';
import { createGzip } from 'node:zlib';
import { bytesOf, type NumericArray } from '../core/arrays.js';
import { FileError } from '../core/errors.js';
import { checkPath, writeAtomically, type FileContent } from '../core/files.js';
import { monitored, runOptions, type Monitor, type RunOptions } from '../core/monitor.js';
import { resolveOptions } from '../core/options.js';
import { toImage } from './load-img.js';
import type { Image } from './nifti-image.js';
import { PAIR_ENDING, pairPath } from './nifti/file.js';
import { writeHeader } from './nifti/write-header.js';

const VALUES_PER_CHUNK = 2 ** 18;

async function* chunksOf(header: Buffer | null, values: NumericArray, monitor: Monitor): AsyncGenerator<Uint8Array> {
  if (header !== null) yield header;
  for (let start = 0; start < values.length; start += VALUES_PER_CHUNK) {
    const end = Math.min(values.length, start + VALUES_PER_CHUNK);
    yield bytesOf(values.subarray(start, end));
    await monitor.report('writing', end, values.length);
  }
}

/** A file of these chunks, gzipped if its name ends in .gz. Levels above 1 gain little on noisy voxels. */
function fileOf(path: string, chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>): FileContent {
  if (!/\.gz$/i.test(path)) return { path, content: chunks };
  const gzip = (): Readable =>
    pipeline(Readable.from(chunks), createGzip({ level: 1, chunkSize: 2 ** 18 }), () => undefined);
  return { path, content: { [Symbol.asyncIterator]: () => gzip()[Symbol.asyncIterator]() } };
}

/**
 * Writes an image of any shape as .nii, .nii.gz or .hdr/.img. The values are stored exactly, in the type of `img.data`.
 * @example await saveImg(await meanImg('bold.nii.gz'), 'mean.nii.gz');
 */
export async function saveImg(img: Image, path: string, options: RunOptions = {}): Promise<void> {
  const run = resolveOptions('saveImg', runOptions, options);
  checkPath(path);
  const isPair = PAIR_ENDING.test(path);
  if (!isPair && !/\.nii(\.gz)?$/i.test(path)) {
    throw new FileError(`Cannot tell the format of ${path}. End the name with .nii, .nii.gz, .hdr or .img.`);
  }
  await monitored(run, async (monitor) => {
    const image = await toImage(img, monitor);
    const header = writeHeader(image, isPair);
    await writeAtomically(
      isPair
        ? [fileOf(pairPath(path, 'img'), chunksOf(null, image.data, monitor)), fileOf(pairPath(path, 'hdr'), [header])]
        : [fileOf(path, chunksOf(header, image.data, monitor))],
    );
  });
}
