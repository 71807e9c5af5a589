import { roundHalfEven, type NumericArray } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { count, showList } from '../../core/wording.js';
import { invert } from '../../image/affine.js';
import { applyAffine, showGrid, triple, type Grid } from '../../image/grid.js';
import { pooled, type Pooled } from './pooled.js';

export interface Spheres {
  readonly seeds: readonly (readonly number[])[];
  readonly radius: number | null;
  readonly allowOverlap: boolean;
}

/** The voxels whose centres are within the radius, and always the one that holds the seed; also past the grid's edges. */
function ballOf({ shape, affine }: Grid, seed: readonly number[], radius: number): { voxels: number[]; size: number } {
  const toVoxels = invert(affine);
  const centre = applyAffine(toVoxels, seed);
  const seedVoxel = centre.map(roundHalfEven);
  const extent = triple((axis) => Math.min(shape[axis], Math.ceil(radius * Math.hypot(...toVoxels[axis].slice(0, 3)))));
  const voxels: number[] = [];
  let size = 0;
  for (let k = seedVoxel[2] - extent[2]; k <= seedVoxel[2] + extent[2]; k++) {
    for (let j = seedVoxel[1] - extent[1]; j <= seedVoxel[1] + extent[1]; j++) {
      for (let i = seedVoxel[0] - extent[0]; i <= seedVoxel[0] + extent[0]; i++) {
        const [x, y, z] = applyAffine(affine, [i, j, k]);
        const isSeed = i === seedVoxel[0] && j === seedVoxel[1] && k === seedVoxel[2];
        if (!isSeed && (x - seed[0]) ** 2 + (y - seed[1]) ** 2 + (z - seed[2]) ** 2 > radius ** 2) continue;
        size++;
        if (i >= 0 && j >= 0 && k >= 0 && i < shape[0] && j < shape[1] && k < shape[2])
          voxels.push(i + shape[0] * (j + shape[1] * k));
      }
    }
  }
  return { voxels, size };
}

function checkNoOverlap(members: number[][], { seeds, radius }: Spheres): void {
  const owners = new Map<number, number>();
  for (const [sphere, voxels] of members.entries()) {
    for (const voxel of voxels) {
      const other = owners.get(voxel);
      owners.set(voxel, sphere);
      if (other === undefined) continue;
      throw new DataError(
        `The spheres ${other} and ${sphere}, around ${showList([seeds[other], seeds[sphere]])}, overlap at a radius of ${radius ?? 0} mm. Lower the radius, or set allowOverlap: true.`,
      );
    }
  }
}

/** The spheres' voxels inside the mask, and how many each would have with no mask and no edge. */
export function spheresOnGrid(
  spheres: Spheres,
  grid: Grid,
  inside: NumericArray | null,
): { regions: Pooled; sizes: number[] } {
  const { seeds, radius, allowOverlap } = spheres;
  const balls = seeds.map((seed) => ballOf(grid, seed, radius ?? 0));
  const members = balls.map(({ voxels }) => voxels.filter((voxel) => inside?.[voxel] !== 0));
  const empty = [...seeds.keys()].filter((sphere) => members[sphere].length === 0);
  if (empty.length > 0) {
    throw new DataError(
      `${count(empty.length, 'sphere is', 'spheres are')} empty at a radius of ${radius ?? 0} mm: ${showList(empty)}, around ${showList(
        empty.map((sphere) => seeds[sphere]),
        3,
      )}. They miss ${inside ? 'the mask on ' : ''}${showGrid(grid)}. Give seeds in millimetres, or a larger radius.`,
    );
  }
  if (!allowOverlap) checkNoOverlap(members, spheres);
  return { regions: pooled(members, 'mean'), sizes: balls.map(({ size }) => size) };
}
