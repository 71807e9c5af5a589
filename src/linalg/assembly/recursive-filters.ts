import { at, LANES, SIZE } from './layout';
import { axpy } from './vector';

/**
 * One second-order section, in transposed direct form II, down the rows of a matrix; up them if `stride` is negative.
 * Columns are filtered side by side. `section` holds b0, b1, b2, a1, a2, and `state` two rows of zeros.
 */
export function biquad(rows: i32, columns: i32, stride: i32, section: usize, state: usize, first: usize): void {
  const b0 = v128.load_splat<real>(section);
  const b1 = v128.load_splat<real>(at(section, 1));
  const b2 = v128.load_splat<real>(at(section, 2));
  const a1 = v128.load_splat<real>(at(section, 3));
  const a2 = v128.load_splat<real>(at(section, 4));
  for (let row = 0; row < rows; row++) {
    const values = at(first, row * stride);
    for (let column = 0; column < columns; column += LANES) {
      const near = at(state, 2 * column);
      const x = v128.load(at(values, column));
      const y = v128.add<real>(v128.mul<real>(b0, x), v128.load(near));
      v128.store(
        near,
        v128.add<real>(v128.sub<real>(v128.mul<real>(b1, x), v128.mul<real>(a1, y)), v128.load(near, 16)),
      );
      v128.store(near, v128.sub<real>(v128.mul<real>(b2, x), v128.mul<real>(a2, y)), 16);
      v128.store(at(values, column), y);
    }
  }
}

/** The pole of the cubic B-spline prefilter, √3 − 2. */
const POLE: real = -0.2679491924311227;
/** How many powers of the pole are above rounding error. */
const HORIZON: i32 = 28;

function scale(length: i32, factor: real, values: usize): void {
  for (const end = at(values, length); values < end; values += SIZE) store<real>(values, factor * load<real>(values));
}

function addScaled(length: i32, factor: real, x: usize, y: usize): void {
  if (length == 1) store<real>(y, load<real>(y) + factor * load<real>(x));
  else axpy(length, factor, x, y);
}

/**
 * Turns the middle axis of an `outer` × `length` × `inner` array into cubic B-spline coefficients, mirrored at the
 * ends (Unser 1999, IEEE Signal Processing Magazine 16:22). The caller applies the gain, −6 · POLE.
 */
export function splineFilterAxis(outer: i32, length: i32, inner: i32, values: usize): void {
  const period = 2 * length - 2;
  for (let line = 0; line < outer; line++) {
    const first = at(values, line * length * inner);
    const last = at(first, (length - 1) * inner);
    let power: real = 1;
    for (let step = 1; step < min(period, HORIZON); step++) {
      power *= POLE;
      addScaled(inner, power, at(first, min(step, period - step) * inner), first);
    }
    scale(inner, 1 / (1 - power * POLE), first);
    for (let index = 1; index < length; index++)
      addScaled(inner, POLE, at(first, (index - 1) * inner), at(first, index * inner));
    addScaled(inner, POLE, at(last, -inner), last);
    scale(inner, 1 / (1 - POLE * POLE), last);
    for (let index = length - 2; index >= 0; index--)
      addScaled(inner, POLE, at(first, (index + 1) * inner), at(first, index * inner));
  }
}
