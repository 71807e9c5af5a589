// Plans the sums over several overlapping subsets of columns, so that a column that many of them share is multiplied once.
// Columns that belong to the same subsets form a group. The groups are added one after another to one running sum, and a
// subset takes the difference between that sum's values at the end and at the start of each of its stretches of groups.
import { groupBy, indicesWhere } from '../core/arrays.js';

/** A set of subsets is the bits of one integer. */
export const MAX_SUBSETS = 16;

export interface Group {
  /** Its columns are those of the plan from `start` to before `end`. */
  readonly start: number;
  readonly end: number;
  /** A bit for each subset that takes it. */
  readonly subsets: number;
}

export interface SubsetPlan {
  /** In the order of the groups. A column comes again if no one group serves all its subsets. */
  readonly columns: Int32Array;
  readonly groups: readonly Group[];
}

function bitCount(bits: number): number {
  let count = 0;
  for (let left = bits; left !== 0; left &= left - 1) count++;
  return count;
}

/**
 * Groups columns by their membership of the subsets from `low` to before `high`. A group too small to repay its own
 * step is broken up: its columns are grouped once by the first half of those subsets, and again by the second.
 */
function collect(
  columns: readonly number[],
  membership: Int32Array,
  { low, high, minSize }: { low: number; high: number; minSize: number },
  groups: Map<number, number[]>,
): void {
  const mask = (1 << high) - (1 << low);
  const rest: number[] = [];
  for (const alike of groupBy(columns, (column) => membership[column] & mask)) {
    const subsets = membership[alike[0]] & mask;
    if (subsets === 0) continue;
    const isGroup = alike.length >= minSize || high - low === 1 || groups.has(subsets);
    if (isGroup && !groups.has(subsets)) groups.set(subsets, []);
    const target = isGroup ? (groups.get(subsets) as number[]) : rest;
    for (const column of alike) target.push(column);
  }
  if (rest.length === 0) return;
  const middle = (low + high) >> 1;
  collect(rest, membership, { low, high: middle, minSize }, groups);
  collect(rest, membership, { low: middle, high, minSize }, groups);
}

/** Each step to the nearest one left, in Hamming distance, since every bit that changes costs an addition. */
function tour(patterns: number[]): number[] {
  const left = patterns.toSorted((a, b) => a - b);
  const order: number[] = [];
  for (let current = 0; left.length > 0; order.push(current)) {
    let nearest = 0;
    for (let index = 1; index < left.length; index++)
      if (bitCount(left[index] ^ current) < bitCount(left[nearest] ^ current)) nearest = index;
    [current] = left.splice(nearest, 1);
  }
  return order;
}

/** `minSize` is the number of columns whose products cost as much as a group's own step. */
export function planSubsets(width: number, subsets: readonly Int32Array[], minSize: number): SubsetPlan {
  const membership = new Int32Array(width);
  subsets.forEach((subset, bit) => {
    for (let index = 0; index < subset.length; index++) membership[subset[index]] |= 1 << bit;
  });
  const members = new Map<number, number[]>();
  const union = Array.from(indicesWhere(width, (column) => membership[column] !== 0));
  collect(union, membership, { low: 0, high: subsets.length, minSize }, members);

  const columns: number[] = [];
  const groups = tour([...members.keys()]).map((pattern) => {
    const start = columns.length;
    for (const column of (members.get(pattern) as number[]).sort((a, b) => a - b)) columns.push(column);
    return { start, end: columns.length, subsets: pattern };
  });
  return { columns: Int32Array.from(columns), groups };
}
