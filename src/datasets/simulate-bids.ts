// A made-up task study on disk: the events of a BIDS data set, and derivatives as fMRIPrep lays them out.
import { mkdir, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import * as v from 'valibot';
import { range } from '../core/arrays.js';
import { FileError } from '../core/errors.js';
import { checkPath, explainFileError, writeAtomically } from '../core/files.js';
import { monitored, type Monitor } from '../core/monitor.js';
import { option, resolveOptions, wholeNumber, withDefault, type Options, type Resolved } from '../core/options.js';
import { Random } from '../core/random.js';
import { voxelCount } from '../image/grid.js';
import { NiftiImage } from '../image/nifti-image.js';
import { saveImg } from '../image/save-img.js';
import { allocateFrames } from '../image/series.js';
import { requireFileSystem } from '../platform/files.js';
import { gloverHrf } from '../signal/hrf.js';
import { ScannerNoise } from './scanner-noise.js';
import {
  phantomOf,
  BASELINE,
  imagesOf,
  NOISE_LEVEL,
  responsesOf,
  studyOptions,
  TR,
  type Phantom,
  type SimulatedStudy,
} from './simulate-study.js';

const TASK = 'objects';
const SPACE = 'MNI152NLin2009cAsym';
const GROUPS = ['control', 'patient'];
const MOTION = ['trans_x', 'trans_y', 'trans_z', 'rot_x', 'rot_y', 'rot_z'];
/** In seconds. */
const LEAD = 8;
const DURATION = 4;
const SPACING = 10;
const JITTER = 3;
const TAIL = 10;
const SAMPLES_PER_SECOND = 10;
/** A rotation is measured on a sphere of this radius (Power et al. 2012, NeuroImage 59:2142). */
const HEAD_RADIUS_MM = 50;
/** What a motion spike, a millimetre of drift and the first volume add, in standard deviations of the noise. */
const SPIKE_ARTEFACT = 8;
const DRIFT_ARTEFACT = 2;
const FIRST_VOLUME = 10;

const { nSubjects, nRuns, classes, voxelSize, effectSize, randomState, signal, onProgress } = studyOptions;

const bidsStudyOptions = {
  nSubjects: withDefault(nSubjects, 8),
  nRuns: withDefault(nRuns, 2),
  /** The names of the conditions. Each activates a region of its own. */
  classes: option(
    v.pipe(
      classes.schema,
      v.check((names) => names.every((name) => /^[\p{L}\d_ -]+$/u.test(name))),
    ),
    classes.default,
    `${classes.expects}, of letters, digits, spaces and hyphens`,
  ),
  /** The number of trials of each class in each run. */
  trialsPerClass: wholeNumber(1, 8),
  voxelSize: withDefault(voxelSize, 8),
  effectSize: withDefault(effectSize, 1.5),
  randomState,
  signal,
  onProgress,
};

type Settings = Resolved<typeof bidsStudyOptions>;
/** The options of `simulateBidsStudy`. */
export type BidsStudyOptions = Options<typeof bidsStudyOptions>;

/** What `simulateBidsStudy` wrote, and the truth behind it. */
export interface SimulatedBidsStudy extends Omit<SimulatedStudy, 'subjects'> {
  /** The task's label in the file names. */
  readonly task: string;
  /** The subjects' labels, without `sub-`. */
  readonly subjectLabels: string[];
}

type Row = Record<string, string | number>;

function toTsv(rows: readonly Row[]): string {
  const cell = (value: string | number): string =>
    typeof value === 'string' ? value : Number.isNaN(value) ? 'n/a' : String(Number(value.toPrecision(7)));
  return [Object.keys(rows[0]), ...rows.map((row) => Object.values(row).map(cell))]
    .map((cells) => `${cells.join('\t')}\n`)
    .join('');
}

const toJson = (fields: object): string => `${JSON.stringify(fields, null, 2)}\n`;

async function writeTexts(folder: string, texts: Record<string, string>): Promise<void> {
  await mkdir(folder, { recursive: true }).catch((error: unknown) => {
    throw explainFileError(error, 'write', folder);
  });
  await writeAtomically(Object.entries(texts).map(([name, content]) => ({ path: join(folder, name), content })));
}

/** A random walk with one spike. Each row is in millimetres, also for the rotations. */
function headMotion(volumes: number, spike: number, random: Random): number[][] {
  let position = MOTION.map(() => 0);
  return Array.from(
    range(volumes),
    (volume) => (position = position.map((value) => value + 0.02 * random.normal() + 0.2 * Number(volume === spike))),
  );
}

function confoundRows(motion: number[][], spike: number, random: Random): Row[] {
  return motion.map((position, volume) => ({
    global_signal: BASELINE + random.normal(),
    csf: BASELINE + random.normal(),
    white_matter: BASELINE + random.normal(),
    std_dvars: volume === 0 ? NaN : volume === spike ? 3 : 1,
    framewise_displacement:
      volume === 0
        ? NaN
        : position.reduce((total, value, axis) => total + Math.abs(value - motion[volume - 1][axis]), 0),
    cosine00: Math.sqrt(2 / motion.length) * Math.cos((Math.PI * (volume + 0.5)) / motion.length),
    non_steady_state_outlier00: Number(volume === 0),
    ...Object.fromEntries(MOTION.map((name, axis) => [name, position[axis] / (axis < 3 ? 1 : HEAD_RADIUS_MM)])),
  }));
}

/** The response to some trials at a time, which slice-timing correction has put in the middle of the volume. */
function responseAt(volume: number, onsets: number[], kernel: Float64Array): number {
  let total = 0;
  for (const onset of onsets) {
    const since = Math.round(((volume + 0.5) * TR - onset) * SAMPLES_PER_SECOND);
    for (let lag = Math.max(0, since - DURATION * SAMPLES_PER_SECOND); lag < Math.min(since, kernel.length); lag++)
      total += kernel[lag];
  }
  return total;
}

interface SubjectModel {
  readonly random: Random;
  readonly noise: ScannerNoise;
  readonly responses: Float32Array[];
}

async function simulateRun(
  { grid, voxels }: Phantom,
  { random, noise, responses }: SubjectModel,
  settings: Settings,
  monitor: Monitor,
): Promise<{ bold: NiftiImage; events: Row[]; confounds: Row[] }> {
  const codes = random.shuffle(
    range(responses.length * settings.trialsPerClass).map((trial) => trial % responses.length),
  );
  const onsets = Array.from(codes, (_, trial) => LEAD + trial * SPACING + random.integer(10 * JITTER) / 10);
  const volumes = Math.ceil((LEAD + codes.length * SPACING + TAIL) / TR);
  const spike = (volumes >> 2) + random.integer(volumes >> 1);
  const motion = headMotion(volumes, spike, random);
  const edges = noise.field(20);
  const data = allocateFrames(voxelCount(grid), volumes, 'int16');
  const kernel = gloverHrf(1, SAMPLES_PER_SECOND);
  for (let volume = 0; volume < volumes; volume++) {
    const values = noise.next().slice();
    responses.forEach((pattern, code) => {
      const height = responseAt(
        volume,
        onsets.filter((_, trial) => codes[trial] === code),
        kernel,
      );
      for (let index = 0; index < values.length; index++) values[index] += height * pattern[index];
    });
    const artefact = DRIFT_ARTEFACT * motion[volume][0] + SPIKE_ARTEFACT * Number(volume === spike);
    const start = volume * voxelCount(grid);
    const level = FIRST_VOLUME * Number(volume === 0);
    for (let index = 0; index < values.length; index++)
      data[start + voxels[index]] = Math.round(
        BASELINE + NOISE_LEVEL * (values[index] + artefact * edges[index] + level),
      );
    await monitor.yieldToEventLoop();
  }
  return {
    bold: new NiftiImage({
      shape: [...grid.shape, volumes],
      affine: grid.affine,
      data,
      header: { timeStep: TR, timeUnit: 'sec' },
    }),
    events: onsets.map((onset, trial) => ({ onset, duration: DURATION, trial_type: settings.classes[codes[trial]] })),
    confounds: confoundRows(motion, spike, random),
  };
}

async function writeSubject(
  root: string,
  id: string,
  phantom: Phantom,
  settings: Settings,
  monitor: Monitor,
): Promise<void> {
  const random = new Random(settings.randomState, 'bids', id);
  const noise = new ScannerNoise(phantom.grid, phantom.voxels, random);
  const subject = { random, noise, responses: responsesOf(phantom, noise, settings.effectSize) };
  const derived = join(root, 'derivatives', 'fmriprep', id, 'func');
  for (let run = 1; run <= settings.nRuns; run++) {
    const { bold, events, confounds } = await simulateRun(phantom, subject, settings, monitor);
    const stem = `${id}_task-${TASK}_run-${run}`;
    const spaceStem = `${stem}_space-${SPACE}`;
    await writeTexts(join(root, id, 'func'), { [`${stem}_events.tsv`]: toTsv(events) });
    await writeTexts(derived, {
      [`${stem}_desc-confounds_timeseries.tsv`]: toTsv(confounds),
      [`${spaceStem}_desc-preproc_bold.json`]: toJson({
        RepetitionTime: TR,
        SliceTimingCorrected: true,
        StartTime: TR / 2,
      }),
    });
    await saveImg(bold, join(derived, `${spaceStem}_desc-preproc_bold.nii.gz`));
    await saveImg({ ...phantom.grid, data: phantom.brain }, join(derived, `${spaceStem}_desc-brain_mask.nii.gz`));
  }
}

/**
 * Writes an event-related BIDS study to a new or empty folder, with `nRuns` preprocessed 4-D images for each subject.
 * It has no raw images, and its two groups do not differ.
 * @example const { task } = await simulateBidsStudy('study', { nSubjects: 4 });
 */
export async function simulateBidsStudy(folder: string, options: BidsStudyOptions = {}): Promise<SimulatedBidsStudy> {
  requireFileSystem('simulateBidsStudy');
  const settings = resolveOptions('simulateBidsStudy', bidsStudyOptions, options);
  checkPath(folder);
  if ((await readdir(folder).catch(() => [])).length > 0)
    throw new FileError(`${folder} is not empty. Give a new folder, so that no real data are mixed with made-up ones.`);
  return monitored(settings, async (monitor) => {
    const phantom = phantomOf(settings);
    const random = new Random(settings.randomState, 'participants');
    const subjectLabels = Array.from(range(settings.nSubjects), (index) => String(index + 1).padStart(2, '0'));
    const participants = subjectLabels.map((label, index) => ({
      participant_id: `sub-${label}`,
      age: 20 + random.integer(40),
      group: GROUPS[index % GROUPS.length],
    }));
    const description = { Name: 'A simulated study', BIDSVersion: '1.9.0' };
    await writeTexts(folder, {
      'dataset_description.json': toJson(description),
      'participants.tsv': toTsv(participants),
      [`task-${TASK}_bold.json`]: toJson({ TaskName: TASK, RepetitionTime: TR }),
    });
    await writeTexts(join(folder, 'derivatives', 'fmriprep'), {
      'dataset_description.json': toJson({
        ...description,
        DatasetType: 'derivative',
        GeneratedBy: [{ Name: 'voxlearn' }],
      }),
    });
    for (const [index, { participant_id: id }] of participants.entries()) {
      await writeSubject(folder, id, phantom, settings, monitor);
      await monitor.report('subjects', index + 1, participants.length);
    }
    return { ...imagesOf(phantom, settings.classes), tr: TR, task: TASK, subjectLabels };
  });
}
