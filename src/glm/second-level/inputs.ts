// What a group analysis is given: maps, first-level models or a table of maps; whose they are; and their design.
import { groupBy, isList, range } from '../../core/arrays.js';
import { isBlob, isFileSource, nameOf, sourceName } from '../../core/bytes.js';
import { DataError, OptionError, within } from '../../core/errors.js';
import { checkLabels, encodeLabels, labelsSchema } from '../../core/labels.js';
import { checkMemory } from '../../core/memory.js';
import type { Monitor } from '../../core/monitor.js';
import { openFile } from '../../core/open-file.js';
import { optional, type Resolved } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { count, show, showList } from '../../core/wording.js';
import { layerOf } from '../../image/mask.js';
import { openSeries } from '../../image/open.js';
import type { AnyImage, AnyImages, LoadedImage } from '../../image/image-types.js';
import type { Series } from '../../image/series.js';
import { takeRows } from '../../linalg/rearrange.js';
import { labelOf, parseBidsFilename } from '../bids/names.js';
import type { RunContrasts } from '../contrasts/definition.js';
import {
  covariateOptions,
  designInOrder,
  joinCovariates,
  LABEL_COLUMNS,
  readConfounds,
  readSubjectTable,
  rowsOfSubjects,
  type GroupDesign,
} from '../design/second-level.js';
import { FirstLevelModel } from '../first-level/model.js';
import { asNamedMatrix, isRow, withNames, type Table } from '../../tables/as-table.js';
import { isTablePath } from '../../tables/paths.js';
import { isRowTable, numericTableSchema, readRows } from '../tables.js';

/**
 * One map for each subject; fitted first-level models; or a table with `subject_label`, `map_name` and
 * `effects_map_path`.
 */
export type SecondLevelInput = AnyImages | readonly FirstLevelModel<LoadedImage>[] | Table;

export const groupOptions = {
  ...covariateOptions,
  /**
   * The design, subjects × regressors, to which nothing is added; text stands for categories. Its rows are matched by
   * label if both it and the input have labels, and otherwise by order.
   */
  designMatrix: optional(numericTableSchema, 'the path of a table, a matrix, row objects'),
  /** The subject of each map. With `null` it is a model's `subjectLabel`, or the sub-… of a file's name. */
  subjectLabels: optional(labelsSchema, 'a list with one label for each map'),
};

export type Source =
  | { readonly kind: 'maps'; readonly maps: AnyImages }
  | { readonly kind: 'models'; readonly models: FirstLevelModel<LoadedImage>[] }
  | { readonly kind: 'table'; readonly names: string[]; readonly maps: AnyImage[][] };

export interface Group {
  readonly source: Source;
  readonly size: number;
  readonly labels: string[] | null;
  /** For each kind of map that a table does not list in sorted order, the position that each subject has there. */
  readonly listedOrders?: readonly Int32Array[];
}

const TABLE_COLUMNS = ['subject_label', 'map_name', 'effects_map_path'];

/** As in nilearn, the subjects are sorted by their labels. */
async function fromTable(table: Table): Promise<Group> {
  const { name, columns, rows } = await readRows(table, 'The table of maps', TABLE_COLUMNS, { used: TABLE_COLUMNS });
  const absent = TABLE_COLUMNS.filter((column) => !columns.includes(column));
  if (absent.length > 0)
    throw new DataError(`${name} has no column ${showList(absent)}. It needs ${showList(TABLE_COLUMNS)}.`);
  const { codes } = encodeLabels(
    rows.map((row) => row.subject_label),
    'subject_label',
  );
  const order = [...rows.keys()].sort((a, b) => codes[a] - codes[b]);
  const sets = groupBy(order, (row) => String(rows[row].map_name));
  const names = sets.map(([row]) => String(rows[row].map_name));
  const labels = sets.map((set) => set.map((row) => String(rows[row].subject_label)));
  const mismatch = labels.findIndex((subjects) => String(subjects) !== String(labels[0]));
  if (mismatch >= 0) {
    throw new DataError(
      `${name} has ${show(names[0])} for ${showList(labels[0], 30)}, but ${show(names[mismatch])} for ${showList(labels[mismatch], 30)}. Give each subject every map.`,
    );
  }
  const maps = sets.map((set) => set.map((row) => rows[row].effects_map_path as AnyImage));
  const listedOrders = sets
    .filter((set) => set.some((row, index) => row < set[index - 1]))
    .map((set) => {
      const positions = new Map(set.toSorted((a, b) => a - b).map((row, position) => [row, position]));
      return Int32Array.from(set, (row) => positions.get(row) as number);
    });
  return { source: { kind: 'table', names, maps }, size: labels[0].length, labels: labels[0], listedOrders };
}

function fromModels(models: readonly unknown[]): Group {
  const copies = models.map((model, index) => {
    if (model instanceof FirstLevelModel && model.isFitted) return model.copy() as FirstLevelModel<LoadedImage>;
    throw new DataError(
      `Entry ${index} of the list is not a fitted FirstLevelModel. Fit every model, and mix in no maps.`,
    );
  });
  const labels = copies.map((model) => model.getParams().subjectLabel);
  return {
    source: { kind: 'models', models: copies },
    size: copies.length,
    labels: labels.includes(null) ? null : labels.map(String),
  };
}

/** A list must hold one map in each entry, or its rows could not be told apart. */
export async function openMaps(maps: AnyImages): Promise<Series> {
  const series = await openSeries(maps);
  const long = series.parts.find(({ length }) => length > 1);
  if (series.parts.length === 1 || long === undefined) return series;
  throw new DataError(`${long.name} has ${long.length} volumes, but each image of a list must be one map.`);
}

async function fromMaps(maps: AnyImages): Promise<Group> {
  const { length: size } = await openMaps(maps);
  const labels = [maps].flat().map((map) => labelOf(parseBidsFilename(sourceName(map, 'a map')), 'sub'));
  const areNamed = labels.length === size && !labels.includes(null) && new Set(labels).size === size;
  return { source: { kind: 'maps', maps }, size, labels: areNamed ? labels.map(String) : null };
}

async function isTableOfMaps(input: unknown): Promise<boolean> {
  if (!isFileSource(input)) return Array.isArray(input) && isRow(input[0]) && isRowTable(input);
  const file = await openFile(input, 'the maps');
  const isNamedSo = isTablePath(nameOf(file)) || /\.txt$/i.test(nameOf(file));
  if (typeof file === 'string') return isNamedSo;
  return file.format === 'zip' || (file.format === null && (isNamedSo || !nameOf(file).includes('.')));
}

export async function openGroup(input: unknown, { subjectLabels }: Resolved<typeof groupOptions>): Promise<Group> {
  const list: readonly unknown[] = Array.isArray(input) ? input : [input];
  const isMapTable = await isTableOfMaps(input);
  const group = list.some((entry) => entry instanceof FirstLevelModel)
    ? fromModels(list)
    : await (isMapTable ? fromTable(input as Table) : fromMaps(input as AnyImages));
  if (group.size < 2)
    throw new DataError('A second-level analysis needs two or more maps or models, and was given one.');
  if (subjectLabels === null) return group;
  if (isMapTable) throw new OptionError('A table of maps holds its labels. Leave subjectLabels out.');
  if (subjectLabels.length === group.size)
    return { ...group, labels: checkLabels(subjectLabels, 'subjectLabels').map(String) };
  throw new DataError(
    `There are ${group.size} maps, but subjectLabels has ${count(subjectLabels.length, 'label')}. Give one for each.`,
  );
}

/** A table's maps are read only when a contrast is computed, so a model keeps copies of those that are in memory. */
export async function detachSource(source: Source, monitor: Monitor): Promise<Source> {
  if (source.kind !== 'table') return source;
  const copy = async (map: AnyImage): Promise<AnyImage> =>
    typeof map === 'string' || isBlob(map) ? map : (await openSeries(map)).toImage(monitor.quiet());
  return { ...source, maps: await Promise.all(source.maps.map((maps) => Promise.all(maps.map(copy)))) };
}

function labelsFor({ labels }: Group, table: string): string[] {
  if (labels !== null) return labels;
  throw new DataError(
    `The rows of ${table} are found by the subjects' labels, and the input has none. Give subjectLabels, or each first-level model a subjectLabel.`,
  );
}

/**
 * Refuses what is given subject by subject without labels, if it could follow a table of maps either as that is listed
 * or as it is sorted. `isSame` says whether it means the same with its entries in another order.
 */
export function checkOneOrder(
  group: Group,
  what: string,
  wayOut: string,
  isSame: (order: Int32Array) => boolean,
): void {
  if (group.listedOrders?.every(isSame) ?? true) return;
  throw new DataError(
    `The table of maps is not in the sorted order of its subjects (${showList(group.labels ?? [], 4)}), and ${what} could follow either order. ${wayOut}.`,
  );
}

async function userDesign(
  group: Group,
  designMatrix: NonNullable<Resolved<typeof groupOptions>['designMatrix']>,
  chosen: readonly string[] | null,
): Promise<GroupDesign> {
  const table = isRowTable(designMatrix) ? await readSubjectTable(designMatrix, 'designMatrix', chosen) : null;
  if (table?.columns.some((column) => LABEL_COLUMNS.includes(column)))
    return joinCovariates(labelsFor(group, table.name), table, false);
  if (table === null && chosen !== null)
    throw new OptionError(
      'confoundColumns chooses among the columns of a table, but designMatrix is a matrix. Leave it out.',
    );
  const design = table?.rows.length ? designInOrder(table) : await asNamedMatrix(designMatrix, 'designMatrix');
  const rowLabels = isList((designMatrix as GroupDesign).subjectLabels)
    ? (designMatrix as GroupDesign).subjectLabels
    : undefined;
  if (rowLabels !== undefined && group.labels !== null && String(rowLabels) !== String(group.labels))
    return withNames(takeRows(design, rowsOfSubjects(group.labels, rowLabels, 'designMatrix')), design.names);
  if (design.rows !== group.size)
    throw new DataError(
      `There are ${group.size} maps, but designMatrix has ${count(design.rows, 'row')}. Give one row for each.`,
    );
  if (rowLabels === undefined) {
    const wayOut = 'Give designMatrix a column subject_label, or sort both by that';
    checkOneOrder(group, 'the rows of designMatrix', wayOut, (order) =>
      takeRows(design, order).data.every((value, index) => value === design.data[index]),
    );
  }
  return design;
}

export async function groupDesign(group: Group, settings: Resolved<typeof groupOptions>): Promise<GroupDesign> {
  const { confounds, designMatrix, intercept } = settings;
  if (designMatrix !== null) {
    if (confounds !== null)
      warn('VOXLEARN_IGNORED_OPTION', 'designMatrix is used as it is, so confounds have no effect.');
    return userDesign(group, designMatrix, settings.confoundColumns);
  }
  const table = await readConfounds(settings);
  if (table === null) return joinCovariates(group.labels ?? Array.from(range(group.size), String), null, intercept);
  return joinCovariates(labelsFor(group, table.name), table, intercept);
}

/** One map for each subject. `contrast` chooses among a table's, or is computed in each model. */
export async function effectMaps(source: Source, contrast: RunContrasts | null, monitor: Monitor): Promise<Series> {
  if (source.kind === 'maps') return openMaps(source.maps);
  if (source.kind === 'table') {
    const index = contrast === null && source.names.length === 1 ? 0 : source.names.indexOf(contrast as string);
    if (index >= 0) return openMaps(source.maps[index]);
    throw new OptionError(
      `firstLevelContrast is ${show(contrast)}, but it must be a map_name of the table: ${showList(source.names, 30)}.`,
    );
  }
  if (contrast === null)
    throw new OptionError("The input is first-level models. Give firstLevelContrast, such as 'face - house'.");
  const maps: LoadedImage[] = [];
  for (const [index, model] of source.models.entries()) {
    const name = `The first-level model ${show(model.getParams().subjectLabel ?? index)}`;
    const { effects } = await within(name, () => model.estimate(contrast, 't', monitor.quiet()));
    maps.push(model.masker_.inverseTransform(effects.data));
    if (index === 0) {
      checkMemory(
        source.models.length * layerOf(maps[0], name).frame.byteLength,
        `The effect maps of ${count(source.models.length, 'first-level model')}`,
        "Save each model's map, and give the paths of those.",
      );
    }
    await monitor.report('first level', maps.length, source.models.length);
  }
  return openMaps(maps);
}
