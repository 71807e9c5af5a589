// Connected components, on a grid or on a mesh.
import { argmax } from '../core/arrays.js';

export interface Neighbourhood {
  /** The largest number of neighbours that an element has. */
  readonly maxNeighbours: number;
  /** Writes an element's neighbours to `neighbours`, and returns how many there are. */
  find(element: number, neighbours: Int32Array): number;
}

export interface Components {
  /** 0 where `classes` is 0, and from 1 on elsewhere, in the order of the seeds. */
  readonly labels: Int32Array;
  /** The number of elements with label i + 1. */
  readonly sizes: number[];
}

/** Labels the connected components of each class, breadth first. `seeds` are all the elements whose class is not 0. */
export function labelComponents(
  classes: ArrayLike<number>,
  seeds: Int32Array,
  neighbourhood: Neighbourhood,
): Components {
  const labels = new Int32Array(classes.length);
  const sizes: number[] = [];
  const queue = new Int32Array(seeds.length);
  const neighbours = new Int32Array(neighbourhood.maxNeighbours);
  for (const seed of seeds) {
    if (labels[seed] !== 0) continue;
    labels[seed] = sizes.length + 1;
    queue[0] = seed;
    let size = 1;
    for (let head = 0; head < size; head++) {
      const count = neighbourhood.find(queue[head], neighbours);
      for (let index = 0; index < count; index++) {
        const neighbour = neighbours[index];
        if (classes[neighbour] !== classes[seed] || labels[neighbour] !== 0) continue;
        labels[neighbour] = labels[seed];
        queue[size++] = neighbour;
      }
    }
    sizes.push(size);
  }
  return { labels, sizes };
}

/** The mask of the largest component. */
export function largestOf({ labels, sizes }: Components): Uint8Array {
  const largest = argmax(sizes) + 1;
  return new Uint8Array(labels.length).map((_, element) => Number(labels[element] === largest));
}
