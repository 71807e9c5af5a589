// The eigenvalues and eigenvectors of a symmetric tridiagonal matrix, by divide and conquer (Cuppen 1981, Numer Math
// 36:177; Golub and Van Loan, section 8.4; STEDC in LAPACK). The matrix is torn into two halves and a rank-one term.
// Once the halves are solved, with eigenvalues D and eigenvectors Q, what is left is D + ρ z zᵀ. Deflation sets aside
// the eigenpairs that the rank-one term does not change, the secular equation gives the eigenvectors S of the others,
// and the block's eigenvectors are S Q. Eigenvectors are rows throughout.
import { at, PANEL_WIDTH, SIZE } from '../layout';
import { accumulateProduct } from '../product';
import { packRows } from '../rows';
import { dot, rotate } from '../vector';
import { solveSecular } from './secular';

/** Bit flags for an eigenvector's support: the halves of a block in which it is not zero. */
const LEFT: i32 = 1;
const RIGHT: i32 = 2;
/** How many rows of S Q are computed at once. */
const BATCH: i32 = 32;

// The current problem and the parts of its scratch memory, which `divideAndConquer` sets.
let n: i32;
let tolerance: real;
let d: usize, Q: usize;
let z: usize, poles: usize, weights: usize, roots: usize, scales: usize, ones: usize;
let order: usize, support: usize, sources: usize, offsets: usize;
let S: usize, panelsQ: usize, panelsS: usize, products: usize;

function entry(list: usize, index: i32): i32 {
  return load<i32>(list + <usize>index * 4);
}

function setEntry(list: usize, index: i32, value: i32): void {
  store<i32>(list + <usize>index * 4, value);
}

/** Fills `order` with the rows of a block by ascending eigenvalue, by insertion sort. */
function sortRows(first: i32, end: i32): void {
  for (let row = first; row < end; row++) {
    const value = load<real>(at(d, row));
    let index = row - first;
    for (; index > 0 && load<real>(at(d, entry(order, index - 1))) > value; index--) {
      setEntry(order, index, entry(order, index - 1));
    }
    setEntry(order, index, row);
  }
}

/** If two eigenvalues are nearly equal, applies the Givens rotation that zeroes z[previous]. Returns whether it did. */
function deflateByRotation(previous: i32, row: i32, first: i32, end: i32): bool {
  const x = load<real>(at(z, previous));
  const y = load<real>(at(z, row));
  const gap = load<real>(at(d, row)) - load<real>(at(d, previous));
  if (abs<real>(gap * x * y) > tolerance * (x * x + y * y)) return false;
  const radius = sqrt<real>(x * x + y * y);
  const sine = x / radius;
  rotate(end - first, y / radius, sine, at(Q, row * n + first), at(Q, previous * n + first));
  store<real>(at(z, row), radius);
  store<real>(at(d, previous), load<real>(at(d, previous)) + sine * sine * gap);
  store<real>(at(d, row), load<real>(at(d, row)) - sine * sine * gap);
  setEntry(support, row, entry(support, row) | entry(support, previous));
  return true;
}

/** Leaves in `order` the rows that do not deflate, by ascending eigenvalue, and returns their number. */
function deflate(first: i32, end: i32, absRho: real): i32 {
  sortRows(first, end);
  let count = 0;
  for (let index = 0; index < end - first; index++) {
    const row = entry(order, index);
    if (absRho * abs<real>(load<real>(at(z, row))) <= tolerance) continue;
    if (count > 0 && deflateByRotation(entry(order, count - 1), row, first, end)) count--;
    setEntry(order, count++, row);
  }
  return count;
}

/** Q = S Q, in one half of the columns of the rows that did not deflate. Rows that are zero in that half are skipped. */
function updateHalf(count: i32, side: i32, firstColumn: i32, columns: i32): void {
  let depth = 0;
  for (let index = 0; index < count; index++) {
    if ((entry(support, entry(order, index)) & side) == 0) continue;
    setEntry(sources, depth, index);
    setEntry(offsets, depth++, entry(order, index) * n + firstColumn);
  }
  packRows(columns, depth, ones, offsets, Q, panelsQ);
  for (let start = 0; start < count; start += BATCH) {
    const rows = min(BATCH, count - start);
    for (let row = 0; row < rows || row % PANEL_WIDTH != 0; row++) {
      const root = min(start + row, count - 1);
      const rowOfS = at(S, root * count);
      const scale = load<real>(at(scales, root));
      const panel = at(panelsS, (row - (row % PANEL_WIDTH)) * depth + (row % PANEL_WIDTH));
      for (let step = 0; step < depth; step++) {
        store<real>(at(panel, step * PANEL_WIDTH), scale * load<real>(at(rowOfS, entry(sources, step))));
      }
    }
    memory.fill(products, 0, <usize>(rows * columns) * SIZE);
    accumulateProduct(rows, columns, depth, depth, 1, panelsS, panelsQ, products, columns, false);
    for (let row = 0; row < rows; row++) {
      const target = at(Q, entry(order, start + row) * n + firstColumn);
      const source = at(products, row * columns);
      for (let column = 0; column < columns; column++) store<real>(at(target, column), load<real>(at(source, column)));
    }
  }
}

/** Merges the eigensystems of two neighbouring blocks, between which the off-diagonal entry is ρ. */
function merge(first: i32, middle: i32, end: i32, rho: real): void {
  for (let row = first; row < end; row++) {
    const edge = load<real>(at(Q, row * n + (row < middle ? middle - 1 : middle)));
    store<real>(at(z, row), row >= middle && rho < 0 ? -edge : edge);
    setEntry(support, row, row < middle ? LEFT : RIGHT);
  }
  const count = deflate(first, end, abs<real>(rho));
  for (let index = 0; index < count; index++) {
    store<real>(at(poles, index), load<real>(at(d, entry(order, index))));
    store<real>(at(weights, index), sqrt<real>(abs<real>(rho)) * load<real>(at(z, entry(order, index))));
  }
  solveSecular(count, poles, weights, roots, S, scales);
  for (let index = 0; index < count; index++) {
    const rowOfS = at(S, index * count);
    store<real>(at(scales, index), 1 / sqrt<real>(dot(count, rowOfS, rowOfS)));
    store<real>(at(d, entry(order, index)), load<real>(at(roots, index)));
  }
  updateHalf(count, LEFT, first, middle - first);
  updateHalf(count, RIGHT, middle, end - middle);
}

function solveBlock(first: i32, end: i32, e: usize): void {
  if (end - first < 2) return;
  const middle = (first + end) / 2;
  const rho = load<real>(at(e, middle - 1));
  store<real>(at(d, middle - 1), load<real>(at(d, middle - 1)) - abs<real>(rho));
  store<real>(at(d, middle), load<real>(at(d, middle)) - abs<real>(rho));
  solveBlock(first, middle, e);
  solveBlock(middle, end, e);
  merge(first, middle, end, rho);
}

/** How many values of scratch `divideAndConquer` needs. */
export function divideAndConquerScratch(length: i32): i32 {
  const padded = (length + 7) & ~7;
  return padded * (10 + 2 * BATCH + padded + padded / 2);
}

/** Overwrites `diagonal` with the eigenvalues, in no order, and fills the rows of `out` with their vectors. */
export function divideAndConquer(length: i32, diagonal: usize, e: usize, out: usize, scratch: usize): void {
  const padded = (length + 7) & ~7;
  n = length;
  d = diagonal;
  Q = out;
  z = scratch;
  poles = at(z, padded);
  weights = at(poles, padded);
  roots = at(weights, padded);
  scales = at(roots, padded);
  ones = at(scales, padded);
  order = at(ones, padded);
  support = at(order, padded);
  sources = at(support, padded);
  offsets = at(sources, padded);
  panelsS = at(offsets, padded);
  products = at(panelsS, BATCH * padded);
  S = at(products, BATCH * padded);
  panelsQ = at(S, padded * padded);

  memory.fill(Q, 0, <usize>(n * n) * SIZE);
  let norm: real = 0;
  for (let row = 0; row < n; row++) {
    store<real>(at(Q, row * n + row), 1);
    store<real>(at(ones, row), 1);
    norm = max<real>(norm, abs<real>(load<real>(at(diagonal, row))));
    if (row > 0) norm = max<real>(norm, abs<real>(load<real>(at(e, row - 1))));
  }
  tolerance = <real>f64.EPSILON * norm;
  solveBlock(0, n, e);
}
