// What a cohort's subjects give to a model: an image each, a series of regions each, or a row of a table.
import { isBytes, sourceName, type FileSource } from '../core/bytes.js';
import { DataError, OptionError } from '../core/errors.js';
import { hasFormat } from '../core/file-formats.js';
import { holdBytes } from '../core/open-file.js';
import { count } from '../core/wording.js';
import type { AnyImage } from '../image/image-types.js';
import { openPart } from '../image/open.js';
import { isMatrixLike, Matrix, type MatrixLike } from '../linalg/matrix.js';
import { chooseColumns } from '../stats/covariates.js';
import type { Participants } from './participants.js';

/**
 * An image for each subject, or one series with a volume for each; a table of volumes × regions for each; or `null` if
 * the features are columns of the table of participants.
 */
export type CohortData = AnyImage | readonly AnyImage[] | readonly (FileSource | MatrixLike)[] | null;

export interface CohortInputs {
  readonly kind: 'maps' | 'series' | 'table';
  readonly items: readonly unknown[];
  /** The path of each sample or the name of its File, or `null` if it has none of its own. */
  readonly names: (string | null)[];
}

/** Region series come as text, as arrays, or as parcellated CIFTI. */
export const isSeriesPath = (path: string): boolean =>
  /\.(([tc]sv|txt|1D|dat)(\.gz)?|ptseries\.nii|(np[yz]|mat|xls[xm])(:.*)?)$/i.test(path);

/** Bytes are series unless they are an image, or if they are named as series. */
async function isSeries(item: unknown, role: string): Promise<boolean> {
  if (!isBytes(item)) return typeof item === 'string' ? isSeriesPath(item) : isMatrixLike(item);
  const file = await holdBytes(item, role);
  return (
    isSeriesPath(file.fileName) ||
    !hasFormat(file, ['nifti', 'cifti', 'mgh', 'afni', 'gifti'], /\.(nii|mg[hz])(\.gz)?$/i)
  );
}

export async function openCohortInputs(data: CohortData, table: Participants): Promise<CohortInputs> {
  if (data === null) return { kind: 'table', items: [], names: table.rows.map(() => null) };
  const items: readonly unknown[] = Array.isArray(data) ? data : [data];
  const names = items.map((item) => sourceName(item, '') || null);
  const series: unknown[] = [];
  for (const [index, item] of items.entries()) if (await isSeries(item, `subject ${index}`)) series.push(item);
  if (series.length === items.length) return { kind: 'series', items, names };
  if (series.length > 0) throw new DataError('Some subjects have an image and others a table. Give one kind for all.');
  if (items.length === 1)
    return { kind: 'maps', items, names: new Array<null>((await openPart(items[0])).length).fill(null) };
  for (const item of items) {
    const { name, length } = await openPart(item);
    if (length > 1) {
      throw new DataError(
        `${name} has ${count(length, 'volume')}, but a cohort has one map for each subject. For connectomes, give the tables of each subject's region signals, as a labels masker or voxlearn extract makes them.`,
      );
    }
  }
  return { kind: 'maps', items, names };
}

/** Whether a name fits a pattern in which * stands for anything. */
function fits(name: string, pattern: string): boolean {
  const [first, ...parts] = pattern.split('*');
  const last = parts.pop();
  if (last === undefined) return name === pattern;
  let position = name.startsWith(first) ? first.length : Infinity;
  for (const part of parts)
    position = name.includes(part, position) ? name.indexOf(part, position) + part.length : Infinity;
  return position <= name.length - last.length && name.endsWith(last);
}

/** The `kept` rows × the columns that fit `patterns`, without those that have another role. */
export function tableFeatures(
  table: Participants,
  kept: readonly number[],
  patterns: readonly string[] | null,
  taken: readonly string[],
): Matrix & { names: string[] } {
  const { name: source, columns, rows, ids, idColumn } = table;
  if (patterns === null)
    throw new OptionError(
      `The features are columns of ${source}. Set featureColumns to their names, in which * stands for anything, as in 'lh_*'.`,
    );
  for (const pattern of patterns)
    if (!columns.some((column) => fits(column, pattern))) chooseColumns(columns, [pattern], source, 'featureColumns');
  const names = columns.filter(
    (column) => column !== idColumn && !taken.includes(column) && patterns.some((pattern) => fits(column, pattern)),
  );
  if (names.length === 0) throw new OptionError('featureColumns has only columns with another role. Choose others.');
  const values = kept.map((row) =>
    names.map((column) => {
      const cell = rows[row][column];
      if (typeof cell === 'number' && Number.isFinite(cell)) return cell;
      throw new DataError(
        `${source} has no number for ${ids?.[row] ?? `row ${row + 1}`} in the column ${column}. Correct it, or leave that column out of featureColumns.`,
      );
    }),
  );
  return Object.assign(Matrix.from(values), { names });
}
