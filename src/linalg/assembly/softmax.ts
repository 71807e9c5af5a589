// The terms of a log-sum-exp, and sums of them over the pairs of a sparse matrix.
import { at, SIZE } from './layout';

/**
 * exp of anything lower is taken as 0. Even in float32 the other terms can then be scaled by e⁻²⁵ without becoming
 * subnormal, which is slow.
 */
const MIN_EXPONENT: real = -60;
/** Adding this rounds a value to an integer, and leaves that integer in the lowest bits of the sum. */
const ROUNDER: real = SIZE == 4 ? 12582912 : 6755399441055744;
/** ln 2 in two parts, of which the first has so few bits that its multiples are exact. */
const LN2_HIGH: real = 0.693145751953125;
const LN2_LOW: real = 1.4286068203094173e-6;

function horner(sum: v128, x: v128, coefficient: real): v128 {
  return v128.add<real>(v128.mul<real>(sum, x), v128.splat<real>(coefficient));
}

/** exp(x) for x ≤ 0, by range reduction: x = k ln 2 + r, and the result is 2ᵏ times the Taylor series of exp(r). */
function exp(x: v128): v128 {
  const inRange = v128.ge<real>(x, v128.splat<real>(MIN_EXPONENT));
  x = v128.and(x, inRange);
  const rounded = horner(x, v128.splat<real>(<real>Math.LOG2E), ROUNDER);
  const k = v128.sub<real>(rounded, v128.splat<real>(ROUNDER));
  let r = v128.sub<real>(x, v128.mul<real>(k, v128.splat<real>(LN2_HIGH)));
  r = v128.sub<real>(r, v128.mul<real>(k, v128.splat<real>(LN2_LOW)));
  let sum = v128.splat<real>(1.0 / 5040);
  if (SIZE == 8) {
    sum = horner(horner(v128.splat<real>(1.0 / 479001600), r, 1.0 / 39916800), r, 1.0 / 3628800);
    sum = horner(horner(horner(sum, r, 1.0 / 362880), r, 1.0 / 40320), r, 1.0 / 5040);
  }
  sum = horner(horner(horner(sum, r, 1.0 / 720), r, 1.0 / 120), r, 1.0 / 24);
  sum = horner(horner(horner(horner(sum, r, 1.0 / 6), r, 0.5), r, 1), r, 1);
  const scaled = SIZE == 4 ? i32x4.add(sum, i32x4.shl(rounded, 23)) : i64x2.add(sum, i64x2.shl(rounded, 52));
  return v128.and(scaled, inRange);
}

/** out = exp(gains − scale · costs − peak), where the peak, which is returned, makes the largest of them 1. */
export function softmaxTerms(length: i32, scale: real, costs: usize, gains: usize, out: usize): real {
  const end = <usize>length * SIZE;
  const scales = v128.splat<real>(scale);
  let peaks = v128.splat<real>(-Infinity);
  let offset: usize = 0;
  for (; offset + 16 <= end; offset += 16) {
    const lanes = v128.sub<real>(v128.load(gains + offset), v128.mul<real>(scales, v128.load(costs + offset)));
    v128.store(out + offset, lanes);
    peaks = v128.pmax<real>(peaks, lanes);
  }
  for (; offset < end; offset += SIZE) {
    const value = load<real>(gains + offset) - scale * load<real>(costs + offset);
    store<real>(out + offset, value);
    peaks = v128.pmax<real>(peaks, v128.splat<real>(value));
  }
  peaks = v128.pmax<real>(peaks, v128.shuffle<f64>(peaks, peaks, 1, 0));
  if (SIZE == 4) peaks = v128.pmax<real>(peaks, v128.shuffle<f32>(peaks, peaks, 1, 0, 3, 2));
  for (offset = 0; offset + 16 <= end; offset += 16) {
    v128.store(out + offset, inline.always(exp(v128.sub<real>(v128.load(out + offset), peaks))));
  }
  for (; offset < end; offset += SIZE) {
    store<real>(
      out + offset,
      v128.extract_lane<real>(exp(v128.sub<real>(v128.load_splat<real>(out + offset), peaks)), 0),
    );
  }
  return v128.extract_lane<real>(peaks, 0);
}

/**
 * A CSR matrix times x: out[r] = Σ values[k] · x[columns[k]], for k from starts[r] to before starts[r + 1]. `starts`
 * and `columns` hold 32-bit integers.
 */
export function sparseDots(rows: i32, starts: usize, columns: usize, values: usize, x: usize, out: usize): void {
  let entry = load<i32>(starts);
  for (let row = 0; row < rows; row++) {
    const end = load<i32>(starts + <usize>row * 4, 4);
    let even: real = 0;
    let odd: real = 0;
    for (; entry + 1 < end; entry += 2) {
      const address = columns + <usize>entry * 4;
      even += load<real>(at(values, entry)) * load<real>(at(x, load<i32>(address)));
      odd += load<real>(at(values, entry + 1)) * load<real>(at(x, load<i32>(address, 4)));
    }
    if (entry < end) even += load<real>(at(values, entry)) * load<real>(at(x, load<i32>(columns + <usize>entry * 4)));
    entry = end;
    store<real>(at(out, row), even + odd);
  }
}
