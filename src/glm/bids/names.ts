// The parts of a BIDS file name: sub-01_task-rest_run-1_bold.nii.gz.
import { checkPath } from '../../core/files.js';
import { basename } from '../../platform/paths.js';

export type Entities = Readonly<Record<string, string | null>>;

/** The parts of a BIDS file name. */
export interface BidsName {
  /** The path as it was given. */
  readonly filePath: string;
  /** The name without its folder. */
  readonly fileBasename: string;
  /** The extension without its first dot, such as `nii.gz`. */
  readonly extension: string;
  /** The last part before the extension, such as `bold`. */
  readonly suffix: string;
  /** The label of each entity, such as `{ sub: '01' }`. A part without a hyphen has the label `null`. */
  readonly entities: Entities;
}

function splitAt(text: string, mark: string): [before: string, after: string | null] {
  const position = text.indexOf(mark);
  return position < 0 ? [text, null] : [text.slice(0, position), text.slice(position + 1)];
}

/**
 * Splits a BIDS file name into its entities, suffix and extension. The file need not exist.
 * @example parseBidsFilename('sub-01_task-rest_bold.nii.gz').entities; // { sub: '01', task: 'rest' }
 */
export function parseBidsFilename(path: string): BidsName {
  checkPath(path);
  const fileBasename = basename(path);
  const parts = fileBasename.split('_');
  const [suffix, extension] = splitAt(parts[parts.length - 1], '.');
  const entities = Object.fromEntries(parts.slice(0, -1).map((part) => splitAt(part, '-')));
  return { filePath: path, fileBasename, extension: extension ?? '', suffix, entities };
}

export function labelOf({ entities }: Pick<BidsName, 'entities'>, entity: string): string | null {
  return Object.hasOwn(entities, entity) ? entities[entity] : null;
}

/** The labels of these entities are numbers, so run-1 is run-01. Some versions of fMRIPrep drop the zeros. */
const INDICES = ['run', 'echo', 'flip', 'inv', 'split', 'chunk'];

export function hasLabel(file: Pick<BidsName, 'entities'>, entity: string, label: string | null): boolean {
  const fileLabel = labelOf(file, entity);
  return (
    fileLabel === label ||
    (INDICES.includes(entity) && fileLabel !== null && label !== null && Number(fileLabel) === Number(label))
  );
}

/** Whether `target` has every entity of a file, with the same label. */
export function appliesTo({ entities }: Pick<BidsName, 'entities'>, target: Pick<BidsName, 'entities'>): boolean {
  return Object.entries(entities).every(([entity, label]) => label !== null && hasLabel(target, entity, label));
}

export function withoutEntities(file: BidsName, dropped: readonly string[]): BidsName {
  return {
    ...file,
    entities: Object.fromEntries(Object.entries(file.entities).filter(([key]) => !dropped.includes(key))),
  };
}

const padded = (text: string): string => text.replace(/\d+/g, (digits) => digits.padStart(20, '0'));
const compare = (a: string, b: string): number => Number(a > b) - Number(a < b);

/** The same on every machine, with run-2 before run-10. */
export function naturalOrder(a: string, b: string): number {
  return compare(padded(a), padded(b)) || compare(a, b);
}
