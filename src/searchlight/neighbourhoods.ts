// Which voxels or vertices lie within a searchlight. They are found as they are needed, since the lists for a whole
// brain would be far larger than its images.
import { product, roundHalfEven } from '../core/arrays.js';
import { isDeepEqual } from '../platform/values.js';
import { invert } from '../image/affine.js';
import { applyAffine, distance, indicesOf, positionOf, triple, type Affine, type Grid } from '../image/grid.js';
import type { Space } from '../image/space.js';
import { adjacencyOf, type Adjacency } from '../image/surface/mesh.js';
import { SurfaceSpace } from '../image/surface/surface-space.js';
import { VolumeSpace } from '../image/volume-space.js';

/** So that a voxel exactly on the sphere is inside, whatever the rounding of the affine. */
const SLACK = 1 + 1e-6;

/** Plain data, which threads can share. The centres may lie on another grid than the images. */
export type Geometry =
  | { readonly radius: number; readonly grid: Grid; readonly centreGrid: Grid }
  | (Adjacency & { readonly radius: number; readonly lengths: Float64Array });

/** Calls `visit` for each element of the images that is within the radius of a centre. */
export type Finder = (centre: number, visit: (element: number) => void) => void;

/** Both spaces are of volumes, or both are the same mesh. */
export function geometryOf(space: Space, centres: Space, radius: number): Geometry {
  if (space instanceof VolumeSpace && centres instanceof VolumeSpace)
    return { radius, grid: space.grid, centreGrid: centres.grid };
  const meshes = space instanceof SurfaceSpace ? Object.values(space.mesh) : [];
  const points = meshes.flatMap(({ coordinates }) => coordinates.to2DArray());
  const { starts, vertices } = adjacencyOf(meshes);
  const lengths = new Float64Array(vertices.length);
  points.forEach((from, vertex) => {
    for (let edge = starts[vertex]; edge < starts[vertex + 1]; edge++) {
      lengths[edge] = distance(points[vertices[edge]], from);
    }
  });
  return { radius, starts, vertices, lengths };
}

/** As in nilearn, the voxel that holds the centre always belongs. */
function sphereFinder({ shape, affine }: Grid, centreGrid: Grid, radius: number): Finder {
  const toVoxels: Affine = invert(affine);
  const reach = triple((axis) => Math.max(0.5, radius * Math.hypot(...toVoxels[axis].slice(0, 3))) * SLACK);
  const [[ax, bx, cx], [ay, by, cy], [az, bz, cz]] = affine;
  const limit = (radius * SLACK) ** 2;
  return (centre, visit) => {
    const middle = applyAffine(toVoxels, positionOf(centreGrid, centre));
    const home = middle.map(roundHalfEven);
    const first = triple((axis) => Math.max(0, Math.ceil(middle[axis] - reach[axis])));
    const last = triple((axis) => Math.min(shape[axis] - 1, Math.floor(middle[axis] + reach[axis])));
    for (let i = first[0]; i <= last[0]; i++) {
      for (let j = first[1]; j <= last[1]; j++) {
        for (let k = first[2]; k <= last[2]; k++) {
          const u = i - middle[0];
          const v = j - middle[1];
          const w = k - middle[2];
          const squared =
            (ax * u + bx * v + cx * w) ** 2 + (ay * u + by * v + cy * w) ** 2 + (az * u + bz * v + cz * w) ** 2;
          if (squared <= limit || (i === home[0] && j === home[1] && k === home[2]))
            visit(i + shape[0] * (j + shape[1] * k));
        }
      }
    }
  };
}

/** For centres on the images' own grid, all spheres have one shape, which is found once. */
function shiftedSphereFinder(grid: Grid, radius: number): Finder {
  const [nx, ny, nz] = grid.shape;
  // The sphere in the middle of a grid that is twice as large has every offset that can stay within this one.
  const large = { ...grid, shape: triple((axis) => 2 * grid.shape[axis] - 1) };
  const offsets: number[] = [];
  sphereFinder(
    large,
    large,
    radius,
  )((product(large.shape) - 1) / 2, (element) =>
    offsets.push(...indicesOf(large.shape, element).map((index, axis) => index - grid.shape[axis] + 1)),
  );
  return (centre, visit) => {
    const x = centre % nx;
    const y = Math.floor(centre / nx) % ny;
    const z = Math.floor(centre / (nx * ny));
    for (let at = 0; at < offsets.length; at += 3) {
      const i = x + offsets[at];
      const j = y + offsets[at + 1];
      const k = z + offsets[at + 2];
      if (i >= 0 && i < nx && j >= 0 && j < ny && k >= 0 && k < nz) visit(i + nx * (j + ny * k));
    }
  };
}

/** Distance is measured along the mesh's edges, so that a disc never reaches across a sulcus. */
function discFinder({ starts, vertices }: Adjacency, lengths: Float64Array, radius: number): Finder {
  const distances = new Float64Array(starts.length - 1).fill(Infinity);
  return (centre, visit) => {
    // A vertex is queued again whenever a shorter way to it turns up, which within a small disc is seldom.
    const queue = [centre];
    distances[centre] = 0;
    for (const vertex of queue) {
      for (let edge = starts[vertex]; edge < starts[vertex + 1]; edge++) {
        const distance = distances[vertex] + lengths[edge];
        if (distance > radius * SLACK || distance >= distances[vertices[edge]]) continue;
        distances[vertices[edge]] = distance;
        queue.push(vertices[edge]);
      }
    }
    for (const vertex of queue) {
      if (distances[vertex] < Infinity) visit(vertex);
      distances[vertex] = Infinity;
    }
  };
}

export function finderFor(geometry: Geometry): Finder {
  if (!('grid' in geometry)) return discFinder(geometry, geometry.lengths, geometry.radius);
  const { grid, centreGrid, radius } = geometry;
  const isOneGrid = isDeepEqual([grid.shape, grid.affine], [centreGrid.shape, centreGrid.affine]);
  return isOneGrid ? shiftedSphereFinder(grid, radius) : sphereFinder(grid, centreGrid, radius);
}

/** What a task needs to find the members of its searchlights. */
export interface Membership {
  readonly geometry: Geometry;
  /** For each voxel or vertex of the images, its column among the signals, or −1. */
  readonly columnOf: Int32Array;
}

/** The columns of each searchlight, in ascending order. */
export function columnsOf({ geometry, columnOf }: Membership, centres: Int32Array): Int32Array[] {
  const find = finderFor(geometry);
  const found: number[] = [];
  const visit = (element: number): unknown => columnOf[element] >= 0 && found.push(columnOf[element]);
  const ends = centres.map((centre) => (find(centre, visit), found.length));
  // Views of one array, since an array for each would take longer to allocate than to fill.
  const all = new Int32Array(found);
  return Array.from(ends, (end, index) => all.subarray(index === 0 ? 0 : ends[index - 1], end).sort());
}
