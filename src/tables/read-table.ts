import * as v from 'valibot';
import { OptionError } from '../core/errors.js';
import { Monitor } from '../core/monitor.js';
import { choice, integerFrom, option, optional, resolveOptions, type Options } from '../core/options.js';
import { show, showList } from '../core/wording.js';
import { Matrix } from '../linalg/matrix.js';
import { matches, type ColumnUse } from './columns.js';
import type { ParsedTable, TableFormat, Value } from './parse-table.js';

/** Each is worked out from the file unless it is set. */
const tableOptions = {
  /** The separator between cells, or `null` to detect it. A space stands for any run of spaces and tabs. */
  delimiter: optional(v.pipe(v.string(), v.regex(/^[^"\r\n]+$/)), "a separator such as ',' or '\\t'"),
  /** The decimal mark, or `null` to detect it. */
  decimal: choice(['.', ',', null], null),
  /** Whether the first row names the columns, or `null` to detect that. */
  header: choice([true, false, null], null),
  /** How many lines at the top of the file to skip. */
  skipRows: option(integerFrom(0), 0, 'a number of lines'),
};

const rowOptions = {
  ...tableOptions,
  /** Columns that stay text although they look like numbers, such as identifiers with leading zeros. */
  textColumns: option<readonly string[]>(v.array(v.string()), [], 'a list of column names'),
};

/** How a text table is laid out. Whatever is left out is detected from the file. */
export type TableOptions = Options<typeof tableOptions>;
/** One row of a table, by the names of its columns. A missing cell is `null`. */
export type TableRow = Record<string, Value>;
/** A matrix with a name for each column. */
export type NamedMatrix = Matrix & { names: string[] };

async function open(path: string, format: TableFormat, monitor: Monitor, use: ColumnUse = {}): Promise<ParsedTable> {
  // csv-parse is loaded on first use, to keep the package's import quick.
  return (await import('./parse-table.js')).parseTable(path, format, monitor, use);
}

/** The names of all the columns of a file, and its rows with the columns that are used. */
export async function readColumns(path: string, use: ColumnUse = {}): Promise<{ columns: string[]; rows: TableRow[] }> {
  const table = await open(path, resolveOptions('readTable', tableOptions, {}), new Monitor(), use);
  const { names, rows } = table.layout;
  const columns = names.flatMap((name, column) =>
    matches(use.used ?? [name], name) ? [[name, table.values(column, matches(use.text ?? [], name))] as const] : [],
  );
  return {
    columns: names,
    rows: rows.map((_, row) => Object.fromEntries(columns.map(([name, cells]) => [name, cells[row]]))),
  };
}

/**
 * The rows of a text table as objects. Numbers are parsed, and `n/a` and empty cells are `null`.
 * @example const labels = (await readTable('labels.tsv')).map((row) => row.label);
 */
export async function readTable(path: string, options: Options<typeof rowOptions> = {}): Promise<TableRow[]> {
  const { textColumns, ...format } = resolveOptions('readTable', rowOptions, options);
  const monitor = new Monitor();
  const table = await open(path, format, monitor);
  const { names, rows } = table.layout;
  const unknown = textColumns.find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new OptionError(`textColumns has ${show(unknown)}, but the columns of ${path} are ${showList(names)}.`);
  const columns = [] as Value[][];
  const records = [] as TableRow[];
  for (const [column, name] of names.entries()) {
    columns.push(table.values(column, textColumns.includes(name)));
    await monitor.yieldToEventLoop();
  }
  for (const row of rows.keys()) {
    records.push(Object.fromEntries(names.map((name, column) => [name, columns[column][row]])));
    if (row % 16 === 0) await monitor.yieldToEventLoop();
  }
  return records;
}

/**
 * A text table of numbers as a matrix, rows × columns, with `names` for its columns. A missing cell is NaN.
 * @example const motion = await readMatrix('motion.tsv');
 */
export async function readMatrix(path: string, options: TableOptions = {}): Promise<NamedMatrix> {
  const monitor = new Monitor();
  const table = await open(path, resolveOptions('readMatrix', tableOptions, options), monitor);
  const { names, rows } = table.layout;
  const matrix = new Matrix(rows.length, names.length);
  for (const row of rows.keys()) {
    for (const column of names.keys()) matrix.set(row, column, table.number(row, column));
    if (row % 16 === 0) await monitor.yieldToEventLoop();
  }
  return Object.assign(matrix, { names });
}
