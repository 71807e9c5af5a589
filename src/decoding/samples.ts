// From what the user gives, images or a matrix, to rows of features, and to the plan for cleaning them.
import { isDeepStrictEqual } from 'node:util';
import { range } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { pickOptions, resolveOptions } from '../core/options.js';
import { showList } from '../core/wording.js';
import type { Counted } from '../cv/targets.js';
import { determinant } from '../image/grid.js';
import { openSeries, unpack } from '../image/open.js';
import type { AnyImages, LoadedImage } from '../image/image-types.js';
import { Series } from '../image/series.js';
import { VolumeSpace } from '../image/volume-space.js';
import { checkFinite } from '../linalg/checks.js';
import { asMatrix, isMatrixLike, type Matrix, type MatrixLike } from '../linalg/matrix.js';
import { takeRows } from '../linalg/rearrange.js';
import { CiftiMasker } from '../maskers/cifti-masker.js';
import { ElementMasker } from '../maskers/element-masker.js';
import {
  buildMasker,
  isMasker,
  warnOfUnusedOptions,
  type AnyMasker,
  type EmbeddedOptions,
} from '../maskers/embedded.js';
import { cleaningSettingsOf, maskerOptions, type MaskerSettings } from '../maskers/options.js';
import type { Signals } from '../maskers/unmask.js';
import { withHighVariance } from '../maskers/transform.js';
import { cleaningOptions } from '../signal/options.js';
import { prepareCleaning, type Cleaning } from '../signal/plan.js';
import type { Extent } from './screening.js';

/** Images of any kind, or a matrix with one row per sample. */
export type Samples = AnyImages | MatrixLike;

/** Samples that are opened, and not yet read. */
export type Source = Series | (Counted & { readonly matrix: Matrix });

/** How an estimator reads its samples. It is part of the fitted state. */
export interface Reader {
  /** `null` after a fit to a matrix without a mask. */
  readonly masker: AnyMasker | null;
  /** Present if `fit` was given a matrix: the options by which matrices are cleaned. */
  readonly matrixOptions?: Partial<MaskerSettings>;
}

const MNI152_BRAIN_MM3 = 1_882_989;

export async function openSource(X: unknown): Promise<Source> {
  if (!isMatrixLike(X)) return openSeries(X as AnyImages);
  const matrix = asMatrix(X, 'X');
  if (matrix.data.length === 0)
    throw new DataError(
      `X is ${matrix.rows} × ${matrix.columns}. Give one row per sample, with one value per feature.`,
    );
  checkFinite(matrix, 'X');
  return { name: 'X', length: matrix.rows, item: 'row', matrix };
}

/** The masker that `fitReader` would fit, or `null` for a matrix without a mask. */
export async function maskerFor(source: Source, embedding: EmbeddedOptions): Promise<AnyMasker | null> {
  const { mask } = embedding.settings;
  if (source instanceof Series) return buildMasker(embedding, source.space);
  if (mask === null) return null;
  return buildMasker(embedding, isMasker(mask) ? null : (await openSeries(mask, 'the mask')).space);
}

export async function fitReader(source: Source, embedding: EmbeddedOptions, monitor: Monitor): Promise<Reader> {
  const masker = await maskerFor(source, embedding);
  if (masker?.isFitted === false)
    await masker.fitSubjects(source instanceof Series ? [{ imgs: [], series: source }] : [], monitor);
  if (source instanceof Series) return { masker };
  const { cleanArgs = null, ...settings }: Partial<MaskerSettings> = masker?.getParams() ?? embedding.settings;
  const matrixOptions = { ...pickOptions(cleaningOptions, settings), cleanArgs };
  if (!isMasker(embedding.settings.mask)) warnOfUnusedOptions(embedding, matrixOptions, 'a matrix');
  return { masker, matrixOptions };
}

export function settingsOf({ masker, matrixOptions }: Reader): MaskerSettings {
  return resolveOptions(
    'The masker',
    maskerOptions,
    matrixOptions ?? pickOptions(maskerOptions, masker?.getParams() ?? {}),
  );
}

/** `changes` replace some of the reader's options. */
export async function cleaningFor(
  reader: Reader,
  source: Counted,
  changes: Partial<MaskerSettings>,
  monitor: Monitor,
): Promise<Cleaning> {
  const settings = { ...settingsOf(reader), ...changes };
  const cleaning = await prepareCleaning(cleaningSettingsOf(settings), source, { confounds: null, sampleMask: null });
  return settings.highVarianceConfounds && source instanceof Series
    ? withHighVariance(cleaning, source, settings.memory, monitor)
    : cleaning;
}

function checkSameRegions(masker: AnyMasker, { names }: Matrix, source: Series): void {
  const trained = names && masker.getFeatureNamesOut();
  if (!trained || isDeepStrictEqual(names, trained)) return;
  const differing = [
    ...trained.filter((name) => !names.includes(name)),
    ...names.filter((name) => !trained.includes(name)),
  ];
  throw new DataError(
    `On the grid of ${source.name}, the masker has other regions than in training: they differ in ${showList(differing, 4)}. Resample the images to the training images' grid with resampleToImg.`,
  );
}

/** The rows before cleaning, in a matrix that may be changed. Threads read those of training without a copy. */
export async function readRows(
  { masker }: Reader,
  source: Source,
  isTraining: boolean,
  monitor: Monitor,
): Promise<Matrix> {
  if (!(source instanceof Series)) {
    const { matrix } = source;
    if (masker === null || masker.nElements_ === matrix.columns)
      return takeRows(matrix, range(matrix.rows), isTraining);
    throw new DataError(
      `X has ${matrix.columns} columns, but the mask has ${masker.nElements_}. Give one column for each, or leave the mask out.`,
    );
  }
  if (masker === null) {
    throw new DataError(
      `This model was fitted to a matrix without a mask, so it cannot read ${source.name}. Give a matrix, or fit with a mask.`,
    );
  }
  const rows = await masker.extract(source, isTraining, monitor);
  checkSameRegions(masker, rows, source);
  const empty = rows.names ? rows.data.findIndex(Number.isNaN) : -1;
  if (empty < 0) return rows;
  throw new DataError(
    `The region ${showList([rows.names?.[empty % rows.columns]])} has no value in volume ${Math.floor(empty / rows.columns)} of ${source.name}. Remove it from the atlas, or set keepMaskedLabels: false.`,
  );
}

/** What screening counts in. A volume's mask is measured against a standard brain, and any other against its whole space. */
export function extentOf({ masker }: Reader, count: number): Extent {
  const hasElements = masker instanceof ElementMasker || (masker instanceof CiftiMasker && masker.lut_ === null);
  if (!hasElements) return { count, name: `the ${count} ${masker === null ? 'columns' : 'regions'}`, toBrain: null };
  const { space } = unpack(masker.maskImg_ as LoadedImage);
  const toBrain =
    space instanceof VolumeSpace
      ? MNI152_BRAIN_MM3 / (count * Math.abs(determinant(space.grid.affine)))
      : space.size / count;
  return { count, name: `the mask's ${count} ${space.unit}`, toBrain };
}

export function maskerOf({ masker }: Reader, member: string): AnyMasker {
  if (masker !== null) return masker;
  throw new DataError(
    `This model was fitted to a matrix without a mask, so it has no ${member}. Use coef_ and the like, or fit with a mask.`,
  );
}

export function drawn(reader: Reader, member: string, values: Signals): LoadedImage {
  return maskerOf(reader, member).inverseTransform(values);
}
