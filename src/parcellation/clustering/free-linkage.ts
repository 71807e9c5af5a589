// Agglomeration in which any two clusters may join, by chains of nearest neighbours (Müllner 2011, arXiv:1109.2378).
import { pick, range } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import type { Monitor } from '../../core/monitor.js';
import type { MatrixData } from '../../linalg/matrix.js';
import { Points } from './points.js';
import { COMBINATIONS, type Linkage, type Tree } from './tree.js';

/** Their distances take 1.5 GiB. */
const MAX_POINTS = 20_000;

const placeOf = (a: number, b: number): number => (a > b ? (a * (a - 1)) / 2 + b : (b * (b - 1)) / 2 + a);

async function distancesOf(matrix: MatrixData, monitor: Monitor): Promise<Float64Array> {
  const points = new Points(matrix);
  const distances = new Float64Array(placeOf(matrix.rows, 0));
  for (let a = 1, place = 0; a < matrix.rows; a++) {
    for (let b = 0; b < a; b++) distances[place++] = Math.sqrt(points.squaredDistance(a, b));
    await monitor.yieldToEventLoop();
  }
  return distances;
}

/** `preferred` wins a tie, which keeps a chain from running in a circle. */
function nearestTo(cluster: number, preferred: number, distances: Float64Array, sizes: Int32Array): number {
  let nearest = preferred;
  let least = preferred < 0 ? Infinity : distances[placeOf(cluster, preferred)];
  for (let other = 0; other < sizes.length; other++) {
    if (other === cluster || sizes[other] === 0 || !(distances[placeOf(cluster, other)] < least)) continue;
    nearest = other;
    least = distances[placeOf(cluster, other)];
  }
  return nearest;
}

/** The updates of Lance and Williams 1967, The Computer Journal 9:373. */
function absorb(kept: number, gone: number, distances: Float64Array, sizes: Int32Array, linkage: Linkage): void {
  const between = distances[placeOf(kept, gone)];
  const size = sizes[kept] + sizes[gone];
  for (let other = 0; other < sizes.length; other++) {
    if (other === kept || other === gone || sizes[other] === 0) continue;
    const a = distances[placeOf(kept, other)];
    const b = distances[placeOf(gone, other)];
    const own = sizes[other];
    distances[placeOf(kept, other)] =
      linkage === 'ward'
        ? Math.sqrt(
            ((sizes[kept] + own) * a * a + (sizes[gone] + own) * b * b - own * between * between) / (size + own),
          )
        : COMBINATIONS[linkage](a, b, sizes[kept] / size);
  }
  sizes[kept] = size;
  sizes[gone] = 0;
}

export async function linkFreely(points: MatrixData, linkage: Linkage, monitor: Monitor): Promise<Tree> {
  const leaves = points.rows;
  if (leaves > MAX_POINTS) {
    throw new DataError(
      `X has ${leaves} rows, and without a connectivity graph the limit is ${MAX_POINTS}. Give connectivity, or use KMeans.`,
    );
  }
  const distances = await distancesOf(points, monitor);
  const sizes = new Int32Array(leaves).fill(1);
  const first = new Int32Array(leaves - 1);
  const second = new Int32Array(leaves - 1);
  const heights = new Float64Array(leaves - 1);
  const chain: number[] = [];
  for (let merge = 0; merge < leaves - 1;) {
    if (chain.length === 0) chain.push(sizes.findIndex((size) => size > 0));
    const tip = chain[chain.length - 1];
    const previous = chain.at(-2) ?? -1;
    const nearest = nearestTo(tip, previous, distances, sizes);
    if (nearest !== previous) {
      chain.push(nearest);
      continue;
    }
    chain.length -= 2;
    first[merge] = tip;
    second[merge] = previous;
    heights[merge] = distances[placeOf(tip, previous)];
    absorb(tip, previous, distances, sizes, linkage);
    await monitor.report('clustering', ++merge, leaves - 1);
  }
  const order = range(leaves - 1).sort((a, b) => heights[a] - heights[b] || a - b);
  return { leaves, first: pick(first, order), second: pick(second, order), distances: pick(heights, order) };
}
