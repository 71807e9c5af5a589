// Tells the title, the comments, the header and the data of a table apart.
import { FileError } from '../core/errors.js';
import { count, show, showList } from '../core/wording.js';
import { matches, type ColumnUse } from './columns.js';
import { isEscaped, isSummaryName, unescaped } from './names.js';
import { isNumericHeader } from './numeric-header.js';
import { checkTableSize } from './size-limits.js';
import { isMissing, isNumberLike, isText } from './numbers.js';
import { usualWidth } from './split.js';
import type { TextRow } from './text-row.js';

export interface Layout {
  /** '0', '1' and so on if the file names no columns. */
  readonly names: string[];
  /** Each with one cell per name. */
  readonly rows: TextRow[];
  /** Whether the header leaves the first column without a name, as pandas and R do above row names. */
  readonly hasEmptyCorner?: boolean;
}

const MAX_TITLE_ROWS = 8;

/** The number of cells up to the last one that is not empty. */
const filledWidth = ({ cells }: TextRow): number => cells.findLastIndex(Boolean) + 1;
const isFormulaError = (cell: string): boolean => /^#(DIV\/0!|VALUE!|REF!|NUM!|NULL!|NAME\?)$/.test(cell);
const startsWithHash = ({ cells }: TextRow): boolean =>
  cells[0].startsWith('#') && !isMissing(cells[0]) && !isFormulaError(cells[0]);

/** Whether there is an empty line between two rows. A row's number is that of its last line. */
const hasGap = (row: TextRow, next: TextRow): boolean => next.line - next.cells.join().split('\n').length > row.line;

/** Whether a column holds numbers, and no text, in these rows. */
const isNumeric = (rows: TextRow[], column: number): boolean =>
  rows.every(({ cells }) => !isText(cells[column] ?? '')) && rows.some(({ cells }) => !isMissing(cells[column] ?? ''));

function numericColumns(rows: TextRow[], width: number): number[] {
  return [...Array(width).keys()].filter((column) => isNumeric(rows, column));
}

/** The rows from the header, or the first data, on. */
function skipTitle(rows: TextRow[], width: number): TextRow[] {
  const numeric = numericColumns(rows.slice(Math.max(1, Math.floor(rows.length / 2))), width);
  const namesTheNumbers = (row: TextRow): boolean =>
    numeric.length > 0 && numeric.every((column) => isText(row.cells[column] ?? ''));

  function isTitle(row: TextRow, index: number): boolean {
    const next = rows.at(index + 1);
    if (next === undefined || !row.cells.some(isText)) return false;
    const isSetApart = hasGap(row, next);
    const isAboveHeader = rows.slice(index + 1, index + 1 + MAX_TITLE_ROWS).some(namesTheNumbers);
    // Where the data mix text and numbers, a row that does so too is more likely a faulty first sample.
    if (row.cells.some(isNumberLike) && numeric.length < width && !isSetApart && !isAboveHeader) return false;
    if (row.cells.length < width || filledWidth(row) > width) return true;
    if (width === 1)
      return row.cells[0].includes(' ')
        ? namesTheNumbers(next) || (isSetApart && numeric.length === 0)
        : isSetApart && namesTheNumbers(next);
    // A spreadsheet pads its title with separators, so a title may be as wide as the table.
    if (filledWidth(row) < width) return filledWidth(row) === 1 || isAboveHeader;
    return isSetApart && namesTheNumbers(next);
  }

  return rows.slice(rows.findIndex((row, index) => !isTitle(row, index)));
}

/** Refuses a row of units or of totals, which would otherwise pass for a sample. */
function checkOnlyData(
  path: string,
  [header, ...data]: TextRow[],
  width: number,
  { used, text = [] }: ColumnUse,
): void {
  if (data.length < 3) return;
  const first = data[0];
  const last = data[data.length - 1];
  const isUnit = (column: number): boolean =>
    isText(first.cells[column]) &&
    matches(used ?? (() => true), header.cells[column]) &&
    !matches(text, header.cells[column]);
  // No row of units begins with n/a, or like the subject below it.
  const start = first.cells[0].slice(0, 3);
  const isSample = width > 1 && (start === 'n/a' || (start.length === 3 && data[1].cells[0].startsWith(start)));
  if (!isSample && !first.cells.some(isNumberLike) && numericColumns(data.slice(1), width).some(isUnit)) {
    throw new FileError(
      `${path} has two rows of text above its numbers, on lines ${header.line} and ${first.line}. Remove the one that is not the header, pass over a title with skipRows, or set header: true if line ${first.line} is data.`,
    );
  }
  const isTotal = ({ cells }: TextRow): boolean => isSummaryName(cells[0]);
  // `writeTable` vouches for such a row by quoting its name.
  const isVouchedFor = last.quoted?.[0] === true && [header, ...data].some(({ quoted }) => quoted?.[0] !== true);
  if (width > 1 && data.find(isTotal) === last && !isVouchedFor) {
    throw new FileError(
      `Line ${last.line} of ${path} looks like a summary (${show(last.cells[0])}), not a sample. Remove it, or set header: true if it is data.`,
    );
  }
}

const repeats = (row: TextRow, header: TextRow): boolean =>
  header.cells.every(
    (name, column) => name === row.cells[column] && (row.quoted?.[column] !== true || header.quoted?.[column] === true),
  );

/** Whether the first row is a header of words. */
function isHeader([first, ...rest]: TextRow[], width: number, { numbersAreData = false }: ColumnUse): boolean {
  const cells = first.cells.slice(0, width);
  // One faulty cell does not make a header of a sample.
  const words = cells.filter(isText);
  if (words.length > 0 && words.every(isFormulaError)) return false;
  if (numbersAreData && words.length === 1 && cells.some(isNumberLike)) return false;
  if (cells.some((cell, column) => isText(cell) && isNumeric(rest, column))) return true;
  const numeric = numericColumns(rest, width);
  // Among words alone the first row is taken for names, but a bare list of labels repeats its first.
  const isBareList = width === 1 && !isEscaped(cells[0]) && rest.some((row) => repeats(row, first));
  if (numeric.length === 0) return cells.some(isText) && !isBareList;
  // pandas leaves the cell above its row numbers empty.
  return cells[0] === '' && cells.some(isText) && isRowIndex(rest);
}

/** A header in the line just above the data: behind a #, as NumPy and AFNI write it, or one name short, as R does. */
function headerAbove(row: TextRow | undefined, data: TextRow[], width: number): string[] | null {
  if (row === undefined || row.line + 1 !== data[0].line) return null;
  const cells = row.cells.slice(0, filledWidth(row));
  if (startsWithHash(row)) {
    if (cells[0] === '#' && cells.length === width) return cells;
    const names = cells.map((cell) => cell.replace(/^#\s*/, '')).filter(Boolean);
    return names.length === width ? names : null;
  }
  const hasRowNames = isRowIndex(data) || data.every((sample) => isText(sample.cells[0]));
  return cells.length === width - 1 && width > 2 && hasRowNames ? ['', ...cells] : null;
}

/** Whether the first column only numbers the rows, perhaps with gaps where some were filtered out. */
function isRowIndex(rows: TextRow[]): boolean {
  return rows.every(
    ({ cells }, index) =>
      /^\d+$/.test(cells[0]) && (index === 0 || Number(cells[0]) > Number(rows[index - 1].cells[0])),
  );
}

function nameColumns(header: string[] | null, rows: TextRow[], width: number): Layout {
  const isIndex = (column: number): boolean => header !== null && column === 0 && isRowIndex(rows);
  const columns = [...Array(width).keys()].filter(
    (column) => Boolean(header?.[column]) || (rows.some(({ cells }) => cells[column] !== '') && !isIndex(column)),
  );
  const names = columns.map((column, index) => (header?.[column] ? unescaped(header[column]) : String(index)));
  return {
    names,
    hasEmptyCorner: header?.[0] === '' && columns[0] === 0,
    rows: rows.map(({ cells, line }) => ({ line, cells: columns.map((column) => cells[column]) })),
  };
}

/** Files that were joined end to end repeat their header. */
function underHeader([header, ...data]: TextRow[], width: number): Layout {
  const canRepeat = width > 1 && header.cells.some(isText);
  return nameColumns(
    header.cells,
    data.filter((row) => !(canRepeat && repeats(row, header))),
    width,
  );
}

/**
 * The table as BIDS and RFC 4180 specify it: a name for each column on the first line, and then rows of as many cells.
 * `null` if the rows are not like that, or if the first could be a title.
 */
export function standardLayout(path: string, rows: TextRow[], use: ColumnUse): Layout | null {
  if (rows.length === 0) return null;
  const [header] = rows;
  const width = header.cells.length;
  const isComment = ({ cells }: TextRow): boolean => /^#\s/.test(cells[0]);
  const conforms =
    width > 1 &&
    header.cells.every(isText) &&
    !startsWithHash(header) &&
    rows.every(({ cells }) => cells.length === width) &&
    !(rows.length > 1 && hasGap(header, rows[1]) && !rows[1].cells.some(isNumberLike));
  if (!conforms) return null;
  const table = rows.filter((row) => !isComment(row) && !(row.cells[0] === '#' && filledWidth(row) === 1));
  checkOnlyData(path, table, width, use);
  return underHeader(table, width);
}

/** The layout by the looks of the cells. `header` says whether the first row names the columns; `null` leaves that to the cells. */
export function findLayout(path: string, all: TextRow[], header: boolean | null, use: ColumnUse): Layout {
  const usual = usualWidth(all.filter((row) => !startsWithHash(row)));
  const opening = all.findIndex((row) => !startsWithHash(row));
  if (opening < 0) throw new FileError(`${path} has no rows of data. Give a table with at least one.`);
  // Further down, a # may also begin a value, such as a colour.
  const rows = all
    .slice(opening)
    .filter((row) => !(startsWithHash(row) && (row.cells.length !== usual || /^#(\s|$)/.test(row.cells[0]))));
  const width = rows.reduce((max, row) => (row.cells.length === usual ? Math.max(max, filledWidth(row)) : max), 0);
  checkTableSize(path, width, width * Math.floor(rows.length / 2));
  const table = skipTitle(rows, width);

  const uneven = table.find((row) => row.cells.length < width || filledWidth(row) > width);
  if (uneven !== undefined) {
    throw new FileError(
      `Line ${uneven.line} of ${path} has ${count(uneven.cells.length, 'cell')} (${showList(uneven.cells, 4)}), but the table has ${count(width, 'column')}. Complete or remove that line, and quote any text that holds a separator.`,
    );
  }
  if (header === false) return nameColumns(null, table, width);
  const above = all.findLast(({ line }) => line < table[0].line);
  // With no numbers to go by, only a # that is joined to a name tells a header from a comment.
  const isHashed =
    above !== undefined && /^#\S/.test(above.cells[0]) && numericColumns(table.slice(1), width).length === 0;
  const namesAbove = headerAbove(above, table, width);
  if (header === true) return underHeader(table, width);
  const hasHeader =
    !(isHashed && namesAbove !== null) &&
    (isHeader(table, width, use) ||
      (namesAbove === null && use.numbersAreData !== true && isNumericHeader(path, table, width)));
  if (!hasHeader) return nameColumns(namesAbove, table, width);
  checkOnlyData(path, table, width, use);
  return underHeader(table, width);
}
