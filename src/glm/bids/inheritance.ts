// The inheritance principle: BIDS lets a file in a higher folder, or with fewer entities, stand for all the files that it fits.
import { isRecord } from '../../core/arrays.js';
import { nameOf, type InputFile } from '../../core/bytes.js';
import { FileError } from '../../core/errors.js';
import { fileSize } from '../../core/files.js';
import { requireFileSystem } from '../../platform/files.js';
import { basename, dirname, resolve } from '../../platform/paths.js';
import { filesIn } from './files.js';
import { appliesTo, labelOf, parseBidsFilename, type BidsName } from './names.js';

export type Metadata = Record<string, unknown>;

/** A file lies at most in sub-…/ses-…/func. */
const MAX_DEPTH = 3;

/** From the top of the data set down to the file's folder; only that, if it is not within its subject's. */
function levelsOf(file: BidsName): string[] {
  const levels = [dirname(resolve(file.filePath))];
  while (levels.length <= MAX_DEPTH) {
    const isSubjectFolder = basename(levels[0]) === `sub-${labelOf(file, 'sub') ?? ''}`;
    levels.unshift(dirname(levels[0]));
    if (isSubjectFolder) return levels;
  }
  return levels.slice(-1);
}

export const specificity = ({ entities }: BidsName): number => Object.keys(entities).length;

/** The files of a kind that apply to `target`, from the most general to the most specific. */
export async function inheritedFiles(target: BidsName, suffix: string, extension: string): Promise<BidsName[]> {
  const levels = await Promise.all(levelsOf(target).map(filesIn));
  return levels.flatMap((files) =>
    files
      .filter((file) => file.suffix === suffix && file.extension === extension && appliesTo(file, target))
      .sort((a, b) => specificity(a) - specificity(b)),
  );
}

/** The last of `files`, which ascend in specificity. It is an error if two in one folder are equally specific. */
export function mostSpecific(files: readonly BidsName[], target: BidsName): string | null {
  const best = files.at(-1);
  const rival = files.at(-2);
  if (best && rival && dirname(best.filePath) === dirname(rival.filePath) && specificity(best) === specificity(rival))
    throw new FileError(
      `Both ${rival.filePath} and ${best.filePath} fit ${target.fileBasename}. Remove or rename one.`,
    );
  return best?.filePath ?? null;
}

export async function readSidecar(file: InputFile): Promise<Metadata> {
  const path = nameOf(file);
  const text = await (await import('../../tables/text.js')).readText(file);
  let content: unknown;
  try {
    // Python writes NaN, which JSON does not have.
    content = JSON.parse(
      text.replace(/("(?:[^"\\]|\\.)*")|-?\b(?:NaN|Infinity)\b/g, (_, quoted?: string) => quoted ?? 'null'),
    );
  } catch (cause) {
    throw new FileError(`${path} is not valid JSON: ${(cause as Error).message}. Correct it.`, { cause });
  }
  if (!isRecord(content)) throw new FileError(`${path} is not a BIDS sidecar: it must hold one JSON object.`);
  return content;
}

/** Each sidecar that applies, the most specific last. */
export async function sidecarsOf(file: BidsName): Promise<{ path: string; fields: Metadata }[]> {
  const sidecars = await inheritedFiles(file, file.suffix, 'json');
  return Promise.all(sidecars.map(async ({ filePath: path }) => ({ path, fields: await readSidecar(path) })));
}

/**
 * The fields of all JSON sidecars that apply to a file, inherited ones included. The most specific one wins.
 * @example const { RepetitionTime } = await getBidsMetadata('study/sub-01/func/sub-01_task-rest_bold.nii.gz');
 */
export async function getBidsMetadata(path: string): Promise<Metadata> {
  requireFileSystem('getBidsMetadata');
  await fileSize(path);
  return Object.fromEntries(
    (await sidecarsOf(parseBidsFilename(path))).flatMap(({ fields }) => Object.entries(fields)),
  );
}
