// The table that says what each volume shows, and in which run.
import { groupBy } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import type { Label } from '../core/labels.js';
import type { Resolved } from '../core/options.js';
import { count, show, showList } from '../core/wording.js';
import type { Counted } from '../cv/targets.js';
import { readTable, type TableRow } from '../tables/index.js';
import { nameOption, namesOption } from './common-options.js';

export const columnOptions = { labelColumn: nameOption, runColumn: nameOption, classes: namesOption };

const USUAL_NAMES = {
  label: ['label', 'labels', 'condition', 'trial_type', 'target'],
  run: ['run', 'runs', 'chunks', 'session', 'group', 'groups'],
};

export const COLUMN_HELP = {
  labelColumn: `the column to predict; by default one named ${USUAL_NAMES.label.join(', ')}`,
  runColumn: `the column whose groups are held out in turn; by default one named ${USUAL_NAMES.run.join(', ')}`,
  classes: 'the labels to tell apart, between commas; by default all but rest',
};

export interface Labelled {
  readonly labels: readonly (Label | null)[];
  readonly runs: readonly (Label | null)[] | null;
}

function columnOf(
  rows: TableRow[],
  path: string,
  kind: 'label' | 'run',
  wanted: string | null,
): (Label | null)[] | null {
  const names = Object.keys(rows[0]);
  const candidates = wanted === null ? USUAL_NAMES[kind] : [wanted.toLowerCase()];
  const found =
    wanted !== null && names.includes(wanted)
      ? [wanted]
      : names.filter((name) => candidates.includes(name.toLowerCase()));
  const name =
    found.length > 1
      ? found.find((candidate) => candidate.toLowerCase() === kind)
      : (found.at(0) ?? (kind === 'label' && wanted === null && names.length === 1 ? names[0] : undefined));
  if (name !== undefined) return rows.map(({ [name]: cell }) => (typeof cell === 'string' ? cell.normalize() : cell));
  if (kind === 'run' && wanted === null && found.length === 0) return null;
  const fault =
    found.length > 1
      ? `has ${found.length} columns that could be the ${kind}`
      : `needs a column named ${wanted ?? kind}`;
  throw new DataError(`${path} ${fault}. It has: ${names.join(', ')}. Name one with --${kind}-column.`);
}

export async function readLabels(
  path: string,
  images: Counted,
  { labelColumn, runColumn }: Resolved<typeof columnOptions>,
): Promise<Labelled> {
  const rows = await readTable(path);
  if (rows.length !== images.length) {
    throw new DataError(
      `${images.name} has ${count(images.length, 'volume')}, but ${path} has ${count(rows.length, 'row')}. Give a header, and one row per volume.`,
    );
  }
  return { labels: columnOf(rows, path, 'label', labelColumn) ?? [], runs: columnOf(rows, path, 'run', runColumn) };
}

/** A misspelt label would become a class, or silently lose its volume. Labels that look alike pass if --classes lists them all. */
function refuseMisspellings(names: (string | null)[], classes: string[] | null): void {
  const normalized = (name: string): string =>
    name
      .normalize('NFKC')
      .toLowerCase()
      .replace(/^[*\s]+|[.*\s]+$/g, '');
  const distinct = [...new Set(names)].filter((name) => name !== null);
  for (const alike of groupBy(distinct, normalized)) {
    const named = alike.filter((name) => classes?.includes(name)).length;
    if (alike.length > 1 && (classes === null || (named > 0 && named < alike.length)))
      throw new DataError(
        `The labels ${showList(alike)} look like one, spelt in several ways. Correct the table, or list them all in --classes.`,
      );
  }
}

/** The volumes of the wanted classes; by default, all that are labelled as something other than rest. */
export function chooseVolumes({ labels, runs }: Labelled, classes: string[] | null): number[] {
  const names = labels.map((label) => (label === null ? null : String(label)));
  refuseMisspellings(names, classes);
  const unknown = classes?.find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new DataError(`No volume is labelled ${show(unknown)}. The labels are ${showList(new Set(names), 20)}.`);
  const volumes = names.flatMap((name, volume) =>
    name !== null && (classes?.includes(name) ?? name.toLowerCase() !== 'rest') ? [volume] : [],
  );
  if (volumes.length === 0)
    throw new DataError('Every volume is rest or has no label. Name the classes with --classes.');
  const withoutRun = volumes.find((volume) => runs?.[volume] === null);
  if (withoutRun !== undefined)
    throw new DataError(`Volume ${withoutRun} has a label but no run. Fill in its run, or mark its label n/a.`);
  return volumes;
}
