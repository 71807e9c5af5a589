// The options targetAffine and targetShape, and the grid that they stand for.
import * as v from 'valibot';
import { isList } from '../core/arrays.js';
import { DataError, OptionError } from '../core/errors.js';
import { integerFrom, optional, type Resolved } from '../core/options.js';
import { showShape } from '../core/wording.js';
import { asMatrix, isMatrixLike, type MatrixLike } from '../linalg/matrix.js';
import { compose, invert } from './affine.js';
import { applyAffine, cornersOf, isAffine, showGrid, triple, voxelCount, type Affine, type Grid } from './grid.js';

const MAX_TARGET_VOXELS = 2 ** 27;

const withOffset = (rows: number[][], offset = [0, 0, 0]): Affine =>
  rows.length === 3 ? [...rows.map((row, axis) => [...row, offset[axis]]), [0, 0, 0, 1]] : rows;

export const targetOptions = {
  /**
   * The 4 × 4 affine of the grid to resample to; or a 3 × 3 one for the voxels' size and directions, whose offset is
   * then chosen to cover the image.
   */
  targetAffine: optional<MatrixLike>(
    v.pipe(
      v.unknown(),
      v.check(isMatrixLike),
      v.transform((rows) => asMatrix(rows, 'targetAffine').to2DArray()),
      v.check((rows) => isAffine(withOffset(rows))),
    ),
    'an invertible 3 × 3 or 4 × 4 matrix',
  ),
  /** The number of voxels along x, y and z of the grid to resample to. `null` takes as many as cover the image. */
  targetShape: optional<ArrayLike<number>>(
    v.pipe(
      v.custom<ArrayLike<unknown>>(isList),
      v.transform((sizes) => Array.from(sizes)),
      v.array(integerFrom(1)),
      v.length(3),
    ),
    'three positive whole numbers',
  ),
};

export type Target = Resolved<typeof targetOptions>;

function coveringGrid(source: Grid, rows: number[][]): Grid {
  const toTarget = compose(invert(withOffset(rows)), source.affine);
  const corners = cornersOf(source).map((corner) => applyAffine(toTarget, corner));
  const first = triple((axis) => (rows.length === 3 ? Math.min(...corners.map((corner) => corner[axis])) : 0));
  const shape = triple((axis) => Math.ceil(Math.max(...corners.map((corner) => corner[axis])) - first[axis]) + 1);
  if (shape.some((size) => size < 1)) {
    throw new DataError(
      `targetAffine does not overlap the image, which has ${showGrid(source)}: the target's first voxel is past its far side. Move the offset, or give a 3 × 3 affine.`,
    );
  }
  return { shape, affine: withOffset(rows, applyAffine(withOffset(rows), first)) };
}

/** The grid that the options describe, or `source` if neither is set. */
export function targetGrid(source: Grid, { targetAffine, targetShape }: Target): Grid {
  const rows = targetAffine && asMatrix(targetAffine, 'targetAffine').to2DArray();
  if (targetShape !== null && rows?.length !== 4) {
    throw new OptionError(
      'targetShape needs a 4 × 4 targetAffine, whose offset says where the grid begins. Give one, or leave targetShape out.',
    );
  }
  if (rows === null) return source;
  const grid =
    targetShape === null ? coveringGrid(source, rows) : { shape: triple((axis) => targetShape[axis]), affine: rows };
  if (voxelCount(grid) <= MAX_TARGET_VOXELS) return grid;
  throw new OptionError(
    `The target grid has ${showShape(grid.shape)} voxels, over the limit of ${MAX_TARGET_VOXELS}. Check that targetAffine is in millimetres.`,
  );
}

/** The bounding box of some voxels as a grid, with a margin of one voxel where the grid has one. */
export function cropGrid({ shape, affine }: Grid, voxels: Int32Array): Grid {
  const first = [...shape];
  const last = [0, 0, 0];
  for (const voxel of voxels) {
    for (let axis = 0, rest = voxel; axis < 3; rest = Math.floor(rest / shape[axis++])) {
      first[axis] = Math.min(first[axis], Math.max(0, (rest % shape[axis]) - 1));
      last[axis] = Math.max(last[axis], Math.min(shape[axis] - 1, (rest % shape[axis]) + 1));
    }
  }
  const directions = affine.slice(0, 3).map((row) => row.slice(0, 3));
  return {
    shape: triple((axis) => last[axis] - first[axis] + 1),
    affine: withOffset(directions, applyAffine(affine, first)),
  };
}
