// The explorer cuts through a volume, so a surface is shown as the thin sheet of voxels that lie along it.
import { triple, type Triple } from '../../image/grid.js';
import { NiftiImage } from '../../image/nifti-image.js';
import { areaOf } from '../../image/surface/mesh.js';
import { entriesOf, type SurfaceImage } from '../../image/surface/surface-image.js';
import { extentOf } from '../../plotting/drawing/numbers.js';

const MAX_VOXELS_ALONG_AXIS = 128;

export const hasShape = ({ mesh }: SurfaceImage): boolean => Object.values(mesh).every(({ faces }) => faces.rows > 0);

/** Inflated hemispheres are often both centred on the origin, and are then set side by side. */
function pointsOf({ mesh }: SurfaceImage): number[][] {
  const sides = entriesOf(mesh).map(([, { coordinates }]) => coordinates.to2DArray());
  if (sides.length === 1) return sides[0];
  const [[leftStart, leftEnd], [rightStart]] = sides.map((points) => extentOf(points.map(([x]) => x)) ?? [0, 0]);
  const width = leftEnd - leftStart;
  const overlap = leftEnd - rightStart;
  const shift = overlap > width / 4 ? (overlap + width / 10) / 2 : 0;
  return sides.flatMap((points, side) => points.map(([x, y, z]) => [x + (side === 0 ? -shift : shift), y, z]));
}

/** A volume in which each voxel along the surface has the value of its nearest vertex in the first map, and the others 0. */
export function surfaceAsVoxels(img: SurfaceImage): NiftiImage {
  const points = pointsOf(img);
  const values = entriesOf(img.data).flatMap(([, data]) => data.getColumn(0));
  const extents = [0, 1, 2].map((axis) => extentOf(points.map((point) => point[axis])) ?? [0, 0]);
  const area = Object.values(img.mesh).reduce((total, mesh) => total + areaOf(mesh), 0);
  // Voxels as far apart as the vertices leave no holes in the sheet.
  const size =
    Math.max(Math.sqrt(area / points.length), ...extents.map(([min, max]) => (max - min) / MAX_VOXELS_ALONG_AXIS)) || 1;
  const origin = triple((axis) => extents[axis][0] - size);
  const shape = triple((axis) => Math.ceil((extents[axis][1] - origin[axis]) / size) + 2);
  const data = new Float64Array(shape[0] * shape[1] * shape[2]);
  const distances = new Float32Array(data.length).fill(Infinity);
  for (const [vertex, point] of points.entries()) {
    const position = triple((axis) => (point[axis] - origin[axis]) / size);
    for (let corner = 0; corner < 8; corner++) {
      const [x, y, z]: Triple = triple((axis) => Math.floor(position[axis]) + ((corner >> axis) & 1));
      const voxel = x + shape[0] * (y + shape[1] * z);
      const distance = Math.hypot(x - position[0], y - position[1], z - position[2]);
      if (distance >= Math.min(1, distances[voxel])) continue;
      distances[voxel] = distance;
      data[voxel] = values[vertex];
    }
  }
  const affine = [
    [size, 0, 0, origin[0]],
    [0, size, 0, origin[1]],
    [0, 0, size, origin[2]],
    [0, 0, 0, 1],
  ];
  return new NiftiImage({ shape, affine, data });
}
