// Cells that are names rather than numbers, and the apostrophe that marks a cell as text, as it does in a spreadsheet.
import { groupBy } from '../core/arrays.js';
import { isMissing, isText } from './numbers.js';

/** Headers under which a cell is a name, whatever it looks like. */
const NAME_HEADER =
  /(^|[_ .-])(id|name|(sub|subj|subject|participant).?(id|label)|subject|subj|sub|participant|condition|trial.?type|region|roi|parcel)$/i;
/** Headers of what is predicted, which may be a class or a quantity. */
const LABEL_HEADER = /^(labels?|class|class.?label|category|target)$/i;

export const isSummaryName = (text: string): boolean => /^(grand )?(totals?|sum|mean|average):?$/i.test(text);
export const hasLeadingZero = (text: string): boolean => /^0\d+$/.test(text);

/** A number as programs print one, so that nothing is lost by reading it as a number: 7, 1.5 or 2.0, but not 07 or 1.50. */
export const isPlainNumber = (text: string): boolean =>
  !isMissing(text) &&
  (String(Number(text)) === text ||
    (/^-?(0|[1-9]\d*)(\.\d+)?(e[+-]\d+)?$/i.test(text) && Number.isInteger(Number(text))));

/** Whether two spellings, such as 01 and 1, would become one number. */
function wouldMerge(texts: readonly string[]): boolean {
  const spellings = [...new Set(texts)].filter((text) => !Number.isNaN(Number(text)));
  return new Set(spellings.map(Number)).size < spellings.length;
}

/** Whether 1.1 and 1.10, or the like, are classes, since each spelling comes several times. */
export const wouldMergeClasses = (texts: readonly string[]): boolean =>
  wouldMerge(texts) && groupBy(texts, (text) => text).every(({ length }) => length > 1);

/** Whether a column of which nobody has said anything holds names, although no cell of it is a word. */
export function looksLikeNames(header: string, cells: readonly string[]): boolean {
  const isNamed = NAME_HEADER.test(header);
  const filled = cells.filter((cell) => !isMissing(cell));
  if (!isNamed && !filled.some(hasLeadingZero)) return LABEL_HEADER.test(header) && wouldMergeClasses(filled);
  if (wouldMerge(filled)) return true;
  if (filled.some(hasLeadingZero)) return isNamed || LABEL_HEADER.test(header);
  // A region's column may be its signal, in which case few values come twice.
  const isSignal = /region|roi|parcel/i.test(header) && new Set(filled).size > filled.length / 2;
  return !isSignal && !filled.every((cell) => isPlainNumber(cell) || /^-?inf$/.test(cell));
}

/** The names in a column. Only n/a and an empty cell are missing, unless NA stands among plain numbers. */
export function namesIn(cells: readonly string[]): (string | null)[] {
  const isNumbered = cells.some(isPlainNumber) && cells.every((cell) => isMissing(cell) || isPlainNumber(cell));
  return cells.map((cell) => (isNoName(cell) || (isNumbered && isMissing(cell)) ? null : unescaped(cell)));
}

export const isNoName = (text: string): boolean => /^(#?n\/a|<na>)?$/i.test(text);

/** Text that a spreadsheet would run as a formula, or that would be read as a comment or lose its spaces. */
export const isUnsafe = (text: string): boolean =>
  /^\s|\s$|^#(\s|$)/.test(text) || (/^[=+\-@]/.test(text) && !Number.isFinite(Number(text)));

/** Whether a cell begins with the mark of text. Before a plain word, as in 'tis, an apostrophe is part of the word. */
export function isEscaped(cell: string): boolean {
  if (!cell.startsWith("'")) return false;
  const text = cell.replace(/^'+/, '');
  return isUnsafe(text) || !isText(text) || /^#|\n/.test(text);
}

export const escaped = (text: string): string => `'${text}`;
export const unescaped = (cell: string): string => (isEscaped(cell) ? cell.slice(1) : cell);
