// Column-wise operations on a whole row-major matrix. A call for each of many short rows would cost more than its work.
import { at } from './layout';
import { axpy, multiplyAccumulate, scaleAndShift } from './vector';

/** out += Aᵀ weights (GEMV), for an m × n matrix A. */
export function addWeightedColumnSums(m: i32, n: i32, A: usize, weights: usize, out: usize): void {
  for (let i = 0; i < m; i++) inline.always(axpy(n, load<real>(at(weights, i)), at(A, i * n), out));
}

/** A −= weights · xᵀ (GER). */
export function subtractOuter(m: i32, n: i32, A: usize, weights: usize, x: usize): void {
  for (let i = 0; i < m; i++) inline.always(axpy(n, -load<real>(at(weights, i)), x, at(A, i * n)));
}

/** out += each column's sum of squares. */
export function addColumnSquares(m: i32, n: i32, A: usize, out: usize): void {
  for (let i = 0; i < m; i++) inline.always(multiplyAccumulate(n, at(A, i * n), at(A, i * n), out));
}

/** A = (A − centre) · scale, with a centre and a scale for each column. */
export function rescaleColumns(m: i32, n: i32, A: usize, centre: usize, scale: usize): void {
  for (let i = 0; i < m; i++) inline.always(scaleAndShift(n, at(A, i * n), centre, scale));
}
