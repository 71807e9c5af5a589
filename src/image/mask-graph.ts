// The neighbour graph of a mask: voxels that share a face, or vertices that share an edge. Its nodes are the mask's
// elements, in the order of a masker's columns. Cluster inference walks it, and connected clusterings merge along it.
import { range } from '../core/arrays.js';
import type { Neighbourhood } from './components.js';
import type { Layer } from './mask.js';

/** A graph as compressed sparse rows. The neighbours of node i are `targets` from `starts[i]` to before `starts[i + 1]`. */
export interface Adjacency {
  readonly starts: Int32Array;
  readonly targets: Int32Array;
  readonly maxNeighbours: number;
}

/** An undirected graph as a list of edges. Edge e joins the nodes `from[e]` and `to[e]`. */
export interface Connectivity<Indices = Int32Array> {
  /** The number of nodes, which are numbered from 0. */
  readonly nNodes: number;
  /** One end of each edge. */
  readonly from: Indices;
  /** The other end of each edge. */
  readonly to: Indices;
}

export function adjacencyWithin({ space, frame }: Layer): Adjacency {
  const elements = space.elementsOf(frame);
  const neighbourhood = space.neighbourhood();
  const { maxNeighbours } = neighbourhood;
  const nodeOf = new Int32Array(space.size).fill(-1);
  elements.forEach((element, node) => (nodeOf[element] = node));
  const neighbours = new Int32Array(maxNeighbours);
  const starts = new Int32Array(elements.length + 1);
  const targets = new Int32Array(elements.length * maxNeighbours);
  let end = 0;
  for (let node = 0; node < elements.length; node++) {
    const count = neighbourhood.find(elements[node], neighbours);
    for (let index = 0; index < count; index++)
      if (nodeOf[neighbours[index]] >= 0) targets[end++] = nodeOf[neighbours[index]];
    starts[node + 1] = end;
  }
  return { starts, targets: targets.slice(0, end), maxNeighbours };
}

/** The same graph with each edge once, from its lower node. The order of the edges decides a clustering's ties. */
export function graphOf(mask: Layer): Connectivity {
  const { starts, targets } = adjacencyWithin(mask);
  const nNodes = starts.length - 1;
  const from = new Int32Array(targets.length >> 1);
  const to = new Int32Array(from.length);
  let edges = 0;
  for (let node = 0; node < nNodes; node++) {
    for (let index = starts[node + 1] - 1; index >= starts[node]; index--) {
      if (targets[index] <= node) continue;
      from[edges] = node;
      to[edges++] = targets[index];
    }
  }
  return { nNodes, from: from.slice(0, edges), to: to.slice(0, edges) };
}

/** The graph as `labelComponents` takes it. */
export function neighbourhoodOf({ starts, targets, maxNeighbours }: Adjacency): Neighbourhood {
  return {
    maxNeighbours,
    find(node, neighbours) {
      for (let index = starts[node]; index < starts[node + 1]; index++)
        neighbours[index - starts[node]] = targets[index];
      return starts[node + 1] - starts[node];
    },
  };
}

/** Disjoint sets of nodes, with path halving. A set's root is its lowest node. */
export class UnionFind {
  readonly #parents: Int32Array;
  /** The number of sets. */
  count: number;

  constructor(nodes: number) {
    this.#parents = range(nodes);
    this.count = nodes;
  }

  /** The root of the set that holds `node`. */
  find(node: number): number {
    const parents = this.#parents;
    while (parents[node] !== node) node = parents[node] = parents[parents[node]];
    return node;
  }

  union(a: number, b: number): void {
    const first = this.find(a);
    const second = this.find(b);
    if (first === second) return;
    this.#parents[Math.max(first, second)] = Math.min(first, second);
    this.count--;
  }

  /** Each node's set, numbered from 0 in the order of their first nodes. */
  labels(): Int32Array {
    const labels = new Int32Array(this.#parents.length);
    for (let node = 0, next = 0; node < labels.length; node++) {
      const root = this.find(node);
      labels[node] = root === node ? next++ : labels[root];
    }
    return labels;
  }
}

/** The number of connected components. */
export function countComponents({ nNodes, from, to }: Connectivity): number {
  const sets = new UnionFind(nNodes);
  from.forEach((node, edge) => sets.union(node, to[edge]));
  return sets.count;
}
