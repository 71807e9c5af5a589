// FSL's three-column timing files: a line of onset, duration and height for each event of one condition, with no header.
import { isFileSource, nameOf, type FileSource, type InputFile } from '../../core/bytes.js';
import { DataError } from '../../core/errors.js';
import { fileSize } from '../../core/files.js';
import { count, show } from '../../core/wording.js';
import { asRows, isRow, type Row, type RowTable, type Table } from '../../tables/as-table.js';
import { fileAndSheet, openTableFile, splitSheet } from '../../tables/paths.js';

/** An FSL timing file for each condition, as in `{ face: 'face.txt', house: 'house.txt' }`. */
export type TimingFiles = Readonly<Record<string, FileSource>>;
/** The events of one run: a table or an FSL timing file, row objects, or timing files by condition. */
export type RunEvents = Table | TimingFiles;

const COLUMNS = ['onset', 'duration', 'modulation', 'trial_type'];

export const isTimingFiles = (value: unknown): value is TimingFiles =>
  isRow(value) && Object.keys(value).length > 0 && Object.values(value).every(isFileSource);

/** Whether the columns of a file are three, and have no names. */
export const isTimingFile = (columns: readonly string[]): boolean => columns.join() === '0,1,2';

/** The condition of a file that stands alone is its name, without the folder and the extension. */
export function conditionOf(source: string): string {
  const { path, sheet } = splitSheet(source);
  return sheet ?? path.replace(/^.*[/\\]/, '').replace(/(?<=.)\.[a-z\d]+(\.gz)?$/i, '');
}

async function eventsOf(condition: string, file: InputFile): Promise<Row[]> {
  if ((await fileSize(fileAndSheet(file).file)) === 0) return [];
  const { name: path, columns, rows } = await asRows(file, 'events', { numbersAreData: true });
  const isReordered = ['onset', 'duration'].some(
    (name, index) => ![-1, index].includes(columns.findIndex((column) => column.toLowerCase().startsWith(name))),
  );
  if (columns.length !== 3 || isReordered) {
    throw new DataError(
      `${path} has ${count(columns.length, 'column')} (${columns.slice(0, 6).join(', ')}), but an FSL timing file has three: onset, duration and height, in that order.`,
    );
  }
  const events = rows.map((row) => columns.map((column) => row[column]));
  const word = events.flat().find((cell) => typeof cell === 'string' && Number.isNaN(Number(cell)));
  if (word !== undefined) {
    throw new DataError(
      `${path} has no column 'onset', and with '${word}' it is no FSL timing file of three numbers a line. Correct that cell, or add a header: onset, duration, trial_type.`,
    );
  }
  // FSL's way to say that a run has no event of a condition is the line 0 0 0.
  return events
    .filter((cells) => cells.some((cell) => cell !== 0))
    .map(([onset, duration, modulation]) => ({ onset, duration, modulation, trial_type: condition }));
}

/** The events of all the files, as the table that BIDS would have. */
export async function readTimingFiles(files: TimingFiles): Promise<RowTable> {
  const rows: Row[][] = [];
  const names: string[] = [];
  for (const [condition, source] of Object.entries(files)) {
    const file = await openTableFile(source, `the timing file of ${show(condition)}`);
    rows.push(await eventsOf(condition, file));
    names.push(nameOf(file));
  }
  return { name: names.join(' + '), columns: COLUMNS, rows: rows.flat() };
}
