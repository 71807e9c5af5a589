// The eigensystem of diag(d) + z zᵀ, for distinct ascending d and no zero in z (Golub and Van Loan, section 8.4.3). Its
// eigenvalues are the roots of the secular equation f(λ) = 1 + Σ zᵢ² / (dᵢ − λ), whose poles are the dᵢ.
import { at, SIZE } from '../layout';
import { dot, sumLanes } from '../vector';

const EPSILON: real = <real>f64.EPSILON;
/** Three or four steps are usual. This many would do even if each were a bisection. */
const MAX_STEPS: i32 = 200;

/** Σ z² / (d − λ) and its derivative, as two lanes. λ is given as origin + τ, so that d − λ loses no digits near a pole. */
function sumTerms(first: i32, end: i32, d: usize, z: usize, origin: real, tau: real): v128 {
  const origins = v128.splat<real>(origin);
  const taus = v128.splat<real>(tau);
  let values = v128.splat<real>(0);
  let slopes = values;
  let index = first;
  for (; index + 1 < end; index += 2) {
    const weights = v128.load(at(z, index));
    const gaps = v128.sub<real>(v128.sub<real>(v128.load(at(d, index)), origins), taus);
    const ratios = v128.div<real>(weights, gaps);
    values = v128.add<real>(values, v128.mul<real>(weights, ratios));
    slopes = v128.add<real>(slopes, v128.mul<real>(ratios, ratios));
  }
  let value = inline.always(sumLanes(values));
  let slope = inline.always(sumLanes(slopes));
  if (index < end) {
    const weight = load<real>(at(z, index));
    const ratio = weight / (load<real>(at(d, index)) - origin - tau);
    value += weight * ratio;
    slope += ratio * ratio;
  }
  return v128.replace_lane<real>(v128.splat<real>(value), 1, slope);
}

/**
 * Returns one root λ of the secular equation, and writes d − λ to `delta` (LAED4). ψ and φ are the sums over the poles
 * below and above it. Each step solves a rational model with the two nearest poles (the "middle way" of Li 1993, LAPACK
 * Working Note 89), or bisects if that leaves the bracket.
 */
function findRoot(n: i32, root: i32, d: usize, z: usize, delta: usize): real {
  const isLast = root == n - 1;
  const split = isLast ? root : root + 1;
  let origin = load<real>(at(d, root));
  let other = n == 1 ? <real>-1 : load<real>(at(d, isLast ? root - 1 : root + 1)) - origin;
  let isFromAbove = isLast;
  let low: real = 0;
  let high = isLast ? 2 * dot(n, z, z) : other;
  let tau = high / 2;
  for (let step = 0; step < MAX_STEPS; step++) {
    const psi = inline.always(sumTerms(0, split, d, z, origin, tau));
    const phi = inline.always(sumTerms(split, n, d, z, origin, tau));
    const f = 1 + v128.extract_lane<real>(psi, 0) + v128.extract_lane<real>(phi, 0);
    const errorBound = 1 + abs<real>(v128.extract_lane<real>(psi, 0)) + abs<real>(v128.extract_lane<real>(phi, 0));
    if (abs<real>(f) <= 4 * EPSILON * errorBound) break;
    if (step == 0 && !isLast && f < 0) {
      // The root is in the upper half, so it is measured from the upper pole.
      origin = load<real>(at(d, split));
      isFromAbove = true;
      other = -other;
      tau = -tau;
      high = 0;
    }
    if (f < 0) low = tau;
    else high = tau;
    const nearSlope = v128.extract_lane<real>(isFromAbove ? phi : psi, 1);
    const farSlope = v128.extract_lane<real>(isFromAbove ? psi : phi, 1);
    const far = other - tau;
    const a = f + tau * nearSlope - far * farSlope;
    const b = a * other + tau * tau * nearSlope + far * far * farSlope;
    const c = tau * tau * nearSlope * other;
    const radical = sqrt<real>(abs<real>(b * b - 4 * a * c)) * (isLast ? <real>1 : <real>-1);
    let next = b * radical >= 0 ? (b + radical) / (2 * a) : (2 * c) / (b - radical);
    if (abs<real>(next - tau) <= EPSILON * abs<real>(tau)) break;
    if (!(next > low && next < high)) next = (low + high) / 2;
    if (next == low || next == high) break;
    tau = next;
  }
  for (let index = 0; index < n; index++) {
    store<real>(at(delta, index), load<real>(at(d, index)) - origin - tau);
  }
  return origin + tau;
}

/** products ·= delta / (d − pole), from `first` to before `end`. */
function multiplyRatios(first: i32, end: i32, delta: usize, d: usize, pole: real, products: usize): void {
  const shift = v128.splat<real>(pole);
  let index = first;
  for (; index + 1 < end; index += 2) {
    const ratios = v128.div<real>(v128.load(at(delta, index)), v128.sub<real>(v128.load(at(d, index)), shift));
    v128.store(at(products, index), v128.mul<real>(v128.load(at(products, index)), ratios));
  }
  if (index == end) return;
  const ratio = load<real>(at(delta, index)) / (load<real>(at(d, index)) - pole);
  store<real>(at(products, index), load<real>(at(products, index)) * ratio);
}

/**
 * Writes the eigenvalues to `roots`, and the eigenvectors, not yet of unit length, to the rows of `vectors`. They are
 * built from the z for which the computed roots are exact, which keeps them orthogonal however close the roots are
 * (Gu and Eisenstat 1995, SIAM J Matrix Anal Appl 16:172). `zHat` is scratch for that z.
 */
export function solveSecular(n: i32, d: usize, z: usize, roots: usize, vectors: usize, zHat: usize): void {
  for (let root = 0; root < n; root++) {
    store<real>(at(roots, root), findRoot(n, root, d, z, at(vectors, root * n)));
    store<real>(at(zHat, root), load<real>(at(vectors, root * n + root)));
  }
  for (let root = 0; root < n; root++) {
    const delta = at(vectors, root * n);
    multiplyRatios(0, root, delta, d, load<real>(at(d, root)), zHat);
    multiplyRatios(root + 1, n, delta, d, load<real>(at(d, root)), zHat);
  }
  for (let index = 0; index < n; index++) {
    const magnitude = sqrt<real>(abs<real>(load<real>(at(zHat, index))));
    store<real>(at(zHat, index), copysign<real>(magnitude, load<real>(at(z, index))));
  }
  const end = <usize>n * SIZE;
  for (let root = 0; root < n; root++) {
    const row = at(vectors, root * n);
    let offset: usize = 0;
    for (; offset + 16 <= end; offset += 16) {
      v128.store(row + offset, v128.div<real>(v128.load(zHat + offset), v128.load(row + offset)));
    }
    if (offset < end) store<real>(row + offset, load<real>(zHat + offset) / load<real>(row + offset));
  }
}
