// The connectivity constraint of a clustering: a user's graph, its contraction, and how many clusters it allows.
import * as v from 'valibot';
import { isList, range } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { optional } from '../../core/options.js';
import { count } from '../../core/wording.js';
import type { Connectivity } from '../../image/mask-graph.js';
import { asMatrix, isMatrixLike, type MatrixLike } from '../../linalg/matrix.js';

export type ConnectivityLike = Connectivity<ArrayLike<number>> | MatrixLike;

const edgeList = v.object({ nNodes: v.number(), from: v.custom(isList), to: v.custom(isList) });

export const connectivityOption = optional(
  v.custom<ConnectivityLike>((value) => v.is(edgeList, value) || isMatrixLike(value)),
  'a square matrix that is not 0 for neighbours, a list of edges as { nNodes, from, to }',
);

/** The graph of the pairs (ends[from[e]], ends[to[e]]), each once and with its lower node first, and without loops. */
export function contract(
  { from, to }: Connectivity<ArrayLike<number>>,
  ends: Int32Array,
  nNodes: number,
): Connectivity {
  const keys = new Float64Array(from.length);
  let found = 0;
  for (let edge = 0; edge < from.length; edge++) {
    const a = ends[from[edge]];
    const b = ends[to[edge]];
    if (a !== b) keys[found++] = Math.min(a, b) * nNodes + Math.max(a, b);
  }
  const sorted = keys.subarray(0, found).sort();
  const distinct = sorted.filter((key, index) => index === 0 || key !== sorted[index - 1]);
  return {
    nNodes,
    from: new Int32Array(distinct.map((key) => key / nNodes)),
    to: new Int32Array(distinct.map((key) => key % nNodes)),
  };
}

/** A user's graph over `points` points, checked. `unit` is what a point is called. */
export function checkGraph(given: ConnectivityLike, points: number, unit: string): Connectivity {
  const graph = isMatrixLike(given) ? fromAdjacency(given) : given;
  if (graph.nNodes !== points)
    throw new DataError(
      `connectivity has ${graph.nNodes} nodes, but X has ${count(points, unit)}. Give one node for each.`,
    );
  const stray = [graph.from, graph.to]
    .flatMap((ends) => Array.from(ends))
    .find((node) => !(Number.isInteger(node) && node >= 0 && node < points));
  if (stray !== undefined || graph.from.length !== graph.to.length) {
    const fault =
      stray === undefined ? `${graph.from.length} values in from and ${graph.to.length} in to` : `the node ${stray}`;
    throw new DataError(`connectivity has ${fault}. Give each edge two nodes from 0 to ${points - 1}.`);
  }
  return contract(graph, range(points), points);
}

function fromAdjacency(given: MatrixLike): Connectivity<number[]> {
  const { rows, columns, data } = asMatrix(given, 'connectivity');
  if (rows !== columns)
    throw new DataError(`connectivity is ${rows} × ${columns}. Give a square matrix, with a row for each point.`);
  const from: number[] = [];
  const to: number[] = [];
  data.forEach((value, index) => value !== 0 && (from.push(Math.floor(index / rows)), to.push(index % rows)));
  return { nNodes: rows, from, to };
}

/** What is being clustered, for messages. */
export interface ClusterRequest {
  /** The option that asks for so many clusters. */
  readonly option: string;
  readonly nClusters: number;
  /** What holds the points, such as "the mask". */
  readonly owner: string;
  /** What its points are called, in the plural. */
  readonly unit: string;
}

/** `components` is the number of connected components of the graph, or 1 without one. */
export function checkClusterCount(
  { option, nClusters, owner, unit }: ClusterRequest,
  points: number,
  components: number,
): void {
  if (nClusters > points)
    throw new DataError(
      `${option} is ${nClusters}, but ${owner} has only ${points} ${unit}. Ask for ${points} or fewer.`,
    );
  if (nClusters >= components) return;
  throw new DataError(
    `${option} is ${nClusters}, but ${owner} is in ${components} pieces that do not touch, and a connected cluster cannot span two. Ask for ${components} or more, keep only the large pieces, or use k-means.`,
  );
}
