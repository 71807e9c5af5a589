import { expect } from 'vitest';
import { adjustedRandScore } from '../../src/index.js';
import { image, noise, scaling } from '../support/index.js';

export const METHODS = ['kmeans', 'ward', 'complete', 'average', 'rena', 'hierarchical_kmeans'];
export const CONNECTED = ['ward', 'complete', 'average', 'rena'];

export function expectSamePartition(actual, expected) {
  expect(adjustedRandScore(actual, expected)).toBe(1);
}

/** The number of clusters there would be if each were cut into its connected components. */
export function countComponents(labels, { from, to }) {
  const parents = Array.from(labels, (_, node) => node);
  const rootOf = (node) => (parents[node] === node ? node : rootOf(parents[node]));
  from.forEach((node, edge) => labels[node] === labels[to[edge]] && (parents[rootOf(node)] = rootOf(to[edge])));
  return parents.filter((root, node) => root === node).length;
}

/** Which of the eight blocks of a 10 × 8 × 6 box a voxel is in. */
export const blockAt = (x, y, z) => Number(x >= 5) + 2 * Number(y >= 4) + 4 * Number(z >= 3);

export const BOX = image([10, 8, 6], () => 1, scaling(4));
export const BLOCKS = image([10, 8, 6], (x, y, z) => 1 + blockAt(x, y, z), scaling(4));

/** A run in which each block has a signal of its own. */
export function blocksRun(seed, { volumes = 8, level = 0.01 } = {}) {
  const signals = noise(8 * volumes, seed);
  const jitter = noise(480 * volumes, seed + 100);
  const valueAt = (x, y, z, t) => signals[8 * t + blockAt(x, y, z)] + level * jitter[x + 10 * (y + 8 * (z + 6 * t))];
  return image([10, 8, 6, volumes], valueAt, scaling(4));
}
