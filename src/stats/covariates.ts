// The subjects' covariates, as columns of a design. Text stands for categories, such as sites.
import * as v from 'valibot';
import { groupBy, isList, range } from '../core/arrays.js';
import { DataError, OptionError } from '../core/errors.js';
import { standsForFile } from '../core/file-formats.js';
import { encodeLabels, findName, membersOf, type EncodedLabels, type Label } from '../core/labels.js';
import { listOf, optional } from '../core/options.js';
import { warn } from '../core/warnings.js';
import { count, nearestName, show, showList } from '../core/wording.js';
import { asColumns, asRows, isTable, isTableLike, tableName, type TableLike } from '../tables/as-table.js';

export const covariatesOption = optional(
  v.custom<TableLike>(isTableLike),
  'the path of a table, row objects, a matrix, a record of columns such as { age, site }',
);

export const columnsOption = optional<readonly string[]>(listOf(v.string()), 'a list of column names');

export interface Column {
  readonly name: string;
  readonly values: Float64Array;
}

/** The columns of a table of subjects, and how to use them. */
export interface Covariates {
  /** What messages call the table. */
  readonly source: string;
  readonly columns: readonly (readonly [name: string, cells: readonly unknown[]])[];
  /** The row of each subject. */
  readonly rows: Int32Array;
  /** What messages call the subject of a row. */
  readonly subjectOf: (row: number) => string;
  /** Whether the user named each column. If so, none is passed over. */
  readonly areChosen: boolean;
  /** The option that chooses columns. */
  readonly option: string;
}

/** nilearn's heading for the subjects' labels, and that of BIDS. */
const LABEL_HEADING = /^(subject[\s_.]?label|participant[\s_.]?id)$/i;
const REMARKS_HEADING = /(^|[\s_.-])(notes?|remarks?|comments?)$/i;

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

/** One column of 0 and 1 for each category but the one at `reference`; with `null`, for every one. */
export function indicators(name: string, { classes, codes }: EncodedLabels, reference: number | null = 0): Column[] {
  return classes
    .map((label, code) => ({
      name: `${name}: ${String(label)}`,
      values: Float64Array.from(codes, (other) => Number(other === code)),
    }))
    .filter((_, code) => code !== reference);
}

export const isEmpty = (cell: unknown): boolean =>
  typeof cell === 'string' ? /^(n\/a)?$/i.test(cell.trim()) : typeof cell !== 'boolean' && !Number.isFinite(cell);
/** Among numbers these are missing values, and among names they are names. */
const isNotANumber = (cell: unknown): boolean => typeof cell === 'string' && /^nan?$/i.test(cell.trim());
export const looksNumeric = (cell: unknown): boolean => Number.isFinite(Number(String(cell).replace(',', '.')));
export const isWord = (cell: unknown): boolean =>
  typeof cell === 'string' && !isEmpty(cell) && !isNotANumber(cell) && !looksNumeric(cell);

/** Whether a column is free text or an identifier, and neither measurements nor categories. */
function isRemarks(name: string, cells: readonly unknown[]): boolean {
  const filled = cells.filter((cell) => !isEmpty(cell));
  const words = filled.filter(isWord);
  if (REMARKS_HEADING.test(name) && (words.length > 0 || filled.length < cells.length)) return true;
  if (2 * words.length <= filled.length) return false;
  const singletons = groupBy(filled, (cell) => cell).filter(({ length }) => length === 1).length;
  return 2 * filled.length <= cells.length || 2 * singletons > filled.length;
}

/** A column's numbers, or its categories. */
function readColumn(name: string, all: readonly unknown[], table: Covariates): Float64Array | EncodedLabels {
  const { source, rows, subjectOf, option } = table;
  const title = `The column ${show(name)} of ${source}`;
  const cells = Array.from(rows, (row) => all[row]);
  const hasWords = cells.some(isWord);
  const missing = cells.findIndex((cell) => isEmpty(cell) || (!hasWords && isNotANumber(cell)));
  if (missing >= 0) {
    throw new DataError(
      `${source} has no value for ${subjectOf(rows[missing])} in the column ${show(name)}. Fill it in, leave the subject out, or choose other columns with ${option}.`,
    );
  }
  if (cells.every((cell) => typeof cell !== 'string')) return Float64Array.from(cells, Number);
  const categories = categoriesOf(cells.map(String), title);
  // Taken as categories, measurements with a typo among them would silently use up the degrees of freedom.
  if (categories.classes.filter(looksNumeric).length > Math.max(2, categories.classes.length / 2)) {
    // One word makes a file's whole column text, and it may stand in the row of another subject.
    const word = all.findIndex((cell) => isWord(cell) || isNotANumber(cell));
    const row = word >= 0 ? word : all.findIndex((cell) => typeof cell === 'string');
    throw new DataError(
      `${title} looks like numbers, but has the text ${show(all[row])} for ${subjectOf(row)}. Make them all numbers; or, if they are categories, give them names such as 'site 1'.`,
    );
  }
  if (categories.classes.length === cells.length) {
    throw new DataError(
      `${title} has another text for every subject, as an identifier does. Give only the columns to adjust for, or choose them with ${option}.`,
    );
  }
  const members = membersOf(categories);
  const singletons = categories.classes.filter((_, code) => members[code].length === 1);
  if (singletons.length > 0) {
    warn(
      'VOXLEARN_SMALL_CLASS',
      `${title} has ${showList(singletons)} for one subject only, who then counts for nothing in the test. Check the spelling.`,
    );
  }
  return categories;
}

function withoutRemarks({ source, columns, rows, option }: Covariates): Covariates['columns'] {
  const candidates = columns.filter(([name]) => !LABEL_HEADING.test(name));
  const remarks = candidates.filter(([name, cells]) =>
    isRemarks(
      name,
      Array.from(rows, (row) => cells[row]),
    ),
  );
  if (remarks.length > 0) {
    warn(
      'VOXLEARN_DOUBTFUL_TABLE',
      `${source} has remarks or identifiers, and no categories, in ${showList(remarks.map(([name]) => name))}, so the design leaves that out. Say which columns to use with ${option}.`,
    );
  }
  return candidates.filter((column) => !remarks.includes(column));
}

/**
 * The columns of a design. A column of text gives one for each of its categories but the first in sorted order. In a
 * design without a constant, the first such column gives one for every category, or the first would have a mean of 0.
 */
export function codeCovariates(table: Covariates, hasIntercept: boolean): Column[] {
  const used = table.areChosen ? table.columns : withoutRemarks(table);
  const columns = used.map(([name, cells]) => ({ name, content: readColumn(name, cells, table) }));
  const isConstant = ({ content }: (typeof columns)[number]): boolean =>
    content instanceof Float64Array && content.every((value) => value !== 0 && value === content[0]);
  const complete =
    hasIntercept || columns.some(isConstant) ? -1 : columns.findIndex(({ content }) => 'classes' in content);
  return columns.flatMap(({ name, content }, column) =>
    content instanceof Float64Array
      ? [{ name, values: content }]
      : indicators(name, content, column === complete ? null : 0),
  );
}

/** The `chosen` ones of a table's column names, as the table spells them. */
export function chooseColumns(
  names: readonly string[],
  chosen: readonly string[],
  source: string,
  option: string,
): string[] {
  const found = chosen.map((typed) => {
    const name = findName(typed, names);
    if (name !== undefined) return name;
    const nearest = nearestName(typed, names);
    throw new OptionError(
      `${option} has ${show(typed)}, but the columns of ${source} are ${showList(names, 40)}.${nearest === undefined ? '' : ` Did you mean ${show(nearest)}?`}`,
    );
  });
  return [...new Set(found)];
}

/** How a call spells the argument that holds the covariates, and the option that chooses their columns. */
export interface CovariateRoles {
  readonly role: string;
  readonly option: string;
}

/** The covariates of a table whose rows are in the order of the subjects, for a design that has an intercept. */
export async function readCovariates(
  table: TableLike | null,
  chosen: readonly string[] | null,
  subjects: number,
  { role, option }: CovariateRoles,
): Promise<Column[]> {
  if (table === null) {
    if (chosen === null) return [];
    throw new OptionError(`${option} chooses among the columns of ${role}, but there are none. Give ${role}.`);
  }
  const source = tableName(table, role);
  // The header comes first, so that a wrong name is reported with all the right ones.
  const header = chosen && standsForFile(table) ? (await asRows(table, role, { used: [] })).columns : null;
  const used = chosen && header ? chooseColumns(header, chosen, source, option) : undefined;
  const text = (name: string): boolean => LABEL_HEADING.test(name);
  const all = new Map(await asColumns(table, role, 'covariate', { used, text }));
  if (all.size === 0)
    throw new DataError(`${source} holds no values. Give one row for each subject, or leave ${role} out.`);
  const names = chosen === null ? [...all.keys()] : chooseColumns([...all.keys()], chosen, source, option);
  const columns = names.map((name): [string, unknown[]] => {
    const cells = all.get(name);
    if (isList(cells) && cells.length === subjects) return [name, Array.from(cells)];
    const found = isList(cells) ? `has ${count(cells.length, 'value')}` : `is ${show(cells)}`;
    throw new DataError(
      `The column ${show(name)} of ${source} ${found}, but there are ${subjects} subjects. Give one value for each subject, in their order.`,
    );
  });
  const areChosen = chosen !== null || !isTable(table);
  const subjectOf = (row: number): string => `subject ${row}`;
  return codeCovariates({ source, columns, rows: range(subjects), subjectOf, areChosen, option }, true);
}
