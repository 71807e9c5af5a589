// Writes NumPy's .npy and .npz.
import { Zip, ZipDeflate, ZipPassThrough } from 'fflate';
import { bytesOf, dtypeOf, isList, isNumericArray, isRecord, type NumericArray } from '../../core/arrays.js';
import { collectBytes } from '../../core/bytes.js';
import { DataError, FileError } from '../../core/errors.js';
import { MAX_WHOLE_FILE_BYTES, writeAtomically } from '../../core/files.js';
import { flag, resolveOptions, type Options } from '../../core/options.js';
import { show, showBytes, showShape } from '../../core/wording.js';
import { asMatrix, isMatrixLike, Matrix, type MatrixLike } from '../../linalg/matrix.js';
import type { Chunks } from '../../platform/byte-source.js';
import { requireFileSystem } from '../../platform/files.js';
import { UNNAMED } from './array-file.js';
import { MAX_DIMENSIONS, MAX_VARIABLES } from './limits.js';
import { npyHeader, typeCode } from './npy.js';

/** A number, a boolean or a string; a typed array; a matrix; or lists of those, all of one shape. `null` is NaN. */
export type WritableArray = number | boolean | string | null | NumericArray | MatrixLike | readonly WritableArray[];

const archiveOptions = {
  /** Whether to deflate the arrays, as `numpy.savez_compressed` does. */
  compress: flag(false),
};

/** The options of `writeArrays`. */
export type WriteArraysOptions = Options<typeof archiveOptions>;

const PIECE_BYTES = 2 ** 20;

/** The shape of nested lists. Their innermost ones are added to `runs`, in C order. */
function flatten(value: unknown, name: string, runs: ArrayLike<unknown>[], depth = 0): number[] {
  if (depth > MAX_DIMENSIONS) throw new DataError(`${name} has over ${MAX_DIMENSIONS} dimensions. Give fewer.`);
  const isNested = (item: unknown): boolean => isList(item) || isMatrixLike(item);
  if (!isList(value) && isMatrixLike(value)) {
    const { rows, columns, data } = asMatrix(value, name);
    runs.push(data);
    return [rows, columns];
  }
  if (!Array.isArray(value) || !value.some(isNested)) {
    runs.push(isList(value) ? value : [value]);
    return isList(value) ? [value.length] : [];
  }
  const shapes = Array.from(value, (item, index) => flatten(item, `${name}[${index}]`, runs, depth + 1));
  const other = shapes.findIndex((shape) => showShape(shape) !== showShape(shapes[0]));
  if (other < 0) return [value.length, ...shapes[0]];
  const size = (index: number): string => showShape(shapes[index]) || 'a single value';
  throw new DataError(
    `${name}[${other}] is ${size(other)}, but ${name}[0] is ${size(0)}. Give parts of one shape, or save each under its own name with writeArrays.`,
  );
}

function encodeStrings(strings: readonly string[]): { descr: string; data: Uint8Array[] } {
  const codePoints = strings.map((text) => Array.from(text, (character) => character.codePointAt(0) ?? 0));
  const width = codePoints.reduce((max, { length }) => Math.max(max, length), 1);
  const padded = new Uint32Array(strings.length * width);
  codePoints.forEach((text, index) => padded.set(text, index * width));
  return { descr: `<U${width}`, data: [bytesOf(padded)] };
}

/** Typed arrays of one type keep it. Other numbers are float64, and a missing one is NaN. A missing string is empty. */
function encodeValues(runs: readonly ArrayLike<unknown>[], name: string): { descr: string; data: Uint8Array[] } {
  if (runs.every(isNumericArray)) {
    const dtype = runs.every((run) => dtypeOf(run) === dtypeOf(runs[0])) ? dtypeOf(runs[0]) : 'float64';
    const data = runs.map((run) => bytesOf(dtypeOf(run) === dtype ? run : new Float64Array(run)));
    return { descr: `${dtype.endsWith('t8') ? '|' : '<'}${typeCode(dtype)}`, data };
  }
  const items = runs.flatMap((run) => Array.from(run, (item) => item ?? null));
  if (items.length > 0 && items.every((item) => typeof item === 'boolean'))
    return { descr: '|b1', data: [Uint8Array.from(items, Number)] };
  const isText = items.some((item) => typeof item === 'string');
  const types = isText ? ['string'] : ['number', 'boolean'];
  const other = items.find((item) => item !== null && !types.includes(typeof item));
  if (other !== undefined)
    throw new DataError(
      `${name} holds ${show(other)}, but an array holds only numbers, only booleans or only strings.`,
    );
  if (isText) return encodeStrings(items.map((item) => (item as string | null) ?? ''));
  return { descr: '<f8', data: [bytesOf(Float64Array.from(items, (item) => Number(item ?? NaN)))] };
}

/** The parts of a .npy file. */
function encodeNpy(value: unknown, name: string): Uint8Array[] {
  const runs: ArrayLike<unknown>[] = [];
  const shape = flatten(value, name, runs);
  const { descr, data } = encodeValues(runs, name);
  return [npyHeader(descr, shape), ...data];
}

function checkExtension(path: string, extension: string, otherWay: string): void {
  if (typeof path === 'string' && path.toLowerCase().endsWith(extension)) return;
  throw new FileError(
    `Cannot write to ${show(path)}. Give the values, and then a path that ends in ${extension}; ${otherWay}.`,
  );
}

function npyContent(value: unknown, name: string): Chunks {
  if (value === undefined) throw new DataError(`There is nothing to write to ${name}: the array is undefined.`);
  return encodeNpy(value, 'array');
}

export async function writeArray(value: unknown, path: string): Promise<void> {
  requireFileSystem('writeArray', "Use arrayToBytes, which gives the file's bytes.");
  checkExtension(path, '.npy', 'writeArrays writes .npz, and writeTable writes text');
  await writeAtomically([{ path, content: npyContent(value, path) }]);
}

export const arrayToBytes = (value: unknown): Promise<Uint8Array<ArrayBuffer>> =>
  collectBytes(npyContent(value, 'a .npy'));

function* zipped(files: readonly [string, Uint8Array[]][], compress: boolean): Generator<Uint8Array> {
  const ready: Uint8Array[] = [];
  const archive = new Zip((error, piece) => {
    if (error) throw error;
    ready.push(piece);
  });
  for (const [name, parts] of files) {
    const member = compress ? new ZipDeflate(name) : new ZipPassThrough(name);
    // The first date that a zip can hold, so that the same arrays give the same bytes.
    member.mtime = new Date(1980, 0, 1);
    archive.add(member);
    for (const part of parts) {
      for (let start = 0; start < part.length; start += PIECE_BYTES) {
        member.push(part.subarray(start, start + PIECE_BYTES));
        yield* ready.splice(0);
      }
    }
    member.push(new Uint8Array(), true);
  }
  archive.end();
  yield* ready;
}

function npzContent(arrays: readonly (readonly [string, unknown])[], path: string, compress: boolean): Chunks {
  const files = arrays.map(([name, value]): [string, Uint8Array[]] => [`${name}.npy`, encodeNpy(value, name)]);
  const bytes = files.flatMap(([, parts]) => parts).reduce((total, { length }) => total + length, 0);
  // fflate writes no zip64 records, without which an archive's sizes and counts would overflow.
  if (bytes > MAX_WHOLE_FILE_BYTES || files.length > MAX_VARIABLES) {
    throw new DataError(
      `${path} would be over the limit of ${showBytes(MAX_WHOLE_FILE_BYTES)} or of ${MAX_VARIABLES} variables. Write large arrays one by one, with writeArray.`,
    );
  }
  return zipped(files, compress);
}

function variablesOf(arrays: unknown, caller: string): [string, unknown][] {
  if (isRecord(arrays)) return Object.entries(arrays).filter(([, value]) => value !== undefined);
  throw new DataError(`${caller} takes arrays by name, such as { X, y }, as its first argument, not ${show(arrays)}.`);
}

export async function writeArrays(arrays: unknown, path: string, options: WriteArraysOptions): Promise<void> {
  const { compress } = resolveOptions('writeArrays', archiveOptions, options);
  requireFileSystem('writeArrays', "Use arraysToBytes, which gives the file's bytes.");
  checkExtension(path, '.npz', 'writeArray writes .npy');
  await writeAtomically([{ path, content: npzContent(variablesOf(arrays, 'writeArrays'), path, compress) }]);
}

export function arraysToBytes(arrays: unknown, options: WriteArraysOptions): Promise<Uint8Array<ArrayBuffer>> {
  const { compress } = resolveOptions('arraysToBytes', archiveOptions, options);
  return collectBytes(npzContent(variablesOf(arrays, 'arraysToBytes'), 'A .npz', compress));
}

/** A .npy holds the numbers of a table without its names. A .npz holds each column under its name, and also takes text. */
export function arrayTableContent(
  table: Matrix | readonly (readonly [name: string, cells: readonly unknown[]])[],
  path: string,
): Chunks {
  const isArchive = /\.npz$/i.test(path);
  if (table instanceof Matrix) {
    if (!isArchive) return npyContent(table, path);
    const { names = [] } = table;
    // Columns that are only numbered have no names to keep, and repeated names cannot be those of variables.
    const isNamed = new Set(names).size === table.columns && names.some((name, column) => name !== String(column));
    return npzContent(
      isNamed ? names.map((name, column) => [name, table.getColumn(column)]) : [[UNNAMED, table]],
      path,
      false,
    );
  }
  if (isArchive) return npzContent(table, path, false);
  const matrix = new Matrix(table.at(0)?.[1].length ?? 0, table.length);
  for (const [column, [name, cells]] of table.entries()) {
    for (const [row, cell] of cells.entries()) {
      if (!['number', 'boolean'].includes(typeof (cell ?? NaN))) {
        throw new DataError(
          `The column ${show(name)} has ${show(cell)}, but ${path} can hold only numbers. Write a .npz, which keeps names and text, or a .tsv.`,
        );
      }
      matrix.set(row, column, Number(cell ?? NaN));
    }
  }
  return npyContent(matrix, path);
}
