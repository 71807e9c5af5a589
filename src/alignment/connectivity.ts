// Describes each voxel by its correlations with regions that all subjects have, so that subjects can be aligned without
// a shared stimulus (Guntupalli et al. 2018, PLoS Comput. Biol. 14:e1006120).
import { dtypeOf, isList, isRecord } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import type { Labels } from '../core/labels.js';
import type { Monitor } from '../core/monitor.js';
import { flag, resolveOptions, withDefault, type Options } from '../core/options.js';
import { count, show } from '../core/wording.js';
import type { AnyImage, AnyImages, ImageOf } from '../image/image-types.js';
import { Matrix, type MatrixData, type MatrixLike } from '../linalg/matrix.js';
import { multiply } from '../linalg/products.js';
import { fitMasker } from '../maskers/fit-masker.js';
import { extrasOf, openSubjects, subjectsCallOptions } from '../maskers/subjects.js';
import { clean } from '../signal/clean.js';
import { checkImages, readingOptions, readSignals, refuseExtras, warnOfImageOptions } from './images.js';
import {
  checkedMatrix,
  checkedSubjects,
  isOneMatrix,
  likeSubjects,
  type BySubject,
  type InputMatrix,
  type SubjectMatrices,
} from './inputs.js';
import { parcelLayoutOf, type Parcel } from './layout.js';
import { applyAtlas } from './parcels.js';
import { executionOptions, withRunContext } from './run-context.js';

const profileOptions = {
  /** Take the inverse hyperbolic tangent of each correlation. */
  fisherZ: flag(false),
  ...readingOptions,
  /** Remove each voxel's linear trend. A drift that voxels share would otherwise pass for connectivity. */
  detrend: withDefault(readingOptions.detrend, true),
  ...subjectsCallOptions,
  ...executionOptions,
};

export type ProfileOptions = Options<typeof profileOptions>;

const MIN_SAMPLES = 4;
/** A seed of one voxel has the correlation 1 with it, whose z would be infinite. */
const MAX_CORRELATION = 1 - 1e-7;

function seedSums({ rows, columns, data }: MatrixData, seeds: readonly Parcel[]): Matrix {
  const sums = new Matrix(rows, seeds.length);
  for (let row = 0; row < rows; row++) {
    seeds.forEach(({ from }, seed) => {
      for (const voxel of from) sums.data[row * seeds.length + seed] += data[row * columns + voxel];
    });
  }
  return sums;
}

async function profilesOf(
  signals: InputMatrix,
  labels: Labels,
  { detrend, fisherZ }: { detrend: boolean; fisherZ: boolean },
  { signal }: Monitor,
): Promise<Matrix> {
  const seeds = parcelLayoutOf([labels], signals.columns, 'seeds').parcels;
  if (seeds.length < 2)
    throw new DataError(
      `seeds has only one region, ${show(seeds[0].label)}. A profile needs many: give a parcellation of the brain.`,
    );
  if (signals.rows < MIN_SAMPLES)
    throw new DataError(
      `${signals.name} has ${count(signals.rows, 'sample')}, which is too few for correlations. Give a whole run.`,
    );
  const voxels = await clean(signals, { detrend, signal });
  const regions = await clean(seedSums(voxels, seeds), { detrend: false, signal });
  const profiles = multiply(regions, voxels, { transposeA: true, precision: dtypeOf(voxels.data) });
  const { data } = profiles;
  const limit = fisherZ ? MAX_CORRELATION : 1;
  for (let index = 0; index < data.length; index++) {
    const correlation = Math.max(-limit, Math.min(limit, data[index] / (signals.rows - 1)));
    data[index] = fisherZ ? Math.atanh(correlation) : correlation;
  }
  return profiles;
}

/**
 * From samples × voxels to seeds × voxels: the correlation of each voxel with the mean of each region's standardized
 * voxels. Any alignment can be fitted to profiles in place of samples.
 * @param seeds - for matrices, the region of each column; for images, an atlas
 * @example
 * const profiles = await connectivityProfiles({ anna: restA, ben: restB }, seeds);
 * const group = await new GroupAlignment({ method: 'ot', labels }).fit(profiles);
 */
export function connectivityProfiles(signals: MatrixLike, seeds: Labels, options?: ProfileOptions): Promise<Matrix>;
/** Seeds × voxels for each subject of a record or a list, each of which is samples × voxels. */
export function connectivityProfiles<Subjects extends SubjectMatrices>(
  subjects: Subjects,
  seeds: Labels,
  options?: ProfileOptions,
): Promise<BySubject<Subjects, Matrix>>;
/** The profiles of one series of images, as an image with a volume for each region of the atlas `seeds`. */
export function connectivityProfiles<Img extends AnyImage>(
  img: Img,
  seeds: AnyImage,
  options?: ProfileOptions,
): Promise<ImageOf<Img>>;
/** For each subject's images, an image with a volume for each region of the atlas `seeds`. */
export function connectivityProfiles<Img extends AnyImages>(
  imgs: readonly Img[],
  seeds: AnyImage,
  options?: ProfileOptions,
): Promise<ImageOf<Img>[]>;
export async function connectivityProfiles(
  data: unknown,
  seeds: Labels | AnyImage,
  options: ProfileOptions = {},
): Promise<unknown> {
  const settings = resolveOptions('connectivityProfiles', profileOptions, options);
  return withRunContext(settings, settings, async ({ parallel, monitor }) => {
    const results: unknown[] = [];
    if (isOneMatrix(data) || isRecord(data) || (Array.isArray(data) && isOneMatrix(data[0]))) {
      if (!isList(seeds))
        throw new DataError(`seeds is ${show(seeds)}. For matrices, give a list with the region of each column.`);
      refuseExtras(settings);
      warnOfImageOptions({ ...options, detrend: false });
      const subjects = isOneMatrix(data) ? [checkedMatrix(data, 'signals')] : checkedSubjects(data, 'subjects');
      for (const subject of subjects) {
        results.push(await profilesOf(subject, seeds as Labels, settings, monitor));
        await monitor.report('subjects', results.length, subjects.length);
      }
      return isOneMatrix(data) ? results[0] : likeSubjects(data as SubjectMatrices, results);
    }
    const extras = extrasOf('connectivityProfiles', data as AnyImages, settings);
    const subjects = await openSubjects(data as AnyImages);
    const fitted = await fitMasker({ settings, given: options }, { subjects, parallel }, monitor);
    const { masker, labels } = await applyAtlas(fitted.masker, seeds as AnyImage, monitor);
    for (const subject of await checkImages(masker, { subjects, extras }, monitor)) {
      const [signals] = await readSignals(masker, [subject], { parallel, monitor: monitor.quiet() });
      // The masker has already detrended, together with removing the confounds.
      results.push(
        masker.inverseTransform(await profilesOf(signals, labels, { ...settings, detrend: false }, monitor)),
      );
      await monitor.report('subjects', results.length, subjects.length);
    }
    return Array.isArray(data) ? results : results[0];
  });
}
