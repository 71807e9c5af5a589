// What quotation marks mean beyond joining a cell: a stray one is a character, and a needless one marks text.
import { escaped, isEscaped } from './names.js';
import { isMissing, isNumberLike, isText } from './numbers.js';
import type { TextRow } from './text-row.js';

const QUOTED_CELL = /^ *"[^"]*(""[^"]*)*" *$/;
const SAMPLE_LINES = 200;

export const quote = (text: string): string => `"${text.replaceAll('"', '""')}"`;
export const hasOpenQuote = (line: string): boolean => line.split('"').length % 2 === 0;
const widthWithQuotes = (line: string, delimiter: string): number =>
  line.replace(/"[^"]*"/g, '').split(delimiter).length;

/**
 * Protects the quotation marks that are part of a cell, as in a column of words from a story: "Hello on one line and
 * friend" on a later one. They are told from a quoted line break by the lines between, each of which is a whole row.
 */
export function protectStrayQuotes(text: string, delimiter: string): string {
  const lines = text.split('\n');
  const sample = lines.slice(0, SAMPLE_LINES).filter((line) => line.trim() !== '');
  const firstOpen = sample.findIndex(hasOpenQuote);
  // The width is that of the last row before any doubt, or of a header that is wrapped over several lines.
  const headerEnd = firstOpen === 0 ? sample.findIndex((line, index) => index > 0 && hasOpenQuote(line)) : 0;
  const model = firstOpen > 0 ? sample[firstOpen - 1] : sample.slice(0, Math.max(0, headerEnd) + 1).join('');
  const width = widthWithQuotes(model, delimiter);
  const protect = (cell: string): string => (/^ *"/.test(cell) && !QUOTED_CELL.test(cell) ? quote(cell) : cell);

  function areRows(span: string[]): boolean {
    const rows = span.filter((line) => line.trim() !== '').map((line) => line.split(delimiter));
    if (rows.some(({ length }) => length !== width)) return false;
    const opened = rows[0].filter((cell) => protect(cell) !== cell);
    // `writeTable` marks a cell whose lines could pass for rows.
    if (opened.some((cell) => cell.startsWith(`"'`))) return false;
    if (delimiter === '\t' || width === 1) return true;
    // Prose has commas too, so a column of numbers must run through the lines.
    if (opened.some((cell) => isNumberLike(cell.slice(1)))) return false;
    return rows.length !== 2 || rows[0].some((_, column) => rows.every((cells) => isNumberLike(cells[column].trim())));
  }

  for (let first = 0; first < lines.length; first++) {
    const line = lines[first];
    if (!line.includes('"')) continue;
    const isOpen = hasOpenQuote(line);
    if (!isOpen && (widthWithQuotes(line, delimiter) === width || delimiter !== '\t')) continue;
    // An inch mark opens nothing.
    if (!line.split(delimiter).some((cell) => protect(cell) !== cell)) continue;
    let last = first;
    if (isOpen) {
      do last++;
      while (last < lines.length && !hasOpenQuote(lines[last]));
    }
    if (last === lines.length) last = first;
    if (!areRows(lines.slice(first, last + 1))) first = last;
    else lines[first] = line.split(delimiter).map(protect).join(delimiter);
  }
  return lines.join('\n');
}

/** Whether a cell that is no word could stand without quotation marks, whatever the separator. */
export const needsNoQuotes = (cell: string): boolean => /^[^\s,;|]+$/.test(cell);

const isQuoted = ({ quoted }: TextRow, column: number): boolean => quoted?.[column] === true;
const isBareNumber = (row: TextRow, column: number): boolean =>
  !isQuoted(row, column) && isNumberLike(row.cells[column]);

/**
 * Where a file leaves its numbers bare, quotation marks are a statement. They make a header of "1","2", and, under a
 * bare header, text of a column of "01". Among R's quoted text, a bare NA is missing. The rows are changed in place.
 */
export function applyQuoting(rows: readonly TextRow[]): void {
  if (!rows.some(({ quoted }) => quoted !== undefined)) return;
  const [header, ...data] = rows;
  if (data.some(({ cells }) => cells.length !== header.cells.length)) return;
  const isSelective =
    header.cells.some((name, column) => name !== '' && !isQuoted(header, column)) &&
    data.some((row) => row.cells.some((_, column) => isBareNumber(row, column)));
  for (const [column, name] of header.cells.entries()) {
    const filled = data.filter(({ cells }) => !isMissing(cells[column]));
    const mark = (marked: readonly TextRow[]): void =>
      marked.forEach(({ cells }) => (cells[column] = escaped(cells[column])));
    if (filled.length === 0) continue;
    if (!filled.every((row) => isQuoted(row, column))) {
      const isName = isQuoted(header, column) && !isText(name) && needsNoQuotes(name);
      if (isName && filled.every((row) => isBareNumber(row, column))) mark([header]);
      if (isSelective && filled.some((row) => !isQuoted(row, column) && isText(row.cells[column])))
        mark(data.filter((row) => isQuoted(row, column) && row.cells[column] === ''));
    } else if (
      isSelective &&
      filled.every(({ cells }) => isNumberLike(cells[column]) && needsNoQuotes(cells[column]))
    ) {
      mark(filled);
    } else if (isQuoted(header, column) && !filled.some(({ cells }) => isEscaped(cells[column]))) {
      for (const row of data) if (row.cells[column] === 'NA' && !isQuoted(row, column)) row.cells[column] = 'n/a';
    }
  }
}
