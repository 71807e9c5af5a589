// The input of a decoder or an encoder, which is images or a matrix, and how either becomes rows of features.
import { range } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { pickOptions, resolveOptions } from '../core/options.js';
import { showList } from '../core/wording.js';
import type { Counted } from '../cv/targets.js';
import type { AnyImages } from '../image/image-types.js';
import { openSeries } from '../image/open.js';
import { Series } from '../image/series.js';
import { isMatrixLike, type Matrix, type MatrixLike } from '../linalg/matrix.js';
import { takeRows } from '../linalg/rearrange.js';
import { checkedMatrix } from '../models/base.js';
import { isDeepEqual } from '../platform/values.js';
import { cleaningOptions } from '../signal/options.js';
import { isMasker, warnOfUnusedOptions, type AnyMasker, type EmbeddedOptions } from './embedded.js';
import { fitMasker } from './fit-masker.js';
import { maskerOptions, type MaskerSettings } from './options.js';

/** Images of any kind, or a matrix with one row per sample. */
export type ImagesOrMatrix = AnyImages | MatrixLike;

/** Samples that are opened, and not yet read. */
export type Source = Series | (Counted & { readonly matrix: Matrix });

/** How an estimator reads its samples. It is part of the fitted state. */
export interface Preprocessing {
  /** `null` after a fit to a matrix without a mask. */
  readonly masker: AnyMasker | null;
  /** Present if `fit` was given a matrix: the options by which matrices are cleaned. */
  readonly matrixOptions?: Partial<MaskerSettings>;
}

export async function openSource(X: unknown): Promise<Source> {
  if (!isMatrixLike(X)) return openSeries(X as AnyImages);
  const matrix = checkedMatrix(X);
  return { name: 'X', length: matrix.rows, item: 'row', matrix };
}

export async function fitPreprocessing(
  source: Source,
  options: EmbeddedOptions,
  monitor: Monitor,
): Promise<Preprocessing> {
  if (source instanceof Series) return { masker: (await fitMasker(options, source, monitor)).masker };
  const masker = options.settings.mask === null ? null : (await fitMasker(options, null, monitor)).masker;
  const { cleanArgs = null, ...settings }: Partial<MaskerSettings> = masker?.getParams() ?? options.settings;
  const matrixOptions = { ...pickOptions(cleaningOptions, settings), cleanArgs };
  if (!isMasker(options.settings.mask)) warnOfUnusedOptions(options, matrixOptions, 'a matrix');
  return { masker, matrixOptions };
}

export function settingsOf({ masker, matrixOptions }: Preprocessing): MaskerSettings {
  return resolveOptions(
    'The masker',
    maskerOptions,
    matrixOptions ?? pickOptions(maskerOptions, masker?.getParams() ?? {}),
  );
}

function checkSameRegions(masker: AnyMasker, { names }: Matrix, source: Series): void {
  const trained = names && masker.getFeatureNamesOut();
  if (!trained || isDeepEqual(names, trained)) return;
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
  { masker }: Preprocessing,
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
  return checkRegions(masker, await masker.extract(source, isTraining, monitor), source);
}

/** The rows that a masker extracted, if they have the regions of training, and a value for each. */
export function checkRegions(masker: AnyMasker, rows: Matrix, source: Series): Matrix {
  checkSameRegions(masker, rows, source);
  const empty = rows.names ? rows.data.findIndex(Number.isNaN) : -1;
  if (empty < 0) return rows;
  throw new DataError(
    `The region ${showList([rows.names?.[empty % rows.columns]])} has no value in volume ${Math.floor(empty / rows.columns)} of ${source.name}. Remove it from the atlas, or set keepMaskedLabels: false.`,
  );
}

export function maskerOf({ masker }: Preprocessing, member: string): AnyMasker {
  if (masker !== null) return masker;
  throw new DataError(
    `This model was fitted to a matrix without a mask, so it has no ${member}. Use coef_ and the like, or fit with a mask.`,
  );
}
