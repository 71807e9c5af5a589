// Confounds in every form that a user may give them, as one checked matrix.
import * as v from 'valibot';
import { isList } from '../core/arrays.js';
import { isFileSource, isUint8Array, type FileSource } from '../core/bytes.js';
import { DataError } from '../core/errors.js';
import { standsForFile } from '../core/file-formats.js';
import { optional } from '../core/options.js';
import { warn } from '../core/warnings.js';
import { count, show } from '../core/wording.js';
import { isMatrixLike, Matrix, type MatrixLike } from '../linalg/matrix.js';
import { joinColumns, transposed } from '../linalg/rearrange.js';
import { asNumericTable, isRow, tableName } from '../tables/as-table.js';
import type { TableRow } from '../tables/index.js';
import type { Samples } from './volumes.js';

type Confound = FileSource | MatrixLike | ArrayLike<number> | readonly boolean[] | readonly TableRow[];

/** A table with one row per volume, as a file, a matrix or row objects; one column; or a list of such things. */
export type Confounds = Confound | readonly Confound[];

/** Signals of no interest, which are regressed out: the path of a table, a matrix, row objects, or a list of those. */
export const confoundsOption = optional(
  v.custom<Confounds>((value) => isFileSource(value) || isList(value) || isMatrixLike(value)),
  'the path of a table, a matrix, row objects, a list of them',
);

/** fMRIPrep's columns that compare a volume with the one before it. */
const DIFFERENCE_NAME = /deriv|diff|dvars|displacement|rmsd|^fd/i;

const isCell = (value: unknown): boolean => typeof value === 'number' || typeof value === 'boolean' || value === null;

/** The one table that was given, or each of a list of them. */
export async function tablesOf(confounds: unknown, volumes: number): Promise<{ name: string; table: Matrix }[]> {
  // No file has as few bytes as rows.
  const given = isUint8Array(confounds) && confounds.length === volumes ? Array.from(confounds) : confounds;
  const items = isList(given) && !standsForFile(given) ? Array.from(given) : null;
  if (items?.length === 0) return [];
  const isNestedList = items?.every(
    (item) => isList(item) && !standsForFile(item) && (isCell(item[0]) || items.length === volumes),
  );
  if (items !== null && !isNestedList && !items.every(isCell) && !items.every(isRow))
    return (await Promise.all(items.map((item) => tablesOf(item, volumes)))).flat();
  const table = await asNumericTable(given, 'confounds');
  // Only a list of single columns can have this shape.
  const isColumnList = isNestedList && table.rows !== volumes && table.columns === volumes;
  return [{ name: tableName(confounds, 'confounds'), table: isColumnList ? transposed(table) : table }];
}

/** A derivative is undefined for a run's first volume, which takes the next one's value, as nilearn's loader does. */
function fillMissing(name: string, table: Matrix, uncensored: Int32Array, runStarts: ReadonlySet<number>): Matrix {
  const filled = new Matrix(
    table.rows,
    table.columns,
    Float64Array.from(table.data, (value) => (Number.isFinite(value) ? value : 0)),
  );
  for (const [index, row] of uncensored.entries()) {
    for (let column = 0; column < table.columns; column++) {
      if (Number.isFinite(table.get(row, column))) continue;
      const title = table.names?.[column] ?? String(column);
      const next = index + 1 < uncensored.length ? table.get(uncensored[index + 1], column) : NaN;
      if (!(runStarts.has(row) && Number.isNaN(table.get(row, column)) && Number.isFinite(next))) {
        const bad = runStarts.has(row) && Number.isNaN(next) ? (uncensored[index + 1] ?? row) : row;
        throw new DataError(
          `${name} has no finite value for volume ${bad} (from 0) in column ${show(title)}. Fill it in, remove the column, or censor the volume with sampleMask.`,
        );
      }
      filled.set(row, column, next);
      if (DIFFERENCE_NAME.test(title)) continue;
      warn(
        'VOXLEARN_NON_FINITE',
        `${name} has no value for a run's first volume in column ${show(title)}, so the next one's is used.`,
      );
    }
  }
  return filled;
}

/** Each table that was given, with its names: one row per volume, finite throughout. Only `uncensored` volumes need values. */
export async function readConfoundTables(
  confounds: Confounds | null,
  samples: Samples,
  uncensored: Int32Array,
  runStarts: ReadonlySet<number>,
): Promise<Matrix[]> {
  return (await tablesOf(confounds ?? [], samples.length)).map(({ name, table }) => {
    if (table.rows === samples.length)
      return Object.assign(fillMissing(name, table, uncensored, runStarts), { names: table.names });
    const hint =
      table.columns === samples.length
        ? 'It seems to be transposed.'
        : 'Give one row per volume, also for censored ones.';
    throw new DataError(
      `${samples.name} has ${count(samples.length, 'volume')}, but ${name} has ${count(table.rows, 'row')}. ${hint}`,
    );
  });
}

/** The tables side by side. */
export async function readConfounds(...args: Parameters<typeof readConfoundTables>): Promise<Matrix | null> {
  const tables = await readConfoundTables(...args);
  return tables.length === 0 ? null : joinColumns(tables);
}
