// A table of events, checked and in one form.
import * as v from 'valibot';
import { groupBy } from '../../core/arrays.js';
import { isFileSource, sourceName } from '../../core/bytes.js';
import { DataError } from '../../core/errors.js';
import { encodeLabels, type Label } from '../../core/labels.js';
import { optional, type Resolved } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { count, show, showList } from '../../core/wording.js';
import { isNumberWith, isMissing, parseNumber } from '../../tables/numbers.js';
import type { Row, RowTable } from '../../tables/as-table.js';
import { normalizeName, isRowTable, readRows } from '../tables.js';
import { conditionOf, isTimingFile, isTimingFiles, readTimingFiles, type RunEvents } from './timing-files.js';

export const isRunEvents = (value: unknown): value is RunEvents => isRowTable(value) || isTimingFiles(value);

export const eventOptions = {
  /** The column of the events that names each one's condition. `null` means `trial_type`. */
  conditionColumn: optional(v.string(), 'the name of a column of the events'),
  /**
   * The column of the events that gives each one's amplitude. `null` means `modulation`, if there is one; `false` makes
   * every amplitude 1.
   */
  modulationColumn: optional(v.union([v.string(), v.literal(false)]), 'the name of a column of the events, false'),
};

export interface Stimulus {
  readonly onset: number;
  readonly duration: number;
  readonly amplitude: number;
}

export interface Trial extends Stimulus {
  readonly condition: string;
}

export interface Events {
  readonly name: string;
  /** Sorted, and as numbers if they all are. */
  readonly conditions: string[];
  readonly trials: Trial[];
}

const isAbsent = (cell: unknown): boolean =>
  cell === undefined ||
  cell === null ||
  Number.isNaN(cell) ||
  (typeof cell === 'string' && /^\s*(n\/a)?\s*$/i.test(cell));

function numberIn(row: Row, column: string, where: string): number {
  const cell = row[column];
  if (isAbsent(cell) || (typeof cell === 'string' && isMissing(cell))) return NaN;
  const value = typeof cell === 'string' && isNumberWith(cell.trim(), '.') ? parseNumber(cell.trim(), '.') : cell;
  if (typeof value === 'boolean' || (typeof value === 'number' && Number.isFinite(value))) return Number(value);
  throw new DataError(
    `${where} has ${show(cell)} in the column ${show(column)}. Give a number, or n/a to drop the row.`,
  );
}

function columnsOf(
  { name, columns }: RowTable,
  { conditionColumn, modulationColumn }: Resolved<typeof eventOptions>,
): { condition: string | null; amplitude: string | null } {
  for (const column of ['onset', 'duration', conditionColumn, modulationColumn]) {
    if (typeof column !== 'string' || columns.includes(column)) continue;
    throw new DataError(`${name} has no column ${show(column)}. Its columns are ${showList(columns, 40)}.`);
  }
  // A column that is named for one role is not guessed for the other.
  const ifThere = (column: string): string | null =>
    columns.includes(column) && column !== conditionColumn && column !== modulationColumn ? column : null;
  const condition = conditionColumn ?? ifThere('trial_type');
  if (condition === null) {
    warn(
      'VOXLEARN_DOUBTFUL_DESIGN',
      `${name} has no column 'trial_type', so all events are one condition, 'dummy'. Its columns are ${showList(columns, 40)}: choose one with conditionColumn.`,
    );
  }
  return { condition, amplitude: modulationColumn === false ? null : (modulationColumn ?? ifThere('modulation')) };
}

/** A few events may fall after a run that was stopped early. More than that is a mistake in the unit. */
function dropLateEvents(name: string, trials: Trial[], end: number): Trial[] {
  const inRun = trials.filter(({ onset }) => onset < end);
  if (inRun.length === trials.length) return trials;
  const latest = trials.reduce((max, { onset }) => Math.max(max, onset), 0);
  const fault = `${name} has ${count(trials.length - inRun.length, 'onset')} of ${trials.length} past the end of the run, at ${Number(end.toPrecision(7))} s; the last is ${latest}`;
  if (2 * inRun.length <= trials.length || latest > 2 * end) {
    throw new DataError(
      `${fault}. Onsets are in seconds: divide milliseconds by 1000, and check tr and that these events belong to this run.`,
    );
  }
  warn('VOXLEARN_DROPPED_EVENTS', `${fault}. They have no effect.`);
  return inRun;
}

async function tableOf(events: RunEvents, role: string, settings: Resolved<typeof eventOptions>): Promise<RowTable> {
  if (isTimingFiles(events)) return readTimingFiles(events);
  const { conditionColumn, modulationColumn } = settings;
  const condition = conditionColumn ?? 'trial_type';
  const isGuessed = modulationColumn === null && condition !== 'modulation';
  const numbers = ['onset', 'duration', ...(isGuessed ? ['modulation'] : modulationColumn ? [modulationColumn] : [])];
  const used = [...numbers, condition];
  const text = numbers.includes(condition) ? [] : [condition];
  const table = await readRows(events, role, used, { used, text, numbersAreData: true });
  return isFileSource(events) && isTimingFile(table.columns)
    ? readTimingFiles({ [conditionOf(sourceName(events, 'dummy'))]: events })
    : table;
}

/** A file does not say whether 2 and 10 are numbers, so its conditions are sorted as numbers if they all look like one. */
function sortedConditions(labels: Label[], isFromFile: boolean): string[] {
  const names = encodeLabels(labels.map(String), 'events').classes as string[];
  const isNumber = (label: Label): boolean =>
    typeof label === 'number' || (isFromFile && isNumberWith(String(label), '.'));
  return labels.every(isNumber) ? names.sort((a, b) => parseNumber(a, '.') - parseNumber(b, '.')) : names;
}

/** `end` is the time at which the run ends. `role` names a table that is not a file. */
export async function readEvents(
  events: unknown,
  end: number,
  settings: Resolved<typeof eventOptions>,
  role = 'events',
): Promise<Events> {
  if (!isRunEvents(events))
    throw new DataError(
      `${role} must be the path of a table, row objects, or FSL timing files by condition, not ${show(events)}.`,
    );
  const table = await tableOf(events, role, settings);
  const { name, rows } = table;
  const isFromFile = !Array.isArray(events);
  if (rows.length === 0 && isFromFile) warn('VOXLEARN_DOUBTFUL_DESIGN', `${name} has no events.`);
  if (rows.length === 0) return { name, conditions: [], trials: [] };
  const columns = columnsOf(table, settings);
  // A name that the table has in both Unicode normal forms is one name, spelt as it first is.
  const spellings = new Map<string, string>();
  const spelt = (text: string): string =>
    spellings.get(text.normalize()) ?? (spellings.set(text.normalize(), text), text);
  const complete = rows.flatMap((row, index) => {
    const where = `Event ${index + 1} of ${name}`;
    const onset = numberIn(row, 'onset', where);
    const duration = numberIn(row, 'duration', where);
    const amplitude = columns.amplitude === null ? 1 : numberIn(row, columns.amplitude, where);
    const label = columns.condition === null ? 'dummy' : row[columns.condition];
    if (isAbsent(label) || Number.isNaN(onset + duration + amplitude)) return [];
    if (duration < 0) throw new DataError(`${where} has the duration ${duration}. Give 0 or more seconds.`);
    if (typeof label !== 'string' && typeof label !== 'number' && typeof label !== 'boolean')
      throw new DataError(`${where} has the condition ${show(label)}. Give a name or a number.`);
    return [
      {
        onset,
        duration,
        amplitude,
        label: typeof label === 'string' ? spelt(label) : label,
        condition: spelt(String(label)),
      },
    ];
  });
  if (complete.length < rows.length) {
    const used = ['onset', 'duration', columns.condition, columns.amplitude].filter((column) => column !== null);
    const gaps = used.filter((column) => rows.some((row) => isAbsent(row[column])));
    const fault = `${name} has n/a in ${showList(gaps)} for ${rows.length - complete.length} of its ${count(rows.length, 'event')}`;
    if (complete.length === 0)
      throw new DataError(`${fault}, so none is left. Fill them in, or choose another column.`);
    warn('VOXLEARN_DROPPED_EVENTS', `${fault}, which are dropped.`);
  }
  const tooLong = complete.find(({ duration }) => duration > 2 * end);
  if (tooLong !== undefined) {
    warn(
      'VOXLEARN_DOUBTFUL_DESIGN',
      `${name} has the duration ${tooLong.duration}, far longer than the run. Durations are in seconds: divide milliseconds by 1000.`,
    );
  }
  const repeats =
    complete.length - groupBy(complete, (event) => [event.onset, event.duration, event.condition].join()).length;
  if (repeats > 0)
    warn('VOXLEARN_DOUBTFUL_DESIGN', `${name} repeats ${count(repeats, 'event')}, whose amplitudes are added up.`);
  const conditions = sortedConditions(
    complete.map(({ label }) => label),
    isFromFile,
  );
  const words = conditions.filter((condition) => !isNumberWith(condition, '.'));
  const alike = groupBy(words, normalizeName).find((spellings) => spellings.length > 1);
  if (alike !== undefined)
    warn(
      'VOXLEARN_DOUBTFUL_DESIGN',
      `${name} has the conditions ${showList(alike)}. If they are one, spell them alike.`,
    );
  return { name, conditions, trials: dropLateEvents(name, complete, end) };
}
