// A variable of a .npy, .npz or .mat file in the place of a table: a matrix, a vector, or vectors of one length with names.
import { product } from '../../core/arrays.js';
import type { FileSource } from '../../core/bytes.js';
import { FileError } from '../../core/errors.js';
import { show } from '../../core/wording.js';
import { Matrix } from '../../linalg/matrix.js';
import { checkTableSize } from '../size-limits.js';
import { describe, fieldOf, openArrayFile, partName, readable, select, UNNAMED } from './array-file.js';
import type { ArrayFile, Selection } from './array-file.js';
import { contiguous, gather, sliceAt, squeezed, type Stored, type StoredArray } from './stored.js';
import { matrixOf, stacked } from './values.js';

/** A missing cell is `null`. */
type Cell = number | string | null;
export type ArrayColumn = [name: string, cells: Cell[]];

const numbered = (length: number): string[] => Array.from({ length }, (_, column) => String(column));

/** The length of a vector, whether it is a row or a column; NaN for any other shape. */
function vectorLength(shape: readonly number[] | null): number {
  const sizes = shape?.filter((size) => size !== 1);
  return sizes?.length === 1 || (sizes?.length === 0 && shape?.length === 1) ? product(sizes) : NaN;
}

/** Without a choice, variables that are all vectors of one length are the columns of one table. */
async function selectTable(file: ArrayFile): Promise<Selection> {
  const { variables, choice, path } = file;
  const length = vectorLength(variables.at(0)?.shape() ?? null);
  const isNamed = variables.length > 1 || (!file.isMatlab && variables.at(0)?.name !== UNNAMED);
  if (choice !== null || !isNamed || !(length > 0) || variables.some(({ shape }) => vectorLength(shape()) !== length))
    return select(file);
  const fields = new Map<string, Stored>();
  for (const { name, load } of variables) fields.set(name, readable(await load(), `${path}:${name}`));
  return { name: path, value: { kind: 'struct', fields } };
}

function notATable({ name, value: stored }: Selection, { isMatlab, path }: ArrayFile): FileError {
  const value = readable(stored, name);
  const start = `${name} is ${describe(value)}, but a table of rows × columns is needed.`;
  if (value.kind !== 'struct' && value.shape.includes(0)) return new FileError(`${start} Give one that is not empty.`);
  let step: string;
  // The fields of a whole file are its variables, which follow the colon directly.
  if (value.kind === 'struct') step = `${name === path ? '' : '.'}${[...value.fields.keys()].at(0) ?? 'field'}`;
  else if (value.kind === 'cells') step = `[${value.shape.map(() => 0).join(',')}]`;
  else {
    const indices = value.shape.slice(2).map(() => '0');
    step = `[${(isMatlab ? [':', ':', ...indices] : indices).join(',')}]`;
  }
  const wayOut = `Choose a part of it, as in ${show(partName(name, step))}`;
  return new FileError(`${start} ${wayOut}, or read it whole with readArray.`);
}

/** `undefined` if the value is more than one cell of a table. MATLAB's [] is a missing one. */
function cellOf(stored: Stored, name: string): Cell | undefined {
  const value = readable(stored, name);
  if (value.kind === 'struct' || value.kind === 'cells' || product(value.shape) > 1) return undefined;
  return product(value.shape) === 0 ? null : value.values[value.offset];
}

function cellsOf(vector: StoredArray, name: string): Cell[] | undefined {
  const cells =
    vector.kind === 'cells'
      ? gather(vector, [] as Stored[]).map((item) => cellOf(item, name))
      : gather<Cell, Cell[]>(vector, []);
  if (!cells.every((cell) => cell !== undefined)) return undefined;
  return cells.map((cell) => (cell === '' || Number.isNaN(cell) ? null : cell));
}

/** The vector of each column, under its name; `null` if the value has no such form. */
function vectorsOf({ name, value: stored }: Selection, file: ArrayFile): [string, StoredArray][] | null {
  const value = readable(stored, name);
  const struct = value.kind === 'cells' ? value.values.at(value.offset) : value;
  if (struct?.kind === 'struct') {
    const vectors: [string, StoredArray][] = [];
    for (const field of struct.fields.keys()) {
      const column = fieldOf(value, field);
      const vector = column && readable(column, partName(name, `.${field}`));
      if (vector === undefined || vector.kind === 'struct' || squeezed(vector).shape.length > 1) return null;
      vectors.push([field, vector]);
    }
    return vectors;
  }
  if (value.kind === 'struct' || value.shape.length > 2) return null;
  // SciPy saves a vector as one row, and so does many a MATLAB script.
  if (value.shape.length < 2 || (file.isMatlab && value.shape[0] === 1)) return [['0', value]];
  checkTableSize(name, value.shape[1], product(value.shape));
  return numbered(value.shape[1]).map((title, column) => [title, sliceAt(value, 1, column)]);
}

function columnsOf(selection: Selection, file: ArrayFile): ArrayColumn[] {
  const vectors = vectorsOf(selection, file) ?? [];
  const rows = vectors.length === 0 ? 0 : product(vectors[0][1].shape);
  if (rows === 0 || vectors.some(([, { shape }]) => product(shape) !== rows)) throw notATable(selection, file);
  checkTableSize(selection.name, vectors.length, rows * vectors.length);
  return vectors.map(([title, vector]) => {
    const cells = cellsOf(vector, selection.name);
    if (cells === undefined) throw notATable(selection, file);
    return [title, cells];
  });
}

function tableOf(selection: Selection, file: ArrayFile): Matrix & { names: string[] } {
  const { name, value } = selection;
  if (value.kind === 'numbers') {
    if (value.shape.length > 2 || value.shape.includes(0)) throw notATable(selection, file);
    const array = value.shape.length === 0 ? { ...value, ...contiguous([1], 'C'), offset: value.offset } : value;
    file.budget.check('columns', array.shape.at(1) ?? 1);
    return Object.assign(matrixOf(array, name), { names: numbered(array.shape.at(1) ?? 1) });
  }
  const columns = columnsOf(selection, file);
  const matrix = new Matrix(columns[0][1].length, columns.length);
  for (const [column, [title, cells]] of columns.entries()) {
    for (const [row, cell] of cells.entries()) {
      if (typeof cell === 'string') {
        throw new FileError(
          `${name} has ${show(cell)} in row ${row} (from 0), column ${show(title)}, where a number is needed. Choose a variable that holds numbers.`,
        );
      }
      matrix.set(row, column, cell ?? NaN);
    }
  }
  return Object.assign(matrix, { names: columns.map(([title]) => title) });
}

/** The columns of a table, which may hold text. Those of a plain array are named by their numbers, from '0'. */
export async function readArrayColumns(source: FileSource, variable: string | null = null): Promise<ArrayColumn[]> {
  const file = await openArrayFile(source, variable);
  return columnsOf(await selectTable(file), file);
}

/** A table of numbers. A vector of NumPy's is one column, and a matrix keeps its shape. */
export async function readArrayMatrix(
  source: FileSource,
  variable: string | null = null,
): Promise<Matrix & { names: string[] }> {
  const file = await openArrayFile(source, variable);
  return tableOf(await selectTable(file), file);
}

/** The matrices of a 3-D array or of a cell array, such as one for each subject; or else the one table that is there. */
export async function readArrayStack(source: FileSource): Promise<Matrix[]> {
  const file = await openArrayFile(source, null);
  const selection = await selectTable(file);
  const { name, value } = selection;
  if (value.kind === 'numbers' && value.shape.length === 3 && !value.shape.includes(0)) {
    const stack = stacked(value, name, file, null);
    file.budget.spend('cells, fields, strings and matrices', stack.shape[0]);
    return Array.from({ length: stack.shape[0] }, (_, index) => matrixOf(sliceAt(stack, 0, index), name));
  }
  const cells = value.kind === 'cells' && squeezed(value).shape.length < 2 ? gather(value, [] as Stored[]) : [];
  if (!cells.some((cell) => cell.kind === 'numbers' && product(cell.shape) > 1)) return [tableOf(selection, file)];
  return cells.map((cell, index) => tableOf({ name: partName(name, `[${index}]`), value: cell }, file));
}
