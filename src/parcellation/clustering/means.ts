// From the columns of a matrix to the means of their clusters, and back.
import { dtypeOf } from '../../core/arrays.js';
import { allocateMatrix, type Matrix, type MatrixData } from '../../linalg/matrix.js';
import { rowOf } from '../../linalg/rearrange.js';

export function clusterSizes(
  labels: Int32Array,
  clusters = labels.reduce((max, label) => Math.max(max, label)) + 1,
): Int32Array {
  const sizes = new Int32Array(clusters);
  for (const label of labels) sizes[label]++;
  return sizes;
}

/** For each row and cluster, the sum of the cluster's columns times its factor. */
export function clusterSums({ rows, columns, data }: MatrixData, labels: Int32Array, factors: Float64Array): Matrix {
  const reduced = allocateMatrix(rows, factors.length, dtypeOf(data));
  const sums = new Float64Array(factors.length);
  for (let row = 0; row < rows; row++) {
    sums.fill(0);
    for (let column = 0; column < columns; column++) sums[labels[column]] += data[row * columns + column];
    const target = rowOf(reduced, row);
    for (let cluster = 0; cluster < sums.length; cluster++) target[cluster] = sums[cluster] * factors[cluster];
  }
  return reduced;
}

/** Gives each column its cluster's value times its factor. */
export function expandClusters({ rows, columns, data }: MatrixData, labels: Int32Array, factors: Float64Array): Matrix {
  const expanded = allocateMatrix(rows, labels.length, dtypeOf(data));
  for (let row = 0; row < rows; row++) {
    const target = rowOf(expanded, row);
    for (let column = 0; column < labels.length; column++)
      target[column] = data[row * columns + labels[column]] * factors[labels[column]];
  }
  return expanded;
}

/** Each cluster's size to a power: −1 for means, −½ to keep a row's norm. */
export function clusterSizePowers(power: number, labels: Int32Array): Float64Array {
  return Float64Array.from(clusterSizes(labels), (size) => size ** power);
}
