// Checks and copies the matrices that the user gives.
import { ARRAY_TYPES, dtypeOf, isRecord, MAX_VALUES, sum, type Precision } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { checkMemory } from '../core/memory.js';
import type { Monitor } from '../core/monitor.js';
import { sharedArray } from '../core/shared-memory.js';
import { warn } from '../core/warnings.js';
import { count, show, showList } from '../core/wording.js';
import { checkFinite } from '../linalg/checks.js';
import { asMatrix, isMatrixLike, type MatrixData, type MatrixLike } from '../linalg/matrix.js';
import { columnExtremes } from '../stats/moments.js';
import type { ParcelLayout } from './layout.js';

/** A matrix of samples × voxels under each subject's name. In a list, the subjects are named by their indices. */
export type SubjectMatrices = Readonly<Record<string, MatrixLike>> | readonly MatrixLike[];

/** One value for each subject, in the form in which the subjects were given. */
export type BySubject<Subjects, Value> = Subjects extends readonly unknown[] ? Value[] : Record<keyof Subjects, Value>;

/** A matrix, and what messages call it. */
export interface InputMatrix extends MatrixData {
  readonly name: string;
  /** Its largest absolute value, if that is known. */
  readonly magnitude?: number;
}

export interface SubjectMatrix extends InputMatrix {
  /** Its key in the record of subjects, or its index in the list. */
  readonly key: string;
}

/** NaN if a value is not finite. */
function magnitudeOf(matrix: MatrixData): number {
  const { low, high } = columnExtremes(matrix);
  return low.reduce((max, least, column) => Math.max(max, -least, high[column]), 0);
}

export function checkedMatrix(value: unknown, name: string): InputMatrix {
  const { rows, columns, data } = asMatrix(value, name);
  if (data.length === 0)
    throw new DataError(`${name} is ${rows} × ${columns}. Give one row per sample, with one value per voxel.`);
  const magnitude = magnitudeOf({ rows, columns, data });
  if (Number.isNaN(magnitude)) checkFinite({ rows, columns, data }, name);
  return { name, rows, columns, data, magnitude };
}

/** A list of rows of numbers is one matrix. A list of lists of rows, of images or of paths is subjects. */
export function isOneMatrix(value: unknown): value is MatrixLike {
  if (!isMatrixLike(value)) return false;
  const first: unknown = Array.isArray(value) ? (value[0] as ArrayLike<unknown>)[0] : 0;
  return first === null || !['object', 'string'].includes(typeof first);
}

export function checkedSubjects(subjects: unknown, name: string): SubjectMatrix[] {
  if (isOneMatrix(subjects) || !(isRecord(subjects) || Array.isArray(subjects))) {
    const found = isOneMatrix(subjects) ? 'one matrix' : show(subjects);
    throw new DataError(`${name} must have a matrix for each subject, as in { 'sub-01': matrix }, but it is ${found}.`);
  }
  const entries = Object.entries(subjects);
  if (entries.length === 0) throw new DataError(`${name} is empty. Give at least one subject.`);
  return entries.map(([key, value]) => ({
    ...checkedMatrix(value, `${name}[${Array.isArray(subjects) ? key : show(key)}]`),
    key,
  }));
}

/** One value for each subject, in a record or a list, as the subjects were given. */
export function likeSubjects<Subjects extends SubjectMatrices, Value>(
  subjects: Subjects,
  values: Value[],
): BySubject<Subjects, Value> {
  const named = Array.isArray(subjects)
    ? values
    : Object.fromEntries(Object.keys(subjects).map((key, index) => [key, values[index]]));
  return named as BySubject<Subjects, Value>;
}

export function checkSameSamples(first: InputMatrix, other: InputMatrix): void {
  if (first.rows === other.rows) return;
  const isTransposed = first.columns === other.rows && first.rows === other.columns;
  throw new DataError(
    `${first.name} has ${count(first.rows, 'sample')} (rows), but ${other.name} has ${other.rows}. ${isTransposed ? 'One seems to be transposed.' : 'Give the same samples in the same order, or align connectivityProfiles if the subjects shared no stimulus.'}`,
  );
}

export function checkVoxels({ name, columns }: InputMatrix, voxels: number, owner: string): void {
  if (columns === voxels) return;
  throw new DataError(
    `${name} has ${count(columns, 'voxel')} (columns), but ${owner} has ${voxels}. Give the same voxels, from one mask.`,
  );
}

export function checkSameShape([first, ...others]: readonly InputMatrix[]): void {
  for (const other of others) {
    checkSameSamples(first, other);
    checkVoxels(other, first.columns, first.name);
  }
}

/** Past these, sums of products overflow; and under their inverses, they vanish. */
const MAX_MAGNITUDE = { float32: 1e15, float64: 1e100 };

function checkMagnitude(matrix: InputMatrix, precision: Precision): void {
  const { name, magnitude: max = magnitudeOf(matrix) } = matrix;
  if (max === 0 || (max <= MAX_MAGNITUDE[precision] && max >= 1 / MAX_MAGNITUDE[precision])) return;
  throw new DataError(
    `The largest value of ${name} is ${max.toPrecision(3)}, whose square ${precision} cannot work with. Standardize the data.`,
  );
}

function* copies(matrices: readonly InputMatrix[]): Generator<InputMatrix> {
  const precision = matrices.every(({ data }) => dtypeOf(data) === 'float32') ? 'float32' : 'float64';
  let left = sum(matrices.map(({ data }) => data.length));
  checkMemory(
    sum(matrices.map(({ data }) => data.byteLength)) + left * ARRAY_TYPES[precision].BYTES_PER_ELEMENT,
    `${count(matrices.length, 'matrix', 'matrices')} of signals and their working copies`,
    'Give fewer subjects, samples or voxels, or float32 values.',
  );
  // As few buffers as can hold them, since each costs a thread some time in every task.
  let all = sharedArray(precision, Math.min(left, MAX_VALUES));
  let end = 0;
  for (const matrix of matrices) {
    const { name, rows, columns, data } = matrix;
    checkMagnitude(matrix, precision);
    if (end + data.length > all.length) {
      all = sharedArray(precision, Math.min(left, MAX_VALUES));
      end = 0;
    }
    left -= data.length;
    all.set(data, end);
    yield { name, rows, columns, data: all.subarray(end, (end += data.length)) };
  }
}

/** Copies that threads can read and the caller cannot change: float32 if all are, and else float64. */
export function workingCopies(matrices: readonly InputMatrix[]): InputMatrix[] {
  return [...copies(matrices)];
}

/** The same for a whole cohort, yielding to the event loop after each. */
export async function cohortCopies(matrices: readonly InputMatrix[], monitor: Monitor): Promise<InputMatrix[]> {
  const all: InputMatrix[] = [];
  for (const copy of copies(matrices)) {
    all.push(copy);
    await monitor.yieldToEventLoop();
  }
  return all;
}

export function warnOfEmptyParcels({ parcels, sourceColumns }: ParcelLayout, matrices: readonly InputMatrix[]): void {
  for (const { name, rows, columns, data } of matrices.filter((matrix) => matrix.columns === sourceColumns)) {
    const isZero = (voxel: number): boolean => {
      for (let row = 0; row < rows; row++) if (data[row * columns + voxel] !== 0) return false;
      return true;
    };
    const empty = parcels.filter(({ from }) => from.every(isZero)).map(({ label }) => label);
    if (empty.length === 0) continue;
    const where = empty[0] === null ? 'everywhere' : `in ${count(empty.length, 'parcel')} (${showList(empty, 4)})`;
    warn('VOXLEARN_EMPTY_PARCEL', `${name} is 0 ${where}, so no alignment can be learnt there. Check the mask.`);
  }
}
