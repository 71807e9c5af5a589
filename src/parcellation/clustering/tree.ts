import { range } from '../../core/arrays.js';
import { UnionFind } from '../../image/mask-graph.js';

export const LINKAGES = ['ward', 'complete', 'average', 'single'] as const;
export type Linkage = (typeof LINKAGES)[number];

/** The merges of an agglomeration, in order. Merge m joins the clusters that hold the points `first[m]` and `second[m]`. */
export interface Tree {
  readonly leaves: number;
  readonly first: Int32Array;
  readonly second: Int32Array;
  readonly distances: Float64Array;
}

/** The distance from a merged cluster to a third, given those of its two parts and the share of the first in its size. */
export const LINKAGE_UPDATES: Record<Exclude<Linkage, 'ward'>, (a: number, b: number, share: number) => number> = {
  complete: (a, b) => Math.max(a, b),
  single: (a, b) => Math.min(a, b),
  average: (a, b, share) => share * a + (1 - share) * b,
};

/** The number of connected components of the tree's graph, which is the minimum number of clusters. */
export function componentCountOf({ leaves, first }: Tree): number {
  return leaves - first.length;
}

export function cutTree({ leaves, first, second }: Tree, clusters: number): Int32Array {
  const sets = new UnionFind(leaves);
  for (let merge = 0; merge < leaves - clusters; merge++) sets.union(first[merge], second[merge]);
  return sets.labels();
}

/** Two numbers for each merge, as in scikit-learn: a point's own, or `leaves` + m for the cluster that merge m made. */
export function childrenOf({ leaves, first, second }: Tree): Int32Array {
  const sets = new UnionFind(leaves);
  const nodeOf = range(leaves);
  const children = new Int32Array(2 * first.length);
  first.forEach((point, merge) => {
    const a = nodeOf[sets.find(point)];
    const b = nodeOf[sets.find(second[merge])];
    children.set([Math.min(a, b), Math.max(a, b)], 2 * merge);
    sets.union(point, second[merge]);
    nodeOf[sets.find(point)] = leaves + merge;
  });
  return children;
}
