import * as v from 'valibot';
import { choice, integerFrom, option, optional, resolveOptions, type Given } from '../core/options.js';
import { Matrix } from '../linalg/matrix.js';
import type { ParsedTable, Value } from './parse-table.js';

/** Each is worked out from the file unless it is set. */
const tableOptions = {
  /** A space stands for any run of spaces and tabs. */
  delimiter: optional(v.pipe(v.string(), v.regex(/^[^"\r\n]+$/)), "a separator such as ',' or '\\t'"),
  decimal: choice(['.', ',', null], null),
  /** Whether the first row names the columns. */
  header: choice([true, false, null], null),
  /** How many lines at the top to pass over. */
  skipRows: option(integerFrom(0), 0, 'a number of lines'),
};

export type TableOptions = Given<typeof tableOptions>;
export type TableRow = Record<string, Value>;
export type NamedMatrix = Matrix & { names: string[] };

async function open(caller: string, path: string, options: TableOptions): Promise<ParsedTable> {
  const format = resolveOptions(caller, tableOptions, options);
  // csv-parse is loaded on first use, to keep the package's import quick.
  return (await import('./parse-table.js')).parseTable(path, format);
}

/** The rows of a text table as objects. Numbers are parsed, and `n/a` and empty cells are `null`. */
export async function readTable(path: string, options: TableOptions = {}): Promise<TableRow[]> {
  const table = await open('readTable', path, options);
  const { names, rows } = table.layout;
  const columns = names.map((_, column) => table.values(column));
  return rows.map((_, row) => Object.fromEntries(names.map((name, column) => [name, columns[column][row]])));
}

/** A table of numbers, with `names` for its columns. A missing cell is NaN. */
export async function readMatrix(path: string, options: TableOptions = {}): Promise<NamedMatrix> {
  const table = await open('readMatrix', path, options);
  const { names, rows } = table.layout;
  const matrix = new Matrix(rows.length, names.length);
  for (const row of rows.keys()) for (const column of names.keys()) matrix.set(row, column, table.number(row, column));
  return Object.assign(matrix, { names });
}
