// Made-up subjects for the alignments.
import { Matrix, multiply } from '../../src/index.js';
import { image, noise, noiseMatrix, scaling } from './index.js';

/** Three shared time courses in a mixture of the subject's own, with noise. As in `record_alignment.py`. */
export function viewer(samples, voxels, seed) {
  const shared = multiply(noiseMatrix(samples, 3, 50), noiseMatrix(3, voxels, 60 + seed));
  const errors = noise(samples * voxels, seed);
  return new Matrix(
    samples,
    voxels,
    shared.data.map((value, index) => value + 0.5 * errors[index] + 0.2),
  );
}

export const GRID = [5, 4, 3];
export const GRID_MASK = image(GRID, (x, y) => Number(x + y > 0), scaling(3));

export function viewerImage(samples, seed) {
  return image([...GRID, samples], viewer(samples, 60, seed).data, scaling(3));
}

export const mapped = ({ rows, columns, data }, change) => new Matrix(rows, columns, data.map(change));
export const single = ({ rows, columns, data }) => new Matrix(rows, columns, Float32Array.from(data));
export const rowsOf = ({ columns, data }, start, end) =>
  new Matrix(end - start, columns, data.slice(start * columns, end * columns));

/** Column i of the result is column `order[i]`. */
export function columnsOf({ rows, columns, data }, order) {
  const at = (_, index) => data[Math.floor(index / order.length) * columns + order[index % order.length]];
  return new Matrix(rows, order.length, Float64Array.from({ length: rows * order.length }, at));
}

/** An order of the voxels that keeps each in its parcel. */
export function shuffledWithin(labels, seed) {
  const keys = noise(labels.length, seed);
  const order = [];
  for (const label of new Set(labels)) {
    const members = [...labels.keys()].filter((voxel) => labels[voxel] === label);
    members.toSorted((a, b) => keys[a] - keys[b]).forEach((voxel, index) => (order[members[index]] = voxel));
  }
  return order;
}
