// Ranks, and the correlations of Pearson and Spearman.
import { mean, range } from '../core/arrays.js';
import type { Matrix, MatrixData } from '../linalg/matrix.js';
import { rowOf, transposed } from '../linalg/rearrange.js';

/** The rank of each value, from 1. Equal values share the mean of their ranks. The values must hold no NaN. */
export function midranks(values: ArrayLike<number>): Float64Array {
  const order = range(values.length).sort((a, b) => values[a] - values[b]);
  const ranks = new Float64Array(values.length);
  for (let first = 0, end = 1; first < order.length; first = end++) {
    while (end < order.length && values[order[end]] === values[order[first]]) end++;
    for (let position = first; position < end; position++) ranks[order[position]] = (first + end + 1) / 2;
  }
  return ranks;
}

/** A copy in which each column is replaced by its ranks. */
export function rankedColumns(matrix: MatrixData): Matrix {
  const columns = transposed(matrix);
  for (let column = 0; column < columns.rows; column++) rowOf(columns, column).set(midranks(rowOf(columns, column)));
  return transposed(columns);
}

/** Pearson's correlation; NaN if either is constant. */
export function pearson(x: ArrayLike<number>, y: ArrayLike<number>): number {
  const xMean = mean(x);
  const yMean = mean(y);
  let xy = 0;
  let xx = 0;
  let yy = 0;
  for (let index = 0; index < x.length; index++) {
    xy += (x[index] - xMean) * (y[index] - yMean);
    xx += (x[index] - xMean) ** 2;
    yy += (y[index] - yMean) ** 2;
  }
  return Math.max(-1, Math.min(1, xy / Math.sqrt(xx * yy)));
}
