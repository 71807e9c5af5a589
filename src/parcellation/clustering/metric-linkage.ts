// Agglomeration under any distance, on ml-hclust.
import type { Cluster } from 'ml-hclust';
import { range } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import type { Monitor } from '../../core/monitor.js';
import { Matrix, plainMatrix, type MatrixData } from '../../linalg/matrix.js';
import { gram } from '../../linalg/products.js';
import type { Task } from '../../parallel/executor.js';
import { mapTasks, SERIAL } from '../../parallel/map-tasks.js';
import { distanceUnder, listOfRows, type Metric } from './metrics.js';
import type { Linkage, Tree } from './tree.js';

/** ml-hclust takes cubic time without a break, so a large tree goes to a thread. It takes this many operations, times rows³. */
const OPERATIONS = 30;
export const MAX_METRIC_ROWS = 4000;

/** The merges under a root by ascending height, each after those of its children. */
function treeOf(root: Cluster): Tree {
  const nodes = [root];
  for (const node of nodes) nodes.push(...node.children);
  const leafOf = new Map<Cluster, number>();
  const heightOf = new Map<Cluster, number>();
  for (const node of nodes.reverse()) {
    leafOf.set(node, node.isLeaf ? node.index : (leafOf.get(node.children[0]) as number));
    // Rounding may leave a merge a hair under one of its children.
    heightOf.set(node, Math.max(node.height, ...node.children.map((child) => heightOf.get(child) as number)));
  }
  const height = (node: Cluster): number => heightOf.get(node) as number;
  const merges = nodes.filter(({ isLeaf }) => !isLeaf).sort((a, b) => height(a) - height(b));
  const leavesOf = (side: number): Int32Array =>
    Int32Array.from(merges, ({ children }) => leafOf.get(children[side]) as number);
  return { leaves: root.size, first: leavesOf(0), second: leavesOf(1), distances: Float64Array.from(merges, height) };
}

export const linkageTask: Task<MatrixData, Exclude<Linkage, 'ward'>, Tree> = {
  name: 'linkage',
  async run(distances, method) {
    const { agnes } = await import('ml-hclust');
    return treeOf(agnes(listOfRows(distances), { method, isDistanceMatrix: true }));
  },
};

async function distanceMatrix(
  points: MatrixData,
  metric: Exclude<Metric, 'euclidean'>,
  monitor: Monitor,
): Promise<MatrixData> {
  const size = points.rows;
  if (typeof metric !== 'function')
    return new Matrix(
      size,
      size,
      gram(points).data.map((cosine) => Math.max(0, 1 - cosine)),
    );
  const distance = distanceUnder(metric);
  const rows = listOfRows(points);
  const distances = new Matrix(size, size);
  for (const a of range(size)) {
    for (let b = 0; b < a; b++)
      distances.data[a * size + b] = distances.data[b * size + a] = distance(rows[a], rows[b]);
    await monitor.yieldToEventLoop();
  }
  return distances;
}

/** `points` are the rows as `rowsUnder` gives them. */
export async function metricTree(
  points: MatrixData,
  metric: Exclude<Metric, 'euclidean'>,
  linkage: Exclude<Linkage, 'ward'>,
  monitor: Monitor,
): Promise<Tree> {
  if (points.rows > MAX_METRIC_ROWS) {
    throw new DataError(
      `X has ${points.rows} rows, and for this metric the limit is ${MAX_METRIC_ROWS}. Give connectivity, use the metric 'euclidean', or use KMeans.`,
    );
  }
  const shared = plainMatrix(await distanceMatrix(points, metric, monitor));
  const job = { shared, inputs: [linkage], operations: OPERATIONS * points.rows ** 3, stage: 'clustering', monitor };
  const [tree] = await mapTasks(linkageTask, { ...job, ...SERIAL });
  return tree;
}
