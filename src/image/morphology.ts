// Operations on binary volumes, in which a voxel's neighbours are the six that share a face with it.
import { argmax } from '../core/arrays.js';
import type { Triple } from './grid.js';

/** Writes the neighbours of a voxel that lie inside the volume to `found`, and returns how many there are. */
function findNeighbours([nx, ny, nz]: Triple, voxel: number, found: Int32Array): number {
  const x = voxel % nx;
  const y = Math.floor(voxel / nx) % ny;
  const z = Math.floor(voxel / (nx * ny));
  let count = 0;
  if (x > 0) found[count++] = voxel - 1;
  if (x < nx - 1) found[count++] = voxel + 1;
  if (y > 0) found[count++] = voxel - nx;
  if (y < ny - 1) found[count++] = voxel + nx;
  if (z > 0) found[count++] = voxel - nx * ny;
  if (z < nz - 1) found[count++] = voxel + nx * ny;
  return count;
}

/** Lets `value` spread to its neighbours, `steps` times. All that lies outside the volume counts as 0. */
function spread(shape: Triple, mask: Uint8Array, value: 0 | 1, steps: number): Uint8Array {
  const neighbours = new Int32Array(6);
  let current = mask;
  for (let step = 0; step < steps; step++) {
    const next = current.slice();
    for (let voxel = 0; voxel < mask.length; voxel++) {
      if (current[voxel] === value) continue;
      const count = findNeighbours(shape, voxel, neighbours);
      if (value === 0 && count < 6) next[voxel] = 0;
      for (let index = 0; index < count; index++) if (current[neighbours[index]] === value) next[voxel] = value;
    }
    current = next;
  }
  return current;
}

export function erode(shape: Triple, mask: Uint8Array, steps: number): Uint8Array {
  return spread(shape, mask, 0, steps);
}

export function dilate(shape: Triple, mask: Uint8Array, steps: number): Uint8Array {
  return spread(shape, mask, 1, steps);
}

/** The nonzero voxels of a volume in NumPy's order, z fastest, as indices into the x-fastest array. */
export function voxelsInOrder([nx, ny, nz]: Triple, volume: ArrayLike<number>): Int32Array {
  const voxels = new Int32Array(volume.length);
  let count = 0;
  for (let x = 0; x < nx; x++) {
    for (let y = 0; y < ny; y++) {
      for (let z = 0, voxel = x + nx * y; z < nz; z++, voxel += nx * ny)
        if (volume[voxel] !== 0) voxels[count++] = voxel;
    }
  }
  return voxels.slice(0, count);
}

export interface Components {
  /** 0 outside the mask, and from 1 on inside, numbered as SciPy does. */
  readonly labels: Int32Array;
  /** The number of voxels with label i + 1. */
  readonly sizes: number[];
}

export function labelComponents(shape: Triple, mask: Uint8Array): Components {
  const labels = new Int32Array(mask.length);
  const sizes: number[] = [];
  const seeds = voxelsInOrder(shape, mask);
  const [queue, neighbours] = [new Int32Array(seeds.length), new Int32Array(6)];
  for (const seed of seeds) {
    if (labels[seed] !== 0) continue;
    labels[seed] = sizes.length + 1;
    queue[0] = seed;
    let size = 1;
    for (let head = 0; head < size; head++) {
      const count = findNeighbours(shape, queue[head], neighbours);
      for (let index = 0; index < count; index++) {
        const neighbour = neighbours[index];
        if (mask[neighbour] === 0 || labels[neighbour] !== 0) continue;
        labels[neighbour] = labels[seed];
        queue[size++] = neighbour;
      }
    }
    sizes.push(size);
  }
  return { labels, sizes };
}

export function largestComponent(shape: Triple, mask: Uint8Array): Uint8Array {
  const { labels, sizes } = labelComponents(shape, mask);
  const largest = argmax(sizes) + 1;
  return mask.map((_, voxel) => Number(labels[voxel] === largest));
}
