// Tables of events, covariates and maps, whose column names are matched loosely to the ones that the GLM knows.
import * as v from 'valibot';
import { isImage } from '../image/nifti-image.js';
import { isMatrixLike } from '../linalg/matrix.js';
import {
  asRows,
  checkDistinctNames,
  isTable,
  type NumericTable,
  type Row,
  type RowTable,
  type Table,
} from '../tables/as-table.js';
import { readTable } from '../tables/index.js';

/** A path or row objects. An image may be a plain object too, so a list of images is ruled out. */
export const isRowTable = (value: unknown): value is Table =>
  isTable(value) && (typeof value === 'string' || !value.some(isImage));

export const tableSchema = v.custom<Table>(isRowTable);
export const numericTableSchema = v.custom<NumericTable>((value) => isRowTable(value) || isMatrixLike(value));

/** A name without its case, its spacing and its punctuation. */
export const normalizeName = (name: string): string =>
  name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_.]/g, '');

/**
 * A copy of the rows. A column that is spelt like one of `known`, as "Trial Type" is like trial_type, takes that name.
 * With `areText` a file's known columns stay text, so that a label keeps its leading zeros.
 */
export async function readRows(
  table: Table,
  role: string,
  known: readonly string[],
  areText = true,
): Promise<RowTable> {
  const { name, columns: headers, rows: parsed } = await asRows(table, role);
  const columns = headers.map((header) =>
    known.includes(header)
      ? header
      : (known.find((column) => !headers.includes(column) && normalizeName(column) === normalizeName(header)) ??
        header),
  );
  checkDistinctNames(columns, name);
  const textColumns = headers.filter((_, index) => areText && known.includes(columns[index]));
  const rows = typeof table === 'string' && textColumns.length > 0 ? await readTable(table, { textColumns }) : parsed;
  const renamed = (row: Row): Row => Object.fromEntries(headers.map((header, index) => [columns[index], row[header]]));
  return { name, columns, rows: rows.map(renamed) };
}
