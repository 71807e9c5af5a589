// The nearest of many points on the unit sphere, in constant time. Each face of a cube around the sphere is cut into
// square cells, and a cell lists the few points that can be nearest to some direction through it.
import { range } from '../../core/arrays.js';

/** Plain data. The candidates of cell i are `candidates` from `starts[i]` to before `starts[i + 1]`. */
export interface PointIndex {
  /** Unit vectors, as x, y, z, x, y, z and so on. */
  readonly points: Float64Array;
  /** The cells along the side of a face: a power of 2. */
  readonly side: number;
  readonly starts: Int32Array;
  readonly candidates: Int32Array;
}

const CELLS_PER_POINT = 3;

/** The unit vector through (u, v) of a face, whose corners are at ±1. */
function directionOf(face: number, u: number, v: number): number[] {
  const norm = Math.sqrt(1 + u * u + v * v);
  const direction = [0, 0, 0];
  const axis = face >> 1;
  direction[axis] = (face & 1 ? -1 : 1) / norm;
  direction[(axis + 1) % 3] = u / norm;
  direction[(axis + 2) % 3] = v / norm;
  return direction;
}

/** Halves the cells level by level. Each keeps those of its parent's candidates that the triangle inequality allows. */
export function indexPoints(points: Float64Array): PointIndex {
  const count = points.length / 3;
  const distances = new Float64Array(count);
  let index: PointIndex = {
    points,
    side: 1,
    starts: range(7).map((face) => face * count),
    candidates: range(6 * count).map((position) => position % count),
  };
  while (6 * index.side ** 2 < Math.max(CELLS_PER_POINT * count, 1000)) {
    const side = 2 * index.side;
    const starts = new Int32Array(6 * side * side + 1);
    const candidates = new Int32Array(4 * index.candidates.length);
    // Projecting onto the sphere only shortens, so half a cell's diagonal bounds its radius.
    const radius = Math.SQRT2 / side;
    let kept = 0;
    for (let cell = 0; cell < 6 * side * side; cell++) {
      const face = Math.floor(cell / (side * side));
      const row = Math.floor(cell / side) % side;
      const column = cell % side;
      const [x, y, z] = directionOf(face, (2 * row + 1) / side - 1, (2 * column + 1) / side - 1);
      const parent = (face * index.side + (row >> 1)) * index.side + (column >> 1);
      const first = index.starts[parent];
      const length = index.starts[parent + 1] - first;
      let nearest = Infinity;
      for (let position = 0; position < length; position++) {
        const at = 3 * index.candidates[first + position];
        distances[position] = Math.sqrt((points[at] - x) ** 2 + (points[at + 1] - y) ** 2 + (points[at + 2] - z) ** 2);
        nearest = Math.min(nearest, distances[position]);
      }
      for (let position = 0; position < length; position++)
        if (distances[position] <= nearest + 2 * radius) candidates[kept++] = index.candidates[first + position];
      starts[cell + 1] = kept;
    }
    index = { points, side, starts, candidates: candidates.slice(0, kept) };
  }
  return index;
}

/** The number of the point that is nearest to a unit vector. */
export function nearestPoint(
  { points, side, starts, candidates }: PointIndex,
  x: number,
  y: number,
  z: number,
): number {
  const ax = Math.abs(x);
  const ay = Math.abs(y);
  const az = Math.abs(z);
  const axis = ax >= ay && ax >= az ? 0 : ay >= az ? 1 : 2;
  const along = axis === 0 ? x : axis === 1 ? y : z;
  const half = side / 2;
  const scale = half / Math.abs(along);
  const row = Math.min(side - 1, ((axis === 0 ? y : axis === 1 ? z : x) * scale + half) | 0);
  const column = Math.min(side - 1, ((axis === 0 ? z : axis === 1 ? x : y) * scale + half) | 0);
  const cell = ((2 * axis + (along < 0 ? 1 : 0)) * side + row) * side + column;
  let nearest = 0;
  let highest = -Infinity;
  for (let position = starts[cell], end = starts[cell + 1]; position < end; position++) {
    const point = candidates[position];
    const cosine = points[3 * point] * x + points[3 * point + 1] * y + points[3 * point + 2] * z;
    if (cosine <= highest) continue;
    highest = cosine;
    nearest = point;
  }
  return nearest;
}
