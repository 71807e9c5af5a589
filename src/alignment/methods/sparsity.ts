// From SparseUOT's options to the rules that say which voxels may be paired.
import * as v from 'valibot';
import { DataError, OptionError } from '../../core/errors.js';
import { encodeLabels, labelsSchema, type Labels } from '../../core/labels.js';
import { optional, positiveNumber, type Resolved } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { count, showShape } from '../../core/wording.js';
import { positionOf } from '../../image/grid.js';
import { layerOf, loadMask, type Layer } from '../../image/mask.js';
import { anyImageSchema } from '../../image/open.js';
import type { AnyImage } from '../../image/image-types.js';
import { SurfaceSpace } from '../../image/surface/surface-space.js';
import { VolumeSpace } from '../../image/volume-space.js';
import { isMatrixLike, Matrix, plainMatrix, type MatrixData, type MatrixLike } from '../../linalg/matrix.js';
import { rowOf } from '../../linalg/rearrange.js';
import { checkedMatrix } from '../inputs.js';
import type { Sparsity } from '../solvers/pairs.js';
import type { DataContext } from './method.js';

const matrixSchema = v.pipe(
  v.custom<MatrixLike>(isMatrixLike),
  v.transform((values): MatrixLike => Matrix.from(values)),
);

export const sparsityOptions = {
  /** Pair only voxels that have the same label, or whose entry in a square matrix is not 0. */
  sparsityMask: optional<Labels | MatrixLike>(
    v.union([matrixSchema, labelsSchema]),
    'the parcel of each voxel, a square matrix of 0 and 1',
  ),
  /** Pair only voxels that are at most this many millimetres apart. */
  radius: optional(positiveNumber, 'a positive number of millimetres'),
  /** Where the voxels are, for `radius`. When images are aligned, their mask says that. */
  coordinates: optional<MatrixLike | AnyImage>(
    v.union([matrixSchema, anyImageSchema]),
    'a matrix of voxels × 3, the mask that the data were read with',
  ),
};

/** In millimetres: further than any radius, so that no pair crosses from one hemisphere's mesh to the other's. */
const BETWEEN_HEMISPHERES = 1e6;

function pointsOf({ name, space, frame }: Layer): Matrix {
  const elements = space.elementsOf(frame);
  const points = new Matrix(elements.length, 3);
  if (space instanceof VolumeSpace) {
    elements.forEach((voxel, row) => points.data.set(positionOf(space.grid, voxel), 3 * row));
  } else if (space instanceof SurfaceSpace) {
    const [first, second] = Object.values(space.mesh).map(({ coordinates }) => coordinates);
    elements.forEach((vertex, row) => {
      points.data.set(vertex < first.rows ? rowOf(first, vertex) : rowOf(second, vertex - first.rows), 3 * row);
      if (vertex >= first.rows) points.data[3 * row] += BETWEEN_HEMISPHERES;
    });
  } else {
    throw new DataError(
      `SparseUOT cannot measure a radius in ${name}, which has ${space.describe()} and no mesh. Give coordinates as a matrix of voxels × 3.`,
    );
  }
  return points;
}

async function voxelCoordinates(
  coordinates: MatrixLike | AnyImage | null,
  { voxels, mask, monitor }: DataContext,
): Promise<MatrixData> {
  let points: MatrixData;
  if (isMatrixLike(coordinates)) points = checkedMatrix(coordinates, 'coordinates');
  else if (coordinates !== null) points = pointsOf(await loadMask(coordinates, monitor));
  else if (mask !== null) points = pointsOf(layerOf(mask, 'the mask'));
  else
    throw new OptionError(
      'SparseUOT has a radius, but a matrix does not say where its voxels are. Set coordinates to the mask, or to a matrix of voxels × 3.',
    );
  if (points.rows === voxels && points.columns === 3) return plainMatrix(points);
  throw new DataError(
    `SparseUOT: coordinates gives ${points.rows} × ${points.columns} values, but the data have ${count(voxels, 'voxel')}. Give x, y and z for each.`,
  );
}

function checkSize(shape: readonly number[], voxels: number): void {
  if (shape.every((size) => size === voxels)) return;
  throw new DataError(
    `SparseUOT: sparsityMask has ${showShape(shape)} entries, but the data have ${count(voxels, 'voxel')}. Give a label, or a row and a column, for each.`,
  );
}

export async function sparsityOf(
  { sparsityMask, radius, coordinates }: Resolved<typeof sparsityOptions>,
  data: DataContext,
): Promise<Sparsity> {
  if (radius === null && coordinates !== null)
    warn('VOXLEARN_IGNORED_OPTION', 'SparseUOT has coordinates but no radius, so they are not used. Set radius.');
  const allowed = isMatrixLike(sparsityMask) ? plainMatrix(checkedMatrix(sparsityMask, 'sparsityMask')) : null;
  const groups = sparsityMask === null || allowed !== null ? null : encodeLabels(sparsityMask, 'sparsityMask').codes;
  checkSize(allowed ? [allowed.rows, allowed.columns] : groups ? [groups.length] : [], data.voxels);
  return {
    groups,
    allowed,
    ball: radius === null ? null : { radius, points: await voxelCoordinates(coordinates, data) },
  };
}
