// The centres that k-means starts from.
import { range, sum } from '../../core/arrays.js';
import type { Monitor } from '../../core/monitor.js';
import type { Random } from '../../core/random.js';
import type { Matrix, MatrixData } from '../../linalg/matrix.js';
import { takeRows } from '../../linalg/rearrange.js';
import { Points } from './points.js';

export const SEEDINGS = ['k-means++', 'random'] as const;
export type Seeding = (typeof SEEDINGS)[number];

function drawByWeight(weights: Float64Array, total: number, random: Random): number {
  let remaining = random.uniform() * total;
  for (let point = 0; point < weights.length; point++) if ((remaining -= weights[point]) < 0) return point;
  return random.integer(weights.length);
}

/** Greedy k-means++: each new centre is the best of a few points drawn by their squared distance (Arthur and Vassilvitskii 2007, SODA). */
async function kMeansPlusPlus(
  matrix: MatrixData,
  clusters: number,
  random: Random,
  monitor: Monitor,
): Promise<Int32Array> {
  const points = new Points(matrix);
  const chosen = new Int32Array(clusters);
  let nearest = new Float64Array(matrix.rows).fill(Infinity);
  for (let cluster = 0; cluster < clusters; cluster++) {
    const total = sum(nearest);
    const candidates =
      cluster === 0
        ? [random.integer(matrix.rows)]
        : Array.from(range(2 + Math.floor(Math.log(clusters))), () => drawByWeight(nearest, total, random));
    const outcomes = candidates.map(() => new Float64Array(matrix.rows));
    for (let point = 0; point < matrix.rows; point++) {
      for (let candidate = 0; candidate < candidates.length; candidate++) {
        outcomes[candidate][point] = Math.min(nearest[point], points.squaredDistance(point, candidates[candidate]));
      }
    }
    const costs = outcomes.map(sum);
    const best = costs.indexOf(Math.min(...costs));
    chosen[cluster] = candidates[best];
    nearest = outcomes[best];
    await monitor.yieldToEventLoop();
  }
  return chosen;
}

export function sampleRows(points: MatrixData, count: number, random: Random): Matrix {
  return takeRows(points, random.shuffle(range(points.rows)).slice(0, count).sort());
}

export async function seedCentres(
  points: MatrixData,
  clusters: number,
  seeding: Seeding,
  random: Random,
  monitor: Monitor,
): Promise<Matrix> {
  return seeding === 'random'
    ? sampleRows(points, clusters, random)
    : takeRows(points, await kMeansPlusPlus(points, clusters, random, monitor));
}
