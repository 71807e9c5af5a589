// Householder tridiagonalisation QᵀA Q = T, and the back-transformation of T's eigenvectors (Golub and Van Loan,
// section 8.3.1; SYTRD and ORMTR in LAPACK). Each reflector is H = I − v vᵀ with ‖v‖² = 2, and H A H is a rank-2
// update:
//   p = A v,   w = p − (vᵀp / 2) v,   A −= v wᵀ + w vᵀ
import { at, LANES, SIZE } from '../layout';
import { axpy, dot, sumLanes } from '../vector';

/** How many eigenvectors `backTransform` works on at once: four SIMD vectors wide. */
const STRIP: i32 = 4 * LANES;

/** Overwrites x with the Householder vector v for which H x is 0 but for its last entry, β. Returns β. */
function house(length: i32, x: usize): real {
  const norm = sqrt<real>(dot(length, x, x));
  const last = load<real>(at(x, length - 1));
  const beta = last > 0 ? -norm : norm;
  // The matrix has been scaled to 1, so a row this small is rounding error, which would soon underflow.
  const scale: real = norm < 1e-30 ? 0 : 1 / sqrt<real>(norm * (norm + abs<real>(last)));
  store<real>(at(x, length - 1), last - beta);
  for (let index = 0; index < length; index++) store<real>(at(x, index), scale * load<real>(at(x, index)));
  return beta;
}

/** Row i of the rank-2 update A −= v wᵀ + w vᵀ, up to the diagonal. */
function updateRow(i: i32, row: usize, v: usize, w: usize): void {
  axpy(i + 1, -load<real>(at(v, i)), w, row);
  axpy(i + 1, -load<real>(at(w, i)), v, row);
}

/** Updates rows i and i + 1 as `updateRow` does, and adds their part of A `vNext` to p. */
function updatePair(i: i32, upper: usize, lower: usize, v: usize, w: usize, vNext: usize, p: usize): void {
  const end = <usize>i * SIZE;
  const upperV = v128.load_splat<real>(v + end);
  const upperW = v128.load_splat<real>(w + end);
  const upperNext = v128.load_splat<real>(vNext + end);
  const lowerV = v128.load_splat<real>(v + end + SIZE);
  const lowerW = v128.load_splat<real>(w + end + SIZE);
  const lowerNext = v128.load_splat<real>(vNext + end + SIZE);
  let upperSum = v128.splat<real>(0);
  let lowerSum = upperSum;
  for (let offset: usize = 0; offset < end; offset += 16) {
    let lanes = v128.load(w + offset);
    let a = v128.sub<real>(v128.load(upper + offset), v128.mul<real>(upperV, lanes));
    let b = v128.sub<real>(v128.load(lower + offset), v128.mul<real>(lowerV, lanes));
    lanes = v128.load(v + offset);
    a = v128.sub<real>(a, v128.mul<real>(upperW, lanes));
    b = v128.sub<real>(b, v128.mul<real>(lowerW, lanes));
    v128.store(upper + offset, a);
    v128.store(lower + offset, b);
    lanes = v128.load(vNext + offset);
    upperSum = v128.add<real>(upperSum, v128.mul<real>(a, lanes));
    lowerSum = v128.add<real>(lowerSum, v128.mul<real>(b, lanes));
    lanes = v128.add<real>(v128.mul<real>(a, upperNext), v128.mul<real>(b, lowerNext));
    v128.store(p + offset, v128.add<real>(v128.load(p + offset), lanes));
  }
  const v0 = load<real>(v + end);
  const v1 = load<real>(v + end + SIZE);
  const w0 = load<real>(w + end);
  const w1 = load<real>(w + end + SIZE);
  const a00 = load<real>(upper + end) - 2 * v0 * w0;
  const a10 = load<real>(lower + end) - v1 * w0 - w1 * v0;
  const a11 = load<real>(lower + end + SIZE) - 2 * v1 * w1;
  store<real>(upper + end, a00);
  store<real>(lower + end, a10);
  store<real>(lower + end + SIZE, a11);
  const x0 = load<real>(vNext + end);
  const x1 = load<real>(vNext + end + SIZE);
  store<real>(p + end, inline.always(sumLanes(upperSum)) + a00 * x0 + a10 * x1);
  store<real>(p + end + SIZE, inline.always(sumLanes(lowerSum)) + a10 * x0 + a11 * x1);
}

/**
 * Reduces A, of which the lower triangle is read, to the tridiagonal T with diagonal d and off-diagonal e, from the
 * last row up. Each row is overwritten with its Householder vector. One reflector's update shares a pass with the next
 * one's product A v, so A is read once per reflector. `scratch` holds 2 n + 2 values.
 */
export function tridiagonalise(n: i32, A: usize, d: usize, e: usize, scratch: usize): void {
  memory.fill(scratch, 0, <usize>n * SIZE);
  let v = scratch;
  let w = scratch;
  let p = at(scratch, n + (n & 1));
  for (let k = n - 1; k >= 0; k--) {
    const vNext = at(A, k * n);
    updateRow(k, vNext, v, w);
    store<real>(at(d, k), load<real>(at(vNext, k)));
    store<real>(at(vNext, k), 0);
    if (k == 0) return;
    store<real>(at(e, k - 1), house(k, vNext));
    let i = 0;
    for (; i + 1 < k; i += 2) {
      const upper = at(A, i * n);
      inline.always(updatePair(i, upper, at(upper, n), v, w, vNext, p));
    }
    if (i < k) {
      const row = at(A, i * n);
      updateRow(i, row, v, w);
      axpy(i, load<real>(at(vNext, i)), row, p);
      store<real>(at(p, i), dot(k, row, vNext));
    }
    axpy(k, -dot(k, vNext, p) / 2, vNext, p);
    const free = w;
    v = vNext;
    w = p;
    p = free;
  }
}

/**
 * Applies x −= (vᵀx) v for every reflector to the interleaved vectors x of a strip. One reflector's update and the next
 * one's inner product share a pass.
 */
function applyReflectors(n: i32, reflectors: usize, strip: usize): void {
  const zero = v128.splat<real>(0);
  let dot0 = zero;
  let dot1 = zero;
  let dot2 = zero;
  let dot3 = zero;
  for (let k = 0; k < n; k++) {
    let v = at(reflectors, k * n);
    let vNext = k + 1 < n ? at(v, n) : v;
    let sum0 = zero;
    let sum1 = zero;
    let sum2 = zero;
    let sum3 = zero;
    for (let x = strip, end = at(strip, (k + 1) * STRIP); x < end; x += 64, v += SIZE, vNext += SIZE) {
      const vi = v128.load_splat<real>(v);
      const vNextI = v128.load_splat<real>(vNext);
      let lanes = v128.sub<real>(v128.load(x), v128.mul<real>(vi, dot0));
      v128.store(x, lanes);
      sum0 = v128.add<real>(sum0, v128.mul<real>(vNextI, lanes));
      lanes = v128.sub<real>(v128.load(x, 16), v128.mul<real>(vi, dot1));
      v128.store(x, lanes, 16);
      sum1 = v128.add<real>(sum1, v128.mul<real>(vNextI, lanes));
      lanes = v128.sub<real>(v128.load(x, 32), v128.mul<real>(vi, dot2));
      v128.store(x, lanes, 32);
      sum2 = v128.add<real>(sum2, v128.mul<real>(vNextI, lanes));
      lanes = v128.sub<real>(v128.load(x, 48), v128.mul<real>(vi, dot3));
      v128.store(x, lanes, 48);
      sum3 = v128.add<real>(sum3, v128.mul<real>(vNextI, lanes));
    }
    dot0 = sum0;
    dot1 = sum1;
    dot2 = sum2;
    dot3 = sum3;
  }
}

/** Multiplies the eigenvectors of T, one per row, by Q, which gives those of A. `strip` holds 8 n values. */
export function backTransform(n: i32, reflectors: usize, vectors: usize, strip: usize): void {
  for (let first = 0; first < n; first += STRIP) {
    const lanes = min(STRIP, n - first);
    if (lanes < STRIP) memory.fill(strip, 0, <usize>(n * STRIP) * SIZE);
    for (let lane = 0; lane < lanes; lane++) {
      const row = at(vectors, (first + lane) * n);
      for (let index = 0; index < n; index++) store<real>(at(strip, index * STRIP + lane), load<real>(at(row, index)));
    }
    inline.always(applyReflectors(n, reflectors, strip));
    for (let lane = 0; lane < lanes; lane++) {
      const row = at(vectors, (first + lane) * n);
      for (let index = 0; index < n; index++) store<real>(at(row, index), load<real>(at(strip, index * STRIP + lane)));
    }
  }
}
