// The size, the mass and the threshold-free score of clusters, on the elements of a mask.
import { indicesWhere, magnitude } from '../../core/arrays.js';
import { labelComponents, type Neighbourhood } from '../../image/components.js';
import type { Layer } from '../../image/mask.js';

/** Plain data. The neighbours of column i are `targets` from `starts[i]` to before `starts[i + 1]`. */
export interface Adjacency {
  readonly starts: Int32Array;
  readonly targets: Int32Array;
  readonly most: number;
}

export function adjacencyWithin({ space, frame }: Layer): Adjacency {
  const elements = space.elementsOf(frame);
  const neighbourhood = space.neighbourhood();
  const columns = new Int32Array(space.size).fill(-1);
  const found = new Int32Array(neighbourhood.most);
  elements.forEach((element, column) => (columns[element] = column));
  const starts = new Int32Array(elements.length + 1);
  const targets = [] as number[];
  elements.forEach((element, column) => {
    for (const other of found.subarray(0, neighbourhood.find(element, found)))
      if (columns[other] >= 0) targets.push(columns[other]);
    starts[column + 1] = targets.length;
  });
  return { starts, targets: Int32Array.from(targets), most: neighbourhood.most };
}

function neighbourhoodOf({ starts, targets, most }: Adjacency): Neighbourhood {
  return {
    most,
    find(column, found) {
      for (let place = starts[column]; place < starts[column + 1]; place++)
        found[place - starts[column]] = targets[place];
      return starts[column + 1] - starts[column];
    },
  };
}

export interface Clusters {
  /** From 1 on, and 0 outside every cluster. */
  readonly labels: Int32Array;
  readonly sizes: number[];
  /** The sum of what the statistic has over the threshold. */
  readonly masses: Float64Array;
}

/** The signs cluster apart. */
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

/** The columns that first appear at each height, as linked lists. */
function byHeight(stat: Float64Array, twoSided: boolean): { top: number; heads: Int32Array; next: Int32Array } {
  const top = twoSided ? magnitude(stat) : stat.reduce((most, own) => Math.max(most, own), 0);
  const heads = new Int32Array(HEIGHTS + 1).fill(-1);
  const next = new Int32Array(stat.length);
  for (let column = 0; column < stat.length; column++) {
    const level = Math.floor(((twoSided ? Math.abs(stat[column]) : stat[column]) / top) * HEIGHTS);
    if (!(level >= 1)) continue;
    next[column] = heads[level];
    heads[level] = column;
  }
  return { top, heads, next };
}

/**
 * Threshold-free cluster enhancement (Smith and Nichols 2009, NeuroImage 44:83), on nilearn's scale: the sum of
 * √size · height² over 100 heights up to the map's peak. The height falls and clusters merge, each into the larger. A
 * column's score is the sum along its path to the root, so only the roots are touched at each height.
 */
export function enhanced(stat: Float64Array, twoSided: boolean, { starts, targets }: Adjacency): Float64Array {
  const { top, heads, next } = byHeight(stat, twoSided);
  const [parents, sizes, roots] = [0, 1, 2].map(() => new Int32Array(stat.length));
  const gains = new Float64Array(stat.length);
  const rootOf = (column: number): number => {
    while (parents[column] !== column) column = parents[column];
    return column;
  };
  let live = 0;
  for (let level = HEIGHTS; level >= 1; level--) {
    for (let column = heads[level]; column >= 0; column = next[column]) {
      parents[column] = roots[live++] = column;
      sizes[column] = 1;
      for (let place = starts[column], own = column; place < starts[column + 1]; place++) {
        const neighbour = targets[place];
        if (sizes[neighbour] === 0 || stat[neighbour] * stat[column] < 0) continue;
        const other = rootOf(neighbour);
        if (other === own) continue;
        const small = sizes[other] < sizes[own] ? other : own;
        own = other + own - small;
        parents[small] = own;
        sizes[own] += sizes[small];
        gains[small] -= gains[own];
      }
    }
    const square = ((top * level) / HEIGHTS) ** 2;
    const before = live;
    live = 0;
    for (let place = 0; place < before; place++) {
      const root = roots[place];
      if (parents[root] !== root) continue;
      gains[root] += Math.sqrt(sizes[root]) * square;
      roots[live++] = root;
    }
  }
  const scores = new Float64Array(stat.length);
  for (let column = 0; column < stat.length; column++) {
    if (sizes[column] === 0) continue;
    let score = gains[column];
    for (let node = column; parents[node] !== node;) score += gains[(node = parents[node])];
    scores[column] = stat[column] < 0 ? -score : score;
  }
  return scores;
}
