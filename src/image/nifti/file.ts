// A NIfTI file whose header has been read, and whose voxels are read only when they are asked for.
import { product } from '../../core/arrays.js';
import { dataView, nameOf, type InputFile } from '../../core/bytes.js';
import { FileError } from '../../core/errors.js';
import { fileSize, refuseBrokenLink } from '../../core/files.js';
import { isCompressed, withReader, type StoredFile } from '../../core/inflate.js';
import { showBytes, showCount } from '../../core/wording.js';
import { exists } from '../../platform/files.js';
import type { ImageInput } from '../image-source.js';
import { STORED_TYPES } from './datatypes.js';
import { EXTENSION_FLAG_BYTES, HEADER_BYTES, readHeader, type ParsedHeader } from './read-header.js';
import {
  checkInflatedSize,
  checkStoredSize,
  checkVolumeLimits,
  halfOfPair,
  storedVoxelsOf,
  tooLarge,
  type StoredVoxels,
} from './stored-voxels.js';

export interface NiftiFile extends ParsedHeader, StoredVoxels {
  /** One, or two for a pair. */
  readonly files: InputFile[];
}

const MAX_GREYORDINATES = 4_000_000;
const MAX_EXTENSION_BYTES = 2 ** 26;
const PAIR = 'a .hdr/.img pair';
export const PAIR_ENDING = /\.(hdr|img)(\.gz)?$/i;

/** The name of the other file of a pair, in the same letter case. */
export function pairPath(path: string, part: 'hdr' | 'img'): string {
  return path.replace(
    PAIR_ENDING,
    (_, old: string, gz = '') => `.${/^[A-Z]/.test(old) ? part.toUpperCase() : part}${gz as string}`,
  );
}

/** The first of the paths that is there. If none is, and one is a broken link, the error says so. */
export function firstExisting(paths: string[]): string | undefined {
  const found = paths.find((path) => exists(path));
  if (found === undefined) for (const path of paths) refuseBrokenLink(path);
  return found;
}

function findPart(path: string, part: 'hdr' | 'img'): string {
  const expected = pairPath(path, part);
  const found = firstExisting([expected, `${expected}.gz`, expected.replace(/\.gz$/i, '')]);
  if (found !== undefined) return found;
  throw new FileError(`${path} is one half of a .hdr/.img pair, and ${expected} is missing. Put both in one folder.`);
}

/** Compression is told from the content, since browsers inflate downloads and keep their names. */
async function storedFileOf(file: InputFile): Promise<StoredFile> {
  const mayBeCompressed = typeof file !== 'string' || !/\.img$/i.test(file);
  return { file, compressed: mayBeCompressed && (await isCompressed(file)) };
}

async function voxelsOfPair({ name, file, voxels }: ImageInput, dataEnd: number): Promise<StoredFile> {
  if (voxels !== null) return storedVoxelsOf(voxels, dataEnd);
  if (typeof file !== 'string') throw halfOfPair(name, PAIR);
  if (PAIR_ENDING.test(file)) return storedFileOf(findPart(file, 'img'));
  throw new FileError(`${file} is the header of ${PAIR}. Give it the ending .hdr, beside its .img file.`);
}

/** @internal */
export function isCifti({ header }: NiftiFile): boolean {
  return header.version === 2 && header.intentCode >= 3000 && header.intentCode < 3100;
}

function checkLimits(file: NiftiFile): void {
  const { shape, dataOffset } = file;
  checkVolumeLimits(file, product(shape.slice(3, isCifti(file) ? 5 : undefined)));
  if (isCifti(file) && product(shape.slice(5)) > MAX_GREYORDINATES)
    throw tooLarge(file, `${showCount(MAX_GREYORDINATES)} greyordinates`, 'Downsample it.');
  if (dataOffset > MAX_EXTENSION_BYTES)
    throw tooLarge(file, `${showBytes(MAX_EXTENSION_BYTES)} of header extensions`, 'Export it without them.');
}

export async function openNifti(input: ImageInput): Promise<NiftiFile> {
  const { name, file: given } = input;
  await fileSize(given);
  const isPath = typeof given === 'string';
  if (!isPath && given.format === null && /\.img(\.gz)?$/i.test(name)) throw halfOfPair(name, PAIR);
  const header = await storedFileOf(isPath && PAIR_ENDING.test(given) ? findPart(given, 'hdr') : given);
  const start = new Uint8Array(HEADER_BYTES[2]);
  const length = await withReader(header, start.length, (reader) => reader.read(0, start));
  const parsed = await readHeader(nameOf(header.file), start.subarray(0, length));
  if (!parsed.isPair && input.voxels !== null)
    throw new FileError(`${name} is a whole image, and not the header of ${PAIR}. Give it by itself.`);
  const dataEnd = parsed.dataOffset + product(parsed.shape) * STORED_TYPES[parsed.encoding.stored].bytes;
  const voxels = parsed.isPair ? await voxelsOfPair(input, dataEnd) : header;
  const file = { ...parsed, voxels, dataEnd, files: [...new Set([header.file, voxels.file])] };
  await checkStoredSize(file);
  checkLimits(file);
  await checkInflatedSize(file);
  return file;
}

/** The content of the first extension with this code, in a single-file image. */
export async function readExtension(
  { voxels, header, dataOffset, encoding }: NiftiFile,
  code: number,
): Promise<Uint8Array | null> {
  const start = HEADER_BYTES[header.version] + EXTENSION_FLAG_BYTES;
  const content = new Uint8Array(Math.max(0, dataOffset - start));
  await withReader(voxels, dataOffset, (reader) => reader.read(start, content));
  const integerAt = (offset: number): number => dataView(content).getInt32(offset, encoding.littleEndian);
  for (let offset = 0; offset + 8 <= content.length && integerAt(offset) >= 8; offset += integerAt(offset))
    if (integerAt(offset + 4) === code) return content.subarray(offset + 8, offset + integerAt(offset));
  return null;
}
