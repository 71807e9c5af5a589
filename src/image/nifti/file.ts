// A NIfTI file whose header has been read, and whose voxels are read only when they are asked for.
import { existsSync } from 'node:fs';
import { product, type NumericArray } from '../../core/arrays.js';
import { FileError } from '../../core/errors.js';
import { fileSize, readFilePart } from '../../core/files.js';
import { warn } from '../../core/warnings.js';
import { showShape } from '../../core/wording.js';
import { openBytes, withBytes, type ByteSource } from './byte-reader.js';
import { STORED_TYPES, VoxelDecoder } from './datatypes.js';
import { EXTENSION_FLAG_BYTES, HEADER_BYTES, readHeader, type ParsedHeader } from './read-header.js';

export interface NiftiFile extends ParsedHeader {
  readonly voxels: ByteSource;
  /** One, or two for a pair. */
  readonly files: string[];
}

/** Deflate cannot shrink anything further (RFC 1951: 258 bytes in 2 bits). */
const MOST_INFLATION = 1032;
/** One volume is read into one buffer. */
const MOST_VOLUME_BYTES = 2 ** 31;
const MOST_EXTENSION_BYTES = 2 ** 28;
export const PAIR_ENDING = /\.(hdr|img)(\.gz)?$/i;

/** The name of the other file of a pair, in the same letter case. */
export function pairPath(path: string, part: 'hdr' | 'img'): string {
  return path.replace(
    PAIR_ENDING,
    (_, old: string, gz = '') => `.${/^[A-Z]/.test(old) ? part.toUpperCase() : part}${gz as string}`,
  );
}

function findPart(path: string, part: 'hdr' | 'img'): string {
  const expected = pairPath(path, part);
  const found = [expected, `${expected}.gz`, expected.replace(/\.gz$/i, '')].find((name) => existsSync(name));
  if (found !== undefined) return found;
  throw new FileError(`${path} is one half of a .hdr/.img pair, and ${expected} is missing. Put both in one folder.`);
}

/** Compression is told from the content, since browsers inflate downloads and keep their names. */
async function sourceOf(path: string): Promise<ByteSource> {
  const mayBeCompressed = !/\.img$/i.test(path);
  return { path, compressed: mayBeCompressed && (await readFilePart(path, 0, 2)).equals(Buffer.of(0x1f, 0x8b)) };
}

function tooShort({ voxels, shape, encoding }: NiftiFile, needed: number, held: string): FileError {
  return new FileError(
    `${voxels.path} is truncated, or its header is wrong: ${showShape(shape)} voxels of ${encoding.stored} need ${needed} bytes, but the file ends after ${held}. Copy or download it again.`,
  );
}

const bytesNeeded = ({ dataOffset, shape, encoding }: NiftiFile): number =>
  dataOffset + product(shape) * STORED_TYPES[encoding.stored].bytes;

/** Makes sure that the file holds what its header claims, so that nothing is allocated on a false claim. */
async function checkLength(file: NiftiFile): Promise<void> {
  const { path, compressed } = file.voxels;
  const [needed, size] = [bytesNeeded(file), await fileSize(path)];
  if (compressed) {
    if (needed > size * MOST_INFLATION) throw tooShort(file, needed, `${size} compressed bytes`);
    // gzip ends with the content's length modulo 2³². A file in several members fails this test, and is counted.
    if ((await readFilePart(path, size - 4, 4)).readUInt32LE() === needed % 2 ** 32) return;
  }
  const held = await withBytes(file.voxels, needed, (reader) => reader.finish());
  if (held < needed) throw tooShort(file, needed, String(held));
}

export async function openNifti(path: string): Promise<NiftiFile> {
  await fileSize(path);
  const headerSource = await sourceOf(PAIR_ENDING.test(path) ? findPart(path, 'hdr') : path);
  const start = Buffer.alloc(HEADER_BYTES[2]);
  const length = await withBytes(headerSource, start.length, (reader) => reader.read(0, start));
  const parsed = await readHeader(headerSource.path, start.subarray(0, length));
  if (parsed.isPair && !PAIR_ENDING.test(path)) {
    throw new FileError(`${path} is the header of a .hdr/.img pair. Give it the ending .hdr, beside its .img file.`);
  }
  const voxels = parsed.isPair ? await sourceOf(findPart(path, 'img')) : headerSource;
  const file = { ...parsed, voxels, files: [...new Set([headerSource.path, voxels.path])] };
  await checkLength(file);
  return file;
}

/**
 * The volumes at the `wanted` places, which ascend. Each is valid until the next is asked for.
 * A compressed file is always inflated to its end, because only the checksum there reveals damage.
 */
export async function* readVolumes(file: NiftiFile, wanted: Iterable<number>): AsyncGenerator<NumericArray> {
  const { path } = file.voxels;
  const length = product(file.shape.slice(0, 3));
  const volumeBytes = length * STORED_TYPES[file.encoding.stored].bytes;
  if (volumeBytes > MOST_VOLUME_BYTES) {
    throw new FileError(
      `One volume of ${path} has ${volumeBytes} bytes, and the limit is 2 GiB. Crop or downsample it.`,
    );
  }
  const decoder = new VoxelDecoder(path, file.encoding, length);
  const reader = await openBytes(file.voxels, bytesNeeded(file));
  try {
    for (const volume of wanted) {
      if ((await reader.read(file.dataOffset + volume * volumeBytes, decoder.bytes)) < volumeBytes) {
        throw tooShort(file, bytesNeeded(file), String(await reader.finish()));
      }
      yield decoder.decode();
    }
    await reader.finish();
  } finally {
    await reader.close();
  }
  if (decoder.rounded > 0) {
    warn(
      'VOXLEARN_ROUNDED_VALUES',
      `${path} has ${decoder.rounded} integers beyond 2^53, which were rounded to float64.`,
    );
  }
}

/** The content of the first extension with this code, in a single-file image. */
export async function readExtension(
  { voxels, header, dataOffset, encoding }: NiftiFile,
  code: number,
): Promise<Buffer | null> {
  const start = HEADER_BYTES[header.version] + EXTENSION_FLAG_BYTES;
  if (dataOffset - start > MOST_EXTENSION_BYTES) {
    throw new FileError(
      `${voxels.path} has ${dataOffset - start} bytes of header extensions, and the limit is 256 MiB.`,
    );
  }
  let rest = Buffer.alloc(Math.max(0, dataOffset - start));
  await withBytes(voxels, dataOffset, (reader) => reader.read(start, rest));
  while (rest.length >= 8) {
    const [size, found] = [0, 4].map((offset) =>
      encoding.littleEndian ? rest.readInt32LE(offset) : rest.readInt32BE(offset),
    );
    if (size < 8) break;
    if (found === code) return rest.subarray(8, size);
    rest = rest.subarray(size);
  }
  return null;
}
