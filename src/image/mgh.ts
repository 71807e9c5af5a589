// FreeSurfer's volumes: .mgh, and .mgz, which is the same in gzip. All is big-endian. A header of 284 bytes is followed
// by the voxels, x fastest, and by an optional footer that begins with the TR in milliseconds.
import { ARRAY_TYPES, bytesOf, dtypeOf, product, type Dtype, type NumericArray } from '../core/arrays.js';
import { nameOf, type InputFile } from '../core/bytes.js';
import { DataError, FileError } from '../core/errors.js';
import { fileSize, refuseStandIn } from '../core/files.js';
import { isCompressed, withReader } from '../core/inflate.js';
import { showShape } from '../core/wording.js';
import { swapBytes } from '../platform/binary.js';
import { applyAffine, gridOf, isAffine, triple, voxelSizes, type Affine } from './grid.js';
import type { NiftiHeader, NiftiImage } from './nifti-image.js';
import { decodedType, STORED_TYPES, type StoredType } from './nifti/datatypes.js';
import {
  checkEnd,
  checkInflatedSize,
  checkStoredSize,
  checkVolumeLimits,
  readVolumes,
  type StoredVoxels,
  type VolumeFile,
} from './nifti/stored-voxels.js';

export const MGH_ENDING = /\.(mgz|mgh(\.gz)?)$/i;

const HEADER_BYTES = 284;
/** Byte offsets. `geometry` is 15 floats: the voxel sizes, the direction of each axis, and the centre. */
const FIELDS = { version: 0, shape: 4, type: 20, rasFlag: 28, geometry: 30 };
/** The TR, the flip angle, TE, TI and the field of view. */
const SCAN_PARAMETER_BYTES = 20;
/** After those come tags, such as a colour table and the commands that made the file. */
const USUAL_FOOTER_BYTES = 2 ** 20;
/** FreeSurfer's default for a file whose RAS flag is unset: coronal slices of 1 mm, centred on the origin. */
const CORONAL = [1, 1, 1, -1, 0, 0, 0, 0, -1, 0, 1, 0, 0, 0, 0];
const SCANNER_SPACE = 1;

const TYPE_CODES = { uint8: 0, int32: 1, int64: 2, float32: 3, int16: 4, uint16: 10 };
const OTHER_TYPES: Partial<Record<number, string>> = {
  5: 'single bits',
  6: 'tensors',
  7: 'complex numbers',
  8: 'complex numbers',
  9: 'RGB colours',
};

function damaged(path: string, fault: string): FileError {
  return new FileError(`${path} has a damaged header: ${fault}. Copy or export the image again.`);
}

/** The centre is the position of the voxel at half the shape, which lies half a voxel past the grid's middle. */
function affineOf(geometry: number[], shape: number[]): Affine {
  const rows = triple((row) => row).map((row) => {
    const steps = triple((axis) => geometry[3 + 3 * axis + row] * geometry[axis]);
    return [...steps, steps.reduce((origin, step, axis) => origin - (step * shape[axis]) / 2, geometry[12 + row])];
  });
  return [...rows, [0, 0, 0, 1]];
}

function parseHeader(
  path: string,
  bytes: Uint8Array,
): { shape: number[]; stored: StoredType; affine: Affine; isPlaced: boolean } {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  // Recent versions of FreeSurfer keep an intent in the two bytes above the version.
  if (bytes.length < 4 || (view.getInt32(FIELDS.version) & 0xff0000ff) !== 1)
    throw new FileError(
      `${path} is not a FreeSurfer volume: it does not begin with an MGH header. Give it the ending of its real format.`,
    );
  if (bytes.length < HEADER_BYTES)
    throw new FileError(`${path} is truncated: it ends after ${bytes.length} bytes, inside its header. Copy it again.`);
  const sizes = [0, 1, 2, 3].map((axis) => view.getInt32(FIELDS.shape + 4 * axis));
  if (sizes.some((size) => size < 1)) throw damaged(path, `it gives the shape ${showShape(sizes)}`);
  const code = view.getInt32(FIELDS.type);
  const stored = Object.entries(TYPE_CODES).find(([, known]) => known === code)?.[0] as StoredType | undefined;
  if (stored === undefined)
    throw new FileError(
      `${path} holds ${OTHER_TYPES[code] ?? 'an unknown type'} (data type ${code}). Convert it to real numbers, such as float32.`,
    );
  const isPlaced = view.getInt16(FIELDS.rasFlag) > 0;
  const geometry = isPlaced ? CORONAL.map((_, index) => view.getFloat32(FIELDS.geometry + 4 * index)) : CORONAL;
  const affine = affineOf(geometry, sizes);
  if (!isAffine(affine)) throw damaged(path, `its affine is ${JSON.stringify(affine)}`);
  return { shape: sizes[3] > 1 ? sizes : sizes.slice(0, 3), stored, affine, isPlaced };
}

/** The TR stands after the voxels, so a compressed series is inflated once to reach it. */
async function readTiming(file: StoredVoxels): Promise<Partial<NiftiHeader>> {
  const footer = new Uint8Array(4);
  const length = await withReader(file.voxels, file.dataEnd, async (reader) => {
    const filled = await reader.read(file.dataEnd, footer);
    await checkEnd(file, reader);
    return filled;
  });
  const timeStep = new DataView(footer.buffer).getFloat32(0);
  return length === footer.length && timeStep > 0 && timeStep < Infinity ? { timeStep, timeUnit: 'msec' } : {};
}

export async function openMgh(input: InputFile): Promise<VolumeFile> {
  const path = nameOf(input);
  await fileSize(input);
  const voxels = { file: input, compressed: await isCompressed(input) };
  const buffer = new Uint8Array(HEADER_BYTES);
  const start = buffer.subarray(0, await withReader(voxels, HEADER_BYTES, (reader) => reader.read(0, buffer)));
  refuseStandIn(path, start, 'a FreeSurfer volume');
  const { shape, stored, affine, isPlaced } = parseHeader(path, start);
  const encoding = { stored, littleEndian: false, slope: 1, intercept: 0 };
  const dataEnd = HEADER_BYTES + product(shape) * STORED_TYPES[stored].bytes;
  const file = { voxels, shape, encoding, dataOffset: HEADER_BYTES, dataEnd };
  checkVolumeLimits(file, shape.at(3) ?? 1);
  await checkStoredSize(file);
  const isSeries = shape.length > 3;
  if (!isSeries) await checkInflatedSize(file, USUAL_FOOTER_BYTES);
  const header: Partial<NiftiHeader> = {
    datatype: stored,
    spaceUnit: 'mm',
    sformCode: isPlaced ? SCANNER_SPACE : 0,
    ...(isSeries && (await readTiming(file))),
  };
  const dtype = decodedType(encoding);
  return { shape, affine, header, dtype, content: [input], frames: (indices) => readVolumes(file, indices) };
}

/** Of the types that every version of FreeSurfer reads, the one that holds the values best. */
function typeToWrite(data: NumericArray): Dtype & keyof typeof TYPE_CODES {
  const dtype = dtypeOf(data);
  if (dtype === 'uint8' || dtype === 'int16' || dtype === 'float32') return dtype;
  return data.every((value) => value === (value | 0)) ? 'int32' : 'float32';
}

const MILLISECONDS: Partial<Record<string, number>> = { sec: 1000, msec: 1, usec: 0.001 };

/** The interval between volumes in FreeSurfer's unit; `null` unless the header states a time. */
export function millisecondsOf({ timeStep = 0, timeUnit }: Partial<NiftiHeader>): number | null {
  return timeStep * (MILLISECONDS[timeUnit ?? ''] ?? 0) || null;
}

/** The three parts of a file. `values` is a copy whose bytes are already in the file's order. */
export function encodeMgh(
  img: NiftiImage,
  path: string,
): { header: Uint8Array; values: NumericArray; footer: Uint8Array } {
  if (img.shape.slice(3).filter((size) => size > 1).length > 1)
    throw new DataError(`${path} cannot hold the shape ${showShape(img.shape)}: MGH has four axes. Write a .nii file.`);
  const { shape, affine } = gridOf(img);
  const dtype = typeToWrite(img.data);
  const sizes = voxelSizes(affine);
  const directions = sizes.flatMap((size, axis) => triple((row) => affine[row][axis] / size));
  const centre = applyAffine(
    affine,
    triple((axis) => shape[axis] / 2),
  );

  const header = new DataView(new ArrayBuffer(HEADER_BYTES));
  header.setInt32(FIELDS.version, 1);
  [...shape, product(img.shape.slice(3))].forEach((size, axis) => header.setInt32(FIELDS.shape + 4 * axis, size));
  header.setInt32(FIELDS.type, TYPE_CODES[dtype]);
  header.setInt16(FIELDS.rasFlag, 1);
  [...sizes, ...directions, ...centre].forEach((value, index) => header.setFloat32(FIELDS.geometry + 4 * index, value));
  const footer = new DataView(new ArrayBuffer(SCAN_PARAMETER_BYTES));
  footer.setFloat32(0, millisecondsOf(img.header) ?? 0);

  const values = new ARRAY_TYPES[dtype](img.data.length);
  values.set(img.data);
  swapBytes(bytesOf(values), values.BYTES_PER_ELEMENT);
  return { header: new Uint8Array(header.buffer), values, footer: new Uint8Array(footer.buffer) };
}
