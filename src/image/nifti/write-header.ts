import { dtypeOf } from '../../core/arrays.js';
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

/** Each returns the offset after the value. */
const WRITERS: Record<Kind, (buffer: Buffer, value: number, offset: number) => number> = {
  uint8: (buffer, value, offset) => buffer.writeUInt8(value, offset),
  int16: (buffer, value, offset) => buffer.writeInt16LE(value, offset),
  int32: (buffer, value, offset) => buffer.writeInt32LE(value, offset),
  int64: (buffer, value, offset) => buffer.writeBigInt64LE(BigInt(value), offset),
  float32: (buffer, value, offset) => buffer.writeFloatLE(value, offset),
  float64: (buffer, value, offset) => buffer.writeDoubleLE(value, offset),
};

const MAX_NIFTI1_SIZE = 2 ** 15 - 1;
const ALIGNED_SPACE = 2;

interface Extension {
  readonly code: number;
  readonly content: Buffer;
}

/** The flag, and after it the extension's size, code and content, padded to a multiple of 16 bytes. */
function extensionBytes(extension?: Extension): Buffer {
  if (extension === undefined) return Buffer.alloc(EXTENSION_FLAG_BYTES);
  const size = 16 * Math.ceil((8 + extension.content.length) / 16);
  const bytes = Buffer.alloc(EXTENSION_FLAG_BYTES + size);
  const start = [1, size, extension.code].reduce((offset, value) => bytes.writeInt32LE(value, offset), 0);
  extension.content.copy(bytes, start);
  return bytes;
}

/** The little-endian header of an image, for values that are stored in the type of `data` and without scaling. */
export function writeHeader(
  { shape, affine, data, header }: NiftiImage,
  isPair: boolean,
  extension?: Extension,
): Buffer {
  const version = header.version === 2 || shape.some((size) => size > MAX_NIFTI1_SIZE) ? 2 : 1;
  const buffer = Buffer.concat([Buffer.alloc(HEADER_BYTES[version]), extensionBytes(extension)]);
  const put = (field: keyof typeof NUMBERS, ...values: number[]): void => {
    const [start, kind] = NUMBERS[field][version];
    values.reduce((offset, value) => WRITERS[kind](buffer, value, offset), start);
  };
  const putText = (field: keyof typeof TEXTS, text: string): void => {
    buffer.write(text, TEXTS[field][version], TEXTS[field].length);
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
