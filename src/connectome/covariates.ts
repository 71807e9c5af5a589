// The subjects' covariates, as columns of a design. Text stands for categories, such as sites.
import * as v from 'valibot';
import { groupBy, isList } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { encodeLabels, membersOf, type EncodedLabels, type Label } from '../core/labels.js';
import { optional } from '../core/options.js';
import { warn } from '../core/warnings.js';
import { count, show, showList } from '../core/wording.js';
import { asColumns, isTableLike, tableName, type TableLike } from '../tables/as-table.js';

export const covariatesOption = optional(
  v.custom<TableLike>(isTableLike),
  'the path of a table, row objects, a matrix, a record of columns such as { age, site }',
);

export interface Column {
  readonly name: string;
  readonly values: Float64Array;
}

/** The categories of some labels. Two that differ only in how they were typed are refused. */
export function categoriesOf(labels: unknown, title: string): EncodedLabels {
  const categories = encodeLabels(labels, title);
  const canonical = (label: Label): string =>
    String(label)
      .normalize('NFKC')
      .toLowerCase()
      .replace(/\s+|\.$/g, '');
  const alike = groupBy(categories.classes, canonical).find(({ length }) => length > 1);
  if (alike === undefined) return categories;
  throw new DataError(
    `${title} has ${showList(alike)}, which differ only in how they are typed. Spell each category in one way.`,
  );
}

/** One column of 0 and 1 for each category but the one at `reference`. */
export function indicators(name: string, { classes, codes }: EncodedLabels, reference = 0): Column[] {
  return classes
    .map((label, code) => ({
      name: `${name}: ${String(label)}`,
      values: Float64Array.from(codes, (other) => Number(other === code)),
    }))
    .filter((_, code) => code !== reference);
}

const isMissing = (cell: unknown): boolean =>
  typeof cell === 'string' ? /^\s*(n\/a|nan?)?\s*$/i.test(cell) : typeof cell !== 'boolean' && !Number.isFinite(cell);

const looksNumeric = (cell: unknown): boolean => Number.isFinite(Number(String(cell).replace(',', '.')));

function encode(name: string, column: unknown, subjects: number, source: string): Column[] {
  const title = `The column ${show(name)} of ${source}`;
  if (!isList(column) || column.length !== subjects) {
    const found = isList(column) ? `has ${count(column.length, 'value')}` : `is ${show(column)}`;
    throw new DataError(
      `${title} ${found}, but there are ${subjects} connectomes. Give one value for each subject, in their order.`,
    );
  }
  const cells = Array.from(column);
  const missing = cells.findIndex(isMissing);
  if (missing >= 0)
    throw new DataError(
      `${title} has ${show(cells[missing])} for subject ${missing}. Fill it in, or leave the subject out.`,
    );
  if (cells.every((cell) => typeof cell !== 'string')) return [{ name, values: Float64Array.from(cells, Number) }];
  const categories = categoriesOf(cells.map(String), title);
  // Taken as categories, measurements with a typo among them would silently use up the degrees of freedom.
  if (categories.classes.filter(looksNumeric).length > Math.max(2, categories.classes.length / 2)) {
    const text = cells.find((cell) => !looksNumeric(cell)) ?? cells.find((cell) => typeof cell === 'string');
    throw new DataError(
      `${title} looks like numbers, but has the text ${show(text)}. Make them all numbers; or, if they are categories, give them names such as 'site 1'.`,
    );
  }
  if (categories.classes.length < subjects) {
    const members = membersOf(categories);
    const singletons = categories.classes.filter((_, code) => members[code].length === 1);
    if (singletons.length > 0) {
      warn(
        'VOXLEARN_SMALL_CLASS',
        `${title} has ${showList(singletons)} for one subject only, who then counts for nothing in the test. Check the spelling.`,
      );
    }
    return indicators(name, categories);
  }
  throw new DataError(
    `${title} has another text for every subject, as an identifier does. Give only the columns to adjust for.`,
  );
}

export async function readCovariates(table: TableLike | null, subjects: number): Promise<Column[]> {
  if (table === null) return [];
  const source = tableName(table, 'covariates');
  const columns = await asColumns(table, 'covariates', 'covariate');
  if (columns.length === 0)
    throw new DataError(`${source} holds no values. Give one row for each subject, or leave covariates out.`);
  return columns.flatMap(([name, cells]) => encode(name, cells, subjects, source));
}
