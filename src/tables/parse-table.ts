import { FileError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { show } from '../core/wording.js';
import { matches, type ColumnUse } from './columns.js';
import { findLayout, type Layout } from './layout.js';
import {
  findDecimalMark,
  isNumberWith,
  isMissing,
  isText,
  parseNumber,
  type Cell,
  type DecimalMark,
} from './numbers.js';
import { findDelimiter, splitTable } from './split.js';
import { readText } from './text.js';

export interface TableFormat {
  readonly delimiter: string | null;
  readonly decimal: DecimalMark | null;
  readonly header: boolean | null;
  readonly skipRows: number;
}

export type Value = string | number | null;

/** A text table whose layout and decimal mark are known. */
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
      !asText && texts.every((text) => isMissing(text) || (isNumberWith(text, this.decimal) && isExact(text)));
    if (!isNumeric) return texts.map((text) => (/^(#?n\/a)?$/i.test(text) ? null : text));
    return texts.map((text) => (isMissing(text) ? null : parseNumber(text, this.decimal)));
  }

  /** NaN for a missing cell. Text is refused. */
  number(row: number, column: number): number {
    const { cells, line } = this.layout.rows[row];
    if (isMissing(cells[column])) return NaN;
    if (isNumberWith(cells[column], this.decimal)) return parseNumber(cells[column], this.decimal);
    throw new FileError(
      `${this.path} has ${show(cells[column])} on line ${line}, in column ${show(this.layout.names[column])}, where a number is needed. Correct the cell, or remove the column.`,
    );
  }
}

async function* numericColumns(
  { names, rows }: Layout,
  { used = names, text = [] }: ColumnUse,
  monitor: Monitor,
): AsyncGenerator<Cell[]> {
  for (const [column, name] of names.entries()) {
    if ((used !== names && !matches(used, name)) || matches(text, name)) continue;
    await monitor.yieldToEventLoop();
    if (!rows.some(({ cells }) => isText(cells[column])))
      yield rows.map(({ cells, line }) => ({ text: cells[column], line }));
  }
}

/** In a single column, pandas writes a missing value as "". Between a title and the header, that is an empty row. */
function markMissing(text: string): string {
  const title = /^(?:(?=.+ .).+\n){1,2}(?:""\n)+(?=\p{L})/u.exec(text)?.[0] ?? '';
  return title + text.slice(title.length).replace(/^""$/gm, 'n/a');
}

export async function parseTable(
  path: string,
  format: TableFormat,
  monitor: Monitor,
  use: ColumnUse,
): Promise<ParsedTable> {
  const text = await readText(path);
  // Excel's own way to name the separator.
  const named = /^"?sep=(.)"?\1*\n/.exec(text)?.[1];
  const skipLines = Math.max(format.skipRows, named === undefined ? 0 : 1);
  const delimiter = format.delimiter ?? named ?? findDelimiter(path, text, skipLines, format.decimal === ',');
  await monitor.yieldToEventLoop();
  const rows = await splitTable(path, delimiter === null ? markMissing(text) : text, delimiter, skipLines, monitor);
  const layout = findLayout(path, rows, format.header);
  return new ParsedTable(
    path,
    layout,
    format.decimal ?? (await findDecimalMark(path, numericColumns(layout, use, monitor))),
  );
}
