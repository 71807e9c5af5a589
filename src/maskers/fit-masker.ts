// The one way for an estimator on images to fit its masker, and to read images through it.
//
//   const fitted = await fitMasker({ settings: this.options, given: this.given }, series, monitor);
//   const raw = await fitted.extract(series, monitor); // volumes × features, not cleaned
//   const clean = await fitted.transform(series, monitor, { confounds }); // cleaned by the masker's options
//   const image = fitted.unmask(weights);
//
// Several runs or subjects share one mask. `prepare` checks all their grids and confounds before a voxel is read:
//
//   const fitted = await fitMasker(options, { subjects, parallel }, monitor);
//   const prepared = await fitted.prepare(subjects, monitor, extras);
//   const first = await fitted.read(prepared[0], monitor); // one at a time,
//   const all = await fitted.readAll(prepared, parallel, monitor); // all, on threads,
//   const fits = await fitted.map(task, prepared, parallel, monitor); // or each reduced on the thread that read it
//
// A fitted state keeps `fitted.masker`, which can be saved, and `new FittedMasker(state.masker)` reads through it again.
import { OptionError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { pickOptions, resolveOptions } from '../core/options.js';
import type { LoadedImage } from '../image/image-types.js';
import { imageOf, layerOf, type Layer } from '../image/mask.js';
import { checkSameSpace, openSeries } from '../image/open.js';
import { Series } from '../image/series.js';
import type { Space } from '../image/space.js';
import { Matrix, type MatrixData } from '../linalg/matrix.js';
import type { Parallel } from '../parallel/map-tasks.js';
import { prepareCleaning } from '../signal/plan.js';
import { CiftiMasker } from './cifti-masker.js';
import { ElementMasker } from './element-masker.js';
import { buildMasker, embeddedMaskerOptions, isMasker, type AnyMasker, type EmbeddedOptions } from './embedded.js';
import { checkSignals, footprintOf, largestOf, threadsWithinMemory, type Footprint } from './footprint.js';
import { VOLUMES } from './kinds.js';
import { MultiNiftiMasker, NiftiMasker, type NiftiMaskerOptions } from './nifti-masker.js';
import { cleaningSettingsOf, maskerOptions, type MaskerSettings } from './options.js';
import type { Signals } from './unmask.js';
import type { Extras, Subject } from './subjects.js';
import type { SurfaceMasker } from './surface-masker.js';
import { cleanSignals, cleanSubjects, maskSubjectTask, transformSettingsOf } from './transform.js';
import type { PreparedSubject, SubjectTask } from './transform.js';

/** A masker with a column for each voxel, vertex or greyordinate. */
export type VoxelwiseMasker = MultiNiftiMasker | NiftiMasker | SurfaceMasker | CiftiMasker;

/** What an estimator says of its masker. */
export interface MaskerRequest {
  /**
   * `mask`, and any of `NiftiMasker`'s options, which all go to the masker. Other keys are ignored. `mask` is an image,
   * a masker to copy, `false` for every voxel, or `null` to compute one.
   */
  readonly settings: NiftiMaskerOptions & { readonly mask: EmbeddedOptions['settings']['mask'] | false };
  /** The options that the user set. One that the masker cannot honour gives a warning. */
  readonly given?: EmbeddedOptions['given'];
}

/** One subject's runs. A mask is computed for each and intersected, and the result is a masker for one series. */
interface Runs {
  readonly runs: Subject[];
  readonly parallel: Parallel;
}

/** A group that is compared voxel by voxel. In volumes it gets a `MultiNiftiMasker`; a masker of regions is refused. */
interface Group {
  readonly subjects: Subject[];
  readonly parallel: Parallel;
}

const NO_EXTRAS: Extras = { confounds: null, sampleMask: null };

function toMatrix({ rows, columns, data }: MatrixData): Matrix {
  return new Matrix(rows, columns, data);
}

/** A fitted masker, as an estimator uses it: on opened images and under the estimator's monitor. */
export class FittedMasker<Used extends AnyMasker = AnyMasker> {
  /** The masker's options, with the overrides. */
  readonly settings: MaskerSettings;

  /** `overrides` replace some of the masker's options in every method but `extract`. The masker is left as it is. */
  constructor(
    readonly masker: Used,
    overrides: Partial<MaskerSettings> = {},
  ) {
    this.settings = { ...(pickOptions(maskerOptions, masker.getParams()) as MaskerSettings), ...overrides };
  }

  /**
   * Volumes × features, smoothed but not cleaned. With `isTraining`, the masker's attributes go on to describe these
   * columns, and threads can read the matrix without a copy.
   */
  extract(series: Series, monitor: Monitor, { isTraining = false } = {}): Promise<Matrix> {
    return this.masker.extract(series, isTraining, monitor);
  }

  /** Volumes × features of one series, cleaned. */
  async transform(series: Series, monitor: Monitor, extras: Partial<Extras> = {}): Promise<Matrix> {
    const [prepared] = await this.prepare([{ imgs: [], series }], monitor, [extras]);
    return this.read(prepared, monitor);
  }

  /** Checks every subject's grid, confounds and size, so that a mistake in the last shows before the first is read. */
  async prepare(
    subjects: readonly Subject[],
    monitor: Monitor,
    extras: readonly Partial<Extras>[] = [],
  ): Promise<PreparedSubject[]> {
    const series = subjects.map((subject) => subject.series);
    const plans = await this.masker.plansFor(series, monitor);
    const settings = cleaningSettingsOf(this.settings);
    const prepared: PreparedSubject[] = [];
    for (const [index, subject] of subjects.entries()) {
      const cleaning = await prepareCleaning(settings, subject.series, { ...NO_EXTRAS, ...extras.at(index) });
      prepared.push({ subject, plan: plans[index], cleaning });
    }
    if (prepared.length > 0) checkSignals([largestOf(this.footprints(prepared))]);
    return prepared;
  }

  /** The memory that each subject's signals will take. */
  footprints(prepared: readonly PreparedSubject[]): Footprint[] {
    return prepared.map(({ subject, plan, cleaning }) =>
      footprintOf(subject.series, plan, this.settings, cleaning.uncensored.length),
    );
  }

  /** Volumes × features of one subject, cleaned, on the calling thread. */
  async read({ subject, plan, cleaning }: PreparedSubject, monitor: Monitor): Promise<Matrix> {
    const { signals } = await cleanSignals(subject.series, plan, transformSettingsOf(this.settings), cleaning, monitor);
    return toMatrix(signals);
  }

  /** Volumes × features of each subject, cleaned. */
  async readAll(prepared: readonly PreparedSubject[], parallel: Parallel, monitor: Monitor): Promise<Matrix[]> {
    checkSignals(this.footprints(prepared), { wayOut: 'Give fewer subjects at a time, or use a smaller mask.' });
    const results = await this.map(maskSubjectTask, prepared, parallel, monitor);
    return results.map(({ signals }) => toMatrix(signals));
  }

  /**
   * Runs a `subjectTask` on each subject's clean signals. Several subjects in volumes go to threads, each of which
   * holds one at a time. Any further fields of a prepared subject reach the task as its input.
   */
  async map<Output, Input = unknown>(
    task: SubjectTask<Output, Input>,
    prepared: readonly (PreparedSubject & NoInfer<Input>)[],
    parallel: Parallel,
    monitor: Monitor,
    stage = 'subjects',
  ): Promise<Output[]> {
    const settings = transformSettingsOf(this.settings);
    if (prepared.length > 1 && VOLUMES.has(prepared[0].plan.space))
      return cleanSubjects(
        task,
        prepared,
        settings,
        threadsWithinMemory(parallel, largestOf(this.footprints(prepared)).bytes),
        monitor,
      );
    const outputs: Output[] = [];
    for (const input of prepared) {
      const { series } = input.subject;
      const signals = await cleanSignals(series, input.plan, settings, input.cleaning, monitor);
      outputs.push(await task.process(signals, { ...input, name: series.name }, monitor));
      await monitor.report(stage, outputs.length, prepared.length);
    }
    return outputs;
  }

  /** The image of one value per training feature, or the series of one row of them per sample. */
  unmask(signals: Signals): LoadedImage {
    return this.masker.unmaskTraining(signals);
  }
}

export function isVoxelwise(masker: AnyMasker): masker is VoxelwiseMasker {
  return masker instanceof ElementMasker || (masker instanceof CiftiMasker && masker.getParams().labelsImg === null);
}

export function maskOf(masker: VoxelwiseMasker): Layer {
  return layerOf(masker.maskImg_ as LoadedImage, 'the mask');
}

/** The masker that `fitMasker` would fit, for images in `space`. Its `learnsMask` tells whether that fit reads them. */
export async function createMasker({ settings, given = {} }: MaskerRequest, space: Space | null): Promise<AnyMasker> {
  const mask =
    settings.mask === false ? space && imageOf({ space, frame: new Uint8Array(space.size).fill(1) }) : settings.mask;
  const maskSpace = space ?? (mask === null || isMasker(mask) ? null : (await openSeries(mask, 'the mask')).space);
  const defaults = resolveOptions('The masker', embeddedMaskerOptions, {});
  return buildMasker({ settings: { ...defaults, ...settings, mask }, given }, maskSpace);
}

function concatenate(subjects: Subject[]): Subject {
  const all = subjects.map(({ series }) => series);
  for (const series of all) checkSameSpace(all[0], series, 'Give a mask, which all subjects are then resampled to.');
  return { imgs: [], series: new Series(all.flatMap(({ parts }) => parts)) };
}

async function fitToSeries(request: MaskerRequest, series: Series | null, monitor: Monitor): Promise<AnyMasker> {
  const masker = await createMasker(request, series?.space ?? null);
  return masker.isFitted ? masker : masker.fitSubjects(series ? [{ imgs: [], series }] : [], monitor);
}

async function fitToRuns(request: MaskerRequest, { runs, parallel }: Runs, monitor: Monitor): Promise<AnyMasker> {
  const { space } = runs[0].series;
  let masker = await createMasker(request, space);
  if (request.settings.mask === null && masker instanceof NiftiMasker) {
    const mask = await new MultiNiftiMasker(masker.getParams()).fitSubjects(runs, monitor, parallel);
    masker = await createMasker({ settings: { ...request.settings, mask } }, space);
  }
  return masker.isFitted ? masker : masker.fitSubjects(runs, monitor);
}

async function fitToGroup(request: MaskerRequest, { subjects, parallel }: Group, monitor: Monitor): Promise<AnyMasker> {
  const masker = await createMasker(request, subjects[0].series.space);
  if (!isVoxelwise(masker)) {
    throw new OptionError(
      `mask is a ${masker.constructor.name} with regions of its own, but parcels are made of voxels or vertices. Give a mask, a NiftiMasker or a SurfaceMasker.`,
    );
  }
  if (masker.isFitted) return masker;
  if (masker instanceof NiftiMasker && !(request.settings.mask instanceof NiftiMasker))
    return new MultiNiftiMasker(masker.getParams()).fitSubjects(subjects, monitor, parallel);
  // A masker for one series computes its mask from all the subjects, end to end.
  return masker.fitSubjects(masker.learnsMask ? [concatenate(subjects)] : subjects, monitor);
}

/**
 * Builds an estimator's masker and fits it. A masker given as `mask` is copied, and keeps its mask if it is fitted.
 * The first images that are read through it decide which regions have a column.
 * @param images - one series, a subject's `{ runs }`, a group's `{ subjects }`, or `null` to fit to the mask alone
 */
export function fitMasker(
  request: MaskerRequest,
  images: Group,
  monitor: Monitor,
): Promise<FittedMasker<VoxelwiseMasker>>;
export function fitMasker(
  request: MaskerRequest,
  images: Series | Runs | null,
  monitor: Monitor,
): Promise<FittedMasker>;
export async function fitMasker(
  request: MaskerRequest,
  images: Series | Runs | Group | null,
  monitor: Monitor,
): Promise<FittedMasker> {
  const masker = await (images === null || images instanceof Series
    ? fitToSeries(request, images, monitor)
    : 'runs' in images
      ? fitToRuns(request, images, monitor)
      : fitToGroup(request, images, monitor));
  return new FittedMasker(masker.resetLayouts({ awaitsImages: images !== null }));
}
