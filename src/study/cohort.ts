// A cohort's samples, joined to their rows of participants.tsv: the target, the confounds and the sites.
import * as v from 'valibot';
import { groupBy } from '../core/arrays.js';
import { DataError, OptionError } from '../core/errors.js';
import { findName, type Label } from '../core/labels.js';
import { flag, listOf, optional, type Resolved } from '../core/options.js';
import { warn } from '../core/warnings.js';
import { count, show, showList } from '../core/wording.js';
import { categoriesOf, chooseColumns } from '../stats/covariates.js';
import { isTable, type Table } from '../tables/as-table.js';
import { readParticipants, rowsOfSamples, type Participants } from './participants.js';

const name = v.pipe(v.string(), v.nonEmpty());
const label = v.union([v.string(), v.number()]);
const columnOption = optional(name, 'the name of a column');
const columnsOption = optional<readonly string[]>(listOf(name), 'a list of column names');

export const cohortOptions = {
  /** A table with a row for each subject, in any order, and the column `participant_id`. */
  participants: optional(v.custom<Table>(isTable), 'the path of a table, row objects'),
  /** The column to predict. A subject without a value there is left out. */
  labelColumn: columnOption,
  /** The classes to tell apart; by default all. Subjects of the others are left out. */
  classes: optional<readonly (string | number)[]>(listOf(label), 'a list of labels'),
  /** Predicts a number. That is implied by values with decimals, by many different whole numbers, and by a regressor. */
  regression: flag(false),
  /** The columns to regress out of the features within each fold. Text stands for categories. */
  confoundColumns: columnsOption,
  /** The column of the sites or scanners, whose differences ComBat takes out within each fold. */
  siteColumn: columnOption,
  /** The columns whose effects ComBat keeps. The target cannot be one. */
  covariateColumns: columnsOption,
  /** The column of those who must not be split between training and testing, such as families. */
  groupColumn: columnOption,
  /** The subject of each sample. By default it is read from each file's name. */
  subjectLabels: optional<readonly (string | number)[]>(listOf(label), 'a label for each sample'),
};

export type CohortSettings = Resolved<typeof cohortOptions>;
type Columns = Record<string, Label[]>;

/** The columns that are taken out of the features, as a pipeline takes them. */
export interface Nuisance {
  readonly confounds?: Columns;
  readonly sites?: Label[];
  readonly covariates?: Columns;
}

/** Each list has an entry for each sample that is used. */
export interface Cohort extends Nuisance {
  /** Their indices among all samples. */
  readonly kept: number[];
  readonly subjects: string[];
  readonly y: Label[];
  /** `null` if every sample stands alone. */
  readonly groups: Label[] | null;
}

/** The columns that the options name. */
export function namedColumns({
  labelColumn,
  confoundColumns,
  siteColumn,
  covariateColumns,
  groupColumn,
}: CohortSettings): string[] {
  return [labelColumn, confoundColumns, siteColumn, covariateColumns, groupColumn]
    .flat()
    .filter((column) => column !== null);
}

export function openParticipants(settings: CohortSettings): Promise<Participants> {
  if (settings.participants !== null) return readParticipants(settings.participants, namedColumns(settings));
  throw new OptionError('A cohort needs its table of subjects. Set participants.');
}

function checkRoles(
  { labelColumn, confoundColumns, siteColumn, covariateColumns }: CohortSettings,
  table: Participants,
): string {
  if (labelColumn === null)
    throw new OptionError(`Set labelColumn to the column of ${table.name} to predict: ${showList(table.columns, 12)}.`);
  if (covariateColumns !== null && siteColumn === null)
    throw new OptionError(
      'covariateColumns are what harmonising the sites must keep. Set siteColumn too, or use confoundColumns.',
    );
  if (covariateColumns?.includes(labelColumn))
    throw new OptionError(
      `${show(labelColumn)} is the target, so as one of covariateColumns it would leak into the held-out features. Leave it out there.`,
    );
  if (confoundColumns?.includes(labelColumn) || siteColumn === labelColumn)
    throw new OptionError(
      `${show(labelColumn)} is the target, so it cannot also be taken out as a confound or a site. Leave it out there.`,
    );
  return labelColumn;
}

/** The table's cells in the order of the samples. */
class JoinedTable {
  readonly ids: string[];
  readonly #rows: Int32Array;

  /** `names` are the samples' paths, or `null` for those in memory. */
  constructor(
    readonly table: Participants,
    names: readonly (string | null)[],
    { subjectLabels }: CohortSettings,
  ) {
    if (subjectLabels !== null && subjectLabels.length !== names.length)
      throw new DataError(
        `There are ${names.length} samples, but subjectLabels has ${count(subjectLabels.length, 'label')}. Give one for each.`,
      );
    this.#rows = rowsOfSamples(table, names, subjectLabels?.map(String) ?? null);
    this.ids = Array.from(this.#rows, (row) => table.ids?.[row] ?? `row ${row + 1}`);
  }

  /** A column with `null` for what is missing. `option` is the one that names it. */
  cells(column: string, option: string): (Label | null)[] {
    const { columns, rows, name: source } = this.table;
    const [heading] = chooseColumns(columns, [column], source, option);
    return Array.from(this.#rows, (row) => rows[row][heading]).map((cell) =>
      cell === undefined || cell === '' || cell === 'n/a' || Number.isNaN(cell) ? null : (cell as Label | null),
    );
  }

  /** A column at the `kept` samples, which must all have a value. */
  complete(column: string, option: string, kept: readonly number[]): Label[] {
    const cells = this.cells(column, option);
    const missing = kept.filter((sample) => cells[sample] === null).map((sample) => this.ids[sample]);
    if (missing.length > 0)
      throw new DataError(
        `${this.table.name} has no ${column} for ${showList(missing)}. Fill it in, or leave those subjects out.`,
      );
    const values = kept.map((sample) => cells[sample] as Label);
    // It refuses a category that is typed in two ways.
    if (values.some((value) => typeof value === 'string'))
      categoriesOf(values.map(String), `The column ${show(column)} of ${this.table.name}`);
    return values;
  }

  nuisance({ confoundColumns, siteColumn, covariateColumns }: CohortSettings, kept: readonly number[]): Nuisance {
    const columnsOf = (columns: readonly string[], option: string): Columns =>
      Object.fromEntries(columns.map((column) => [column, this.complete(column, option, kept)]));
    return {
      ...(confoundColumns && { confounds: columnsOf(confoundColumns, 'confoundColumns') }),
      ...(siteColumn !== null && { sites: this.complete(siteColumn, 'siteColumn', kept) }),
      ...(covariateColumns && { covariates: columnsOf(covariateColumns, 'covariateColumns') }),
    };
  }
}

/** The samples that have a label, and one of the classes if those are given. */
function labelledSamples(joined: JoinedTable, labelColumn: string, classes: CohortSettings['classes']): number[] {
  const { ids, table } = joined;
  const labels = joined.cells(labelColumn, 'labelColumn');
  const known = [...new Set(labels.flatMap((value) => (value === null ? [] : String(value))))];
  if (known.length === 0)
    throw new DataError(`${table.name} has no ${labelColumn} for any of these subjects. Fill it in.`);
  const wanted = classes?.map((typed) => {
    const found = findName(String(typed), known);
    if (found !== undefined) return found;
    throw new DataError(`No subject has the ${labelColumn} ${show(typed)}. There are ${showList(known, 20)}.`);
  });
  const unlabelled = ids.filter((_, sample) => labels[sample] === null);
  if (unlabelled.length > 0)
    warn(
      'VOXLEARN_UNLABELLED',
      `${table.name} has no ${labelColumn} for ${count(unlabelled.length, 'subject')}, who are left out: ${showList(unlabelled)}.`,
    );
  return [...labels.keys()].filter(
    (sample) => labels[sample] !== null && (wanted?.includes(String(labels[sample])) ?? true),
  );
}

/** `names` are the samples' paths, or `null` for those in memory. */
export function joinCohort(table: Participants, names: readonly (string | null)[], settings: CohortSettings): Cohort {
  const { groupColumn } = settings;
  const labelColumn = checkRoles(settings, table);
  const joined = new JoinedTable(table, names, settings);
  const kept = labelledSamples(joined, labelColumn, settings.classes);
  const subjects = kept.map((sample) => joined.ids[sample]);
  const scans = groupBy([...subjects.keys()], (sample) => subjects[sample]);
  const groups =
    groupColumn !== null
      ? joined.complete(groupColumn, 'groupColumn', kept)
      : scans.length < subjects.length
        ? subjects
        : null;
  const split = scans.find((own) => own.some((sample) => groups?.[sample] !== groups?.[own[0]]));
  if (split)
    throw new DataError(
      `${subjects[split[0]]} is in several groups of ${show(groupColumn)}, and would be on both sides of a fold. Leave groupColumn out.`,
    );
  return {
    kept,
    subjects,
    y: joined.complete(labelColumn, 'labelColumn', kept),
    groups,
    ...joined.nuisance(settings, kept),
  };
}

/** What a fitted model needs of new subjects, who have no label. */
export function columnsOfSubjects(
  table: Participants,
  names: readonly (string | null)[],
  settings: CohortSettings,
): Nuisance & { subjects: string[] } {
  const joined = new JoinedTable(table, names, settings);
  return { subjects: joined.ids, ...joined.nuisance(settings, [...names.keys()]) };
}
