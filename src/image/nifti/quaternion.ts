// The qform of nifti1.h: a rotation as the b, c and d of a unit quaternion, with voxel sizes, a flip and an offset.
import { determinant, triple, voxelSizes, type Affine, type Triple } from '../grid.js';

export interface Qform {
  readonly quaternion: Triple;
  readonly sizes: Triple;
  /** −1 if the third axis is reversed. */
  readonly flip: 1 | -1;
  readonly offset: Triple;
}

/** Rounding to float32 moves a quaternion's squared length by about this much. */
const ROUNDING = 3 * 2 ** -23;
const MAX_EXCESS_LENGTH = 1e-3;

/** The affine, or `null` if the quaternion is too long to be a rounded rotation. */
export function affineOfQform({ quaternion, sizes, flip, offset }: Qform): Affine | null {
  const aSquared = 1 - Math.hypot(...quaternion) ** 2;
  if (!(aSquared > -MAX_EXCESS_LENGTH)) return null;
  const parts = [aSquared < ROUNDING ? 0 : Math.sqrt(aSquared), ...quaternion];
  const [a, b, c, d] = parts.map((part) => part / Math.hypot(...parts));
  const rotation = [
    [a * a + b * b - c * c - d * d, 2 * (b * c - a * d), 2 * (b * d + a * c)],
    [2 * (b * c + a * d), a * a + c * c - b * b - d * d, 2 * (c * d - a * b)],
    [2 * (b * d - a * c), 2 * (c * d + a * b), a * a + d * d - b * b - c * c],
  ];
  const rows = rotation.map(([x, y, z], row) => [x * sizes[0], y * sizes[1], z * sizes[2] * flip, offset[row]]);
  return [...rows, [0, 0, 0, 1]];
}

/** The qform, or `null` if the affine has a shear, which a qform cannot hold. */
export function qformOfAffine(affine: Affine): Qform | null {
  const sizes = voxelSizes(affine);
  const flip = determinant(affine) < 0 ? -1 : 1;
  const r = affine.slice(0, 3).map((row) => triple((axis) => (row[axis] / sizes[axis]) * (axis === 2 ? flip : 1)));
  const cosine = (i: number, j: number): number => r[0][i] * r[0][j] + r[1][i] * r[1][j] + r[2][i] * r[2][j];
  if (Math.max(Math.abs(cosine(0, 1)), Math.abs(cosine(0, 2)), Math.abs(cosine(1, 2))) > 1e-4) return null;
  // Row i is the quaternion times 4 times its component i. The longest row is the most accurate (Shepperd 1978).
  const multiples = [
    [1 + r[0][0] + r[1][1] + r[2][2], r[2][1] - r[1][2], r[0][2] - r[2][0], r[1][0] - r[0][1]],
    [r[2][1] - r[1][2], 1 + r[0][0] - r[1][1] - r[2][2], r[0][1] + r[1][0], r[0][2] + r[2][0]],
    [r[0][2] - r[2][0], r[0][1] + r[1][0], 1 - r[0][0] + r[1][1] - r[2][2], r[1][2] + r[2][1]],
    [r[1][0] - r[0][1], r[0][2] + r[2][0], r[1][2] + r[2][1], 1 - r[0][0] - r[1][1] + r[2][2]],
  ];
  const longest = multiples.reduce((best, row) => (Math.hypot(...row) > Math.hypot(...best) ? row : best));
  const length = Math.hypot(...longest) * (longest[0] < 0 ? -1 : 1);
  return {
    quaternion: triple((axis) => longest[axis + 1] / length),
    sizes,
    flip,
    offset: triple((row) => affine[row][3]),
  };
}
