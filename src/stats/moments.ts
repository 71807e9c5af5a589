// The means and variances of a matrix's columns, in float64 whatever the matrix holds.
import { range } from '../core/arrays.js';
import { Matrix, type MatrixData } from '../linalg/matrix.js';

/** Which rows count, and by how much. */
export interface RowSelection {
  /** By default all of them. */
  readonly rows?: Int32Array;
  /** One weight for each row of the whole matrix. By default 1. */
  readonly weights?: ArrayLike<number> | null;
}

export interface Moments {
  /** The number of rows, or the sum of their weights. */
  readonly count: number;
  readonly means: Float64Array;
  /** Each column's sum of squares about its mean: exactly 0 for a constant. Divided by `count`, it is the variance. */
  readonly sumsOfSquares: Float64Array;
}

/** In two passes, the first about one of the rows, so that a large mean costs no digits. */
export function columnMoments(X: MatrixData, { rows = range(X.rows), weights = null }: RowSelection = {}): Moments {
  const { columns, data } = X;
  const origin = columns * (rows.find((row) => weights?.[row] !== 0) ?? 0);
  const means = new Float64Array(columns);
  let count = 0;
  for (const row of rows) {
    const weight = weights?.[row] ?? 1;
    count += weight;
    for (let column = 0, start = row * columns; column < columns; column++)
      means[column] += weight * (data[start + column] - data[origin + column]);
  }
  for (let column = 0; column < columns; column++) means[column] = data[origin + column] + means[column] / count;

  const sumsOfSquares = new Float64Array(columns);
  for (const row of rows) {
    const weight = weights?.[row] ?? 1;
    for (let column = 0, start = row * columns; column < columns; column++) {
      const difference = data[start + column] - means[column];
      sumsOfSquares[column] += weight * difference * difference;
    }
  }
  return { count, means, sumsOfSquares };
}

/** A float64 copy of some rows, with `means` subtracted from each. */
export function centredRows(X: MatrixData, means: ArrayLike<number>, rows = range(X.rows)): Matrix {
  const { columns, data } = X;
  const centred = new Float64Array(rows.length * columns);
  rows.forEach((row, index) => {
    for (let column = 0; column < columns; column++)
      centred[index * columns + column] = data[row * columns + column] - means[column];
  });
  return new Matrix(rows.length, columns, centred);
}
