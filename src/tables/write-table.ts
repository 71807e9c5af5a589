import { writeAtomically } from '../core/files.js';
import { DataError, FileError } from '../core/errors.js';
import { show } from '../core/wording.js';
import { Matrix } from '../linalg/matrix.js';
import { rowOf } from '../linalg/rearrange.js';

type Cell = string | number | boolean | null | undefined;
export type WritableTable = Matrix | readonly Readonly<Record<string, Cell>>[];

function formatCell(cell: Cell, delimiter: string): string {
  if (cell === null || cell === undefined || Number.isNaN(cell)) return 'n/a';
  if (typeof cell !== 'string') return String(cell).replace('Infinity', 'inf');
  // A spreadsheet would run such text as a formula, and readTable would skip it as a comment.
  const text = /^\s*[=+\-@]|^#(\s|$)/.test(cell) && !Number.isFinite(Number(cell)) ? `'${cell}` : cell;
  return text.includes(delimiter) || /["\r\n;,|]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Names that are all numbers, such as an atlas's labels, would be read back as a row of data. */
function headerOf(names: readonly string[]): string[] {
  const prefix = names.every((name) => Number.isFinite(Number(name))) ? 'x' : '';
  return names.map((name) => prefix + name);
}

function* cellsOf(rows: WritableTable): Generator<Cell[]> {
  if (rows instanceof Matrix) {
    yield headerOf(rows.names ?? Array.from({ length: rows.columns }, (_, column) => String(column)));
    for (let row = 0; row < rows.rows; row++) yield Array.from(rowOf(rows, row));
    return;
  }
  const names = [...new Set(rows.flatMap((row) => Object.keys(row)))];
  yield headerOf(names);
  for (const row of rows) yield names.map((name) => (Object.hasOwn(row, name) ? row[name] : null));
}

/**
 * Writes row objects or a rows × columns matrix to a `.tsv` or a `.csv`, with every digit, and `n/a` for what is
 * missing.
 * @example await writeTable([{ subject: 'sub-01', accuracy: 0.83 }], 'scores.tsv');
 */
export async function writeTable(rows: WritableTable, path: string): Promise<void> {
  if (!(
    rows instanceof Matrix ||
    (Array.isArray(rows) && rows.every((row) => typeof row === 'object' && row !== null && !Array.isArray(row)))
  ))
    throw new DataError(`writeTable takes row objects or a Matrix, and then a path, not ${show(rows)}.`);
  if (!/\.[tc]sv$/i.test(path))
    throw new FileError(`Cannot write a table to ${show(path)}. Give a path that ends in .tsv or .csv.`);
  const delimiter = /\.csv$/i.test(path) ? ',' : '\t';
  function* content(): Generator<Buffer> {
    for (const cells of cellsOf(rows))
      yield Buffer.from(`${cells.map((cell) => formatCell(cell, delimiter)).join(delimiter)}\n`);
  }
  await writeAtomically([{ path, content: content() }]);
}
