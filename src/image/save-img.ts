import { bytesOf, type NumericArray } from '../core/arrays.js';
import { collectBytes } from '../core/bytes.js';
import { DataError, FileError } from '../core/errors.js';
import { checkOutputPath, writeAtomically, type FileContent } from '../core/files.js';
import { monitored, runOptions, type Monitor, type RunOptions } from '../core/monitor.js';
import { choice, resolveOptions, type Options } from '../core/options.js';
import { warn } from '../core/warnings.js';
import type { Chunks } from '../platform/byte-source.js';
import { gzip } from '../platform/compression.js';
import { isAfniPath } from './afni/dataset.js';
import { CiftiImage } from './cifti/cifti-image.js';
import { CIFTI_ENDING } from './cifti/write.js';
import { toImage } from './load-img.js';
import { encodeMgh, MGH_ENDING } from './mgh.js';
import type { Image, NiftiImage } from './nifti-image.js';
import { PAIR_ENDING, pairPath } from './nifti/file.js';
import { writeHeader } from './nifti/write-header.js';
import { SurfaceImage } from './surface/surface-image.js';

const VALUES_PER_CHUNK = 2 ** 18;

async function* chunksOf(
  header: Uint8Array | null,
  values: NumericArray,
  monitor: Monitor,
  footer?: Uint8Array,
): AsyncGenerator<Uint8Array> {
  if (header !== null) yield header;
  for (let start = 0; start < values.length; start += VALUES_PER_CHUNK) {
    const end = Math.min(values.length, start + VALUES_PER_CHUNK);
    yield bytesOf(values.subarray(start, end));
    await monitor.report('writing', end, values.length);
  }
  if (footer !== undefined) yield footer;
}

/** A file of these chunks, gzipped if its name ends in .gz or .mgz. Levels above 1 gain little on noisy voxels. */
function fileOf(path: string, chunks: Chunks): FileContent {
  return { path, content: /\.m?gz$/i.test(path) ? gzip(chunks, 1) : chunks };
}

/** Throws unless a volume can be written under this name, and warns of one that other programs take for CIFTI. */
function checkEnding(path: string): void {
  const refuse = (reason: string): never => {
    throw new FileError(`${reason} End the name with .nii, .nii.gz, .hdr, .img, .mgz or .mgh.`);
  };
  if (isAfniPath(path)) refuse(`Cannot write ${path}: AFNI's BRIK and HEAD are only read, and AFNI opens NIfTI.`);
  if (![/\.nii(\.gz)?$/i, PAIR_ENDING, MGH_ENDING].some((ending) => ending.test(path)))
    refuse(`Cannot tell the format of ${path}.`);
  if (CIFTI_ENDING.test(path))
    warn(
      'VOXLEARN_HEADER_MISMATCH',
      `${path} is the name of a CIFTI file, but it holds a volume, so Workbench will not open it. End the name with a plain .nii.`,
    );
}

function filesOf(image: NiftiImage, path: string, monitor: Monitor): FileContent[] {
  if (MGH_ENDING.test(path)) {
    const { header, values, footer } = encodeMgh(image, path);
    return [fileOf(path, chunksOf(header, values, monitor, footer))];
  }
  if (!PAIR_ENDING.test(path)) return [fileOf(path, chunksOf(writeHeader(image, false), image.data, monitor))];
  return [
    fileOf(pairPath(path, 'img'), chunksOf(null, image.data, monitor)),
    fileOf(pairPath(path, 'hdr'), [writeHeader(image, true)]),
  ];
}

/**
 * Writes an image as .nii, .nii.gz, .hdr/.img, .mgz or .mgh. NIfTI stores the values exactly, in the type of
 * `img.data`. FreeSurfer's formats have no float64, which is rounded to float32.
 * @example await saveImg(await meanImg('bold.nii.gz'), 'mean.nii.gz');
 */
export async function saveImg(img: Image, path: string, options: RunOptions = {}): Promise<void> {
  const run = resolveOptions('saveImg', runOptions, options);
  checkOutputPath(path, 'saveImg', 'imgToBytes');
  if (img instanceof CiftiImage) throw new DataError('saveImg writes volumes. Write a CiftiImage with saveCifti.');
  if (img instanceof SurfaceImage)
    throw new DataError('saveImg writes volumes. Write a SurfaceImage with saveSurfaceImg.');
  checkEnding(path);
  await monitored(run, async (monitor) => writeAtomically(filesOf(await toImage(img, monitor), path, monitor)));
}

const bytesOptions = {
  /** The format, by the ending that its file has. */
  format: choice(['nii.gz', 'nii', 'mgz', 'mgh'], 'nii.gz'),
  ...runOptions,
};

/**
 * The bytes of the file that `saveImg` would write, by default a .nii.gz.
 * @example const response = new Response(await imgToBytes(decoder.coefImg_.face));
 */
export async function imgToBytes(
  img: Image,
  options: Options<typeof bytesOptions> = {},
): Promise<Uint8Array<ArrayBuffer>> {
  const { format, ...run } = resolveOptions('imgToBytes', bytesOptions, options);
  if (img instanceof CiftiImage) throw new DataError('imgToBytes takes volumes. Give a CiftiImage to ciftiToBytes.');
  if (img instanceof SurfaceImage)
    throw new DataError('imgToBytes takes volumes. Give a SurfaceImage to surfaceImgToBytes.');
  return monitored(run, async (monitor) => {
    const [{ content }] = filesOf(await toImage(img, monitor), `A .${format}`, monitor);
    return collectBytes(content);
  });
}
