// The design of a group. Its rows are found by the subjects' labels.
import { groupBy, isList, range } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { checkLabels, type Labels } from '../../core/labels.js';
import { flag, optional, resolveOptions, type Options } from '../../core/options.js';
import { show, showList } from '../../core/wording.js';
import { cellValue, type RowTable, type Table } from '../../tables/as-table.js';
import type { NamedMatrix } from '../../tables/index.js';
import { isText } from '../../tables/numbers.js';
import { withLeading } from '../arguments.js';
import { readRows, tableSchema } from '../tables.js';
import { joinedColumns } from './first-level.js';

/** nilearn's name, and that of a BIDS participants.tsv. */
export const LABEL_COLUMNS = ['subject_label', 'participant_id'];

export const covariateOptions = {
  /**
   * Numeric covariates: one row for each subject, in any order, with the column `subject_label` or `participant_id`.
   */
  confounds: optional(tableSchema, 'the path of a table, row objects'),
  /** Whether to add a column of ones. Turn it off if there is a column for every group. */
  intercept: flag(true),
};

/** A design matrix, subjects × regressors, with the subject of each row. */
export type GroupDesign = NamedMatrix & { subjectLabels?: string[] };

/** 'sub-01', '01' and 1 are one subject, since a table that was read as numbers has lost its zeros. */
const looseKey = (label: string): string => label.replace(/^sub-/, '').replace(/^0+(?=\d+$)/, '');

/** For each subject, the index of its one row among `labels`. */
export function rowsOfSubjects(subjects: readonly string[], labels: readonly string[], table: string): Int32Array {
  const byKey = new Map(
    groupBy([...labels.keys()], (row) => looseKey(labels[row])).map((rows) => [looseKey(labels[rows[0]]), rows]),
  );
  return Int32Array.from(subjects, (subject) => {
    const alike = byKey.get(looseKey(subject)) ?? [];
    const rows = subjects.some((other) => other !== subject && looseKey(other) === looseKey(subject))
      ? alike.filter((row) => labels[row] === subject)
      : alike;
    if (rows.length === 1) return rows[0];
    throw new DataError(
      rows.length === 0
        ? `${table} has no row for the subject ${show(subject)}. It has ${showList(labels)}. Add the row, or leave the subject out.`
        : `${table} has ${rows.length} rows for the subject ${show(subject)}. Keep one.`,
    );
  });
}

/** The table's other columns in the order of the subjects, and with `intercept` a column of ones. */
export function joinCovariates(subjects: readonly string[], table: RowTable | null, intercept: boolean): GroupDesign {
  const covariates = table === null ? [] : covariateColumns(subjects, table);
  const constant = intercept ? [{ name: 'intercept', values: new Float64Array(subjects.length).fill(1) }] : [];
  if (covariates.length + constant.length === 0)
    throw new DataError('The design has no column. Give confounds, or leave intercept on.');
  return Object.assign(joinedColumns([...covariates, ...constant]), { subjectLabels: [...subjects] });
}

function covariateColumns(
  subjects: readonly string[],
  { name: table, columns, rows }: RowTable,
): { name: string; values: Float64Array }[] {
  const key = LABEL_COLUMNS.find((column) => columns.includes(column));
  if (key === undefined) {
    throw new DataError(
      `${table} needs a column 'subject_label' or 'participant_id', to tell whose each row is. Its columns are ${showList(columns, 40)}.`,
    );
  }
  const indices = rowsOfSubjects(
    subjects,
    rows.map((row) => String(row[key])),
    table,
  );
  const valuesOf = (name: string): Float64Array =>
    Float64Array.from(range(subjects.length), (subject) => {
      const value = cellValue(rows[indices[subject]][name]);
      if (Number.isFinite(value)) return value as number;
      // One cell of text makes a file's whole column text, and is the one to blame.
      const text = rows.find((row) => typeof row[name] === 'string' && isText(row[name]));
      const [cell, subjectLabel] =
        typeof value === 'string' && text ? [text[name], text[key]] : [value, subjects[subject]];
      const wayOut =
        typeof cell === 'string'
          ? 'Correct the cell, give each group a column of 0 and 1, or remove the column'
          : 'Fill it in, or leave the subject or the column out';
      throw new DataError(
        `${table} has ${Number.isNaN(cell) ? 'no value' : show(cell)} for the subject ${show(subjectLabel)} in the column ${show(name)}. ${wayOut}.`,
      );
    });
  return columns.filter((name) => !LABEL_COLUMNS.includes(name)).map((name) => ({ name, values: valuesOf(name) }));
}

/**
 * The design matrix of a group, subjects × regressors, with `names`: the covariates, and then `intercept`.
 * @param subjectsLabel - the subjects, in the order of the rows
 * @param confounds - the covariates, or all the options
 * @example await makeSecondLevelDesignMatrix(['01', '02', '03'], 'covariates.tsv');
 */
export async function makeSecondLevelDesignMatrix(
  subjectsLabel: Labels,
  confounds?: Table | Options<typeof covariateOptions> | null,
  options?: Options<typeof covariateOptions>,
): Promise<GroupDesign> {
  const userOptions = withLeading('confounds', confounds, options);
  const settings = resolveOptions('makeSecondLevelDesignMatrix', covariateOptions, userOptions);
  if (!isList(subjectsLabel) || subjectsLabel.length === 0)
    throw new DataError(`subjectsLabel is ${show(subjectsLabel)}. Give a list with one label for each subject.`);
  const subjects = checkLabels(subjectsLabel, 'subjectsLabel').map(String);
  const table = settings.confounds === null ? null : await readRows(settings.confounds, 'confounds', LABEL_COLUMNS);
  return joinCovariates(subjects, table, settings.intercept);
}
