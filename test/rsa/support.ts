// The inputs of test/recorded/record_rsa.py, and seeded noise.
import { Matrix, Random } from '../../src/index.js';
import { squareOf } from '../../src/rsa/rdm.js';
import { noise, noiseMatrix } from '../support/index.js';

export const listOf = (length, valueAt) => Array.from({ length }, (_, index) => valueAt(index));
export const matrixOf = (rows, columns, valueAt) =>
  Matrix.from(listOf(rows, (row) => listOf(columns, (column) => valueAt(row, column))));

export const square = (distances, names = null) =>
  squareOf(distances, Math.ceil(Math.sqrt(2 * distances.length)), names && [...names]);
export const upper = (rdm) => rdm.to2DArray().flatMap((values, row) => values.slice(row + 1));

export function patterns(features) {
  const y = listOf(18, (sample) => sample % 4);
  const means = noiseMatrix(4, features, 1);
  const own = noiseMatrix(18, features + 1, 2);
  const valueAt = (row, column) =>
    100 + means.get(y[row], column) + own.get(row, column + 1) * (1 + (column % 3)) + 2 * own.get(row, column);
  return { X: matrixOf(18, features, valueAt), y, groups: listOf(18, (sample) => Math.floor(sample / 6)) };
}

const vectors = [listOf(21, (pair) => pair % 2), listOf(21, (pair) => pair % 5), [...noise(21, 3)].map((x) => 1 + x)];
export const models = vectors.map((distances) => square(distances));
export const subjects = noiseMatrix(5, 21, 4)
  .to2DArray()
  .map((own) => own.map((x, pair) => 3 + x + 0.6 * vectors[0][pair] + 0.1 * vectors[1][pair] - 0.4 * vectors[2][pair]))
  .map((own) => square(own.map((x) => Math.round(10 * x) / 10)));

export function normals(rows, columns, ...seed) {
  const random = new Random(0, ...seed);
  return new Matrix(rows, columns, new Float64Array(rows * columns).map(random.normal, random));
}

/** Each condition once in each run. */
export const crossed = (conditions, runs) => ({
  y: listOf(conditions * runs, (sample) => sample % conditions),
  groups: listOf(conditions * runs, (sample) => Math.floor(sample / conditions)),
});
