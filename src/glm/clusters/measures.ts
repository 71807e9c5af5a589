// The size, the mass and the TFCE score of clusters, on the elements of a mask.
import { indicesWhere, magnitude } from '../../core/arrays.js';
import { labelComponents } from '../../image/components.js';
import { neighbourhoodOf, type Adjacency } from '../../image/mask-graph.js';

export interface Clusters {
  /** From 1 on, and 0 outside every cluster. */
  readonly labels: Int32Array;
  readonly sizes: number[];
  /** Each cluster's sum of the statistic's excess over the threshold. */
  readonly masses: Float64Array;
}

/** The clusters of the columns beyond `threshold`. Positive and negative values form separate clusters. */
export function clustersOver(stat: Float64Array, threshold: number, twoSided: boolean, adjacency: Adjacency): Clusters {
  const signs = new Int8Array(stat.length);
  for (let column = 0; column < stat.length; column++) {
    if (stat[column] > threshold) signs[column] = 1;
    else if (twoSided && stat[column] < -threshold) signs[column] = -1;
  }
  const members = indicesWhere(stat.length, (column) => signs[column] !== 0);
  const { labels, sizes } = labelComponents(signs, members, neighbourhoodOf(adjacency));
  const masses = new Float64Array(sizes.length);
  for (const column of members) masses[labels[column] - 1] += signs[column] * stat[column] - threshold;
  return { labels, sizes, masses };
}

const HEIGHTS = 100;

/** Buckets the columns by the highest of the thresholds that they reach, as linked lists. */
function byHeight(stat: Float64Array, twoSided: boolean): { peak: number; heads: Int32Array; next: Int32Array } {
  const peak = twoSided ? magnitude(stat) : stat.reduce((max, value) => Math.max(max, value), 0);
  const heads = new Int32Array(HEIGHTS + 1).fill(-1);
  const next = new Int32Array(stat.length);
  for (let column = 0; column < stat.length; column++) {
    const level = Math.floor(((twoSided ? Math.abs(stat[column]) : stat[column]) / peak) * HEIGHTS);
    if (!(level >= 1)) continue;
    next[column] = heads[level];
    heads[level] = column;
  }
  return { peak, heads, next };
}

/**
 * Threshold-free cluster enhancement (Smith and Nichols 2009, NeuroImage 44:83), on nilearn's scale: the sum of
 * √size · height² over 100 heights up to the map's peak. As the height falls, clusters merge in a union-find by size.
 * A column's score is the sum of `increments` along its path to the root, so only the roots are updated at each height.
 * `UnionFind` would shorten those paths, so it cannot serve here.
 */
export function tfceScores(stat: Float64Array, twoSided: boolean, { starts, targets }: Adjacency): Float64Array {
  const { peak, heads, next } = byHeight(stat, twoSided);
  const parents = new Int32Array(stat.length);
  const sizes = new Int32Array(stat.length);
  const roots = new Int32Array(stat.length);
  const increments = new Float64Array(stat.length);
  const rootOf = (column: number): number => {
    while (parents[column] !== column) column = parents[column];
    return column;
  };
  let nRoots = 0;
  for (let level = HEIGHTS; level >= 1; level--) {
    for (let column = heads[level]; column >= 0; column = next[column]) {
      parents[column] = roots[nRoots++] = column;
      sizes[column] = 1;
      for (let index = starts[column], root = column; index < starts[column + 1]; index++) {
        const neighbour = targets[index];
        if (sizes[neighbour] === 0 || stat[neighbour] * stat[column] < 0) continue;
        const other = rootOf(neighbour);
        if (other === root) continue;
        const smaller = sizes[other] < sizes[root] ? other : root;
        root = other + root - smaller;
        parents[smaller] = root;
        sizes[root] += sizes[smaller];
        increments[smaller] -= increments[root];
      }
    }
    const square = ((peak * level) / HEIGHTS) ** 2;
    const before = nRoots;
    nRoots = 0;
    for (let index = 0; index < before; index++) {
      const root = roots[index];
      if (parents[root] !== root) continue;
      increments[root] += Math.sqrt(sizes[root]) * square;
      roots[nRoots++] = root;
    }
  }
  const scores = new Float64Array(stat.length);
  for (let column = 0; column < stat.length; column++) {
    if (sizes[column] === 0) continue;
    let score = increments[column];
    for (let node = column; parents[node] !== node;) score += increments[(node = parents[node])];
    scores[column] = stat[column] < 0 ? -score : score;
  }
  return scores;
}
