// Connected components, on a grid or on a mesh.
import { argmax } from '../core/arrays.js';

export interface Neighbourhood {
  /** The most neighbours that an element has. */
  readonly most: number;
  /** Writes an element's neighbours to `found`, and returns how many there are. */
  find(element: number, found: Int32Array): number;
}

export interface Components {
  /** 0 where `kinds` is 0, and from 1 on elsewhere, in the order of the seeds. */
  readonly labels: Int32Array;
  /** The number of elements with label i + 1. */
  readonly sizes: number[];
}

/** Joins neighbours of the same kind. `seeds` are all the elements whose kind is not 0. */
export function labelComponents(kinds: ArrayLike<number>, seeds: Int32Array, neighbourhood: Neighbourhood): Components {
  const labels = new Int32Array(kinds.length);
  const sizes: number[] = [];
  const queue = new Int32Array(seeds.length);
  const neighbours = new Int32Array(neighbourhood.most);
  for (const seed of seeds) {
    if (labels[seed] !== 0) continue;
    labels[seed] = sizes.length + 1;
    queue[0] = seed;
    let size = 1;
    for (let head = 0; head < size; head++) {
      const count = neighbourhood.find(queue[head], neighbours);
      for (let index = 0; index < count; index++) {
        const neighbour = neighbours[index];
        if (kinds[neighbour] !== kinds[seed] || labels[neighbour] !== 0) continue;
        labels[neighbour] = labels[seed];
        queue[size++] = neighbour;
      }
    }
    sizes.push(size);
  }
  return { labels, sizes };
}

export function largestOf({ labels, sizes }: Components): Uint8Array {
  const largest = argmax(sizes) + 1;
  return new Uint8Array(labels.length).map((_, element) => Number(labels[element] === largest));
}
