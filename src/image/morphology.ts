// Neighbours on a voxel grid, and the erosion and dilation of binary volumes with 6-connectivity.
import { labelComponents, largestOf, type Neighbourhood } from './components.js';
import type { Triple } from './grid.js';

/** 6-connectivity: the voxels that share a face with a voxel. */
export function faceNeighbours([nx, ny, nz]: Triple): Neighbourhood {
  function find(voxel: number, found: Int32Array): number {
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
  return { maxNeighbours: 6, find };
}

/** 26-connectivity: the 3 × 3 × 3 block around a voxel, itself included. */
export function allNeighbours([nx, ny, nz]: Triple): Neighbourhood {
  function find(voxel: number, found: Int32Array): number {
    const x = voxel % nx;
    const y = Math.floor(voxel / nx) % ny;
    const z = Math.floor(voxel / (nx * ny));
    let count = 0;
    for (let k = Math.max(0, z - 1); k <= Math.min(nz - 1, z + 1); k++) {
      for (let j = Math.max(0, y - 1); j <= Math.min(ny - 1, y + 1); j++) {
        for (let i = Math.max(0, x - 1); i <= Math.min(nx - 1, x + 1); i++) found[count++] = i + nx * (j + ny * k);
      }
    }
    return count;
  }
  return { maxNeighbours: 27, find };
}

/** Dilates the voxels that equal `value`, `steps` times. Everything outside the volume counts as 0. */
function spread([nx, ny, nz]: Triple, mask: Uint8Array, value: 0 | 1, steps: number): Uint8Array {
  // Erosion is the dilation of the complement, whose outside is 1.
  const outside = 1 - value;
  const outsideLine = new Uint8Array(nx).fill(outside);
  let current = mask.map((inside) => inside ^ outside);
  for (let step = 0; step < steps; step++) {
    const before = current;
    const next = new Uint8Array(mask.length);
    const lineAt = (y: number, z: number): Uint8Array =>
      y < 0 || y >= ny || z < 0 || z >= nz ? outsideLine : before.subarray(nx * (y + ny * z), nx * (y + ny * z + 1));
    for (let line = 0; line < ny * nz; line++) {
      const y = line % ny;
      const z = Math.floor(line / ny);
      const centre = lineAt(y, z);
      const a = lineAt(y - 1, z);
      const b = lineAt(y + 1, z);
      const c = lineAt(y, z - 1);
      const d = lineAt(y, z + 1);
      for (let x = 0; x < nx; x++) {
        const along = (x > 0 ? centre[x - 1] : outside) | centre[x] | (x < nx - 1 ? centre[x + 1] : outside);
        next[nx * line + x] = along | a[x] | b[x] | c[x] | d[x];
      }
    }
    current = next;
  }
  return current.map((reached) => reached ^ outside);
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

export function largestComponent(shape: Triple, mask: Uint8Array): Uint8Array {
  return largestOf(labelComponents(mask, voxelsInOrder(shape, mask), faceNeighbours(shape)));
}
