// What the attributes of a .HEAD file mean: the grid, the space, the timing, and each sub-brick's type and statistic.
import { FileError } from '../../core/errors.js';
import { overLimit } from '../../core/files.js';
import { show, showCount, showShape } from '../../core/wording.js';
import { isAffine, triple, type Affine, type Triple } from '../grid.js';
import type { NiftiHeader } from '../nifti-image.js';
import { damagedHead, type Attributes } from './attributes.js';

/** The label and the statistic of one volume of an AFNI dataset. */
type SubBrick = NonNullable<NiftiHeader['subBricks']>[number];

type Intent = Omit<SubBrick, 'label'>;

export interface Head {
  readonly shape: Triple;
  readonly affine: Affine;
  readonly header: Partial<NiftiHeader>;
  readonly littleEndian: boolean;
  /** `factor` multiplies the stored values. */
  readonly storage: { stored: (typeof BRICK_TYPES)[number]; factor: number }[];
  readonly subBricks: SubBrick[];
}

const MAX_SUB_BRICKS = 100_000;
/** In the order of their codes. */
const BRICK_TYPES = ['uint8', 'int16', 'int32', 'float32', 'float64'] as const;
const OTHER_TYPES: Partial<Record<number, string>> = { 5: 'complex numbers', 6: 'RGB colours', 7: 'RGBA colours' };
const TIME_UNITS: Partial<Record<number, NiftiHeader['timeUnit']>> = { 77001: 'msec', 77002: 'sec', 77003: 'hz' };
/** AFNI numbers these from 2 on, and NIfTI's intent codes are the same numbers. */
const STATISTICS = ['correl', 'ttest', 'ftest', 'zscore', 'chisq', 'beta', 'binom', 'gamma', 'poisson'];
const CORRELATION = 2;
const NO_INTENT: Intent = { intentCode: 0, intentParameters: [0, 0, 0] };

/** Voxel indices to DICOM's coordinates, in which x grows to the left and y to the back. */
function toDicom(attributes: Attributes): number[][] {
  if (attributes.numbers('IJK_TO_DICOM_REAL', 1).length > 0) {
    const oblique = attributes.required('IJK_TO_DICOM_REAL', 12);
    return [0, 4, 8].map((start) => oblique.slice(start, start + 4));
  }
  // The codes 0 and 1 say that an axis runs along x, 2 and 3 along y, and 4 and 5 along z. DELTA has the sign.
  const rows = attributes.required('ORIENT_SPECIFIC', 3).map((code) => Math.floor(code / 2));
  const origin = attributes.required('ORIGIN', 3);
  const delta = attributes.required('DELTA', 3);
  return [0, 1, 2].map((row) => [
    ...triple((axis) => (rows[axis] === row ? delta[axis] : 0)),
    origin[rows.indexOf(row)],
  ]);
}

function affineOf(attributes: Attributes): Affine {
  const rows = toDicom(attributes).map((row, axis) => (axis < 2 ? row.map((value) => 0 - value) : row));
  const affine = [...rows, [0, 0, 0, 1]];
  if (isAffine(affine)) return affine;
  throw damagedHead(attributes.path, `its affine is ${JSON.stringify(affine)}`);
}

/** NIfTI's space code. The view +tlrc stands for any template, which TEMPLATE_SPACE then names. */
function spaceCodeOf(attributes: Attributes): number {
  const template = attributes.text('TEMPLATE_SPACE');
  if (/^MNI/i.test(template)) return 4;
  const view = attributes.numbers('SCENE_DATA', 1).at(0);
  if (view === 2) return /^(TLRC|TT_|$)/i.test(template) ? 3 : 5;
  return view === 0 ? 1 : view === 1 ? 2 : 0;
}

function timingOf(attributes: Attributes): Partial<NiftiHeader> {
  const timeStep = attributes.numbers('TAXIS_FLOATS', 2).at(1) ?? 0;
  const timeUnit = TIME_UNITS[attributes.numbers('TAXIS_NUMS', 3).at(2) ?? 0] ?? null;
  return timeStep > 0 ? { timeStep, timeUnit } : {};
}

/** Without BRICK_TYPES all are int16, and a short list's last type holds for the rest. A factor of 0 means none. */
function storageOf(attributes: Attributes, length: number): Head['storage'] {
  const codes = attributes.numbers('BRICK_TYPES', length);
  const factors = attributes.numbers('BRICK_FLOAT_FACS', length);
  return Array.from({ length }, (_, brick) => {
    const code = codes.at(brick) ?? codes.at(-1) ?? 1;
    if (code in BRICK_TYPES) return { stored: BRICK_TYPES[code], factor: factors[brick] || 1 };
    throw new FileError(
      `${attributes.path} holds ${OTHER_TYPES[code] ?? 'an unknown type'} (brick type ${code}). Convert it to real numbers, such as float32.`,
    );
  });
}

function intentOf(code: number, parameters: number[]): Intent {
  if (!(code - CORRELATION in STATISTICS)) return NO_INTENT;
  // AFNI may give a correlation's numbers of samples, of fitted and of nuisance regressors; NIfTI wants what is left.
  const [samples, fitted = 0, nuisance = 0] = parameters;
  const stated = code === CORRELATION ? [samples - fitted - nuisance] : parameters;
  return { intentCode: code, intentParameters: triple((index) => stated[index] || 0) };
}

/** BRICK_STATSYM reads like `none;Ttest(20)`. BRICK_STATAUX has the sub-brick, the code, a count and the parameters. */
function intentsOf(attributes: Attributes, length: number): Map<number, Intent> {
  const intents = new Map<number, Intent>();
  for (const [brick, symbol] of attributes.text('BRICK_STATSYM').split(';', length).entries()) {
    const [name, ...parameters] = symbol.trim().split(/[(,)]/, 4);
    const code = STATISTICS.indexOf(name.toLowerCase()) + CORRELATION;
    intents.set(brick, intentOf(code, parameters.map(Number)));
  }
  const numbers = attributes.numbers('BRICK_STATAUX', 6 * length);
  for (let start = 0; start + 3 <= numbers.length;) {
    const [brick, code, count] = numbers.slice(start, start + 3);
    if (!Number.isInteger(count) || count < 0)
      throw damagedHead(attributes.path, `its BRICK_STATAUX gives a statistic ${count} parameters`);
    intents.set(brick, intentOf(code, numbers.slice(start + 3, (start += 3 + count))));
  }
  return intents;
}

export function readHead(attributes: Attributes): Head {
  const { path } = attributes;
  const sizes = attributes.required('DATASET_DIMENSIONS', 3);
  const [, length] = attributes.required('DATASET_RANK', 2);
  if (![...sizes, length].every((size) => Number.isInteger(size) && size > 0))
    throw damagedHead(path, `it gives the shape ${showShape([...sizes, length])}`);
  if (length > MAX_SUB_BRICKS) throw overLimit(path, `${showCount(MAX_SUB_BRICKS)} sub-bricks`);
  const order = attributes.text('BYTEORDER_STRING');
  if (!['', 'LSB_FIRST', 'MSB_FIRST'].includes(order)) throw damagedHead(path, `its byte order is ${show(order)}`);
  const labels = attributes.text('BRICK_LABS').split('~', length);
  const intents = intentsOf(attributes, length);
  return {
    shape: triple((axis) => sizes[axis]),
    affine: affineOf(attributes),
    header: { spaceUnit: 'mm', sformCode: spaceCodeOf(attributes), ...timingOf(attributes) },
    littleEndian: order !== 'MSB_FIRST',
    storage: storageOf(attributes, length),
    subBricks: Array.from({ length }, (_, brick) => ({
      label: labels[brick] || `#${brick}`,
      ...(intents.get(brick) ?? NO_INTENT),
    })),
  };
}

/** A header has one intent: the statistic that all these sub-bricks share. If they differ, it lists them. */
export function headerOfSubBricks(header: Partial<NiftiHeader>, subBricks: SubBrick[]): Partial<NiftiHeader> {
  const keyOf = ({ intentCode, intentParameters }: Intent): string => [intentCode, ...intentParameters].join();
  const isUniform = new Set(subBricks.map(keyOf)).size === 1;
  const { intentCode, intentParameters } = isUniform ? subBricks[0] : NO_INTENT;
  return { ...header, intentCode, intentParameters, subBricks: isUniform ? undefined : subBricks };
}
