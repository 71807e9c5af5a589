// --events: a table for each run, or FSL timing files by condition.
import * as v from 'valibot';
import { listOf, optional } from '../core/options.js';
import { isTimingFiles, type TimingFiles } from '../glm/design/timing-files.js';

export const EVENTS_HELP =
  'a table of events for each run, between commas, if images are given; or FSL timing files, as face=a.txt,house=b.txt, where a name that comes again begins the next run';

/** `sub=01/events.tsv` is a path, so only a list in which every entry has a name counts as named. */
function byRun(entries: (string | TimingFiles)[]): (string | TimingFiles)[] {
  const pairs = entries.flatMap((entry) => {
    const parts = typeof entry === 'string' ? /^([^=/\\]+)=(.+)$/.exec(entry) : null;
    return parts === null || /\.tsv(\.gz)?$/.test(parts[2]) ? [] : [[parts[1], parts[2]] as const];
  });
  if (pairs.length < entries.length) return entries;
  const runs: Map<string, string>[] = [];
  for (const [condition, path] of pairs) {
    if (runs.at(-1)?.has(condition) ?? true) runs.push(new Map());
    runs[runs.length - 1].set(condition, path);
  }
  return runs.map((files) => Object.fromEntries(files));
}

const entry = v.union([v.pipe(v.string(), v.nonEmpty()), v.custom<TimingFiles>(isTimingFiles)]);
const lone = v.pipe(
  entry,
  v.check((value) => typeof value !== 'string' || !value.includes(',')),
  v.transform((value) => [value]),
);

/** Gives one entry for each run. */
export const eventsOption = optional(
  v.pipe(v.union([lone, listOf(entry)]), v.transform(byRun)),
  'paths between commas',
);
