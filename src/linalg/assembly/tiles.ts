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

/** out += the inner products of the matching columns of A and B. Eight or sixteen columns' sums stay in registers. */
export function addColumnProducts(m: i32, n: i32, A: usize, B: usize, out: usize): void {
  const rowBytes = <usize>n * SIZE;
  let offset: usize = 0;
  for (; offset + 64 <= rowBytes; offset += 64) {
    let sum0 = v128.load(out + offset);
    let sum1 = v128.load(out + offset, 16);
    let sum2 = v128.load(out + offset, 32);
    let sum3 = v128.load(out + offset, 48);
    for (let i = 0, a = A + offset, b = B + offset; i < m; i++, a += rowBytes, b += rowBytes) {
      sum0 = v128.add<real>(sum0, v128.mul<real>(v128.load(a), v128.load(b)));
      sum1 = v128.add<real>(sum1, v128.mul<real>(v128.load(a, 16), v128.load(b, 16)));
      sum2 = v128.add<real>(sum2, v128.mul<real>(v128.load(a, 32), v128.load(b, 32)));
      sum3 = v128.add<real>(sum3, v128.mul<real>(v128.load(a, 48), v128.load(b, 48)));
    }
    v128.store(out + offset, sum0);
    v128.store(out + offset, sum1, 16);
    v128.store(out + offset, sum2, 32);
    v128.store(out + offset, sum3, 48);
  }
  const left = <i32>((rowBytes - offset) / SIZE);
  for (let i = 0; left > 0 && i < m; i++)
    inline.always(multiplyAccumulate(left, at(A + offset, i * n), at(B + offset, i * n), out + offset));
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
