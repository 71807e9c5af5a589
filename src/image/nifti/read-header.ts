import type { NIFTI1, NIFTI2 } from 'nifti-reader-js';
import { dataView, fromUtf8 } from '../../core/bytes.js';
import { FileError } from '../../core/errors.js';
import { refuseStandIn } from '../../core/files.js';
import { gridOf, isAffine, triple, type Affine } from '../grid.js';
import { inMillimetres, SPACE_UNITS, TIME_UNITS, type NiftiHeader } from '../nifti-image.js';
import { storedTypeOf, type Encoding } from './datatypes.js';
import { affineOfQform } from './quaternion.js';

export const HEADER_BYTES = { 1: 348, 2: 540 } as const;
/** The flag that says whether extensions follow the header. */
export const EXTENSION_FLAG_BYTES = 4;

const GLMIN_OFFSET = 144;

export interface ParsedHeader {
  readonly shape: number[];
  readonly affine: Affine;
  readonly header: NiftiHeader;
  readonly encoding: Encoding;
  /** Whether the voxels are in a separate .img file. */
  readonly isPair: boolean;
  readonly dataOffset: number;
}

type Fields = NIFTI1 | NIFTI2;

function damaged(path: string, fault: string): FileError {
  return new FileError(`${path} has a damaged header: ${fault}. Copy or export the image again.`);
}

function versionOf(path: string, start: Uint8Array): 1 | 2 {
  const sizes = start.length < 4 ? [] : [true, false].map((littleEndian) => dataView(start).getInt32(0, littleEndian));
  const version = ([1, 2] as const).find((candidate) => sizes.includes(HEADER_BYTES[candidate]));
  if (version === undefined) {
    refuseStandIn(path, start, 'a NIfTI image');
    throw new FileError(
      `${path} is not a NIfTI image: it does not begin with a NIfTI-1 or NIfTI-2 header. Convert it to NIfTI.`,
    );
  }
  if (start.length < HEADER_BYTES[version]) {
    throw new FileError(`${path} is truncated: it ends after ${start.length} bytes, inside its header. Copy it again.`);
  }
  return version;
}

function shapeOf(path: string, { dims, littleEndian }: Fields, view: DataView): number[] {
  if (dims[0] < 1 || dims[0] > 7) throw damaged(path, `it gives ${dims[0]} dimensions, and NIfTI allows 1 to 7`);
  const shape = dims.slice(1, dims[0] + 1);
  // FreeSurfer puts the length of a vector that is too long for NIfTI-1 in the unused field glmin.
  if (view.byteLength === HEADER_BYTES[1] && shape.slice(0, 3).join() === '-1,1,1')
    shape[0] = view.getInt32(GLMIN_OFFSET, littleEndian);
  if (shape.some((size) => size < 1)) throw damaged(path, `it gives the shape ${shape.join(' × ')}`);
  return shape;
}

const knownSpace = (code: number): number => (code >= 1 && code <= 5 ? code : 0);

/**
 * The sform, else the qform, else the voxel sizes. nifti-reader-js has an affine too, but it prefers the form with the
 * larger code, and gives NaN for a quaternion that rounding has made too long.
 */
function affineOf(fields: Fields, view: DataView, shape: number[]): Affine | null {
  if (knownSpace(fields.sform_code) > 0) {
    if (view.byteLength === HEADER_BYTES[2]) return fields.affine;
    const entry = (index: number): number => view.getFloat32(280 + 4 * index, fields.littleEndian);
    return [...[0, 4, 8].map((row) => [row, row + 1, row + 2, row + 3].map(entry)), [0, 0, 0, 1]];
  }
  const sizes = triple((axis) => Math.abs(fields.pixDims[axis + 1]) || 1);
  if (knownSpace(fields.qform_code) > 0) {
    return affineOfQform({
      quaternion: [fields.quatern_b, fields.quatern_c, fields.quatern_d],
      sizes,
      flip: fields.pixDims[0] === -1 ? -1 : 1,
      offset: [fields.qoffset_x, fields.qoffset_y, fields.qoffset_z],
    });
  }
  // As nibabel places such an image: centred on the origin, with x running from right to left.
  const steps = triple((axis) => (axis === 0 ? -sizes[axis] : sizes[axis]));
  const centre = gridOf({ shape, affine: [] }).shape.map((size) => (size - 1) / 2);
  return [
    ...steps.map((step, row) => [...triple((axis) => (axis === row ? step : 0)), -step * centre[row]]),
    [0, 0, 0, 1],
  ];
}

function encodingOf(path: string, fields: Fields): Encoding {
  const scaled = Number.isFinite(fields.scl_slope) && fields.scl_slope !== 0;
  const intercept = scaled ? fields.scl_inter || 0 : 0;
  if (!Number.isFinite(intercept)) throw damaged(path, `its intercept is ${intercept}`);
  const stored = storedTypeOf(path, fields.datatypeCode);
  return { stored, littleEndian: fields.littleEndian, slope: scaled ? fields.scl_slope : 1, intercept };
}

const utf8 = (latin1: string): string => fromUtf8(Uint8Array.from(latin1, (character) => character.charCodeAt(0)));

/** Parses and checks the header at the start of a file. */
export async function readHeader(path: string, start: Uint8Array): Promise<ParsedHeader> {
  const version = versionOf(path, start);
  const parsers = await import('nifti-reader-js');
  const fields = version === 1 ? new parsers.NIFTI1() : new parsers.NIFTI2();
  const { buffer } = Uint8Array.from(start.subarray(0, HEADER_BYTES[version]));
  fields.readHeader(buffer);

  const isPair = fields.magic.startsWith(`ni${version}`);
  if (!isPair && !fields.magic.startsWith(`n+${version}`)) {
    throw new FileError(
      `${path} is not a NIfTI image: its header lacks the NIfTI mark. If it is Analyze 7.5, which does not say which side is left, convert it with the program that made it.`,
    );
  }
  const view = new DataView(buffer);
  const shape = shapeOf(path, fields, view);
  const stored = affineOf(fields, view, shape);
  if (stored === null) throw damaged(path, 'its quaternion is no rotation');
  const { affine, spaceUnit } = inMillimetres(stored, SPACE_UNITS.at(fields.xyzt_units & 7) ?? null, path);
  if (!isAffine(affine)) throw damaged(path, `its affine is ${JSON.stringify(affine)}`);
  if (!(Number.isInteger(fields.vox_offset) && fields.vox_offset >= 0)) {
    throw damaged(path, `it puts the voxels at byte ${fields.vox_offset}`);
  }
  const encoding = encodingOf(path, fields);
  const header: NiftiHeader = {
    version,
    datatype: encoding.stored,
    slope: encoding.slope,
    intercept: encoding.intercept,
    spaceUnit,
    timeStep: fields.pixDims[4],
    timeUnit: TIME_UNITS.at((fields.xyzt_units >> 3) & 7) ?? null,
    sformCode: knownSpace(fields.sform_code),
    qformCode: knownSpace(fields.qform_code),
    intentCode: fields.intent_code,
    intentName: utf8(fields.intent_name),
    intentParameters: [fields.intent_p1, fields.intent_p2, fields.intent_p3],
    description: utf8(fields.description),
  };
  const dataOffset = Math.max(fields.vox_offset, isPair ? 0 : HEADER_BYTES[version] + EXTENSION_FLAG_BYTES);
  return { shape, affine, header, encoding, isPair, dataOffset };
}
