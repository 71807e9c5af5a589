// Tables of events, covariates and maps, whose column names are matched loosely to the ones that the GLM knows.
import * as v from 'valibot';
import { isFileSource } from '../core/bytes.js';
import { isImage } from '../image/nifti-image.js';
import { isMatrixLike } from '../linalg/matrix.js';
import {
  asRows,
  checkDistinctNames,
  isRows,
  type NumericTable,
  type Row,
  type RowTable,
  type Table,
} from '../tables/as-table.js';
import { matches, type ColumnUse } from '../tables/columns.js';
import { openTableFile } from '../tables/paths.js';

/** A file or row objects. An image may be a plain object too, so a list of images is ruled out. */
export const isRowTable = (value: unknown): value is Table =>
  isFileSource(value) || (isRows(value) && !value.some(isImage));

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
 * `use` says which columns of a file are read, and which stay text: by default the known ones, so that a label keeps its
 * leading zeros. It may call a column by its known name.
 */
export async function readRows(
  table: Table,
  role: string,
  known: readonly string[],
  { used = () => true, text = known, ...rest }: ColumnUse = {},
): Promise<RowTable> {
  const knownAs = (header: string): string[] =>
    known.filter((column) => normalizeName(column) === normalizeName(header));
  const loosely = (filter: typeof used) => (header: string) =>
    [header, ...knownAs(header)].some((column) => matches(filter, column));
  const {
    name,
    columns: headers,
    rows,
  } = await asRows(isFileSource(table) ? await openTableFile(table, role) : table, role, {
    ...rest,
    used: loosely(used),
    text: loosely(text),
  });
  const columns = headers.map((header) =>
    known.includes(header) ? header : (knownAs(header).find((column) => !headers.includes(column)) ?? header),
  );
  const kept = [...headers.keys()].filter((index) => loosely(used)(headers[index]));
  checkDistinctNames(
    kept.map((index) => columns[index]),
    name,
  );
  const renamed = (row: Row): Row => Object.fromEntries(kept.map((index) => [columns[index], row[headers[index]]]));
  return { name, columns, rows: rows.map(renamed) };
}
