import { range } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { monitored } from '../../core/monitor.js';
import { checkOptions, fillDefaults, wholeNumber, withDefault, type Options } from '../../core/options.js';
import { Random, randomStateOption } from '../../core/random.js';
import { count } from '../../core/wording.js';
import type { AnyImage } from '../../image/image-types.js';
import { fitMasker, maskOf } from '../../maskers/fit-masker.js';
import { extrasOf, openSubjects, subjectsCallOptions, type Subjects } from '../../maskers/subjects.js';
import { parallelOf } from '../../parallel/map-tasks.js';
import { maskedByAtlas, namingOptions, parcelsOfColumns, readAtlas } from '../atlas-input.js';
import { allOf, ParcelVariance, streamSubjects } from '../explained-variance.js';
import { ciftiMeshOption, geometryOf, patchesOf } from '../geometry.js';
import { readingOptions } from '../options.js';
import { finiteMean, MIN_CORRELATED_VOLUMES, ParcelHomogeneity } from './homogeneity.js';
import { randomParcels } from './random-parcels.js';

const scoreAtlasOptions = {
  ...namingOptions,
  /** How many random parcellations, with as many parcels of about the same sizes, the atlas is held against. */
  nRandom: wholeNumber(0, 20),
  randomState: withDefault(randomStateOption, 0),
  mesh: ciftiMeshOption,
  ...readingOptions,
  ...subjectsCallOptions,
};

export type ScoreAtlasOptions = Options<typeof scoreAtlasOptions>;

/** How well an atlas fits some images. */
export interface AtlasScores {
  /** The mean correlation between two voxels of one parcel, averaged over the parcels by size and then over the subjects. */
  readonly homogeneity: number;
  /** The same for each subject, for a paired test of two atlases. */
  readonly subjectHomogeneity: Float64Array;
  /** The homogeneity of each random parcellation. Small parcels are homogeneous wherever they lie, so compare with these. Empty for CIFTI without `mesh`. */
  readonly randomHomogeneity: Float64Array;
  /** The share of the variance over time, inside the parcels, that their means explain. */
  readonly explainedVariance: number;
  /** A row for each parcel, with its size in the mask. The homogeneity of fewer than two voxels is `null`. */
  readonly table: {
    readonly index: number;
    readonly name: string;
    readonly size: number;
    readonly homogeneity: number | null;
  }[];
}

/**
 * Judges any atlas or parcellation by its homogeneity and explained variance. Give it images that had no part in making
 * the parcels.
 * @param imgs - a run, or a list with an entry for each run or subject
 * @param labelsImg - an image of integers, on any grid
 * @example const { homogeneity, randomHomogeneity } = await scoreAtlas(['sub-03.nii.gz', 'sub-04.nii.gz'], 'atlas.nii.gz');
 */
export async function scoreAtlas(
  imgs: Subjects,
  labelsImg: AnyImage,
  options: ScoreAtlasOptions = {},
): Promise<AtlasScores> {
  const given = checkOptions('scoreAtlas', scoreAtlasOptions, options);
  const settings = fillDefaults(scoreAtlasOptions, given);
  const extras = extrasOf('scoreAtlas', imgs, settings);
  return monitored(settings, async (monitor) => {
    const atlas = await readAtlas(labelsImg, settings, monitor);
    const subjects = await openSubjects(imgs);
    const request = maskedByAtlas({ settings, given }, atlas, subjects[0].series);
    const fitted = await fitMasker(request, { subjects, parallel: parallelOf(settings) }, monitor);
    const prepared = await fitted.prepare(subjects, monitor, extras);
    for (const { subject, cleaning } of prepared) {
      if (cleaning.uncensored.length >= MIN_CORRELATED_VOLUMES) continue;
      throw new DataError(
        `${subject.series.name} has ${count(cleaning.uncensored.length, 'volume')}, but correlations need at least ${MIN_CORRELATED_VOLUMES}. Give whole runs.`,
      );
    }
    const mask = maskOf(fitted.masker);
    const labels = parcelsOfColumns(atlas, mask);
    const patches = await patchesOf(mask, settings.mesh);
    const geometry = patches && geometryOf(patches);
    const random = new Random(settings.randomState, 'parcels');
    const rivals = geometry ? Array.from(range(settings.nRandom), () => randomParcels(labels, geometry, random)) : [];

    const homogeneity = new ParcelHomogeneity([labels, ...rivals]);
    const variance = new ParcelVariance([labels]);
    await streamSubjects(allOf(homogeneity, variance), fitted, prepared, monitor);
    const [own] = homogeneity.results;
    const sizes = new Int32Array(atlas.lut.length);
    for (const parcel of labels) if (parcel >= 0) sizes[parcel]++;
    const table = atlas.lut.map(({ index, name }, parcel) => {
      const value = finiteMean(own.map(({ parcels }) => parcels[parcel]));
      return { index, name, size: sizes[parcel], homogeneity: Number.isNaN(value) ? null : value };
    });
    return {
      explainedVariance: variance.shares[0],
      homogeneity: homogeneity.means[0],
      subjectHomogeneity: Float64Array.from(own, ({ overall }) => overall),
      randomHomogeneity: Float64Array.from(homogeneity.means.slice(1)),
      table,
    };
  });
}
