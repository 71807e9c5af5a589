// A NIfTI file whose header has been read, and whose voxels are read only when they are asked for.
import { existsSync } from 'node:fs';
import { ARRAY_TYPES, limitPassedBy, product, type NumericArray } from '../../core/arrays.js';
import { FileError } from '../../core/errors.js';
import { fileSize, overLimit, readFilePart } from '../../core/files.js';
import { isCompressed } from '../../core/inflate.js';
import { warn } from '../../core/warnings.js';
import { showBytes, showCount, showShape } from '../../core/wording.js';
import { openBytes, withBytes, type ByteReader, type ByteSource } from './byte-reader.js';
import { decodedType, STORED_TYPES, VoxelDecoder } from './datatypes.js';
import { EXTENSION_FLAG_BYTES, HEADER_BYTES, readHeader, type ParsedHeader } from './read-header.js';

export interface NiftiFile extends ParsedHeader {
  readonly voxels: ByteSource;
  /** One, or two for a pair. */
  readonly files: string[];
  /** Where the voxels end, in the inflated content. */
  readonly dataEnd: number;
}

/** The highest compression ratio that deflate can reach (RFC 1951: 258 bytes in 2 bits). */
const MAX_INFLATION = 1032;
/** One volume is read into one buffer. */
const MAX_VOLUME_BYTES = 2 ** 31;
const MAX_VOLUMES = 1_000_000;
const MAX_GREYORDINATES = 4_000_000;
const MAX_EXTENSION_BYTES = 2 ** 26;
/** Bytes after the voxels are ignored, but have to be inflated to reach the checksum. */
const MAX_TRAILING_BYTES = 2 ** 26;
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
  return { path, compressed: mayBeCompressed && (await isCompressed(path)) };
}

/** @internal */
export function isCifti({ header }: NiftiFile): boolean {
  return header.version === 2 && header.intentCode >= 3000 && header.intentCode < 3100;
}

function tooShort({ voxels, shape, encoding, dataEnd }: NiftiFile, actualBytes: string): FileError {
  return new FileError(
    `${voxels.path} is truncated, or its header is wrong: ${showShape(shape)} voxels of ${encoding.stored} need ${dataEnd} bytes, but the file ends after ${actualBytes}. Copy or download it again.`,
  );
}

function checkLimits(file: NiftiFile): void {
  const { shape, encoding, dataOffset } = file;
  const refuse = (limit: string, wayOut: string): never => {
    throw overLimit(`${file.voxels.path}, of shape ${showShape(shape)},`, limit, wayOut);
  };
  const voxelBytes = Math.max(
    STORED_TYPES[encoding.stored].bytes,
    ARRAY_TYPES[decodedType(encoding)].BYTES_PER_ELEMENT,
  );
  if (product(shape.slice(0, 3)) * voxelBytes > MAX_VOLUME_BYTES)
    refuse(`${showBytes(MAX_VOLUME_BYTES)} for one volume`, 'Crop or downsample it.');
  if (product(shape.slice(3, isCifti(file) ? 5 : undefined)) > MAX_VOLUMES)
    refuse(`${showCount(MAX_VOLUMES)} volumes`, 'Split it.');
  if (isCifti(file) && product(shape.slice(5)) > MAX_GREYORDINATES)
    refuse(`${showCount(MAX_GREYORDINATES)} greyordinates`, 'Downsample it.');
  if (dataOffset > MAX_EXTENSION_BYTES)
    refuse(`${showBytes(MAX_EXTENSION_BYTES)} of header extensions`, 'Export it without them.');
}

/** Reads to the end of the file, which must come soon after the voxels. */
async function checkEnd(file: NiftiFile, reader: ByteReader): Promise<void> {
  const maxBytes = file.dataEnd + MAX_TRAILING_BYTES;
  const actualBytes = await reader.finish(maxBytes);
  if (actualBytes < file.dataEnd) throw tooShort(file, String(actualBytes));
  if (actualBytes > maxBytes && file.voxels.compressed) {
    const limit = `${showBytes(MAX_TRAILING_BYTES)} of compressed content after its voxels`;
    throw overLimit(file.voxels.path, limit, 'Its header may be wrong: export it again.');
  }
}

/** Checks that the file is as long as its header says, so that a wrong header cannot cause a huge allocation. */
async function checkFileLength(file: NiftiFile): Promise<void> {
  const { voxels, dataEnd, encoding, shape } = file;
  const size = await fileSize(voxels.path);
  if (dataEnd > size * (voxels.compressed ? MAX_INFLATION : 1))
    throw tooShort(file, voxels.compressed ? `${size} compressed bytes` : String(size));
  checkLimits(file);
  // An image too large for memory can only be streamed, and streaming notices a truncated file by itself.
  if (!voxels.compressed || limitPassedBy(decodedType(encoding), product(shape)) !== null) return;
  // gzip ends with the content's length modulo 2³². A file of several members fails this test, and is inflated to
  // measure it.
  if (size >= 4 && (await readFilePart(voxels.path, size - 4, 4)).readUInt32LE() === dataEnd % 2 ** 32) return;
  await withBytes(voxels, dataEnd, (reader) => checkEnd(file, reader));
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
  const dataEnd = parsed.dataOffset + product(parsed.shape) * STORED_TYPES[parsed.encoding.stored].bytes;
  const file = { ...parsed, voxels, dataEnd, files: [...new Set([headerSource.path, voxels.path])] };
  await checkFileLength(file);
  return file;
}

/**
 * Streams the volumes at the ascending `indices`. Each is valid until the next is asked for.
 * A compressed file is always inflated to its end, because only the checksum there reveals damage.
 */
export async function* readVolumes(file: NiftiFile, indices: Iterable<number>): AsyncGenerator<NumericArray> {
  const { path } = file.voxels;
  const length = product(file.shape.slice(0, 3));
  const volumeBytes = length * STORED_TYPES[file.encoding.stored].bytes;
  const decoder = new VoxelDecoder(path, file.encoding, length);
  const reader = await openBytes(file.voxels, file.dataEnd);
  try {
    for (const volume of indices) {
      if ((await reader.read(file.dataOffset + volume * volumeBytes, decoder.bytes)) < volumeBytes) {
        throw tooShort(file, String(await reader.finish(file.dataEnd)));
      }
      yield decoder.decode();
    }
    await checkEnd(file, reader);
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
  const content = Buffer.alloc(Math.max(0, dataOffset - start));
  await withBytes(voxels, dataOffset, (reader) => reader.read(start, content));
  const integerAt = (offset: number): number =>
    encoding.littleEndian ? content.readInt32LE(offset) : content.readInt32BE(offset);
  for (let offset = 0; offset + 8 <= content.length && integerAt(offset) >= 8; offset += integerAt(offset))
    if (integerAt(offset + 4) === code) return content.subarray(offset + 8, offset + integerAt(offset));
  return null;
}
