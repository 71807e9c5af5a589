// The subjects that a parcellation is given, and the masker that reads them.
import * as v from 'valibot';
import { OptionError } from '../core/errors.js';
import { runOptions, type Monitor } from '../core/monitor.js';
import { optional, resolveOptions, type Resolved } from '../core/options.js';
import { layerOf, type Layer } from '../image/mask.js';
import { checkSameSpace } from '../image/open.js';
import type { AnyImages, LoadedImage } from '../image/image-types.js';
import { Series } from '../image/series.js';
import type { MatrixData } from '../linalg/matrix.js';
import { CiftiMasker } from '../maskers/cifti-masker.js';
import { ElementMasker } from '../maskers/element-masker.js';
import { buildMasker, learnsMask, type AnyMasker, type Embedding } from '../maskers/embedded.js';
import { GREYORDINATES } from '../maskers/kinds.js';
import { MultiNiftiMasker, NiftiMasker } from '../maskers/nifti-masker.js';
import { cleaningSettingsOf } from '../maskers/options.js';
import { splitExtras, subjectsOptions, type Extras, type Subject } from '../maskers/subjects.js';
import type { SurfaceMasker } from '../maskers/surface-masker.js';
import { cleanSignals, transformSettingsOf, type Reading, type TransformSettings } from '../maskers/transform.js';
import type { Parallel } from '../parallel/map-tasks.js';
import { prepareCleaning, seriesOptions } from '../signal/plan.js';

/** A masker with a column for each voxel, vertex or greyordinate. */
export type ParcelMasker = MultiNiftiMasker | NiftiMasker | SurfaceMasker | CiftiMasker;

/** One image, or a list with an entry for each run or subject. */
export type Subjects = AnyImages | readonly AnyImages[];

type OneOrEach<Name extends keyof Extras> = Extras[Name] | readonly Extras[Name][];

/** Their form depends on the images, so `extrasOf` checks them. */
export const cohortOptions = {
  /** As for a masker. For a list of images, a list with an entry, or `null`, for each. */
  confounds: optional(
    v.custom<OneOrEach<'confounds'>>((value) => typeof value !== 'symbol'),
    seriesOptions.confounds.expects,
  ),
  sampleMask: optional(
    v.custom<OneOrEach<'sampleMask'>>((value) => typeof value !== 'symbol'),
    seriesOptions.sampleMask.expects,
  ),
  ...runOptions,
};

type GivenExtras = Pick<Resolved<typeof cohortOptions>, keyof Extras>;

/** nilearn wants a list of one entry even for a single image, so that is taken too. */
function unwrapped(given: unknown): unknown {
  const isWrapped = Array.isArray(given) && given.length === 1 && ['object', 'string'].includes(typeof given[0]);
  return isWrapped ? given[0] : given;
}

export function extrasOf(owner: string, imgs: Subjects, { confounds, sampleMask }: GivenExtras): Extras[] {
  if (Array.isArray(imgs))
    return splitExtras(resolveOptions(owner, subjectsOptions, { confounds, sampleMask }), imgs.length);
  return [resolveOptions(owner, seriesOptions, { confounds: unwrapped(confounds), sampleMask: unwrapped(sampleMask) })];
}

export interface Cohort {
  readonly readings: readonly Reading[];
  readonly settings: TransformSettings;
}

export function maskOf(masker: ParcelMasker): Layer {
  return layerOf(masker.maskImg_ as LoadedImage, 'the mask');
}

function checkedMasker(masker: AnyMasker): ParcelMasker {
  if (masker instanceof ElementMasker || (masker instanceof CiftiMasker && masker.getParams().labelsImg === null))
    return masker;
  throw new OptionError(
    `mask is a ${masker.constructor.name} with regions of its own, but parcels are made of voxels or vertices. Give a mask, a NiftiMasker or a SurfaceMasker.`,
  );
}

/** A masker for one series looks for its mask in all subjects joined. */
function joined(subjects: Subject[]): Subject {
  const all = subjects.map(({ series }) => series);
  for (const series of all) checkSameSpace(all[0], series, 'Give a mask, which all subjects are then resampled to.');
  return { imgs: [], series: new Series(all.flatMap(({ parts }) => parts)) };
}

export async function fitMasker(
  { settings, given }: Embedding,
  subjects: Subject[],
  parallel: Parallel,
  monitor: Monitor,
): Promise<ParcelMasker> {
  const { space } = subjects[0].series;
  // CIFTI files have no mesh to smooth along, so the default width gives way.
  const smoothingFwhm = GREYORDINATES.has(space) ? (given.smoothingFwhm ?? null) : settings.smoothingFwhm;
  const masker = checkedMasker(buildMasker({ settings: { ...settings, smoothingFwhm }, given }, space));
  if (masker.isFitted) return masker;
  if (!(masker instanceof NiftiMasker) || settings.mask instanceof NiftiMasker) {
    return masker.fitSubjects(learnsMask(masker) ? [joined(subjects)] : subjects, monitor);
  }
  const group = await new MultiNiftiMasker({ ...parallel, ...masker.getParams() }).fitSubjects(subjects, monitor);
  // Where the work ran is no part of the result.
  return group.setParams({ nJobs: -1, executor: null });
}

/** Checks every subject's confounds and grid, so that a mistake in the last one shows before the first is read. */
export async function prepareCohort(
  masker: ParcelMasker,
  subjects: Subject[],
  extras: Extras[],
  monitor: Monitor,
): Promise<Cohort> {
  const settings = masker.getParams();
  const plans = await masker.plansFor(
    subjects.map(({ series }) => series),
    monitor,
  );
  const readings: Reading[] = [];
  for (const [index, subject] of subjects.entries()) {
    readings.push({
      subject,
      plan: plans[index],
      cleaning: await prepareCleaning(cleaningSettingsOf(settings), subject.series, extras[index]),
    });
  }
  return { readings, settings: transformSettingsOf(settings) };
}

/** Volumes × voxels, cleaned. */
export async function signalsOf(
  { settings }: Cohort,
  { subject, plan, cleaning }: Reading,
  monitor: Monitor,
): Promise<MatrixData> {
  return (await cleanSignals(subject.series, plan, settings, cleaning, monitor)).signals;
}

/** Reads the subjects one after another. */
export async function forEachSubject(
  cohort: Cohort,
  monitor: Monitor,
  visit: (signals: MatrixData) => Promise<void>,
): Promise<void> {
  for (const [index, reading] of cohort.readings.entries()) {
    await visit(await signalsOf(cohort, reading, monitor.quiet()));
    await monitor.report('subjects', index + 1, cohort.readings.length);
  }
}
