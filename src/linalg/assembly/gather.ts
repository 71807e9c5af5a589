import { SIZE } from './layout';

function gatherFrom<Source>(count: i32, indices: usize, source: usize, target: usize, stride: i32): void {
  const step = <usize>stride * SIZE;
  for (const end = indices + <usize>count * 4; indices < end; indices += 4, target += step) {
    store<real>(target, <real>load<Source>(source + <usize>load<i32>(indices) * sizeof<Source>()));
  }
}

/** target[i · stride] = source[indices[i]], from floats of `sourceBytes` bytes and with 32-bit indices. */
export function gather(count: i32, indices: usize, source: usize, sourceBytes: i32, target: usize, stride: i32): void {
  if (sourceBytes == 4) gatherFrom<f32>(count, indices, source, target, stride);
  else gatherFrom<f64>(count, indices, source, target, stride);
}
