// Gives each label of an atlas its name. Names follow label values, so no loss of regions can shift them.
import { DataError, OptionError } from '../../core/errors.js';
import { warn } from '../../core/warnings.js';
import { count, show, showList } from '../../core/wording.js';
import type { LabelEntry } from '../../image/label-table.js';
import { asRows } from '../../tables/as-table.js';
import type { TableRow } from '../../tables/index.js';

/** A label and its name, with any other columns of the user's table. */
export type LookupRow = TableRow & { readonly index: number; readonly name: string };

export interface NameSources {
  readonly labels: readonly string[] | null;
  readonly lut: string | readonly Record<string, unknown>[] | null;
  readonly backgroundLabel: number;
}

const BACKGROUND_NAME = /background|^(bg|unknown|unlabell?ed|undefined|none|null|outside|0|\?+|medial.?wall|)$/i;
const INDEX_COLUMNS = ['index', 'id', 'label', 'value', 'key', 'no.'];
const NAME_COLUMNS = ['name', 'region', 'label'];

/** A list names the labels in ascending order, with or without the background; or else each label by its position. */
function namesFromList(names: readonly string[], values: number[], background: number): LabelEntry[] {
  const entries = (nameOf: (value: number, position: number) => string): LabelEntry[] =>
    values.map((index, position) => ({ index, name: nameOf(index, position) }));
  const explicit = names.findIndex((name) => /^background$/i.test(name));
  const backgroundPosition = explicit >= 0 ? explicit : BACKGROUND_NAME.test(names[0]) ? 0 : -1;
  const countsFromOne = background === 0 && values[0] > 0;
  const last = values[values.length - 1];
  if (names.length === values.length && explicit < 0) return entries((_, position) => names[position]);
  if (countsFromOne && backgroundPosition < 0 && last === names.length) return entries((value) => names[value - 1]);
  if (names.length === values.length + 1 && (backgroundPosition >= 0 || !countsFromOne)) {
    const rest = names.toSpliced(
      backgroundPosition >= 0 ? backgroundPosition : values.filter((value) => value < background).length,
      1,
    );
    return entries((_, position) => rest[position]);
  }
  if (countsFromOne && backgroundPosition === 0 && last < names.length) return entries((value) => names[value]);
  const counted = `${count(names.length, 'name')}${backgroundPosition >= 0 ? ', one of them for the background' : ''}`;
  throw new DataError(
    `labels has ${counted}, but the atlas has ${count(values.length, 'region')} (${showList(values, 5)}). Give one name for each, after 'Background' if you like, or give lut, a table of index and name.`,
  );
}

/** In a table without a header the name is the text, which spaces may have cut into several columns. */
function withHeadings(rows: TableRow[]): TableRow[] {
  if (!Object.keys(rows.at(0) ?? {}).every((column, position) => column === String(position))) return rows;
  return rows.map((row) => {
    const words = Object.values(row).filter((cell) => typeof cell === 'string');
    return {
      index: Object.values(row).find((cell) => typeof cell === 'number') ?? null,
      name: words.join(' ') || null,
    };
  });
}

async function namesFromTable(lut: NonNullable<NameSources['lut']>): Promise<LookupRow[]> {
  const table = await asRows(lut, 'lut');
  const title = table.name;
  const rows = (typeof lut === 'string' ? withHeadings(table.rows as TableRow[]) : table.rows) as readonly TableRow[];
  const columns = Object.keys(rows.at(0) ?? {});
  const present = (candidates: string[]): string[] =>
    candidates.flatMap((candidate) => columns.filter((column) => column.toLowerCase() === candidate));
  const indexColumn =
    present(INDEX_COLUMNS).find((column) => typeof rows[0][column] === 'number') ?? present(['index']).at(0);
  const nameColumn = present(NAME_COLUMNS).find((column) => column !== indexColumn);
  if (indexColumn === undefined || nameColumn === undefined) {
    throw new DataError(
      `${title} needs a column index, of whole numbers, and a column name. It has ${showList(columns) || 'no rows'}.`,
    );
  }
  const seen = new Set<unknown>();
  return rows.map(({ [indexColumn]: index, [nameColumn]: name, ...rest }) => {
    if (Number.isInteger(index) && seen.size < seen.add(index).size)
      return { ...rest, index: index as number, name: String(name ?? index) };
    const fault = Number.isInteger(index) ? ' twice' : ', which is no whole number';
    throw new DataError(`${title} has the index ${show(index)}${fault}. Give each region a whole number of its own.`);
  });
}

/** One row for each of the atlas's `values`, which ascend. Without names from the user, those of the file are used. */
export async function nameRegions(
  values: number[],
  { labels, lut, backgroundLabel }: NameSources,
  fileTable: readonly LabelEntry[] | null,
): Promise<LookupRow[]> {
  if (labels !== null && lut !== null)
    throw new OptionError('Both labels and lut are set, and each names the regions. Give one of them.');
  const table =
    labels !== null
      ? namesFromList(labels, values, backgroundLabel)
      : lut !== null
        ? await namesFromTable(lut)
        : fileTable;
  const rows = new Map(table?.map((row) => [row.index, row]));
  const unnamed = values.filter((value) => !rows.has(value));
  if (table !== null && unnamed.length > 0) {
    warn(
      'VOXLEARN_UNNAMED_REGIONS',
      `The lookup table has no name for ${count(unnamed.length, 'label')} of the atlas (${showList(unnamed)}). Check that it belongs to this atlas.`,
    );
  }
  return values.map((index) => ({ name: table === null ? String(index) : 'unknown', ...rows.get(index), index }));
}
