// Linear (2 terms an axis) and cubic B-spline (4 terms) interpolation. A point outside the volume gives NaN.
import { weightedSum } from './convolution';
import { at } from './layout';

/** Rounding must not push a point on the edge out of the volume. As EDGE_TOLERANCE in image/resampling.ts. */
const EDGE: real = 1e-5;
/** The bytes that the weights of one point on one axis take; its offsets follow them. */
const WEIGHT_BYTES: usize = 32;
const TAP_BYTES: usize = 48;

function mirror(index: i32, length: i32): i32 {
  if (index >= 0 && index < length) return index;
  if (length == 1) return 0;
  const folded = abs(index) % (2 * length - 2);
  return min(folded, 2 * length - 2 - folded);
}

/** Writes the weights and offsets for one coordinate to `taps`, unless it is outside. */
function findTaps(terms: i32, position: real, length: i32, stride: i32, taps: usize): bool {
  if (!(position >= -EDGE && position <= <real>(length - 1) + EDGE)) return false;
  const whole = floor<real>(position);
  const t = position - whole;
  const u: real = <real>1 - t;
  if (terms == 2) {
    store<real>(taps, u);
    store<real>(at(taps, 1), t);
  } else {
    const sixth: real = 1.0 / 6.0;
    store<real>(taps, u * u * u * sixth);
    store<real>(at(taps, 1), (t * t * (t * 3 - 6) + 4) * sixth);
    store<real>(at(taps, 2), (u * u * (u * 3 - 6) + 4) * sixth);
    store<real>(at(taps, 3), t * t * t * sixth);
  }
  const first = <i32>whole + 1 - terms / 2;
  for (let term = 0; term < terms; term++)
    store<i32>(taps + WEIGHT_BYTES + <usize>term * 4, mirror(first + term, length) * stride);
  return true;
}

function tapped(taps: usize, term: i32, source: usize): usize {
  return at(source, load<i32>(taps + WEIGHT_BYTES + <usize>term * 4));
}

function sumAlong(terms: i32, taps: usize, source: usize): real {
  const near =
    load<real>(taps) * load<real>(tapped(taps, 0, source)) +
    load<real>(at(taps, 1)) * load<real>(tapped(taps, 1, source));
  if (terms == 2) return near;
  return (
    near +
    (load<real>(at(taps, 2)) * load<real>(tapped(taps, 2, source)) +
      load<real>(at(taps, 3)) * load<real>(tapped(taps, 3, source)))
  );
}

/** Samples the middle axis of an `outer` × `length` × `inner` array at start + i · step. `taps` is 48 bytes a sample. */
export function interpolateAxis(
  terms: i32,
  outer: i32,
  length: i32,
  inner: i32,
  samples: i32,
  start: real,
  step: real,
  taps: usize,
  source: usize,
  out: usize,
): void {
  for (let sample = 0; sample < samples; sample++) {
    const sampleTaps = taps + <usize>sample * TAP_BYTES;
    if (findTaps(terms, start + <real>sample * step, length, inner, sampleTaps)) continue;
    findTaps(terms, 0, length, inner, sampleTaps);
    store<real>(sampleTaps, NaN);
  }
  for (let line = 0; line < outer; line++) {
    const from = at(source, line * length * inner);
    for (let sample = 0; sample < samples; sample++) {
      const sampleTaps = taps + <usize>sample * TAP_BYTES;
      const to = at(out, (line * samples + sample) * inner);
      if (inner == 1) store<real>(to, inline.always(sumAlong(terms, sampleTaps, from)));
      else weightedSum(inner, terms, sampleTaps, sampleTaps + WEIGHT_BYTES, from, to);
    }
  }
}

function coordinate(line: usize, axis: i32, sample: i32): real {
  return load<real>(at(line, axis)) + <real>sample * load<real>(at(line, 3 + axis));
}

/** Samples a volume along a line, given as a start and a step of three coordinates each. `taps` is 144 bytes. */
export function interpolateLine(
  terms: i32,
  nx: i32,
  ny: i32,
  nz: i32,
  samples: i32,
  line: usize,
  taps: usize,
  source: usize,
  out: usize,
): void {
  const yTaps = taps + TAP_BYTES;
  const zTaps = yTaps + TAP_BYTES;
  for (let sample = 0; sample < samples; sample++) {
    let total: real = NaN;
    if (
      findTaps(terms, coordinate(line, 0, sample), nx, 1, taps) &&
      findTaps(terms, coordinate(line, 1, sample), ny, nx, yTaps) &&
      findTaps(terms, coordinate(line, 2, sample), nz, nx * ny, zTaps)
    ) {
      total = 0;
      for (let z = 0; z < terms; z++) {
        const plane = tapped(zTaps, z, source);
        let inPlane: real = 0;
        for (let y = 0; y < terms; y++)
          inPlane += load<real>(at(yTaps, y)) * inline.always(sumAlong(terms, taps, tapped(yTaps, y, plane)));
        total += load<real>(at(zTaps, z)) * inPlane;
      }
    }
    store<real>(at(out, sample), total);
  }
}
