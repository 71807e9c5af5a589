import { Matrix, Random } from '../../src/index.js';

/** A seeded source of standard normal values, as lists and as matrices. */
export function gaussian(seed) {
  const random = new Random(seed);
  const list = (length) => Array.from({ length }, () => random.normal());
  /** Noise, plus `signal(row, column)`. */
  const matrix = (rows, columns, signal = (row, column) => 0 * row * column) =>
    new Matrix(
      rows,
      columns,
      list(rows * columns).map((value, index) => value + signal(Math.floor(index / columns), index % columns)),
    );
  return { list, matrix };
}

export const sequence = (length, valueAt) => Array.from({ length }, (_, index) => valueAt(index));
