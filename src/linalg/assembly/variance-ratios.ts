import { at, LANES, SIZE } from './layout';

/** The residual sum of squares, as a fraction of the total, that a perfect fit is given, so that its ratio is finite. */
const MIN_RESIDUAL: real = 1e-14;

/**
 * F statistics, but for their degrees of freedom. `products` holds the coordinates of unit-length columns on `rows`
 * orthonormal vectors, in rows that are `stride` apart and padded to whole SIMD vectors, as `out` must be. Writes each
 * column's sum of squares on the first `effects` vectors over its residual sum of squares, and returns the largest.
 * With `signed`, a single effect gives the ratio its sign.
 */
export function varianceRatios(
  length: i32,
  effects: i32,
  rows: i32,
  stride: i32,
  signed: bool,
  products: usize,
  out: usize,
): real {
  const signs = v128.splat<real>(signed && effects == 1 ? -0.0 : 0.0);
  const minResidual = v128.splat<real>(MIN_RESIDUAL);
  const one = v128.splat<real>(1);
  const step = <usize>stride * SIZE;
  let peaks = v128.splat<real>(-Infinity);
  let column = 0;
  for (; column < length; column += LANES) {
    let from = at(products, column);
    const first = v128.load(from);
    let explained = v128.mul<real>(first, first);
    let row = 1;
    for (from += step; row < effects; row++, from += step) {
      explained = v128.add<real>(explained, v128.mul<real>(v128.load(from), v128.load(from)));
    }
    let residual = v128.sub<real>(one, explained);
    for (; row < rows; row++, from += step) {
      residual = v128.sub<real>(residual, v128.mul<real>(v128.load(from), v128.load(from)));
    }
    const ratios = v128.or(v128.div<real>(explained, v128.pmax<real>(residual, minResidual)), v128.and(first, signs));
    v128.store(at(out, column), ratios);
    if (column + LANES > length) break;
    peaks = v128.pmax<real>(peaks, ratios);
  }
  let largest = max<real>(v128.extract_lane<real>(peaks, 0), v128.extract_lane<real>(peaks, 1));
  if (LANES == 4) largest = max<real>(largest, <real>max(f32x4.extract_lane(peaks, 2), f32x4.extract_lane(peaks, 3)));
  for (; column < length; column++) largest = max<real>(largest, load<real>(at(out, column)));
  return largest;
}
