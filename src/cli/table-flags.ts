// The flags that say how to read a command's tables.
import { existsSync } from 'node:fs';
import * as v from 'valibot';
import { groupBy, isRecord } from '../core/arrays.js';
import { OptionError } from '../core/errors.js';
import { listOf, optional } from '../core/options.js';
import { count, show } from '../core/wording.js';
import { oneEach, pathsOption } from './common-options.js';

export const SHEET_HELP = 'the sheet of every .xlsx table, by its name or its number from 1; or write book.xlsx#SHEET';

/** The arguments and the flags' texts, with the sheet after each workbook that does not name one. */
export function withSheet(
  sheet: string,
  paths: readonly string[],
  texts: Readonly<Record<string, unknown>>,
): { paths: string[]; texts: Record<string, unknown> } {
  let workbooks = 0;
  const add = (text: string): string =>
    text.replace(/\.xlsx(?=$|[,"])/gi, (ending) => (workbooks++, `${ending}#${sheet}`));
  const entries = Object.entries(texts).map(
    ([name, text]) => [name, typeof text === 'string' ? add(text) : text] as const,
  );
  const named = { paths: paths.map(add), texts: Object.fromEntries(entries) };
  if (workbooks > 0) return named;
  throw new OptionError('--sheet is for the .xlsx files on the command line, and there is none. Leave it out.');
}

type TimingFiles = Record<string, string>;

const timingFiles = v.pipe(v.custom<object>(isRecord), v.record(v.string(), v.string()));

export const eventsOption = optional<(string | TimingFiles)[] | null>(
  v.union([
    v.pipe(
      timingFiles,
      v.transform((files) => [files]),
    ),
    pathsOption.schema,
    listOf(v.union([v.string(), timingFiles])),
  ]),
  'tables, or CONDITION=FILE pairs, between commas',
);

/** Each run's table, or its FSL timing files. Of the files of a condition, the first is the first run's, and so on. */
export function eventsByRun(events: (string | TimingFiles)[], runs: readonly unknown[]): (string | TimingFiles)[] {
  const isPair = (item: unknown): item is string =>
    typeof item === 'string' && /^[^=]+=./.test(item) && !existsSync(item);
  if (!events.every(isPair)) return oneEach('--events', events, runs) ?? [];
  const pairs = events.map((item) => [item.slice(0, item.indexOf('=')), item.slice(item.indexOf('=') + 1)] as const);
  const conditions = groupBy(pairs, ([condition]) => condition);
  const uneven = conditions.find(({ length }) => length !== runs.length);
  if (uneven !== undefined) {
    throw new OptionError(
      `--events has ${count(uneven.length, 'file')} of the condition ${show(uneven[0][0])}, for ${count(runs.length, 'run')}. Give one for each run, in their order.`,
    );
  }
  return runs.map((_, run) => Object.fromEntries(conditions.map((files) => files[run])));
}
