import { indicesWhere, range } from '../../core/arrays.js';
import type { Random } from '../../core/random.js';
import { parcelCount } from '../explained-variance.js';
import type { Geometry } from '../geometry.js';

/** The parcels grow in turns, each by this share of its size, so that they meet when they are about full. */
const GROWTH_PER_TURN = 0.02;

/**
 * Compact parcels that know nothing of the data: as many as `labels` has, of about their sizes, and over the same voxels.
 * Each grows breadth first from a random seed. What no seed is connected to stays −1.
 */
export function randomParcels(labels: Int32Array, { neighbours }: Geometry, random: Random): Int32Array {
  const sizes = new Int32Array(parcelCount(labels));
  for (const parcel of labels) if (parcel >= 0) sizes[parcel]++;
  const seeds = random.shuffle(indicesWhere(labels.length, (voxel) => labels[voxel] >= 0));
  const grown = new Int32Array(labels.length).fill(-1);
  let growing = Array.from(range(sizes.length))
    .filter((parcel) => sizes[parcel] > 0)
    .map((parcel, rank) => ({ parcel, queue: [seeds[rank]], head: 0, size: 0 }));
  for (let turn = 1; growing.length > 0; turn++) {
    for (const front of growing) {
      while (front.size < turn * GROWTH_PER_TURN * sizes[front.parcel] && front.head < front.queue.length) {
        const voxel = front.queue[front.head++];
        if (grown[voxel] >= 0) continue;
        grown[voxel] = front.parcel;
        front.size++;
        for (const other of neighbours[voxel]) if (labels[other] >= 0 && grown[other] < 0) front.queue.push(other);
      }
    }
    growing = growing.filter(({ head, queue }) => head < queue.length);
  }
  return grown;
}
