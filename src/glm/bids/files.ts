// Finding the files of a BIDS data set.
import { readdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import * as v from 'valibot';
import { isRecord } from '../../core/arrays.js';
import { errorCode, FileError } from '../../core/errors.js';
import { checkPath, explainFileError, isBrokenLink, refuseBrokenLink } from '../../core/files.js';
import { flag, option, optional, resolveOptions, type Options } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { count, showList } from '../../core/wording.js';
import { requireFileSystem } from '../../platform/files.js';
import { hasLabel, labelOf, naturalOrder, parseBidsFilename, type BidsName } from './names.js';

type Label = string | number | null;
export type Filters = readonly (readonly [entity: string, label: Label])[] | Readonly<Record<string, Label>>;

const label = v.nullable(v.union([v.string(), v.number()]));

/**
 * The entities that a file must have, such as `{ task: 'rest' }`. A label of `''` or `null` asks for files without that
 * entity.
 */
export const filtersOption = optional<Filters>(
  v.union([
    v.array(v.strictTuple([v.string(), label])),
    v.pipe(v.custom<Record<string, unknown>>(isRecord), v.record(v.string(), label)),
  ]),
  "pairs such as [['task', 'rest']], an object such as { task: 'rest' }",
);

const pattern = option(v.pipe(v.string(), v.maxLength(255)), '*', 'a text, in which * stands for anything');

const searchOptions = {
  /** What the name ends with before its extension, such as `bold` or `desc-preproc_bold`. */
  fileTag: pattern,
  /** The extension, such as `nii.gz`. `*` stands for anything. */
  fileType: pattern,
  /** The subject, with or without `sub-`. `*` stands for anything. */
  subLabel: pattern,
  /** The folder within a subject or session, such as `func`. `*` stands for anything. */
  modalityFolder: pattern,
  filters: filtersOption,
  /** Searches the subjects' folders. `false` searches the top of the data set instead. */
  subFolder: flag(true),
};

function filterPairs(filters: Filters | null): [entity: string, label: string | null][] {
  const pairs = Array.isArray(filters)
    ? (filters as [string, Label][])
    : Object.entries((filters ?? {}) as Record<string, Label>);
  return pairs.map(([entity, value]) => [entity, value === null || value === '' ? null : String(value)]);
}

function matches(text: string, wildcards: string): boolean {
  const parts = wildcards.split('*');
  if (parts.length === 1) return text === wildcards;
  let position = parts[0].length;
  for (const part of parts.slice(1, -1)) {
    const found = text.indexOf(part, position);
    if (found < 0) return false;
    position = found + part.length;
  }
  return text.startsWith(parts[0]) && text.slice(position).endsWith(parts[parts.length - 1]);
}

/** What a folder holds, in order and without hidden files; nothing if it is not a folder. A broken link throws. */
export async function listFolder(folder: string): Promise<string[]> {
  const names = await readdir(folder).catch((error: unknown) => {
    refuseBrokenLink(folder);
    if (['ENOENT', 'ENOTDIR'].includes(errorCode(error) ?? '')) return [];
    throw explainFileError(error, 'read', folder);
  });
  return names.filter((name) => !name.startsWith('.')).sort(naturalOrder);
}

export async function filesIn(folder: string): Promise<BidsName[]> {
  return (await listFolder(folder)).map((name) => parseBidsFilename(join(folder, name)));
}

export async function isFolder(path: string): Promise<boolean> {
  return (await stat(path).catch(() => null))?.isDirectory() ?? false;
}

export async function checkFolder(path: string): Promise<void> {
  checkPath(path);
  refuseBrokenLink(path);
  if (!(await isFolder(path)))
    throw new FileError(`${path} is not a folder. Give the folder of the data set, which holds its sub-… folders.`);
}

/** Whether an entry is a folder, or a broken link that by its lack of an extension stands for one. */
async function standsForFolder(path: string): Promise<boolean> {
  return (await stat(path).catch(() => null))?.isDirectory() ?? !basename(path).includes('.');
}

/** The labels of the subjects' folders, broken links included. fMRIPrep leaves a sub-01.html beside each. */
export async function subjectsIn(root: string): Promise<string[]> {
  const names = (await listFolder(root)).filter((name) => name.startsWith('sub-'));
  const areFolders = await Promise.all(names.map((name) => standsForFolder(join(root, name))));
  return names.filter((_, index) => areFolders[index]).map((name) => name.slice('sub-'.length));
}

/** Warns of the folders that a search had to leave out because they are broken links. */
export function warnOfUnfetched(folders: readonly string[]): void {
  if (folders.length === 0) return;
  warn(
    'VOXLEARN_SKIPPED_RUNS',
    `${count(folders.length, 'folder')} cannot be read, being a broken link, and the runs there are left out: ${showList(folders, 30)}. In a DataLad or git-annex data set, fetch each as in \`datalad get ${folders[0]}\`; otherwise mount its disk, or mend the link.`,
  );
}

/**
 * One subject's files, with sessions or without. The folders that are broken links are added to `unfetched`, except for
 * sessions that `filters` rule out.
 */
export async function subjectFiles(
  root: string,
  subject: string,
  modality: string,
  filters: Filters | null,
  unfetched: string[],
): Promise<BidsName[]> {
  const list = async (folder: string): Promise<string[]> => {
    if (!isBrokenLink(folder)) return listFolder(folder);
    if (!unfetched.includes(folder)) unfetched.push(folder);
    return [];
  };
  const home = join(root, `sub-${subject}`);
  const isWanted = (session: string): boolean =>
    filterPairs(filters).every(([entity, value]) => entity !== 'ses' || session === `ses-${value ?? ''}`);
  const levels = [home];
  for (const name of (await list(home)).filter((entry) => entry.startsWith('ses-')))
    if (await (isWanted(name) ? standsForFolder : isFolder)(join(home, name))) levels.push(join(home, name));
  const files: BidsName[] = [];
  for (const level of levels) {
    for (const name of await list(level)) {
      const isModality = !name.startsWith('ses-') && matches(name, modality);
      const folder = join(level, name);
      if (isModality && (await standsForFolder(folder)))
        files.push(...(await list(folder)).map((file) => parseBidsFilename(join(folder, file))));
    }
  }
  return files.filter((file) => labelOf(file, 'sub') === subject);
}

export function applyFilters(files: readonly BidsName[], filters: Filters | null): BidsName[] {
  const pairs = filterPairs(filters);
  return files.filter((file) => pairs.every(([entity, value]) => hasLabel(file, entity, value)));
}

/**
 * The paths of the files in a BIDS data set that fit the options, sorted with run-2 before run-10.
 * @example await getBidsFiles('study', { fileTag: 'bold', fileType: 'nii.gz', filters: { task: 'rest' } });
 */
export async function getBidsFiles(mainPath: string, options: Options<typeof searchOptions> = {}): Promise<string[]> {
  requireFileSystem('getBidsFiles');
  const settings = resolveOptions('getBidsFiles', searchOptions, options);
  const { fileTag, fileType, subLabel, modalityFolder, subFolder } = settings;
  await checkFolder(mainPath);
  const files = subFolder ? [] : await filesIn(mainPath);
  const unfetched: string[] = [];
  for (const subject of subFolder ? await subjectsIn(mainPath) : [])
    if (matches(subject, subLabel.replace(/^sub-/, '')))
      files.push(...(await subjectFiles(mainPath, subject, modalityFolder, settings.filters, unfetched)));
  warnOfUnfetched(unfetched);
  const ending = `*${subFolder ? '_' : ''}${fileTag}.${fileType.replace(/^\./, '')}`;
  return applyFilters(files, settings.filters)
    .filter(({ fileBasename }) => matches(fileBasename, ending))
    .map(({ filePath }) => filePath)
    .sort(naturalOrder);
}
