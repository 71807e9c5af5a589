import { dtypeOf, isFloatArray, isList, type FloatArray } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { showList, showShape } from '../core/wording.js';
import { asMatrix, isMatrixLike, Matrix, rowOf, type MatrixLike } from '../linalg/matrix.js';
import { gridOf, type Grid } from './grid.js';
import { allocateVoxels, readSeries } from './load-img.js';
import { voxelsInOrder } from './morphology.js';
import { NiftiImage, spatialHeader, type Image, type NiftiHeader } from './nifti-image.js';
import { openPart, Series } from './series.js';

/** One value per feature, or one row of them per sample. */
export type Signals = MatrixLike | ArrayLike<number>;

export function maskImage({ shape, affine }: Grid, data: Uint8Array, like: NiftiHeader): NiftiImage {
  return new NiftiImage({ shape, affine, data, header: spatialHeader(like) });
}

/** A mask as zeros and ones. The image must hold one value beside 0; what is not finite counts as 0. */
export async function loadMask(img: Image, monitor: Monitor): Promise<NiftiImage> {
  const part = await openPart(img, 'in memory');
  if (part.length > 1) {
    throw new DataError(
      `The mask ${part.name} has the shape ${showShape(part.shape)}, but a mask is one 3-D volume. Take one with indexImg.`,
    );
  }
  const { data } = await readSeries(new Series([part]), part.shape, monitor.quiet());
  const mask = new Uint8Array(data.length);
  const levels = new Set<number>();
  for (let voxel = 0; voxel < data.length; voxel++) {
    if (data[voxel] === 0 || !Number.isFinite(data[voxel])) continue;
    mask[voxel] = 1;
    levels.add(data[voxel]);
  }
  if (levels.size === 0)
    throw new DataError(`The mask ${part.name} is empty: every voxel is 0. Give a mask with some voxels set.`);
  if (levels.size > 1) {
    throw new DataError(
      `The mask ${part.name} holds ${levels.size} values beside 0 (${showList(levels, 4)}), but a mask has one. Threshold it first.`,
    );
  }
  return maskImage(part.grid, mask, part.header);
}

/** The voxels of a mask, in the order of a masker's columns. */
export function maskVoxels(mask: NiftiImage): Int32Array {
  return voxelsInOrder(gridOf(mask).shape, mask.data);
}

/** Signals as a matrix with `columns` columns, and whether they came as a single flat list. */
export function signalRows(signals: Signals, columns: number, unit: string): { rows: Matrix; isFlat: boolean } {
  const isFlat = !isMatrixLike(signals) && isList(signals);
  const rows = isFloatArray(signals)
    ? new Matrix(1, signals.length, signals)
    : asMatrix(isFlat ? [signals] : signals, 'X');
  if (rows.columns !== columns || rows.rows === 0) {
    throw new DataError(
      `X is ${rows.rows} × ${rows.columns}, but there are ${columns} ${unit}. Give one row per sample, with ${columns} values in it.`,
    );
  }
  return { rows, isFlat };
}

function scatter(values: FloatArray, voxels: Int32Array, volume: FloatArray): void {
  for (let index = 0; index < voxels.length; index++) volume[voxels[index]] = values[index];
}

/** Puts values back at their voxels, with 0 elsewhere. A flat list gives a 3-D image, and a matrix a 4-D one. */
export function fillMask(signals: Signals, mask: NiftiImage): NiftiImage {
  const voxels = maskVoxels(mask);
  const { rows, isFlat } = signalRows(signals, voxels.length, 'voxels in the mask');
  const shape = isFlat ? mask.shape : [...mask.shape, rows.rows];
  const volumes = {
    rows: rows.rows,
    columns: mask.data.length,
    data: allocateVoxels(shape, dtypeOf(rows.data)) as FloatArray,
  };
  for (let row = 0; row < rows.rows; row++) scatter(rowOf(rows, row), voxels, rowOf(volumes, row));
  return new NiftiImage({ shape, affine: mask.affine, data: volumes.data, header: spatialHeader(mask.header) });
}
