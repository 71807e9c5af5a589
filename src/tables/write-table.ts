// Writes a table that `readTable` gives back, and that a spreadsheet cannot run.
import * as v from 'valibot';
import { isList, isRecord } from '../core/arrays.js';
import { collectBytes } from '../core/bytes.js';
import { writeAtomically } from '../core/files.js';
import { DataError, FileError, OptionError } from '../core/errors.js';
import { choice, optional, resolveOptions, type Options, type Resolved } from '../core/options.js';
import { count, show } from '../core/wording.js';
import { asMatrix, isMatrixLike, Matrix, type MatrixLike } from '../linalg/matrix.js';
import type { Chunks } from '../platform/byte-source.js';
import { requireFileSystem } from '../platform/files.js';
import { isNumpyName } from './arrays/index.js';
import { checkDistinctNames, isRows } from './as-table.js';
import { ROW_NAMES } from './columns.js';
import { escaped, isEscaped, isNoName, isSummaryName, isUnsafe, looksLikeNames } from './names.js';
import { isNumberLike, isText } from './numbers.js';
import { needsNoQuotes, quote } from './quotes.js';

type Scalar = string | number | boolean | null | undefined;
type Cell = Scalar | ArrayLike<Scalar>;
/** Row objects, a rows × columns matrix, or a vector, which is one column. */
export type WritableTable = MatrixLike | readonly Readonly<Record<string, Cell>>[] | ArrayLike<Scalar>;

const writeOptions = {
  /** A name for each row, written as a first column, `row_name`. `null` means the matrix's own `rowNames`, if it has any. */
  rowNames: optional<readonly (string | number)[]>(v.array(v.union([v.string(), v.number()])), 'a list of names'),
};

/** The options of `writeTable`. */
export type WriteTableOptions = Options<typeof writeOptions>;

interface Column {
  readonly name: string;
  /** As they were given, and as they are written. */
  readonly values: ArrayLike<unknown>;
  readonly cells: ArrayLike<string | number | null>;
  /** The cells that are text. */
  readonly texts: readonly string[];
}

const listed = (_: string, value: unknown): unknown =>
  value instanceof Matrix
    ? value.to2DArray()
    : isList(value) || value instanceof Set
      ? Array.from(value as Iterable<unknown>)
      : value;

/** A list becomes one cell of JSON. */
function cellOf(value: unknown, column: string): string | number | null {
  if (value === null || value === undefined) return null;
  if (typeof value === 'string' || typeof value === 'number') return value;
  if (typeof value === 'boolean' || typeof value === 'bigint') return String(value);
  if (value instanceof Date) return value.toJSON();
  try {
    if (typeof value === 'object') return JSON.stringify(listed('', value), listed);
  } catch {
    // What JSON cannot hold is refused below.
  }
  throw new DataError(`The column ${show(column)} has ${show(value)}. Give text, numbers, or lists of them.`);
}

function columnOf(name: string, values: ArrayLike<unknown>): Column {
  const cells = Array.from(values, (value) => cellOf(value, name));
  return { name, values, cells, texts: cells.filter((cell) => typeof cell === 'string') };
}

function columnsOf(table: unknown): Column[] {
  if (isRows(table)) {
    const names = [...new Set(table.flatMap(Object.keys))];
    return names.map((name) =>
      columnOf(
        name,
        table.map((row) => (Object.hasOwn(row, name) ? row[name] : null)),
      ),
    );
  }
  if (isMatrixLike(table)) {
    const matrix = asMatrix(table, 'The table');
    return Array.from({ length: matrix.columns }, (_, column) => {
      const cells = matrix.getColumn(column);
      return { name: matrix.names?.[column] ?? `x${column}`, values: cells, cells, texts: [] };
    });
  }
  if (isList(table) && !Array.from(table).some(isRecord)) return [columnOf('value', table)];
  throw new DataError(`writeTable takes row objects, a Matrix or a vector, and then a path, not ${show(table)}.`);
}

function formatNumber(value: number): string {
  // A long row of digits would be read as an identifier.
  const text = Number.isInteger(value) && !Number.isSafeInteger(value) ? value.toExponential() : String(value);
  return text.replace('Infinity', 'inf').replace('NaN', 'n/a');
}

const hasNumbers = ({ cells, texts }: Column): boolean =>
  texts.length === 0 && Array.prototype.some.call(cells, (cell) => cell !== null && !Number.isNaN(cell));

/**
 * Text that would be read as a number, or as missing, is marked: by quotation marks where the reader can tell that they
 * are meant (see `applyQuoting`), since other programs drop those, and otherwise by an apostrophe.
 */
class Formatter {
  readonly #canQuote: boolean;

  constructor(
    private readonly columns: readonly Column[],
    private readonly delimiter: string,
  ) {
    this.#canQuote = columns.some(hasNumbers) && columns.some(({ name }) => this.#isBareWord(name));
  }

  header(column: Column): string {
    const { name } = column;
    if (isText(name) && !name.startsWith('#')) return this.#word(name);
    const canQuote = hasNumbers(column) && needsNoQuotes(name) && !isUnsafe(name) && !name.startsWith('#');
    return canQuote ? quote(name) : this.#enclosed(escaped(name));
  }

  /** How the text of a column is written. */
  textFormat({ name, cells, texts }: Column): (text: string) => string {
    const isNumeral = (text: string): boolean => isNumberLike(text) && needsNoQuotes(text) && !isUnsafe(text);
    const areNumerals = texts.every(isNumeral) && !Array.prototype.some.call(cells, Number.isFinite);
    if (areNumerals && looksLikeNames(name, texts)) return (text) => text;
    if (areNumerals && this.#canQuote) return quote;
    // A word in the first row alone would pass for a unit.
    const isPlainlyText = texts.some(
      (text, index) =>
        isText(text) &&
        !this.#word(text).startsWith('"') &&
        text !== name &&
        !isSummaryName(text) &&
        (index > 0 || !texts.some(isNumberLike)),
    );
    return (text) => {
      if (isText(text))
        return (text === name || isSummaryName(text)) && this.#isBareWord(text) ? quote(text) : this.#word(text);
      if (text === '' && isPlainlyText && this.#canQuote) return '""';
      return isPlainlyText && !isNoName(text) ? this.#word(text) : this.#enclosed(escaped(text));
    };
  }

  #isBareWord(text: string): boolean {
    return isText(text) && this.#word(text) === text;
  }

  #word(text: string): string {
    const couldBeRows = text.includes('\n') && (this.columns.length === 1 || text.includes(this.delimiter));
    return this.#enclosed(isUnsafe(text) || isEscaped(text) || couldBeRows ? escaped(text) : text);
  }

  #enclosed(text: string): string {
    return /["\r\n\t;,|]|\s$/.test(text) || (this.columns.length === 1 && text.includes(' ')) ? quote(text) : text;
  }
}

/** The content of a table's file, in the format that the ending of `path` names. */
async function contentOf(rows: WritableTable, path: string, settings: Resolved<typeof writeOptions>): Promise<Chunks> {
  const rowNames = settings.rowNames ?? (rows as { rowNames?: string[] } | null)?.rowNames;
  const columns = columnsOf(rows);
  if (!/\.[tc]sv$/i.test(path) && !isNumpyName(path))
    throw new FileError(
      `Cannot write a table to ${show(path)}. Give a path that ends in .tsv or .csv, or in .npy or .npz for NumPy.`,
    );
  const length = columns.at(0)?.cells.length ?? 0;
  if (rowNames !== undefined) {
    if (rowNames.length !== length)
      throw new OptionError(
        `rowNames has ${count(rowNames.length, 'name')}, but the table has ${count(length, 'row')}. Give one for each.`,
      );
    columns.unshift(columnOf(ROW_NAMES, rowNames.map(String)));
    checkDistinctNames(
      columns.map(({ name }) => name),
      'The table with its row names',
    );
  }
  if (isNumpyName(path)) {
    const { arrayTableContent } = await import('./arrays/write-arrays.js');
    if (isMatrixLike(rows) && rowNames === undefined) return arrayTableContent(asMatrix(rows, 'The table'), path);
    return arrayTableContent(
      columns.map(({ name, values }) => [name, Array.from(values)] as const),
      path,
    );
  }
  const delimiter = /\.csv$/i.test(path) ? ',' : '\t';
  const formatter = new Formatter(columns, delimiter);
  const formats = columns.map((column) => formatter.textFormat(column));
  const encoder = new TextEncoder();
  const line = (cells: string[]): Uint8Array => encoder.encode(`${cells.join(delimiter)}\n`);
  function* content(): Generator<Uint8Array> {
    yield line(columns.map((column) => formatter.header(column)));
    for (let row = 0; row < length; row++) {
      yield line(
        columns.map(({ cells: { [row]: cell } }, column) =>
          typeof cell === 'string' ? formats[column](cell) : formatNumber(cell ?? NaN),
        ),
      );
    }
  }
  return content();
}

/**
 * Writes row objects, a rows × columns matrix or a vector to a `.tsv` or a `.csv` (or a `.npy` or `.npz`), with every digit, and `n/a` for what
 * is missing. `readTable` and `readMatrix` give it back. A list in a cell is written as JSON.
 * @example await writeTable([{ subject: 'sub-01', accuracy: 0.83 }], 'scores.tsv');
 * @example await writeTable(connectome, 'connectome.csv', { rowNames: connectome.names });
 */
export async function writeTable(rows: WritableTable, path: string, options: WriteTableOptions = {}): Promise<void> {
  const settings = resolveOptions('writeTable', writeOptions, options);
  requireFileSystem('writeTable', "Use tableToBytes, which gives the file's bytes.");
  await writeAtomically([{ path, content: await contentOf(rows, path, settings) }]);
}

const bytesOptions = {
  /** The format, by the ending that its file has. */
  format: choice(['tsv', 'csv', 'npy', 'npz'], 'tsv'),
  ...writeOptions,
};

/**
 * The bytes of the file that `writeTable` would write, by default a .tsv.
 * @example const bytes = await tableToBytes([{ subject: 'sub-01', accuracy: 0.83 }], { format: 'csv' });
 */
export async function tableToBytes(
  rows: WritableTable,
  options: Options<typeof bytesOptions> = {},
): Promise<Uint8Array<ArrayBuffer>> {
  const settings = resolveOptions('tableToBytes', bytesOptions, options);
  return collectBytes(await contentOf(rows, `a .${settings.format}`, settings));
}
