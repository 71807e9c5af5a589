// Transposition, a square of LANES × LANES values at a time.
import { at, LANES, SIZE } from './layout';

/** Copies one square from rows that are `fromStride` bytes apart to columns of rows that are `toStride` bytes apart. */
export function transposeSquare(from: usize, fromStride: usize, to: usize, toStride: usize): void {
  const row0 = v128.load(from);
  const row1 = v128.load(from + fromStride);
  if (SIZE == 8) {
    v128.store(to, v128.shuffle<f64>(row0, row1, 0, 2));
    v128.store(to + toStride, v128.shuffle<f64>(row0, row1, 1, 3));
    return;
  }
  const row2 = v128.load(from + 2 * fromStride);
  const row3 = v128.load(from + 3 * fromStride);
  const low01 = v128.shuffle<f32>(row0, row1, 0, 4, 1, 5);
  const low23 = v128.shuffle<f32>(row2, row3, 0, 4, 1, 5);
  const high01 = v128.shuffle<f32>(row0, row1, 2, 6, 3, 7);
  const high23 = v128.shuffle<f32>(row2, row3, 2, 6, 3, 7);
  v128.store(to, v128.shuffle<f64>(low01, low23, 0, 2));
  v128.store(to + toStride, v128.shuffle<f64>(low01, low23, 1, 3));
  v128.store(to + 2 * toStride, v128.shuffle<f64>(high01, high23, 0, 2));
  v128.store(to + 3 * toStride, v128.shuffle<f64>(high01, high23, 1, 3));
}

/** So many rows are read together, which fills each cache line of the target before it is evicted. */
const BAND: i32 = 32;

/** B = Aᵀ for an m × n matrix A. `lda` and `ldb` are the leading dimensions. */
export function transpose(m: i32, n: i32, A: usize, lda: i32, B: usize, ldb: i32): void {
  const wholeRows = m - (m % LANES);
  const wholeColumns = n - (n % LANES);
  for (let band = 0; band < wholeRows; band += BAND) {
    for (let j = 0; j < wholeColumns; j += LANES) {
      for (let i = band; i < min(wholeRows, band + BAND); i += LANES)
        inline.always(transposeSquare(at(A, i * lda + j), <usize>lda * SIZE, at(B, j * ldb + i), <usize>ldb * SIZE));
    }
  }
  for (let i = 0; i < m; i++) {
    for (let j = i < wholeRows ? wholeColumns : 0; j < n; j++)
      store<real>(at(B, j * ldb + i), load<real>(at(A, i * lda + j)));
  }
}

/** Copies the upper triangle of an n × n matrix onto the lower one. */
export function mirrorUpper(n: i32, A: usize): void {
  for (let first = 0; first < n; first += BAND) {
    const end = min(n, first + BAND);
    transpose(end - first, n - end, at(A, first * n + end), n, at(A, end * n + first), n);
    for (let i = first + 1; i < end; i++)
      for (let j = first; j < i; j++) store<real>(at(A, i * n + j), load<real>(at(A, j * n + i)));
  }
}
