// A study's results as files, named and laid out as BIDS derivatives.
import { mkdirSync } from 'node:fs';
import { realpath } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { version } from '../core/build.js';
import { FileError } from '../core/errors.js';
import { checkPath, explainFileError, writeAtomically } from '../core/files.js';
import type { Monitor } from '../core/monitor.js';
import type { FitRecord } from '../core/report.js';
import { capitalised } from '../core/wording.js';
import { CiftiImage } from '../image/cifti/cifti-image.js';
import { ciftiEnding, saveCifti } from '../image/cifti/write.js';
import type { LoadedImage } from '../image/image-types.js';
import { saveImg } from '../image/save-img.js';
import { saveSurfaceImg } from '../image/surface/save-surface.js';
import { mapSides, SurfaceImage } from '../image/surface/surface-image.js';
import { writeTable, type WritableTable } from '../tables/write-table.js';
import type { Study } from './bids-study.js';
import type { DecodedSubject, StudyRecord } from './study-result.js';

/** Gives the path for a result. `stem` may begin with folders, which then exist. */
export type PathFor = (stem: string, extension: string) => string;

export function inFolder(folder: string): PathFor {
  return (stem, extension) => {
    const path = join(folder, `${stem}.${extension}`);
    try {
      mkdirSync(dirname(path), { recursive: true });
    } catch (error) {
      throw explainFileError(error, 'write', dirname(path));
    }
    return path;
  };
}

/** Results in the data set's own folder would replace its description, and mix with its runs. */
export async function checkOutputFolder(folder: string, { raw, root }: Pick<Study, 'raw' | 'root'>): Promise<void> {
  checkPath(folder);
  const [target, ...sources] = await Promise.all([folder, raw, root].map((path) => realpath(path).catch(() => path)));
  if (!sources.includes(target)) return;
  throw new FileError(
    `${folder} holds the data. Write the results to a folder of their own, such as ${join(raw, 'derivatives', 'voxlearn')}.`,
  );
}

/** A name as the label of an entity, which has only letters and digits: 'balanced_accuracy' is balancedAccuracy. */
export function entityLabel(name: string): string {
  const [first = 'x', ...rest] = name.normalize().match(/[\p{L}\p{N}]+/gu) ?? [];
  return [first, ...rest.map(capitalised)].join('').slice(0, 60);
}

/** Writes the files of one subject, or of the group. A `name` is what follows the space, as in `desc-brain_mask`. */
export class DerivativeFiles {
  readonly #prefix: string;
  readonly #space: string;

  constructor(
    private readonly pathFor: PathFor,
    { task, space }: Pick<Study, 'task' | 'space'>,
    subject: string | null,
  ) {
    this.#prefix = subject === null ? `group/task-${task}` : `sub-${subject}/func/sub-${subject}_task-${task}`;
    this.#space = space ? `_space-${space}` : '';
  }

  async image(name: string, img: LoadedImage): Promise<void> {
    const stem = (hemisphere = ''): string => `${this.#prefix}${hemisphere}${this.#space}_${name}`;
    if (img instanceof CiftiImage) return saveCifti(img, this.pathFor(stem(), ciftiEnding(img, 'maps')));
    if (!(img instanceof SurfaceImage)) return saveImg(img, this.pathFor(stem(), 'nii.gz'));
    const data = mapSides(img.data, (_, side) =>
      this.pathFor(stem(side === 'left' ? '_hemi-L' : '_hemi-R'), 'func.gii'),
    );
    return saveSurfaceImg(img, { data });
  }

  table(name: string, rows: WritableTable): Promise<void> {
    return writeTable(rows, this.pathFor(`${this.#prefix}_${name}`, 'tsv'));
  }

  sidecar(name: string, fields: object): Promise<void> {
    return writeJson(this.pathFor(`${this.#prefix}_${name}`, 'json'), fields);
  }
}

function writeJson(path: string, fields: object): Promise<void> {
  return writeAtomically([{ path, content: `${JSON.stringify(fields, null, 2)}\n` }]);
}

/** The content of dataset_description.json. */
export function describeDerivatives({ task, root }: Study, name = 'Decoding'): object {
  return {
    Name: `${name} of the task ${task}`,
    BIDSVersion: '1.9.0',
    DatasetType: 'derivative',
    GeneratedBy: [{ Name: 'voxlearn', Version: version() }],
    DatasetLinks: { source: pathToFileURL(root).href },
  };
}

export function writeDescription(study: Study, pathFor: PathFor, name?: string): Promise<void> {
  return writeJson(pathFor('dataset_description', 'json'), describeDerivatives(study, name));
}

/** BIDS URIs of a subject's runs, by the link in the description. */
export const sourcesOf = ({ sources }: { sources: string[] }): string[] =>
  sources.map((path) => `bids:source:${path.replaceAll('\\', '/')}`);

type Row = Record<string, string | number | null>;

/** A row for the whole mask or the best searchlight, or one for each region. */
function scoreRows(
  { subject, samples, folds, chance, score, interval, pValue, regions }: DecodedSubject<unknown>,
  { analysis, scoring }: StudyRecord,
): Row[] {
  const common = { participant_id: `sub-${subject}`, trials: samples, folds, chance };
  const tested = (p: number | null): Row => (p === null ? {} : { p_value: p });
  if (analysis.kind === 'regions')
    return (regions ?? []).map((region, column) => ({
      ...common,
      ...analysis.lut[column],
      size: region.size,
      [scoring]: region.score,
      ...tested(region.pValue),
    }));
  if (interval === null) return [{ ...common, [`best_${scoring}`]: score, ...tested(pValue) }];
  return [{ ...common, [scoring]: score, low: interval[0], high: interval[1], ...tested(pValue) }];
}

async function writeSubject(
  subject: DecodedSubject<LoadedImage>,
  record: StudyRecord,
  pathFor: PathFor,
): Promise<void> {
  const { kind, scoring, classes, analysis } = record;
  const files = new DerivativeFiles(pathFor, record.study, subject.subject);
  await files.table(`desc-${kind}_scores`, scoreRows(subject, record));
  await files.sidecar(`desc-${kind}_scores`, {
    Classes: classes,
    Scoring: scoring,
    Chance: subject.chance,
    ...(analysis.kind === 'searchlight' && { Radius: analysis.radius }),
    ...(kind === 'mask' && classes.length === 2 && { PositiveClass: classes[1] }),
    Confounds: subject.record.confounds,
    CensoredVolumes: subject.record.censored,
    Sources: sourcesOf(subject.record),
  });
  if (subject.predictions !== null)
    await files.table(
      `desc-${kind}_predictions`,
      subject.predictions.map((row) => ({ ...row })),
    );
  for (const [name, img] of Object.entries(subject.maps())) {
    const [stat, ...label] = name.split(':');
    // Two names may have the same letters and digits, so a class's number comes with it.
    const contrast =
      label.length === 0 ? '' : `contrast-${classes.indexOf(label.join(':')) + 1}${entityLabel(label.join(':'))}_`;
    await files.image(`${contrast}stat-${stat === 'score' ? entityLabel(scoring) : stat}_desc-${kind}_statmap`, img);
  }
}

async function writeGroup(record: StudyRecord, pathFor: PathFor, monitor: Monitor): Promise<void> {
  const { kind, scoring, chance, group, groupMaps, prevalenceMaps, regionMaps, subjects, failed } = record;
  const files = new DerivativeFiles(pathFor, record.study, null);
  await files.table(
    `desc-${kind}_scores`,
    subjects.flatMap((subject) => scoreRows(subject, record)),
  );
  if (failed.length > 0)
    await files.table(
      'failures',
      failed.map(({ subject, message }) => ({ participant_id: `sub-${subject}`, error: message.replace(/\s+/g, ' ') })),
    );
  const rows = group.map((row) => ({
    ...(row.index !== null && { index: row.index, name: row.name }),
    ...{
      subjects: row.subjects,
      chance,
      [scoring]: row.score,
      low: row.interval[0],
      high: row.interval[1],
      t: row.t,
      p_value: row.pValue,
    },
    ...(row.prevalence !== null && { prevalence: row.prevalence, prevalence_p_value: row.prevalencePValue }),
  }));
  if (rows.length > 0) await files.table(`desc-${kind}_test`, rows);
  const score = entityLabel(scoring);
  const maps = {
    [`stat-${score}_desc-${kind}`]: (groupMaps ?? regionMaps)?.meanImg,
    [`stat-${score}_desc-thresholded`]: (groupMaps ?? regionMaps)?.thresholdedImg,
    [`stat-t_desc-${kind}`]: groupMaps?.tImg,
    [`stat-logP_desc-${kind}`]: groupMaps?.logPImg,
    [`stat-subjects_desc-${kind}`]: groupMaps?.coverageImg,
    'stat-lowerBound_desc-prevalence': prevalenceMaps?.lowerBoundImg,
    'stat-logP_desc-prevalence': prevalenceMaps?.logPImg,
  };
  for (const [name, img] of Object.entries(maps)) if (img !== undefined) await files.image(`${name}_statmap`, img);
  const clusters =
    groupMaps === null ? [] : await (await import('./reports/group-maps.js')).groupClusters(groupMaps, monitor);
  if (clusters.length > 0) await files.table(`desc-${kind}_clusters`, clusters);
}

export async function writeDecodedStudy(
  record: StudyRecord,
  call: FitRecord,
  pathFor: PathFor,
  monitor: Monitor,
): Promise<void> {
  await writeDescription(record.study, pathFor);
  for (const [index, subject] of record.subjects.entries()) {
    await writeSubject(subject, record, pathFor);
    await monitor.report('writing', index + 1, record.subjects.length);
  }
  await writeGroup(record, pathFor, monitor);
  const { studyReport } = await import('./reports/decoded-study.js');
  await (await studyReport(call, record, monitor.runOptions())).saveAsHtml(pathFor('report', 'html'));
}
