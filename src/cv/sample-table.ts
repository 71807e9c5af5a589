// The confounds or the covariates of the samples, as numbers. A column of text becomes one column of 0 and 1 for each of
// its categories, named as in "sex: f". Those names let a step match new samples, which may lack a category, to its fit.
import { indicesWhere, isList, range } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { warn } from '../core/warnings.js';
import { count, show, showList } from '../core/wording.js';
import { Matrix, type MatrixData } from '../linalg/matrix.js';
import { stackRows, submatrix, takeRows, transposed } from '../linalg/rearrange.js';
import { categoriesOf, indicators, isEmpty, isWord, looksNumeric, type Column } from '../stats/covariates.js';
import { asColumns, checkDistinctNames, tableName, withNames, type TableLike } from '../tables/as-table.js';
import type { Counted } from './targets.js';

/** Samples × columns, as plain data. */
export interface SampleTable extends MatrixData {
  readonly names: readonly string[];
}

/** Among fewer samples than this, each may well be of another category. */
const MIN_IDENTIFIERS = 10;

const SITE_HEADING = /(^|[\s_.-])(site|scanner|centre|center|batch)([\s_.-]?(id|code|number|num|no))?$/i;

/** A line through three or more numbered sites leaves most of their differences. */
function warnOfNumberedSites(name: string, values: Float64Array, title: string): void {
  if (!SITE_HEADING.test(name) || !values.every(Number.isInteger) || new Set(values).size < 3) return;
  warn(
    'VOXLEARN_DOUBTFUL_TABLE',
    `${title} holds numbers, so it is taken for an amount, and most differences between sites stay in the features. If they stand for sites, give them names such as 'site 1'.`,
  );
}

function codeColumn(name: string, cells: readonly unknown[], source: string): Column[] {
  const title = `The column ${show(name)} of ${source}`;
  const hasWords = cells.some(isWord);
  const missing = cells.findIndex((cell) => isEmpty(cell) || !(hasWords || looksNumeric(Number(cell))));
  if (missing >= 0) {
    throw new DataError(
      `${title} has ${show(cells[missing])} for sample ${missing}. Fill it in, or leave out the sample or the column.`,
    );
  }
  if (cells.every((cell) => typeof cell !== 'string')) {
    const values = Float64Array.from(cells, Number);
    warnOfNumberedSites(name, values, title);
    return [{ name, values }];
  }
  const categories = categoriesOf(cells.map(String), title);
  const { classes } = categories;
  if (classes.filter(looksNumeric).length > Math.max(2, classes.length / 2)) {
    throw new DataError(
      `${title} looks like numbers, but has the text ${show(cells.find(isWord) ?? cells.find((cell) => typeof cell === 'string'))}. Make them all numbers; or, if they are categories, give them names such as 'site 1'.`,
    );
  }
  if (classes.length === cells.length && cells.length >= MIN_IDENTIFIERS)
    throw new DataError(`${title} has another text for every sample, as an identifier does. Leave that column out.`);
  return indicators(name, categories, null);
}

/** A checked copy of a table with one row for each of the samples. `role` is the option that holds it. */
export async function readSampleTable(table: TableLike, role: string, samples: Counted): Promise<SampleTable> {
  const source = tableName(table, role);
  const columns = (await asColumns(table, role, '0')).flatMap(([name, cells]) => {
    if (isList(cells) && cells.length === samples.length) return codeColumn(name, Array.from(cells), source);
    const found = isList(cells) ? `has ${count(cells.length, 'value')}` : `is ${show(cells)}`;
    throw new DataError(
      `${samples.name} has ${count(samples.length, samples.item ?? 'volume')}, but the column ${show(name)} of ${source} ${found}. Give ${role} one row for each.`,
    );
  });
  if (columns.length === 0)
    throw new DataError(`${source} holds no values. Give one row per sample, or leave ${role} out.`);
  const names = columns.map(({ name }) => name);
  checkDistinctNames(names, source);
  const { rows, data } = transposed(stackRows(columns.map(({ values }) => values)));
  return { rows, columns: names.length, data, names };
}

export function tableAt(table: SampleTable, samples: Int32Array): SampleTable {
  const { rows, columns, data } = takeRows(table, samples);
  return { rows, columns, data, names: table.names };
}

/** The table as an estimator is handed it. It shares the values. */
export function asTableMatrix({ rows, columns, data, names }: SampleTable): Matrix {
  return withNames(new Matrix(rows, columns, data), names);
}

/** The column of text that an indicator is made from; `undefined` for a column of numbers. */
const variableOf = (name: string): string | undefined => /^(.*?): /.exec(name)?.[1];

/** The names of the columns as the user gave them. */
export function variablesOf(names: readonly string[]): string[] {
  return [...new Set(names.map((name) => variableOf(name) ?? name))];
}

/** Without the indicators of categories that none of these samples is in. */
export function withoutAbsentCategories(table: SampleTable): SampleTable {
  const { rows, columns, data, names } = table;
  const kept = indicesWhere(
    columns,
    (column) =>
      variableOf(names[column]) === undefined || range(rows).some((row) => data[row * columns + column] !== 0),
  );
  if (kept.length === columns) return table;
  const values = submatrix(table, range(rows), kept).data;
  return { rows, columns: kept.length, data: values, names: Array.from(kept, (column) => names[column]) };
}

export const areUnnamed = (names: readonly string[]): boolean => names.every((name, index) => name === String(index));

/** The table of new samples, with the columns that were `trained` on, in their order. Unnamed ones go by position. */
export function matchColumns(given: SampleTable, trained: readonly string[], role: string): MatrixData {
  if (given.columns === trained.length && (areUnnamed(given.names) || areUnnamed(trained))) return given;
  const table = withoutAbsentCategories(given);
  const { names, rows } = table;
  const [now, before] = [names, trained].map(variablesOf);
  if (now.length !== before.length || now.some((name) => !before.includes(name))) {
    throw new DataError(
      `${role} has the columns ${showList(now)}, but in training it had ${showList(before)}. Give the same.`,
    );
  }
  const unseen = names.find((name) => !trained.includes(name));
  if (unseen !== undefined) {
    throw new DataError(
      `${role} has ${show(unseen)}, which no training sample had, so its effect is not known. Use folds that train on every category, such as KFold with shuffle: true, merge rare categories, or leave those samples out.`,
    );
  }
  const matched = new Matrix(rows, trained.length);
  names.forEach((name, column) => {
    const position = trained.indexOf(name);
    for (let row = 0; row < rows; row++) matched.set(row, position, table.data[row * table.columns + column]);
  });
  return matched;
}
