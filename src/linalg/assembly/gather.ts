import { SIZE } from './layout';

function gatherFrom<Source>(count: i32, indices: usize, source: usize, target: usize, stride: i32): void {
  const step = <usize>stride * SIZE;
  const end = indices + <usize>count * 4;
  for (; SIZE == 4 && sizeof<Source>() == 4 && stride == 1 && indices + 16 <= end; indices += 16, target += 16) {
    let lanes = v128.load32_zero(source + <usize>load<i32>(indices) * 4);
    lanes = v128.load32_lane(source + <usize>load<i32>(indices, 4) * 4, lanes, 1);
    lanes = v128.load32_lane(source + <usize>load<i32>(indices, 8) * 4, lanes, 2);
    v128.store(target, v128.load32_lane(source + <usize>load<i32>(indices, 12) * 4, lanes, 3));
  }
  for (; indices < end; indices += 4, target += step) {
    store<real>(target, <real>load<Source>(source + <usize>load<i32>(indices) * sizeof<Source>()));
  }
}

/** target[i · stride] = source[indices[i]], from floats of `sourceBytes` bytes and with 32-bit indices. */
export function gather(count: i32, indices: usize, source: usize, sourceBytes: i32, target: usize, stride: i32): void {
  if (sourceBytes == 4) gatherFrom<f32>(count, indices, source, target, stride);
  else gatherFrom<f64>(count, indices, source, target, stride);
}

/** target[i] = source[i], from floats of the other precision. */
export function convert(count: i32, source: usize, target: usize): void {
  const end = target + <usize>count * SIZE;
  if (SIZE == 8) {
    for (; target + 16 <= end; source += 8, target += 16)
      v128.store(target, f64x2.promote_low_f32x4(v128.load64_zero(source)));
    if (target < end) store<f64>(target, load<f32>(source));
  } else {
    for (; target + 8 <= end; source += 16, target += 8)
      v128.store64_lane(target, f32x4.demote_f64x2_zero(v128.load(source)), 0);
    if (target < end) store<f32>(target, <f32>load<f64>(source));
  }
}

/** target[i] = source[i], from 16-bit integers, which most scanners write. */
export function widenInt16(count: i32, source: usize, target: usize): void {
  const end = target + <usize>count * SIZE;
  for (; SIZE == 4 && target + 16 <= end; source += 8, target += 16)
    v128.store(target, f32x4.convert_i32x4_s(v128.load16x4_s(source)));
  for (; target < end; source += 2, target += SIZE) store<real>(target, <real>load<i16>(source));
}

/** Sets the values that are not finite to 0. Those are the ones whose difference from themselves is not 0. */
export function clearNonFinite(count: i32, x: usize): void {
  const end = x + <usize>count * SIZE;
  for (; x + 16 <= end; x += 16) {
    const lanes = v128.load(x);
    v128.store(x, v128.and(lanes, v128.eq<real>(v128.sub<real>(lanes, lanes), v128.splat<real>(0))));
  }
  for (; x < end; x += SIZE) if (!isFinite(load<real>(x))) store<real>(x, 0);
}
