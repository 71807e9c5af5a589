// Column-wise operations on a whole row-major matrix. A call for each of many short rows would cost more than its work.
import { at, SIZE } from './layout';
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

/** Lowers `low` and raises `high` to each column's extremes. Both become NaN for a column with a value that is not finite. */
export function widenToColumns(m: i32, n: i32, A: usize, low: usize, high: usize): void {
  const end = <usize>n * SIZE;
  for (let i = 0; i < m; i++, A += end) {
    let offset: usize = 0;
    for (; offset + 16 <= end; offset += 16) {
      const lanes = v128.load(A + offset);
      const poison = v128.sub<real>(lanes, lanes);
      v128.store(low + offset, v128.add<real>(v128.pmin<real>(v128.load(low + offset), lanes), poison));
      v128.store(high + offset, v128.add<real>(v128.pmax<real>(v128.load(high + offset), lanes), poison));
    }
    for (; offset < end; offset += SIZE) {
      const value = load<real>(A + offset);
      store<real>(low + offset, min<real>(load<real>(low + offset), value) + (value - value));
      store<real>(high + offset, max<real>(load<real>(high + offset), value) + (value - value));
    }
  }
}
