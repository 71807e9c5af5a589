// Lloyd's iteration under any distance, on ml-kmeans. It is taken a step at a time, so that the work can be aborted,
// and a cluster that has emptied can be filled.
import { dot, sum } from '../../core/arrays.js';
import type { Monitor } from '../../core/monitor.js';
import type { Matrix, MatrixData } from '../../linalg/matrix.js';
import { stackRows, transposed } from '../../linalg/rearrange.js';
import { columnMoments } from '../../stats/moments.js';
import { fillEmpty, type KMeansSettings, type Partition } from './lloyd.js';
import { clusterSizePowers, clusterSums } from './means.js';
import { listOfRows, type DistanceFunction } from './metrics.js';

function meansOf(points: MatrixData, labels: Int32Array): Matrix {
  return transposed(clusterSums(transposed(points), labels, clusterSizePowers(-1, labels)));
}

/** The inertia is the sum of the points' distances to their centres, not squared. */
export async function metricKMeans(
  points: MatrixData,
  start: MatrixData,
  distance: DistanceFunction,
  { maxIter, shift = 0 }: KMeansSettings,
  monitor: Monitor,
): Promise<Partition> {
  const { kmeans } = await import('ml-kmeans');
  const rows = listOfRows(points);
  const minShift = shift > 0 ? (shift * sum(columnMoments(points).sumsOfSquares)) / points.data.length : 0;
  let centres = listOfRows(start);
  let labels = new Int32Array(rows.length).fill(-1);
  const distancesTo = (means: number[][]): Float64Array =>
    Float64Array.from(labels, (label, row) => distance(rows[row], means[label]));
  let iterations = 0;
  let converged = false;
  while (!converged && iterations < maxIter) {
    const before = { centres, labels };
    const step = kmeans(rows, centres.length, {
      initialization: centres,
      maxIterations: 1,
      distanceFunction: distance,
    });
    labels = Int32Array.from(step.clusters);
    centres = step.centroids;
    if (new Set(labels).size < centres.length) {
      fillEmpty(labels, distancesTo(centres), centres.length);
      centres = listOfRows(meansOf(points, labels));
    }
    const shifts = centres.flatMap((centre, cluster) =>
      centre.map((value, column) => value - before.centres[cluster][column]),
    );
    converged = labels.every((label, row) => label === before.labels[row]) || dot(shifts, shifts) <= minShift;
    await monitor.report('clustering', converged ? maxIter : iterations + 1, maxIter);
    iterations++;
  }
  return { labels, centres: stackRows(centres), inertia: sum(distancesTo(centres)), iterations, converged };
}
