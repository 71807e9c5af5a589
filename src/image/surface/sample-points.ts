// Where around each vertex a volume is sampled.
import { DataError, OptionError } from '../../core/errors.js';
import { triple, type Triple } from '../grid.js';
import { normalsOf, type Mesh } from './mesh.js';

export interface SamplingScheme {
  readonly kind: 'auto' | 'line' | 'ball' | 'depth';
  readonly radius: number;
  readonly nSamples: number | null;
  readonly depth: readonly number[] | null;
}

const LLOYD_ITERATIONS = 30;
const CLOUD_POINTS_PER_SAMPLE = 100;

function evenlySpaced(first: number, last: number, count: number): number[] {
  return Array.from({ length: count }, (_, index) => first + ((last - first) * index) / Math.max(1, count - 1));
}

/** Points that fill the unit ball evenly: the k-means centres of a much denser cloud of points (Lloyd 1982). */
function ballPoints(count: number): Triple[] {
  const cloud: Triple[] = [];
  // Roberts' low-discrepancy sequence, from the real root of x⁴ = x + 1.
  for (let index = 1; cloud.length < count * CLOUD_POINTS_PER_SAMPLE; index++) {
    const point = triple((axis) => 2 * ((index / 1.2207440846057596 ** (axis + 1)) % 1) - 1);
    if (Math.hypot(...point) <= 1) cloud.push(point);
  }
  let centres = cloud.slice(0, count);
  for (let iteration = 0; iteration < LLOYD_ITERATIONS; iteration++) {
    const cells = centres.map((centre): Triple[] => [centre]);
    for (const [x, y, z] of cloud) {
      const distances = centres.map((centre) => (centre[0] - x) ** 2 + (centre[1] - y) ** 2 + (centre[2] - z) ** 2);
      cells[distances.indexOf(Math.min(...distances))].push([x, y, z]);
    }
    centres = cells.map((cell) =>
      triple((axis) => cell.reduce((total, point) => total + point[axis], 0) / cell.length),
    );
  }
  return centres;
}

/** For a vertex, its sample points in millimetres. */
export function samplePoints(
  mesh: Mesh,
  inner: Mesh | null,
  { kind, radius, nSamples, depth }: SamplingScheme,
): (vertex: number) => Triple[] {
  const around = (offsetsOf: (vertex: number) => Triple[]) => (vertex: number) =>
    offsetsOf(vertex).map((offset) => triple((axis) => mesh.coordinates.get(vertex, axis) + offset[axis]));

  if (kind === 'ball') {
    if (depth !== null)
      throw new OptionError("depth has no meaning with kind: 'ball'. Leave it out, or use 'line' or 'depth'.");
    const offsets = ballPoints(nSamples ?? 20).map((point) => triple((axis) => radius * point[axis]));
    return around(() => offsets);
  }
  if (kind === 'line' || (kind === 'auto' && inner === null)) {
    const normals = normalsOf(mesh);
    const depths = depth ?? evenlySpaced(-1, 1, nSamples ?? 10);
    return around((vertex) => depths.map((fraction) => triple((axis) => -radius * fraction * normals[vertex][axis])));
  }
  if (inner === null) throw new OptionError("kind is 'depth', which samples between two surfaces. Give innerMesh too.");
  if (inner.coordinates.rows !== mesh.coordinates.rows) {
    throw new DataError(
      `The mesh has ${mesh.coordinates.rows} vertices, but innerMesh has ${inner.coordinates.rows}. Give two surfaces of one hemisphere.`,
    );
  }
  const depths = depth ?? evenlySpaced(0, 1, nSamples ?? 10);
  return around((vertex) =>
    depths.map((fraction) =>
      triple((axis) => fraction * (inner.coordinates.get(vertex, axis) - mesh.coordinates.get(vertex, axis))),
    ),
  );
}
