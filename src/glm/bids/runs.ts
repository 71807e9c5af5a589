// One subject's runs of one task, and the files that go with each.
import { dirname, join, relative } from 'node:path';
import { groupBy } from '../../core/arrays.js';
import { FileError, OptionError } from '../../core/errors.js';
import { refuseBrokenLink } from '../../core/files.js';
import { show, showList } from '../../core/wording.js';
import { filesIn, applyFilters, subjectFiles, type Filters } from './files.js';
import { inheritedFiles, mostSpecific, specificity } from './inheritance.js';
import { appliesTo, labelOf, withoutEntities, type BidsName } from './names.js';

/** Files that differ only in these entities are variants of one run. */
const VARIANT_ENTITIES = ['space', 'cohort', 'res', 'den', 'desc', 'hemi', 'echo', 'part'];
/** In the order of preference. */
const FORMATS = [['nii.gz', 'nii'], ['dtseries.nii'], ['func.gii']];

export interface RunQuery {
  /** The folder of the raw data, and that of the images, which may be the same. */
  readonly raw: string;
  readonly root: string;
  readonly task: string;
  readonly space: string | null;
  readonly filters: Filters | null;
}

export interface BidsRun {
  /** One file, or one for each hemisphere. */
  readonly files: BidsName[];
  /** Where the raw data set has the run, or would have it. */
  readonly source: string;
}

function noRuns({ root, task, space, filters }: RunQuery, subject: string, all: BidsName[]): FileError {
  const labelsOf = (entity: string): string => showList(new Set(all.map((file) => labelOf(file, entity) ?? '')));
  const found =
    all.length === 0
      ? 'It has no BOLD images; in a DataLad data set, fetch them with `datalad get`'
      : `Its tasks are ${labelsOf('task')}, and its spaces ${labelsOf('space')}`;
  return new FileError(
    `sub-${subject} has no run in ${root} with the task ${show(task)} and the space ${show(space ?? '')}${filters === null ? '' : ` that fits ${show(filters)}`}. ${found}. Change the labels, or list the subject in excludeSubjects.`,
  );
}

function checkOneVariant(files: BidsName[]): void {
  const sides = new Set(files.map((file) => labelOf(file, 'hemi')));
  if (sides.size === files.length) return;
  const entity = VARIANT_ENTITIES.find(
    (name) => name !== 'hemi' && new Set(files.map((file) => labelOf(file, name))).size > 1,
  );
  const wayOut = entity
    ? `Choose one with imgFilters: { ${entity}: ${show(labelOf(files[0], entity) ?? '')} }`
    : 'Remove one';
  throw new OptionError(`One run has several images: ${files.map((file) => file.fileBasename).join(', ')}. ${wayOut}.`);
}

/** The subject's folders that are broken links are added to `unfetched`. If no run is left without them, that is an error. */
export async function findRuns(query: RunQuery, subject: string, unfetched: string[]): Promise<BidsRun[]> {
  const links: string[] = [];
  const { raw, root, task, space, filters } = query;
  const all = (await subjectFiles(root, subject, 'func', filters, links)).filter(
    ({ suffix, extension }) => suffix === 'bold' && FORMATS.flat().includes(extension),
  );
  const fitting = applyFilters(applyFilters(all, { task, space }), filters);
  const images = FORMATS.map((endings) => fitting.filter(({ extension }) => endings.includes(extension))).find(
    (matching) => matching.length > 0,
  );
  if (images === undefined) {
    for (const link of links) refuseBrokenLink(link);
    throw noRuns(query, subject, all);
  }
  unfetched.push(...links);
  return groupBy(images, (file) => JSON.stringify(withoutEntities(file, VARIANT_ENTITIES).entities)).map((files) => {
    checkOneVariant(files);
    return { files, source: join(raw, relative(root, files[0].filePath)) };
  });
}

export async function eventsOf({ files: [file], source }: BidsRun): Promise<string> {
  const found = mostSpecific(await inheritedFiles({ ...file, filePath: source }, 'events', 'tsv'), file);
  if (found !== null) return found;
  throw new FileError(
    `${file.fileBasename} has no …_events.tsv in ${dirname(source)} or above it. Add one, or leave the run out with imgFilters.`,
  );
}

export async function brainMaskOf({ files: [file] }: BidsRun): Promise<string> {
  const masks = (await filesIn(dirname(file.filePath))).filter(
    (mask) =>
      mask.suffix === 'mask' &&
      FORMATS[0].includes(mask.extension) &&
      labelOf(mask, 'desc') === 'brain' &&
      labelOf(mask, 'space') === labelOf(file, 'space') &&
      appliesTo(withoutEntities(mask, ['desc']), file),
  );
  const found = mostSpecific(
    masks.sort((a, b) => specificity(a) - specificity(b)),
    file,
  );
  if (found !== null) return found;
  throw new FileError(
    `${file.filePath} has no …_desc-brain_mask.nii.gz beside it. Give maskImg a mask, or leave it out.`,
  );
}
