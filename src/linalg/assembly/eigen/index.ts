import { at, SIZE } from '../layout';
import { divideAndConquer, divideAndConquerScratch } from './divide';
import { backTransform, tridiagonalise } from './householder';

/** How many values of scratch `eigensystem` needs. */
export function eigenScratch(n: i32): i32 {
  return n + 1 + divideAndConquerScratch(n);
}

/**
 * The eigenvalues, in no order, and the eigenvectors, one per row, of the symmetric n × n matrix A (SYEVD). Its lower
 * triangle is read, and overwritten. It exists in float64 only: its loops take two values to a SIMD vector.
 */
export function eigensystem(n: i32, A: usize, values: usize, vectors: usize, scratch: usize): void {
  if (SIZE != 8) {
    unreachable();
    return;
  }
  // A is scaled to a largest entry of 1, so that no square overflows or underflows.
  let scale: real = 0;
  for (let row = 0; row < n; row++) {
    for (let entry = at(A, row * n), end = at(entry, row); entry <= end; entry += SIZE) {
      if (abs<real>(load<real>(entry)) > scale) scale = abs<real>(load<real>(entry));
    }
  }
  for (let row = 0; row < n && scale > 0; row++) {
    for (let entry = at(A, row * n), end = at(entry, row); entry <= end; entry += SIZE) {
      store<real>(entry, load<real>(entry) / scale);
    }
  }
  const e = scratch;
  const rest = at(scratch, n + (n & 1));
  tridiagonalise(n, A, values, e, rest);
  divideAndConquer(n, values, e, vectors, rest);
  backTransform(n, A, vectors, rest);
  for (let row = 0; row < n; row++) store<real>(at(values, row), scale * load<real>(at(values, row)));
}
