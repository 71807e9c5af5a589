// The eigensystem of diag(poles) + z zᵀ, for distinct ascending poles and no zero in z.
import { at, SIZE } from '../layout';
import { dot, sumLanes } from '../vector';

const EPSILON: real = <real>f64.EPSILON;
/** Three or four steps are usual. This many would do even if each were a bisection. */
const MAX_STEPS: i32 = 200;

/** Σ z² / (pole − λ) and its slope, as two lanes. λ is origin + offset, in parts so that a near pole loses no digits. */
function sumTerms(first: i32, end: i32, poles: usize, z: usize, origin: real, offset: real): v128 {
  const origins = v128.splat<real>(origin);
  const offsets = v128.splat<real>(offset);
  let values = v128.splat<real>(0);
  let slopes = values;
  let index = first;
  for (; index + 1 < end; index += 2) {
    const weights = v128.load(at(z, index));
    const gaps = v128.sub<real>(v128.sub<real>(v128.load(at(poles, index)), origins), offsets);
    const ratios = v128.div<real>(weights, gaps);
    values = v128.add<real>(values, v128.mul<real>(weights, ratios));
    slopes = v128.add<real>(slopes, v128.mul<real>(ratios, ratios));
  }
  let value = inline.always(sumLanes(values));
  let slope = inline.always(sumLanes(slopes));
  if (index < end) {
    const weight = load<real>(at(z, index));
    const ratio = weight / (load<real>(at(poles, index)) - origin - offset);
    value += weight * ratio;
    slope += ratio * ratio;
  }
  return v128.replace_lane<real>(v128.splat<real>(value), 1, slope);
}

/**
 * Returns one root of 1 + Σ z² / (pole − λ), and writes pole − root to `gaps`. Each step solves a model with the two
 * nearest poles (the "middle way" of Li 1993, LAPACK Working Note 89), or bisects if that leaves the bracket.
 */
function findRoot(count: i32, root: i32, poles: usize, z: usize, gaps: usize): real {
  const isLast = root == count - 1;
  const split = isLast ? root : root + 1;
  let origin = load<real>(at(poles, root));
  let other = count == 1 ? <real>-1 : load<real>(at(poles, isLast ? root - 1 : root + 1)) - origin;
  let isFromAbove = isLast;
  let low: real = 0;
  let high = isLast ? 2 * dot(count, z, z) : other;
  let offset = high / 2;
  for (let step = 0; step < MAX_STEPS; step++) {
    const below = inline.always(sumTerms(0, split, poles, z, origin, offset));
    const above = inline.always(sumTerms(split, count, poles, z, origin, offset));
    const value = 1 + v128.extract_lane<real>(below, 0) + v128.extract_lane<real>(above, 0);
    const terms = 1 + abs<real>(v128.extract_lane<real>(below, 0)) + abs<real>(v128.extract_lane<real>(above, 0));
    if (abs<real>(value) <= 4 * EPSILON * terms) break;
    if (step == 0 && !isLast && value < 0) {
      // The root is in the upper half, so it is measured from the upper pole.
      origin = load<real>(at(poles, split));
      isFromAbove = true;
      other = -other;
      offset = -offset;
      high = 0;
    }
    if (value < 0) low = offset;
    else high = offset;
    const nearSlope = v128.extract_lane<real>(isFromAbove ? above : below, 1);
    const farSlope = v128.extract_lane<real>(isFromAbove ? below : above, 1);
    const far = other - offset;
    const a = value + offset * nearSlope - far * farSlope;
    const b = a * other + offset * offset * nearSlope + far * far * farSlope;
    const c = offset * offset * nearSlope * other;
    const radical = sqrt<real>(abs<real>(b * b - 4 * a * c)) * (isLast ? <real>1 : <real>-1);
    let next = b * radical >= 0 ? (b + radical) / (2 * a) : (2 * c) / (b - radical);
    if (abs<real>(next - offset) <= EPSILON * abs<real>(offset)) break;
    if (!(next > low && next < high)) next = (low + high) / 2;
    if (next == low || next == high) break;
    offset = next;
  }
  for (let index = 0; index < count; index++) {
    store<real>(at(gaps, index), load<real>(at(poles, index)) - origin - offset);
  }
  return origin + offset;
}

/** products ·= gaps / (poles − pole), from `first` to before `end`. */
function multiplyRatios(first: i32, end: i32, gaps: usize, poles: usize, pole: real, products: usize): void {
  const shift = v128.splat<real>(pole);
  let index = first;
  for (; index + 1 < end; index += 2) {
    const ratios = v128.div<real>(v128.load(at(gaps, index)), v128.sub<real>(v128.load(at(poles, index)), shift));
    v128.store(at(products, index), v128.mul<real>(v128.load(at(products, index)), ratios));
  }
  if (index == end) return;
  const ratio = load<real>(at(gaps, index)) / (load<real>(at(poles, index)) - pole);
  store<real>(at(products, index), load<real>(at(products, index)) * ratio);
}

/**
 * Writes the eigenvalues to `roots`, and the eigenvectors, not yet of unit length, to the rows of `vectors`. They are
 * built from the z for which the computed roots are exact, which keeps them orthogonal however close the roots are
 * (Gu and Eisenstat 1995, SIAM J Matrix Anal Appl 16:172). `exact` is scratch for that z.
 */
export function solveSecular(count: i32, poles: usize, z: usize, roots: usize, vectors: usize, exact: usize): void {
  for (let root = 0; root < count; root++) {
    store<real>(at(roots, root), findRoot(count, root, poles, z, at(vectors, root * count)));
    store<real>(at(exact, root), load<real>(at(vectors, root * count + root)));
  }
  for (let root = 0; root < count; root++) {
    const gaps = at(vectors, root * count);
    multiplyRatios(0, root, gaps, poles, load<real>(at(poles, root)), exact);
    multiplyRatios(root + 1, count, gaps, poles, load<real>(at(poles, root)), exact);
  }
  for (let index = 0; index < count; index++) {
    const size = sqrt<real>(abs<real>(load<real>(at(exact, index))));
    store<real>(at(exact, index), copysign<real>(size, load<real>(at(z, index))));
  }
  const end = <usize>count * SIZE;
  for (let root = 0; root < count; root++) {
    const row = at(vectors, root * count);
    let offset: usize = 0;
    for (; offset + 16 <= end; offset += 16) {
      v128.store(row + offset, v128.div<real>(v128.load(exact + offset), v128.load(row + offset)));
    }
    if (offset < end) store<real>(row + offset, load<real>(exact + offset) / load<real>(row + offset));
  }
}
