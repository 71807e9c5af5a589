// From subjects' images to their signals and parcels, and back.
import { DataError, OptionError } from '../core/errors.js';
import type { Labels } from '../core/labels.js';
import { pickOptions, type Options, type OptionTable, type Resolved } from '../core/options.js';
import { warn } from '../core/warnings.js';
import { count, show } from '../core/wording.js';
import type { LoadedImage } from '../image/image-types.js';
import { plainMatrix, type Matrix, type MatrixData } from '../linalg/matrix.js';
import { embeddedMaskerOptions, type Embedding } from '../maskers/embedded.js';
import { MultiNiftiMasker, niftiMaskerOptions, type NiftiMasker } from '../maskers/nifti-masker.js';
import { fillElements } from '../maskers/paint.js';
import type { Extras, Subject } from '../maskers/subjects.js';
import { fitMasker, maskOf, prepareCohort, type ParcelMasker } from '../parcellation/cohort.js';
import { Parcellator } from '../parcellation/methods.js';
import { warnOfEmptyParcels, type InputMatrix } from './inputs.js';
import { checkedOperations, parcelLayoutOf } from './layout.js';
import { solverSpecOf, type Method } from './methods/method-option.js';
import { applyAtlas, clusterBags, isClusteringMethod, parcelOptions, type ParcelSettings } from './parcels.js';
import type { Aligner } from './piecewise.js';
import type { RunContext } from './run-context.js';

const { detrend, maskArgs, smoothWithinMask, dtype, standardizeConfounds, highVarianceConfounds, cleanArgs } =
  niftiMaskerOptions;

export const readingOptions = {
  ...embeddedMaskerOptions,
  ...{ detrend, maskArgs, smoothWithinMask, dtype, standardizeConfounds, highVarianceConfounds, cleanArgs },
};

export const imageOptions = { ...parcelOptions, ...readingOptions };

export function warnOfImageOptions(given: Options<typeof imageOptions>): void {
  for (const [name, value] of Object.entries<unknown>(pickOptions(imageOptions, given))) {
    if (value !== undefined && value !== (imageOptions as OptionTable)[name].default)
      warn('VOXLEARN_IGNORED_OPTION', `${name} is ${show(value)}, but it does not apply to matrices.`);
  }
}

export function refuseExtras({ confounds, sampleMask }: Record<keyof Extras, unknown>): void {
  if (confounds === null && sampleMask === null) return;
  throw new OptionError('confounds and sampleMask apply to images. Pass a matrix through clean first.');
}

/** Some subjects' images, and the confounds and sample mask of each. */
export interface SubjectImages {
  readonly subjects: Subject[];
  readonly extras: Extras[];
}

/** Two subjects' images in memory would both be "the image". */
const nameOf = ({ subjects }: SubjectImages, index: number): string => {
  const { name } = subjects[index].series;
  return subjects.filter(({ series }) => series.name === name).length > 1 ? `subject ${index} (${name})` : name;
};

/** How many samples each subject has after cleaning. No voxel is read. */
export async function sampleCounts(
  masker: ParcelMasker,
  images: SubjectImages,
  { monitor }: RunContext,
): Promise<{ name: string; rows: number }[]> {
  const { readings } = await prepareCohort(masker, images.subjects, images.extras, monitor);
  return readings.map(({ cleaning }, index) => ({ name: nameOf(images, index), rows: cleaning.kept.length }));
}

/** Each subject's clean signals, as samples × voxels. */
export async function readSignals(
  masker: ParcelMasker,
  images: SubjectImages,
  { parallel, monitor }: RunContext,
): Promise<InputMatrix[]> {
  const { subjects, extras } = images;
  const { signal } = monitor;
  const signals: Matrix[] = [];
  if (masker instanceof MultiNiftiMasker) {
    const all = await masker
      .copy()
      .setParams(parallel)
      .transform(
        subjects.map(({ imgs }) => imgs as string),
        {
          confounds: extras.map(({ confounds }) => confounds),
          sampleMask: extras.map(({ sampleMask }) => sampleMask),
          signal,
          onProgress: ({ done, total }) => monitor.report('reading', done, total),
        },
      );
    signals.push(...all);
  } else {
    for (const [index, { imgs }] of subjects.entries()) {
      signals.push(await (masker as NiftiMasker).transform(imgs as string, { ...extras[index], signal }));
      await monitor.report('reading', index + 1, subjects.length);
    }
  }
  return signals.map((matrix, index) => ({ ...plainMatrix(matrix), name: nameOf(images, index) }));
}

export function imageOf(masker: ParcelMasker, signals: MatrixData, isFlat = false): LoadedImage {
  return fillElements(isFlat ? signals.data : signals, maskOf(masker));
}

interface Request extends Embedding {
  readonly settings: Resolved<typeof imageOptions>;
  readonly method: Method;
  /** The parcel of each of the mask's voxels, in place of a clustering. */
  readonly labels: Labels | null;
  /** The signals that parcels are found in. */
  readonly clustered: (signals: readonly InputMatrix[]) => InputMatrix | Promise<InputMatrix>;
}

export interface Prepared {
  readonly masker: ParcelMasker;
  readonly signals: InputMatrix[];
  /** One for each bag. With none, all voxels are one parcel. */
  readonly parcellations: Labels[];
  readonly aligner: Aligner;
}

function warnOfUnusedParcelOptions({ nPieces, nBags, clustering }: ParcelSettings): void {
  if (!isClusteringMethod(clustering) && (nPieces > 1 || nBags > 1))
    warn('VOXLEARN_IGNORED_OPTION', 'clustering is an atlas, so nPieces and nBags are not used.');
  else if (nPieces === 1 && nBags > 1)
    warn('VOXLEARN_IGNORED_OPTION', `nBags is ${nBags}, but with one piece all bags would be alike. Raise nPieces.`);
}

async function commonSampleCount(masker: ParcelMasker, images: SubjectImages, context: RunContext): Promise<number> {
  const [first, ...others] = await sampleCounts(masker, images, context);
  const other = others.find(({ rows }) => rows !== first.rows);
  if (other === undefined) return first.rows;
  throw new DataError(
    `${first.name} has ${count(first.rows, 'sample')}, but ${other.name} has ${other.rows}. Give the same samples in the same order, or align connectivityProfiles if the subjects shared no stimulus.`,
  );
}

/** Fits the mask, refuses what cannot be aligned, and only then reads the signals and finds the parcels. */
export async function prepareImages(request: Request, images: SubjectImages, context: RunContext): Promise<Prepared> {
  const { settings, method } = request;
  const { parallel, monitor } = context;
  const { clustering, nPieces } = settings;
  warnOfUnusedParcelOptions(settings);
  const whole = await fitMasker(request, images.subjects, parallel, monitor);
  const { masker, labels } = isClusteringMethod(clustering)
    ? { masker: whole, labels: request.labels }
    : await applyAtlas(whole, clustering, monitor);
  const mask = maskOf(masker);
  const voxels = masker.nElements_;
  const samples = await commonSampleCount(masker, images, context);
  const spec = await solverSpecOf(method, { samples, voxels, mask: masker.maskImg_, monitor });
  const parcellator =
    isClusteringMethod(clustering) && nPieces > 1 ? new Parcellator(clustering, mask, [nPieces], 'nPieces') : null;
  const given = labels === null ? [] : [labels];
  if (parcellator === null)
    checkedOperations(parcelLayoutOf(given, voxels), spec, {
      subjects: images.subjects.length,
      samples,
      bytesPerValue: 4,
    });

  const signals = await readSignals(masker, images, context);
  const parcellations = parcellator
    ? await clusterBags(parcellator, await request.clustered(signals), mask, settings, monitor)
    : given;
  const layout = parcelLayoutOf(parcellations, voxels);
  warnOfEmptyParcels(layout, signals);
  return { masker, signals, parcellations, aligner: { spec, layout, ...context } };
}
