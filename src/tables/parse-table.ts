// From a file to columns of values: by the file's specification if it conforms to one, and otherwise by its looks.
import { nameOf, type InputFile } from '../core/bytes.js';
import { FileError, OptionError } from '../core/errors.js';
import { fileSize, readFilePart, readWholeFile } from '../core/files.js';
import type { Monitor } from '../core/monitor.js';
import { show } from '../core/wording.js';
import { readArrayColumns } from './arrays/index.js';
import { matches, type ColumnUse } from './columns.js';
import { fslLayout } from './fsl-matrix.js';
import { findLayout, standardLayout, type Layout } from './layout.js';
import { escaped, isEscaped, looksLikeNames, namesIn, unescaped } from './names.js';
import {
  findDecimalMark,
  isNumberWith,
  isMissing,
  isText,
  parseNumber,
  type Cell,
  type DecimalMark,
} from './numbers.js';
import { fileAndSheet } from './paths.js';
import { MAX_WORKBOOK_BYTES } from './size-limits.js';
import { findDelimiter, splitTable, standardDelimiter } from './split.js';
import { isZip, readText } from './text.js';

export interface TableFormat {
  readonly delimiter: string | null;
  readonly decimal: DecimalMark | null;
  readonly header: boolean | null;
  readonly skipRows: number;
  readonly sheet: string | number | null;
  readonly variable: string | null;
}

export type Value = string | number | null;

const BIDS_NAME =
  /(^|[/\\_])(participants|samples|events|beh|scans|sessions|timeseries|regressors|confounds|dseg)\.tsv(\.gz)?$/;

/** A table whose layout and decimal mark are known. */
export class ParsedTable {
  constructor(
    readonly path: string,
    readonly layout: Layout,
    private readonly decimal: DecimalMark,
  ) {}

  /** Numbers if every cell that is not missing is one, or else text. Missing cells are `null`. */
  values(column: number, asText: boolean): Value[] {
    const texts = this.layout.rows.map(({ cells }) => cells[column]);
    // An identifier of many digits would lose some as a number.
    const isExact = (text: string): boolean => !/^\d{16,}$/.test(text) || Number.isSafeInteger(Number(text));
    const isNumeric =
      !asText &&
      texts.every((text) => isMissing(text) || (isNumberWith(text, this.decimal) && isExact(text))) &&
      !looksLikeNames(this.layout.names[column], texts);
    return isNumeric ? texts.map((text) => (isMissing(text) ? null : parseNumber(text, this.decimal))) : namesIn(texts);
  }

  /** NaN for a missing cell. Text is refused. */
  number(row: number, column: number): number {
    const { cells, line } = this.layout.rows[row];
    const text = unescaped(cells[column]);
    if (isMissing(text)) return NaN;
    if (isNumberWith(text, this.decimal)) return parseNumber(text, this.decimal);
    throw new FileError(
      `${this.path} has ${show(text)} on line ${line}, in column ${show(this.layout.names[column])}, where a number is needed. Correct the cell, or remove the column, or choose others with readMatrix's option columns.`,
    );
  }
}

async function* numericColumns({ names, rows }: Layout, use: ColumnUse, monitor: Monitor): AsyncGenerator<Cell[]> {
  for (const [column, name] of names.entries()) {
    if (!matches(use.used ?? [name], name) || matches(use.text ?? [], name)) continue;
    await monitor.yieldToEventLoop();
    if (!rows.some(({ cells }) => isText(cells[column])))
      yield rows.map(({ cells, line }) => ({ text: cells[column], line }));
  }
}

function checkUsedNames(path: string, { names }: Layout, { used }: ColumnUse): void {
  const seen = new Set<string>();
  const repeated = names.find((name) => seen.size === seen.add(name).size && matches(used ?? [name], name));
  if (repeated !== undefined)
    throw new FileError(`${path} has two columns named ${show(repeated)}. Rename one of them.`);
}

/** In a single column, pandas writes a missing value as "". Between a title and the header, that is an empty row. */
function markMissing(text: string): string {
  const title = /^(?:(?=.+ .).+\n){1,2}(?:""\n)+(?=\p{L})/u.exec(text)?.[0] ?? '';
  return title + text.slice(title.length).replace(/^""$/gm, 'n/a');
}

async function textLayout(file: InputFile, format: TableFormat, use: ColumnUse, monitor: Monitor): Promise<Layout> {
  const path = nameOf(file);
  const text = await readText(file);
  const hasEnding = typeof file === 'string' || /\.(txt|[tc]sv|gz)$/i.test(path);
  const isAsFound = format.delimiter === null && format.header === null && format.skipRows === 0;
  const fsl = format.header !== true && format.skipRows === 0 ? fslLayout(path, text) : null;
  if (fsl !== null) return fsl;
  // Excel's own way to name the separator.
  const named = /^"?sep=(.)"?\1*\n/.exec(text)?.[1];
  const standard = isAsFound && named === undefined ? standardDelimiter(hasEnding ? path : null, text) : null;
  const standardRows = standard === null ? [] : await splitTable(path, text, standard, 0, monitor);
  const layout = standardLayout(path, standardRows, use);
  if (layout !== null) return layout;

  const skipLines = Math.max(format.skipRows, named === undefined ? 0 : 1);
  const delimiter = format.delimiter ?? named ?? findDelimiter(path, text, skipLines, format.decimal === ',');
  await monitor.yieldToEventLoop();
  const rows =
    standard !== null && delimiter === standard
      ? standardRows
      : await splitTable(path, delimiter === null ? markMissing(text) : text, delimiter, skipLines, monitor);
  return findLayout(path, rows, format.header, use);
}

async function sheetLayout(
  file: InputFile,
  { sheet, header, skipRows }: TableFormat,
  use: ColumnUse,
): Promise<{ layout: Layout; decimal?: DecimalMark }> {
  const path = nameOf(file);
  const bytes = await readWholeFile(file, MAX_WORKBOOK_BYTES);
  const { rows: all, hasFractions } = await (await import('./workbook.js')).readSheet(path, bytes, sheet);
  const rows = all.filter(({ line }) => line > skipRows);
  const layout = (header === null ? standardLayout(path, rows, use) : null) ?? findLayout(path, rows, header, use);
  return { layout, decimal: hasFractions ? '.' : undefined };
}

export async function parseTable(
  input: InputFile,
  format: TableFormat,
  monitor: Monitor,
  use: ColumnUse,
): Promise<ParsedTable> {
  const source = nameOf(input);
  const { file, sheet: inPath } = fileAndSheet(input);
  const path = nameOf(file);
  const sheet = format.sheet ?? inPath;
  const isWorkbook = (await fileSize(file)) > 0 && isZip(await readFilePart(file, 0, 4));
  if (!isWorkbook && sheet !== null)
    throw new OptionError(
      `The sheet ${show(sheet)} is asked for, but ${path} is no .xlsx workbook. Leave the sheet out.`,
    );
  const { layout, decimal } = isWorkbook
    ? await sheetLayout(file, { ...format, sheet }, use)
    : { layout: await textLayout(file, format, use, monitor) };
  checkUsedNames(source, layout, use);
  const mark =
    format.decimal ??
    decimal ??
    (await findDecimalMark(source, numericColumns(layout, use, monitor), BIDS_NAME.test(path)));
  return new ParsedTable(source, layout, mark);
}

/** The columns of a NumPy or MATLAB file, in which numbers and text are what they say. */
export async function arrayTable(file: InputFile, variable: string | null): Promise<ParsedTable> {
  const columns = await readArrayColumns(file, variable);
  const cellOf = (value: Value): string =>
    typeof value !== 'string' ? String(value ?? 'n/a') : isText(value) && !isEscaped(value) ? value : escaped(value);
  const rows = Array.from(columns.at(0)?.[1] ?? [], (_, row) => ({
    cells: columns.map(([, cells]) => cellOf(cells[row])),
    line: row + 1,
  }));
  return new ParsedTable(nameOf(file), { names: columns.map(([name]) => name), rows }, '.');
}
