// Optimal leaf ordering: of all the ways to flip a dendrogram's branches, the one with the minimum sum of distances
// between neighbouring leaves, by dynamic programming
// (Bar-Joseph et al. 2001, Bioinformatics 17:S22).
import type { Monitor } from '../core/monitor.js';

/** A leaf's number, or two branches. */
export type Tree = number | readonly [Tree, Tree];

interface Branch {
  readonly leaves: readonly number[];
  readonly halves: readonly [Branch, Branch] | null;
}

/** The leaves at which a path through all of `branch` can end, if it begins at `start`. */
function endsFrom({ leaves, halves }: Branch, start: number): readonly number[] {
  if (halves === null) return leaves;
  return halves[Number(halves[0].leaves.includes(start))].leaves;
}

/** `distances` is leaves × leaves. */
export async function optimalLeafOrder(
  tree: Tree,
  distances: readonly number[][],
  monitor: Monitor,
): Promise<number[]> {
  // For two leaves, the shortest path from one to the other through all of the smallest branch that holds both.
  const lengths = distances.map(() => new Float64Array(distances.length));

  async function measure(node: Tree): Promise<Branch> {
    if (typeof node === 'number') return { leaves: [node], halves: null };
    const left = await measure(node[0]);
    const right = await measure(node[1]);
    const entries = right.leaves.map((last) => endsFrom(right, last));
    const viaEntry = new Float64Array(distances.length);
    for (const first of left.leaves) {
      const exits = endsFrom(left, first);
      for (const entry of right.leaves) {
        viaEntry[entry] = exits.reduce(
          (min, exit) => Math.min(min, lengths[first][exit] + distances[entry][exit]),
          Infinity,
        );
      }
      right.leaves.forEach((last, index) => {
        const length = entries[index].reduce(
          (min, entry) => Math.min(min, viaEntry[entry] + lengths[last][entry]),
          Infinity,
        );
        lengths[first][last] = lengths[last][first] = length;
      });
      await monitor.yieldToEventLoop();
    }
    return { leaves: [...left.leaves, ...right.leaves], halves: [left, right] };
  }

  function bestPair(from: readonly number[], to: readonly number[], cost: (a: number, b: number) => number): number[] {
    let best = [from[0], to[0]];
    let min = Infinity;
    for (const a of from)
      for (const b of to)
        if (cost(a, b) < min) {
          best = [a, b];
          min = cost(a, b);
        }
    return best;
  }

  function path({ leaves, halves }: Branch, first: number, last: number): number[] {
    if (halves === null) return [...leaves];
    const [near, far] = halves[0].leaves.includes(first) ? halves : [halves[1], halves[0]];
    const [exit, entry] = bestPair(
      endsFrom(near, first),
      endsFrom(far, last),
      (a, b) => lengths[first][a] + distances[a][b] + lengths[b][last],
    );
    return [...path(near, first, exit), ...path(far, entry, last)];
  }

  const root = await measure(tree);
  if (root.halves === null) return [...root.leaves];
  const ends = bestPair(root.halves[0].leaves, root.halves[1].leaves, (a, b) => lengths[a][b]);
  return path(root, Math.min(...ends), Math.max(...ends));
}
