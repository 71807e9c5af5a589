import { dtypeOf } from '../../core/arrays.js';
import { concatBytes, dataView } from '../../core/bytes.js';
import { voxelSizes } from '../grid.js';
import { SPACE_UNITS, TIME_UNITS, type NiftiImage } from '../nifti-image.js';
import { STORED_TYPES } from './datatypes.js';
import { qformOfAffine } from './quaternion.js';
import { EXTENSION_FLAG_BYTES, HEADER_BYTES } from './read-header.js';

type Kind = 'uint8' | 'int16' | 'int32' | 'int64' | 'float32' | 'float64';
type FieldLayout = [offset: number, kind: Kind];

/** The byte offset and the type of each numeric field, in nifti1.h and in nifti2.h. */
const NUMBERS = {
  headerBytes: { 1: [0, 'int32'], 2: [0, 'int32'] },
  dim: { 1: [40, 'int16'], 2: [16, 'int64'] },
  intentParameters: { 1: [56, 'float32'], 2: [80, 'float64'] },
  intentCode: { 1: [68, 'int16'], 2: [504, 'int32'] },
  datatypeAndBits: { 1: [70, 'int16'], 2: [12, 'int16'] },
  pixdim: { 1: [76, 'float32'], 2: [104, 'float64'] },
  dataOffset: { 1: [108, 'float32'], 2: [168, 'int64'] },
  slopeAndIntercept: { 1: [112, 'float32'], 2: [176, 'float64'] },
  units: { 1: [123, 'uint8'], 2: [500, 'int32'] },
  qformAndSformCodes: { 1: [252, 'int16'], 2: [344, 'int32'] },
  qform: { 1: [256, 'float32'], 2: [352, 'float64'] },
  sform: { 1: [280, 'float32'], 2: [400, 'float64'] },
} satisfies Record<string, Record<1 | 2, FieldLayout>>;

const TEXTS = {
  description: { 1: 148, 2: 240, length: 79 },
  intentName: { 1: 328, 2: 508, length: 15 },
  magic: { 1: 344, 2: 4, length: 8 },
};

const WRITERS: Record<Kind, (view: DataView, offset: number, value: number) => void> = {
  uint8: (view, offset, value) => view.setUint8(offset, value),
  int16: (view, offset, value) => view.setInt16(offset, value, true),
  int32: (view, offset, value) => view.setInt32(offset, value, true),
  int64: (view, offset, value) => view.setBigInt64(offset, BigInt(value), true),
  float32: (view, offset, value) => view.setFloat32(offset, value, true),
  float64: (view, offset, value) => view.setFloat64(offset, value, true),
};

function write(bytes: Uint8Array, [start, kind]: FieldLayout, values: readonly number[]): void {
  values.forEach((value, index) => WRITERS[kind](dataView(bytes), start + index * STORED_TYPES[kind].bytes, value));
}

const MAX_NIFTI1_SIZE = 2 ** 15 - 1;
const ALIGNED_SPACE = 2;

interface Extension {
  readonly code: number;
  readonly content: Uint8Array;
}

/** The flag, and after it the extension's size, code and content, padded to a multiple of 16 bytes. */
function extensionBytes(extension?: Extension): Uint8Array {
  if (extension === undefined) return new Uint8Array(EXTENSION_FLAG_BYTES);
  const size = 16 * Math.ceil((8 + extension.content.length) / 16);
  const bytes = new Uint8Array(EXTENSION_FLAG_BYTES + size);
  write(bytes, [0, 'int32'], [1, size, extension.code]);
  bytes.set(extension.content, EXTENSION_FLAG_BYTES + 8);
  return bytes;
}

/** The little-endian header of an image, for values that are stored in the type of `data` and without scaling. */
export function writeHeader(
  { shape, affine, data, header }: NiftiImage,
  isPair: boolean,
  extension?: Extension,
): Uint8Array {
  const version = header.version === 2 || shape.some((size) => size > MAX_NIFTI1_SIZE) ? 2 : 1;
  const buffer = concatBytes([new Uint8Array(HEADER_BYTES[version]), extensionBytes(extension)]);
  const put = (field: keyof typeof NUMBERS, ...values: number[]): void =>
    write(buffer, NUMBERS[field][version], values);
  const putText = (field: keyof typeof TEXTS, text: string): void => {
    const { [version]: start, length } = TEXTS[field];
    new TextEncoder().encodeInto(text, buffer.subarray(start, start + length));
  };
  const { code, bytes } = STORED_TYPES[dtypeOf(data)];
  const qform = qformOfAffine(affine);
  const space = header.sformCode || header.qformCode || ALIGNED_SPACE;

  put('headerBytes', HEADER_BYTES[version]);
  put('dim', shape.length, ...Array.from({ length: 7 }, (_, axis) => shape[axis] ?? 1));
  put('intentParameters', ...header.intentParameters.slice(0, 3));
  put('intentCode', header.intentCode);
  put('datatypeAndBits', code, 8 * bytes);
  put('pixdim', qform?.flip ?? 1, ...voxelSizes(affine), header.timeStep, 1, 1, 1);
  put('dataOffset', isPair ? 0 : buffer.length);
  put('slopeAndIntercept', 1, 0);
  put('units', SPACE_UNITS.indexOf(header.spaceUnit) | (TIME_UNITS.indexOf(header.timeUnit) << 3));
  put('qformAndSformCodes', qform === null ? 0 : space, space);
  if (qform !== null) put('qform', ...qform.quaternion, ...qform.offset);
  put('sform', ...affine.slice(0, 3).flat());
  putText('description', header.description);
  putText('intentName', header.intentName);
  putText('magic', `n${isPair ? 'i' : '+'}${version}\0${version === 2 ? '\r\n\x1a\n' : ''}`);
  return buffer;
}
