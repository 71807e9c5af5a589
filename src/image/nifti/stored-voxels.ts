// NIfTI, MGH and AFNI all store one volume after another, plain or in gzip. Their limits and their streaming are here.
import { ARRAY_TYPES, limitPassedBy, product, type Dtype, type NumericArray } from '../../core/arrays.js';
import { dataView, nameOf, type HeldFile } from '../../core/bytes.js';
import { FileError } from '../../core/errors.js';
import { fileSize, overLimit, readFilePart } from '../../core/files.js';
import { isCompressed, openReader, withReader, type ByteReader, type StoredFile } from '../../core/inflate.js';
import { warn } from '../../core/warnings.js';
import { showBytes, showCount, showShape } from '../../core/wording.js';
import type { Affine } from '../grid.js';
import type { NiftiHeader } from '../nifti-image.js';
import type { Part } from '../space.js';
import { decodedType, STORED_TYPES, VoxelDecoder, type Encoding } from './datatypes.js';

export interface StoredVoxels {
  readonly voxels: StoredFile;
  readonly shape: number[];
  readonly encoding: Encoding;
  /** Where the voxels begin and end, in the inflated content. */
  readonly dataOffset: number;
  readonly dataEnd: number;
}

/** A file of volumes in any format, whose header has been read. */
export interface VolumeFile extends Pick<Part, 'content' | 'frames'> {
  readonly shape: number[];
  readonly affine: Affine;
  readonly header: Partial<NiftiHeader>;
  readonly dtype: Dtype;
}

/** The highest compression ratio that deflate can reach (RFC 1951: 258 bytes in 2 bits). */
const MAX_INFLATION = 1032;
/** One volume is read into one buffer. */
const MAX_VOLUME_BYTES = 2 ** 31;
const MAX_VOLUMES = 1_000_000;
/** Bytes after the voxels are ignored, but have to be inflated to reach the checksum. */
const MAX_TRAILING_BYTES = 2 ** 26;

function tooShort({ voxels, shape, encoding, dataEnd }: StoredVoxels, actualBytes: string): FileError {
  return new FileError(
    `${nameOf(voxels.file)} is truncated, or its header is wrong: ${showShape(shape)} voxels of ${encoding.stored} need ${dataEnd} bytes, but the file ends after ${actualBytes}. Copy or download it again.`,
  );
}

export function tooLarge({ voxels, shape }: StoredVoxels, limit: string, wayOut: string): FileError {
  return overLimit(`${nameOf(voxels.file)}, of shape ${showShape(shape)},`, limit, wayOut);
}

export function checkVolumeLimits(file: StoredVoxels, volumes: number): void {
  const { shape, encoding } = file;
  const voxelBytes = Math.max(
    STORED_TYPES[encoding.stored].bytes,
    ARRAY_TYPES[decodedType(encoding)].BYTES_PER_ELEMENT,
  );
  if (product(shape.slice(0, 3)) * voxelBytes > MAX_VOLUME_BYTES)
    throw tooLarge(file, `${showBytes(MAX_VOLUME_BYTES)} for one volume`, 'Crop or downsample it.');
  if (volumes > MAX_VOLUMES) throw tooLarge(file, `${showCount(MAX_VOLUMES)} volumes`, 'Split it.');
}

/** The voxels of a pair that was given as bytes. Plain ones may begin with gzip's two bytes by chance. */
export async function storedVoxelsOf(file: HeldFile, dataEnd: number): Promise<StoredFile> {
  return { file, compressed: (await fileSize(file)) !== dataEnd && (await isCompressed(file)) };
}

export function halfOfPair(name: string, kind: string): FileError {
  return new FileError(`${name} is one half of ${kind}. Give the content of both files, as { header, voxels }.`);
}

/** Reads to the end of the file, which must come soon after the voxels. */
export async function checkEnd(file: StoredVoxels, reader: ByteReader): Promise<void> {
  const maxBytes = file.dataEnd + MAX_TRAILING_BYTES;
  const actualBytes = await reader.finish(maxBytes);
  if (actualBytes < file.dataEnd) throw tooShort(file, String(actualBytes));
  if (actualBytes > maxBytes && file.voxels.compressed) {
    const limit = `${showBytes(MAX_TRAILING_BYTES)} of compressed content after its voxels`;
    throw overLimit(nameOf(file.voxels.file), limit, 'Its header may be wrong: export it again.');
  }
}

/** Checks that the file can be as long as its header says, so that a wrong header cannot cause a huge allocation. */
export async function checkStoredSize(file: StoredVoxels): Promise<void> {
  const { voxels, dataEnd } = file;
  const size = await fileSize(voxels.file);
  if (dataEnd > size * (voxels.compressed ? MAX_INFLATION : 1))
    throw tooShort(file, voxels.compressed ? `${size} compressed bytes` : String(size));
}

/** Checks that a compressed file holds all its voxels. `footerBytes` is the most that its format puts after them. */
export async function checkInflatedSize(file: StoredVoxels, footerBytes = 0): Promise<void> {
  const { voxels, dataEnd, encoding, shape } = file;
  // An image too large for memory can only be streamed, and streaming notices a truncated file by itself.
  if (!voxels.compressed || limitPassedBy(decodedType(encoding), product(shape)) !== null) return;
  // gzip ends with the content's length modulo 2³². A file of several members fails this test, and is inflated to
  // measure it.
  const size = await fileSize(voxels.file);
  const statedBytes = size < 4 ? null : dataView(await readFilePart(voxels.file, size - 4, 4)).getUint32(0, true);
  if (statedBytes !== null && (statedBytes - dataEnd) >>> 0 <= footerBytes) return;
  await withReader(voxels, dataEnd, (reader) => checkEnd(file, reader));
}

/**
 * Streams the volumes at the ascending `indices`, each from the offset and through the decoder that `locate` gives.
 * A compressed file is always inflated to its end, because only the checksum there reveals damage.
 */
export async function* decodeVolumes(
  file: StoredVoxels,
  indices: Iterable<number>,
  locate: (volume: number) => { offset: number; decoder: VoxelDecoder },
): AsyncGenerator<NumericArray> {
  const reader = await openReader(file.voxels, file.dataEnd);
  try {
    for (const volume of indices) {
      const { offset, decoder } = locate(volume);
      if ((await reader.read(offset, decoder.bytes)) < decoder.bytes.length)
        throw tooShort(file, String(await reader.finish(file.dataEnd)));
      yield decoder.decode();
    }
    await checkEnd(file, reader);
  } finally {
    await reader.close();
  }
}

/** Streams volumes that share one encoding, at the ascending `indices`. Each is valid until the next is asked for. */
export async function* readVolumes(file: StoredVoxels, indices: Iterable<number>): AsyncGenerator<NumericArray> {
  const path = nameOf(file.voxels.file);
  const decoder = new VoxelDecoder(path, file.encoding, product(file.shape.slice(0, 3)));
  yield* decodeVolumes(file, indices, (volume) => ({
    offset: file.dataOffset + volume * decoder.bytes.length,
    decoder,
  }));
  if (decoder.rounded > 0) {
    warn(
      'VOXLEARN_ROUNDED_VALUES',
      `${path} has ${decoder.rounded} integers beyond 2^53, which were rounded to float64.`,
    );
  }
}
