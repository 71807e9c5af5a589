import { at, LANES } from './layout';

function offsetOf(offsets: usize, term: i32): i32 {
  return load<i32>(offsets + <usize>term * 4);
}

/** out[i] = Σ weights[t] · source[i + offsets[t]] */
export function weightedSum(length: i32, terms: i32, weights: usize, offsets: usize, source: usize, out: usize): void {
  const stride = 4 * LANES;
  if (length < stride) {
    for (let index = 0; index < length; index++) {
      let total: real = 0;
      for (let term = 0; term < terms; term++) {
        total += load<real>(at(weights, term)) * load<real>(at(source, index + offsetOf(offsets, term)));
      }
      store<real>(at(out, index), total);
    }
    return;
  }
  for (let next = 0; next < length; next += stride) {
    // The last step overlaps the one before it, which avoids a scalar loop for the remainder.
    const index = min(next, length - stride);
    let sum0 = v128.splat<real>(0);
    let sum1 = sum0;
    let sum2 = sum0;
    let sum3 = sum0;
    for (let term = 0; term < terms; term++) {
      const weight = v128.load_splat<real>(at(weights, term));
      const from = at(source, index + offsetOf(offsets, term));
      sum0 = v128.add<real>(sum0, v128.mul<real>(weight, v128.load(from)));
      sum1 = v128.add<real>(sum1, v128.mul<real>(weight, v128.load(from, 16)));
      sum2 = v128.add<real>(sum2, v128.mul<real>(weight, v128.load(from, 32)));
      sum3 = v128.add<real>(sum3, v128.mul<real>(weight, v128.load(from, 48)));
    }
    const to = at(out, index);
    v128.store(to, sum0);
    v128.store(to, sum1, 16);
    v128.store(to, sum2, 32);
    v128.store(to, sum3, 48);
  }
}

/**
 * Convolves the middle axis of an `outer` × `length` × `inner` array with 2 · radius + 1 weights. For each position on
 * that axis, `offsets` has a row of 32-bit distances to its terms, and so sets the boundary condition. Only the
 * positions from `first` to before `end` are sure to be filled.
 */
export function convolveAxis(
  outer: i32,
  length: i32,
  inner: i32,
  first: i32,
  end: i32,
  radius: i32,
  weights: usize,
  offsets: usize,
  source: usize,
  out: usize,
): void {
  const terms = 2 * radius + 1;
  const hasInterior = length >= terms;
  // One long run treats every position as an interior one; the edges are then done again properly.
  const from = max(first, radius) * inner;
  const to = ((outer - 1) * length + min(end, length - radius)) * inner;
  if (hasInterior && from < to)
    weightedSum(to - from, terms, weights, offsets + <usize>(radius * terms) * 4, at(source, from), at(out, from));
  for (let line = 0; line < outer; line++) {
    for (let position = first; position < end; position++) {
      if (hasInterior && position >= radius) position = max(position, length - radius);
      if (position >= end) break;
      const start = (line * length + position) * inner;
      weightedSum(inner, terms, weights, offsets + <usize>(position * terms) * 4, at(source, start), at(out, start));
    }
  }
}
