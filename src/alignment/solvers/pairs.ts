// The pairs of voxels that a sparsity mask allows, within one parcel.
import { groupBy, range, sum } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { showBytes } from '../../core/wording.js';
import type { MatrixData } from '../../linalg/matrix.js';
import { MAX_WORKING_BYTES } from './solver.js';

/** Each field covers all voxels, and a pair must pass every one that is not `null`. */
export interface Sparsity {
  /** Both voxels have the same code. */
  readonly groups: Int32Array | null;
  /** Their rows of `points` lie within the radius. */
  readonly ball: { readonly points: MatrixData; readonly radius: number } | null;
  /** Their entry is not 0. */
  readonly allowed: MatrixData | null;
}

/** Voxel i is paired with `partners[k]`, for k from `starts[i]` to before `starts[i + 1]`. */
export interface Pairs {
  readonly starts: Int32Array;
  readonly partners: Int32Array;
}

/** Costs, kernels and indices in both directions, and the result. */
export const BYTES_PER_PAIR = 60;
/** Affines are stored in float32, so a voxel that is exactly at the radius may seem a little further. */
const RADIUS_MARGIN = 1 + 1e-6;

const OFFSETS = Array.from(range(27), (index) =>
  [index % 3, Math.floor(index / 3) % 3, Math.floor(index / 9)].map((step) => step - 1),
);

/** A spatial hash: the voxels by group and by cube of the radius's size, each set with the sets in the 27 cubes around it. */
function candidates({ groups, ball }: Sparsity, voxels: Int32Array): { members: number[]; near: number[][] }[] {
  const keyOf = (index: number, offset = [0, 0, 0]): string => {
    const cube =
      ball &&
      offset.map(
        (step, axis) => step + Math.floor(ball.points.data[3 * voxels[index] + axis] / (ball.radius * RADIUS_MARGIN)),
      );
    return `${groups?.[voxels[index]] ?? ''}/${cube?.join() ?? ''}`;
  };
  const sets = groupBy([...voxels.keys()], (index) => keyOf(index));
  const byKey = new Map(sets.map((members) => [keyOf(members[0]), members]));
  return sets.map((members) => ({
    members,
    near: ball === null ? [members] : OFFSETS.map((offset) => byKey.get(keyOf(members[0], offset)) ?? []),
  }));
}

function tooMany(pairs: number, voxels: number): DataError {
  return new DataError(
    `SparseUOT would pair ${voxels} voxels in about ${pairs.toPrecision(2)} ways, which needs ${showBytes(pairs * BYTES_PER_PAIR)} of memory, and the limit is ${showBytes(MAX_WORKING_BYTES)}. Use parcels, smaller ones, or a smaller radius.`,
  );
}

function everyPair(voxels: number): Pairs {
  const all = range(voxels);
  const partners = new Int32Array(voxels * voxels);
  for (const voxel of all) partners.set(all, voxel * voxels);
  return { starts: range(voxels + 1).map((voxel) => voxel * voxels), partners };
}

function checkAllPaired({ starts, partners }: Pairs, voxels: Int32Array): void {
  const isReached = new Uint8Array(voxels.length);
  for (let pair = 0; pair < partners.length; pair++) isReached[partners[pair]] = 1;
  const unpaired = voxels.find((_, index) => isReached[index] === 0 || starts[index] === starts[index + 1]);
  if (unpaired === undefined) return;
  throw new DataError(
    `SparseUOT: sparsityMask leaves voxel ${unpaired} without a partner. Allow each voxel at least to stay where it is: set the diagonal to 1.`,
  );
}

export function pairsOf(sparsity: Sparsity, voxels: Int32Array): Pairs {
  if (Object.values(sparsity).every((rule) => rule === null)) return everyPair(voxels.length);
  const { ball, allowed } = sparsity;
  const sets = candidates(sparsity, voxels);
  const points = ball?.points.data;
  const squaredRadius = ((ball?.radius ?? 0) * RADIUS_MARGIN) ** 2;
  function isPair(a: number, b: number): boolean {
    if (allowed?.data[a * allowed.columns + b] === 0) return false;
    return (
      points === undefined ||
      (points[3 * a] - points[3 * b]) ** 2 +
        (points[3 * a + 1] - points[3 * b + 1]) ** 2 +
        (points[3 * a + 2] - points[3 * b + 2]) ** 2 <=
        squaredRadius
    );
  }
  const partnersOf = (index: number, near: number[][]): number[] =>
    near.flatMap((set) => set.filter((other) => isPair(voxels[index], voxels[other])));

  // One member stands for its set, so that a mask that is far too large is refused at once.
  const estimate = sum(
    sets.map(({ members, near }) => members.length * partnersOf(members[members.length >> 1], near).length),
  );
  if (estimate * BYTES_PER_PAIR > MAX_WORKING_BYTES) throw tooMany(estimate, voxels.length);
  const lists: Int32Array[] = Array.from(voxels, () => new Int32Array(0));
  for (const { members, near } of sets)
    for (const index of members) lists[index] = Int32Array.from(partnersOf(index, near));
  const starts = new Int32Array(voxels.length + 1);
  lists.forEach(({ length }, index) => (starts[index + 1] = starts[index] + length));
  const partners = new Int32Array(starts[voxels.length]);
  lists.forEach((list, index) => partners.set(list, starts[index]));
  checkAllPaired({ starts, partners }, voxels);
  return { starts, partners };
}

/** The same pairs, sorted by their second voxel; `origins` is the index of each in the original order. */
export function reversedPairs({ starts, partners }: Pairs): Pairs & { origins: Int32Array } {
  const reversed = {
    starts: new Int32Array(starts.length),
    partners: new Int32Array(partners.length),
    origins: new Int32Array(partners.length),
  };
  for (const partner of partners) reversed.starts[partner + 1]++;
  for (let voxel = 1; voxel < starts.length; voxel++) reversed.starts[voxel] += reversed.starts[voxel - 1];
  const next = reversed.starts.slice();
  for (let voxel = 0; voxel + 1 < starts.length; voxel++) {
    for (let pair = starts[voxel]; pair < starts[voxel + 1]; pair++) {
      const index = next[partners[pair]]++;
      reversed.partners[index] = voxel;
      reversed.origins[index] = pair;
    }
  }
  return reversed;
}
