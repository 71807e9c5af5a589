// A brain-shaped volume made of ellipsoids, with about the position and the size of the MNI template's brain.
import { positionOf, voxelCount, type Grid, type Triple } from '../image/grid.js';

export interface Ellipsoid {
  readonly centre: Triple;
  readonly radii: Triple;
}

const CORNER: Triple = [-84, -116, -68];
const EXTENT: Triple = [168, 196, 156];

export function mirrored({ centre: [x, y, z], radii }: Ellipsoid): Ellipsoid[] {
  return [-x, x].map((side) => ({ centre: [side, y, z], radii }));
}

export const BRAIN: Ellipsoid[] = [
  ...mirrored({ centre: [24, -18, 22], radii: [46, 88, 56] }), // hemispheres
  ...mirrored({ centre: [44, -20, -14], radii: [26, 52, 26] }), // temporal lobes
  { centre: [0, -62, -32], radii: [54, 32, 26] }, // cerebellum
  { centre: [0, -28, -36], radii: [14, 14, 26] }, // brain stem
];

export function phantomGrid(voxelSize: number): Grid {
  const [nx, ny, nz] = EXTENT.map((millimetres) => Math.ceil(millimetres / voxelSize) + 1);
  const rows = CORNER.map((origin, row) => [...[0, 1, 2].map((axis) => (axis === row ? voxelSize : 0)), origin]);
  return { shape: [nx, ny, nz], affine: [...rows, [0, 0, 0, 1]] };
}

/** 1 for each voxel whose centre is in one of the shapes. */
export function rasterize(grid: Grid, shapes: readonly Ellipsoid[]): Uint8Array {
  return new Uint8Array(voxelCount(grid)).map((_, voxel) => {
    const [x, y, z] = positionOf(grid, voxel);
    const contains = ({ centre, radii }: Ellipsoid): boolean =>
      ((x - centre[0]) / radii[0]) ** 2 + ((y - centre[1]) / radii[1]) ** 2 + ((z - centre[2]) / radii[2]) ** 2 <= 1;
    return Number(shapes.some(contains));
  });
}
