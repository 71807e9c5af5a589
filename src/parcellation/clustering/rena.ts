// Recursive nearest agglomeration: in each round, every cluster joins its nearest neighbour
// (Hoyos-Idrobo et al. 2019, IEEE TPAMI 41:669).
import { indicesWhere, pick, range } from '../../core/arrays.js';
import type { Monitor } from '../../core/monitor.js';
import { UnionFind, type Connectivity } from '../../image/mask-graph.js';
import type { MatrixData } from '../../linalg/matrix.js';
import { contract } from './graph.js';
import { Points } from './points.js';

export const RENA_TOLERANCE = 1e-7;

/** The edges that are the shortest of one of their ends, or within the share `tolerance` of that. */
function nearestEdges(
  points: Points,
  rows: Int32Array,
  { nNodes, from, to }: Connectivity,
  tolerance: number,
): Int32Array {
  const lengths = new Float64Array(from.length);
  const shortest = new Float64Array(nNodes).fill(Infinity);
  for (let edge = 0; edge < from.length; edge++) {
    const length = (lengths[edge] = points.squaredDistance(rows[from[edge]], rows[to[edge]]));
    shortest[from[edge]] = Math.min(shortest[from[edge]], length);
    shortest[to[edge]] = Math.min(shortest[to[edge]], length);
  }
  return indicesWhere(
    from.length,
    (edge) => lengths[edge] * (1 - tolerance) <= Math.max(shortest[from[edge]], shortest[to[edge]]),
  );
}

/** Merges along the edges in order, until only `minClusters` are left. */
function joinAlong(edges: Int32Array, { nNodes, from, to }: Connectivity, minClusters: number): UnionFind {
  const sets = new UnionFind(nNodes);
  for (const edge of edges) if (sets.count > minClusters) sets.union(from[edge], to[edge]);
  return sets;
}

/** Moves the row of each cluster's first part to the plain mean of its parts, and gives those rows. */
function averageParts(points: Points, rows: Int32Array, labels: Int32Array, clusters: number): Int32Array {
  const clusterRows = new Int32Array(clusters);
  const parts = new Int32Array(clusters);
  labels.forEach((label, part) => {
    if (parts[label]++ === 0) clusterRows[label] = rows[part];
    else points.moveTowards(clusterRows[label], rows[part], 1 / parts[label]);
  });
  return clusterRows;
}

/** Gives exactly `clusters` clusters; or one for each connected component of the graph, if those are more. */
export async function rena(
  matrix: MatrixData,
  start: Connectivity,
  { clusters, tolerance }: { clusters: number; tolerance: number },
  monitor: Monitor,
): Promise<{ labels: Int32Array; rounds: number }> {
  const points = new Points(matrix);
  let labels = range(matrix.rows);
  let rows = range(matrix.rows);
  let graph = start;
  let rounds = 0;
  for (; graph.nNodes > clusters && graph.from.length > 0; rounds++) {
    await monitor.report('clustering', matrix.rows - graph.nNodes, matrix.rows);
    const edges = nearestEdges(points, rows, graph, tolerance);
    let sets = joinAlong(edges, graph, 0);
    if (sets.count < clusters) {
      // The last round can make only some of its joins. As in nilearn, those between the nodes whose numbers differ most come first.
      const span = graph.to.map((node, edge) => node - graph.from[edge]);
      sets = joinAlong(
        edges.sort((a, b) => span[b] - span[a] || a - b),
        graph,
        clusters,
      );
    }
    const joined = sets.labels();
    labels = pick(joined, labels);
    if (sets.count === clusters) graph = { nNodes: clusters, from: new Int32Array(0), to: new Int32Array(0) };
    else {
      rows = averageParts(points, rows, joined, sets.count);
      graph = contract(graph, joined, sets.count);
    }
  }
  await monitor.report('clustering', matrix.rows, matrix.rows);
  return { labels, rounds };
}
