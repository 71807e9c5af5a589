// Ranks and Kendall's τ. A searchlight ranks thousands of distances in every sphere, so values are sorted by spreading them
// over buckets, which takes linear time unless they are very unevenly spaced.
import { range } from '../core/arrays.js';

/** Up to this many values in a bucket are left to insertion. */
const MAX_INSERTED = 24;

/** Kept from call to call, since for a few dozen values allocating takes longer than sorting. */
let scratch = { order: new Int32Array(0), ends: new Int32Array(1) };

/** The indices of finite values, from the least up. They are valid until the next call. */
function argsort(values: Float64Array): Int32Array {
  const { length } = values;
  let min = Infinity;
  let max = -Infinity;
  for (let index = 0; index < length; index++) {
    if (values[index] < min) min = values[index];
    if (values[index] > max) max = values[index];
  }
  const scale = (length - 1) / (max - min);
  if (!(scale > 0 && scale < Infinity)) return range(length).sort((a, b) => values[a] - values[b]);

  if (scratch.order.length !== length) scratch = { order: new Int32Array(length), ends: new Int32Array(length + 1) };
  const { order, ends } = scratch;
  ends.fill(0);
  for (let index = 0; index < length; index++) ends[(((values[index] - min) * scale) | 0) + 1]++;
  for (let bucket = 1; bucket < length; bucket++) ends[bucket] += ends[bucket - 1];
  for (let index = 0; index < length; index++) order[ends[((values[index] - min) * scale) | 0]++] = index;
  for (let bucket = 0, start = 0; bucket < length; start = ends[bucket++])
    if (ends[bucket] - start > MAX_INSERTED) order.subarray(start, ends[bucket]).sort((a, b) => values[a] - values[b]);

  for (let next = 1; next < length; next++) {
    const index = order[next];
    let position = next;
    for (; position > 0 && values[order[position - 1]] > values[index]; position--)
      order[position] = order[position - 1];
    order[position] = index;
  }
  return order;
}

/** Replaces values by their ranks, from 0. Equal values share the mean of theirs, or with `'dense'` count as one. */
export function rankInPlace(values: Float64Array, ties: 'average' | 'dense'): Float64Array {
  const order = argsort(values);
  for (let start = 0, end = 1, distinct = 0; start < order.length; start = end++, distinct++) {
    while (end < order.length && values[order[end]] === values[order[start]]) end++;
    const rank = ties === 'dense' ? distinct : (start + end - 1) / 2;
    for (let position = start; position < end; position++) values[order[position]] = rank;
  }
  return values;
}

/** Dense ranks, with what Kendall's τ needs of them. */
export interface Ranking {
  readonly ranks: Int32Array;
  /** The items from the lowest rank up; those of rank r end before `ends[r]`. */
  readonly order: Int32Array;
  readonly ends: Int32Array;
  /** The number of pairs of items with different ranks. */
  readonly untied: number;
}

export function rankingOf(denseRanks: ArrayLike<number>): Ranking {
  const ranks = new Int32Array(denseRanks);
  let levels = 0;
  for (const rank of ranks) if (rank >= levels) levels = rank + 1;
  const ends = new Int32Array(levels + 1);
  for (const rank of ranks) ends[rank + 1]++;
  let untied = 0;
  for (let level = 1; level <= levels; level++) {
    untied += ends[level] * ends[level - 1];
    ends[level] += ends[level - 1];
  }
  const order = new Int32Array(ranks.length);
  for (let item = 0; item < ranks.length; item++) order[ends[ranks[item]]++] = item;
  return { ranks, order, ends: ends.subarray(0, levels), untied };
}

/** Concordant less discordant pairs of items. A Fenwick tree counts the lower ranks of `b` among the items that `a` ranks lower. */
export function concordance(a: Ranking, b: Ranking): number {
  if (b.ends.length > a.ends.length) return concordance(b, a);
  const { order, ends } = a;
  const { ranks } = b;
  const tree = new Int32Array(b.ends.length + 1);
  const seen = new Int32Array(b.ends.length);
  let total = 0;
  for (let level = 0, start = 0; level < ends.length; start = ends[level++]) {
    for (let position = start; position < ends[level]; position++) {
      const rank = ranks[order[position]];
      let lower = 0;
      for (let node = rank; node > 0; node &= node - 1) lower += tree[node];
      total += 2 * lower + seen[rank] - start;
    }
    for (let position = start; position < ends[level]; position++) {
      const rank = ranks[order[position]];
      seen[rank]++;
      for (let node = rank + 1; node < tree.length; node += node & -node) tree[node]++;
    }
  }
  return total;
}
