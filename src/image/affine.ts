import { isList } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { withJsonLists } from '../core/json.js';
import { show } from '../core/wording.js';
import { applyAffine, isAffine, type Affine, type Triple } from './grid.js';

export const IDENTITY: Affine = [0, 1, 2, 3].map((row) => [0, 1, 2, 3].map((column) => Number(row === column)));

/** The affine that applies `second` after `first`. */
export function compose(second: Affine, first: Affine): Affine {
  return second.map((row) =>
    first.map((_, column) => row.reduce((total, value, inner) => total + value * first[inner][column], 0)),
  );
}

/**
 * The inverse, by Gauss–Jordan elimination with partial pivoting. For an axis-aligned grid it rounds as LAPACK does,
 * which matters because a resampled image's shape is rounded up from it.
 */
export function invert(affine: Affine): Affine {
  const rows = affine.map((row, index) => [...row, ...IDENTITY[index]]);
  for (const column of [3, 0, 1, 2]) {
    let pivot = column;
    for (let row = column + 1; row < 3; row++)
      if (Math.abs(rows[row][column]) > Math.abs(rows[pivot][column])) pivot = row;
    const pivotRow = rows[pivot].map((value) => value * (1 / rows[pivot][column]));
    rows[pivot] = rows[column];
    rows.forEach(
      (row, index) =>
        (rows[index] = index === column ? pivotRow : row.map((value, entry) => value - row[column] * pivotRow[entry])),
    );
  }
  return rows.map((row) => row.slice(4));
}

/**
 * Applies an affine to a point. With an image's affine, that takes voxel indices to millimetres.
 * @param affine - 4 × 4
 * @example const { x, y, z } = coordTransform(10, 20, 15, img.affine);
 */
export function coordTransform(x: number, y: number, z: number, affine: Affine): Record<'x' | 'y' | 'z', number>;
/**
 * Applies an affine to many points. `x`, `y` and `z` have one value per point, as do the three results.
 * @param affine - 4 × 4
 * @example const { x, y, z } = coordTransform([10, 11], [20, 20], [15, 16], img.affine);
 */
export function coordTransform(
  x: ArrayLike<number>,
  y: ArrayLike<number>,
  z: ArrayLike<number>,
  affine: Affine,
): Record<'x' | 'y' | 'z', Float64Array>;
export function coordTransform(
  x: unknown,
  y: unknown,
  z: unknown,
  affine: Affine,
): Record<'x' | 'y' | 'z', number | Float64Array> {
  if (!isAffine(affine))
    throw new DataError(`affine must be an invertible 4 × 4 array of numbers, not ${show(affine)}.`);
  const lists = [x, y, z].map((values) => (isList(values) ? Array.from(values) : [values]));
  if (!lists.every((list) => list.length === lists[0].length && list.every((value) => typeof value === 'number'))) {
    throw new DataError(
      `x, y and z must be numbers, or lists of numbers of one length, not ${[x, y, z].map(show).join(', ')}.`,
    );
  }
  const points = lists[0].map((_, point) => applyAffine(affine, lists.map((list) => list[point]) as Triple));
  const along = (axis: number): number | Float64Array =>
    isList(x) ? Float64Array.from(points, (point) => point[axis]) : points[0][axis];
  return withJsonLists({ x: along(0), y: along(1), z: along(2) });
}
