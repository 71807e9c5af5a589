// A header of numbers, as pandas writes for unnamed columns (0, 1, 2) or for the labels of an atlas (2001, 2002, 2101).
import { FileError } from '../core/errors.js';
import { showList } from '../core/wording.js';
import { isMissing, isText } from './numbers.js';
import type { TextRow } from './text-row.js';

/** With fewer columns, a sample is in ascending order by chance too often: 0 2 3 is an event. */
const MIN_SURE_COLUMNS = 4;
/** Labels in another order are suspected only in so many columns. */
const MIN_UNORDERED_COLUMNS = 8;
const SAMPLE_ROWS = 100;

/** Also as a program prints a whole number that it holds as a float: 2.0, or 2.000e+00. */
const isWhole = (cell: string): boolean =>
  /^\d+([.,]0)?$/.test(cell) || (/^\d[\d.]*e\+?\d+$/i.test(cell) && Number.isInteger(Number(cell)));
const isGrouped = (cell: string): boolean => /^[1-9]\d?[.,\s]\d{3}$/.test(cell);
const isDecimal = (cell: string): boolean => /[.,]\d|e-/i.test(cell);
const isZero = (cell: string): boolean => /^-?0([.,]0*)?$/.test(cell);

/** Whether a first row of whole numbers names the columns below it. One that may or may not is refused. */
export function isNumericHeader(path: string, [first, ...rest]: readonly TextRow[], width: number): boolean {
  const sample = rest.slice(0, SAMPLE_ROWS);
  // The first column may number or name the rows.
  const start = first.cells[0] === '' || isText(first.cells[0]) ? 1 : 0;
  const names = first.cells.slice(start, width);
  // A spreadsheet may show the label 2001 as 2,001, which stands out unless the samples have three decimals too.
  const areGrouped =
    names.every(isGrouped) &&
    sample.filter(({ cells }) => /[.,]\d{3}$/.test(cells[start] ?? '')).length < sample.length / 2;
  if (names.length === 0 || !(areGrouped || names.every(isWhole))) return false;
  const labels = names.map((name) => Number(areGrouped ? name.replace(/\D/, '') : name.replace(',', '.')));
  // A region without signal is 0 or missing throughout.
  const columns = names
    .map((_, column) =>
      sample.map(({ cells }) => cells[start + column]).filter((cell) => !isMissing(cell) && !isZero(cell)),
    )
    .filter(({ length }) => length > 0);
  if (new Set(labels).size < labels.length || columns.length <= names.length / 2) return false;
  const cells = columns.flat();
  const areIntegers = names.every((name) => /^\d+$/.test(name));
  const isOverDecimals = columns.every((column) => column.some(isDecimal));
  const counts = areIntegers && labels.every((label, column) => label === column);
  if (counts && isOverDecimals && (names.length > 2 || first.cells[0] === '')) return true;

  const fractions = cells.filter((cell) => isDecimal(cell) && (areIntegers || !isWhole(cell))).length / cells.length;
  if (names.length < 2 || fractions <= 0.5 || (names.length < MIN_SURE_COLUMNS && !(isOverDecimals && areIntegers)))
    return false;
  const ascends = labels.every((label, column) => column === 0 || label > labels[column - 1]);
  if (!ascends && names.length < MIN_UNORDERED_COLUMNS) return false;
  if (ascends && areIntegers && (first.cells[0] === '' || (names.length >= MIN_SURE_COLUMNS && fractions > 0.8)))
    return true;
  throw new FileError(
    `${path} is ambiguous: the numbers on line ${first.line} (${showList(names, 4)}) could be a header or a sample. Say which with header: true or false. In the file, a letter before each name makes them a header, and a header of words above them, a sample.`,
  );
}
