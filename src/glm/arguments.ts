// Arguments that Python lets one give by name, or once for a single run.
import { isList, isRecord } from '../core/arrays.js';
import { isFileSource } from '../core/bytes.js';
import { DataError } from '../core/errors.js';
import { standsForFile } from '../core/file-formats.js';
import { camelCased, type OptionTable } from '../core/options.js';
import { count } from '../core/wording.js';
import { isImage } from '../image/nifti-image.js';
import { isMatrixLike } from '../linalg/matrix.js';
import { isRow } from '../tables/as-table.js';
import { isTimingFiles } from './design/timing-files.js';

/** The options of a call whose argument `name` may stand before them, or among them. */
export function withLeading(name: string, leading: unknown, options: unknown): unknown {
  if (isRow(leading) && !isImage(leading) && options === undefined) return leading;
  if (leading === undefined || !isRecord(options ?? {})) return options ?? {};
  return { ...(options as object | undefined), [name]: leading };
}

/** The same for events, which may themselves be an object: timing files, under names that are not those of options. */
export function withLeadingEvents(table: OptionTable, leading: unknown, options: unknown): unknown {
  const areFiles =
    isTimingFiles(leading) &&
    Object.keys(camelCased(leading)).every((name) => !Object.hasOwn(table, name)) &&
    // A misspelt option, such as evnts: 'events.tsv', is to be reported as one.
    Object.values(leading).every(
      (file) => typeof file !== 'string' || (/[./\\]/.test(file) && !/\.[tc]sv$/i.test(file)),
    );
  return withLeading('events', leading, areFiles ? (options ?? {}) : options);
}

/** One entry for each run. A single run's may stand alone. */
export function perRun(argument: unknown, runs: number, name: string): unknown[] {
  if (argument === null) return Array<null>(runs).fill(null);
  // An event whose cells are all text has an onset, which is no condition's name.
  const isFiles = (item: unknown): boolean =>
    isTimingFiles(item) && !Object.keys(item).some((key) => /^\s*onset/i.test(key));
  const isEntry = (item: unknown): boolean =>
    item === null || isFileSource(item) || isList(item) || isMatrixLike(item) || (name === 'events' && isFiles(item));
  const isSeveral = Array.isArray(argument) && argument.length > 0 && argument.every(isEntry);
  if (isSeveral && argument.length === runs) return argument;
  // Rows of numbers are one table, and several tables of confounds may serve one run.
  const isRows = isSeveral && argument.every((item) => isList(item) && !isRow(item[0]) && !standsForFile(item));
  if (runs === 1 && (!isSeveral || name === 'confounds' || (isRows && name !== 'sampleMasks'))) return [argument];
  throw new DataError(
    `There ${runs === 1 ? 'is' : 'are'} ${count(runs, 'run')}, but ${name} has ${count(isSeveral ? argument.length : 1, 'entry', 'entries')}. Give a list with one for each run.`,
  );
}
