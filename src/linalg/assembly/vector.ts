import { at, LANES, SIZE } from './layout';

/** y += alpha · x */
export function axpy(length: i32, alpha: real, x: usize, y: usize): void {
  const factor = v128.splat<real>(alpha);
  const end = at(x, length);
  for (; x + 32 <= end; x += 32, y += 32) {
    v128.store(y, v128.add<real>(v128.load(y), v128.mul<real>(factor, v128.load(x))));
    v128.store(y, v128.add<real>(v128.load(y, 16), v128.mul<real>(factor, v128.load(x, 16))), 16);
  }
  for (; x < end; x += SIZE, y += SIZE) store<real>(y, load<real>(y) + alpha * load<real>(x));
}

export function sumLanes(lanes: v128): real {
  if (LANES == 2) return <real>(f64x2.extract_lane(lanes, 0) + f64x2.extract_lane(lanes, 1));
  const low = f32x4.extract_lane(lanes, 0) + f32x4.extract_lane(lanes, 1);
  return <real>(low + (f32x4.extract_lane(lanes, 2) + f32x4.extract_lane(lanes, 3)));
}

export function dot(length: i32, x: usize, y: usize): real {
  const end = at(x, length);
  let first = v128.splat<real>(0);
  let second = first;
  for (; x + 32 <= end; x += 32, y += 32) {
    first = v128.add<real>(first, v128.mul<real>(v128.load(x), v128.load(y)));
    second = v128.add<real>(second, v128.mul<real>(v128.load(x, 16), v128.load(y, 16)));
  }
  let total = sumLanes(v128.add<real>(first, second));
  for (; x < end; x += SIZE, y += SIZE) total += load<real>(x) * load<real>(y);
  return total;
}

/** total += x · y, element by element. */
export function multiplyAccumulate(length: i32, x: usize, y: usize, total: usize): void {
  const end = at(x, length);
  for (; x + 16 <= end; x += 16, y += 16, total += 16) {
    v128.store(total, v128.add<real>(v128.load(total), v128.mul<real>(v128.load(x), v128.load(y))));
  }
  for (; x < end; x += SIZE, y += SIZE, total += SIZE) {
    store<real>(total, load<real>(total) + load<real>(x) * load<real>(y));
  }
}

/** x = (x − centre) · scale, element by element. */
export function scaleAndShift(length: i32, x: usize, centre: usize, scale: usize): void {
  const end = at(x, length);
  for (; x + 16 <= end; x += 16, centre += 16, scale += 16) {
    v128.store(x, v128.mul<real>(v128.sub<real>(v128.load(x), v128.load(centre)), v128.load(scale)));
  }
  for (; x < end; x += SIZE, centre += SIZE, scale += SIZE) {
    store<real>(x, (load<real>(x) - load<real>(centre)) * load<real>(scale));
  }
}

/** A Givens rotation (ROT): (x, y) becomes (cosine · x + sine · y, cosine · y − sine · x). */
export function rotate(length: i32, cosine: real, sine: real, x: usize, y: usize): void {
  const c = v128.splat<real>(cosine);
  const s = v128.splat<real>(sine);
  const end = at(x, length);
  for (; x + 16 <= end; x += 16, y += 16) {
    const a = v128.load(x);
    const b = v128.load(y);
    v128.store(x, v128.add<real>(v128.mul<real>(c, a), v128.mul<real>(s, b)));
    v128.store(y, v128.sub<real>(v128.mul<real>(c, b), v128.mul<real>(s, a)));
  }
  for (; x < end; x += SIZE, y += SIZE) {
    const a = load<real>(x);
    store<real>(x, cosine * a + sine * load<real>(y));
    store<real>(y, cosine * load<real>(y) - sine * a);
  }
}

function addScaled(total: usize, factor: v128, lanes: v128): void {
  v128.store(total, v128.add<real>(v128.load(total), v128.mul<real>(factor, lanes)));
}

/** With d = x − origin: sums += weight · d, squares += weight · d², products += targetWeight · d. */
export function addMoments(
  length: i32,
  x: usize,
  origin: usize,
  weight: real,
  targetWeight: real,
  sums: usize,
  squares: usize,
  products: usize,
): void {
  const weights = v128.splat<real>(weight);
  const targetWeights = v128.splat<real>(targetWeight);
  const end = <usize>length * SIZE;
  let offset: usize = 0;
  for (; offset + 16 <= end; offset += 16) {
    const difference = v128.sub<real>(v128.load(x + offset), v128.load(origin + offset));
    inline.always(addScaled(sums + offset, weights, difference));
    inline.always(addScaled(squares + offset, weights, v128.mul<real>(difference, difference)));
    inline.always(addScaled(products + offset, targetWeights, difference));
  }
  for (; offset < end; offset += SIZE) {
    const difference = load<real>(x + offset) - load<real>(origin + offset);
    store<real>(sums + offset, load<real>(sums + offset) + weight * difference);
    store<real>(squares + offset, load<real>(squares + offset) + weight * (difference * difference));
    store<real>(products + offset, load<real>(products + offset) + targetWeight * difference);
  }
}

export function squaredDistance(length: i32, x: usize, y: usize): real {
  const end = at(x, length);
  let first = v128.splat<real>(0);
  let second = first;
  for (; x + 32 <= end; x += 32, y += 32) {
    const low = v128.sub<real>(v128.load(x), v128.load(y));
    const high = v128.sub<real>(v128.load(x, 16), v128.load(y, 16));
    first = v128.add<real>(first, v128.mul<real>(low, low));
    second = v128.add<real>(second, v128.mul<real>(high, high));
  }
  let total = sumLanes(v128.add<real>(first, second));
  for (; x < end; x += SIZE, y += SIZE) {
    const difference = load<real>(x) - load<real>(y);
    total += difference * difference;
  }
  return total;
}

/** y += fraction · (x − y), which leaves y exactly as it is if x equals it. */
export function blend(length: i32, fraction: real, x: usize, y: usize): void {
  const factor = v128.splat<real>(fraction);
  const end = at(x, length);
  for (; x + 16 <= end; x += 16, y += 16)
    inline.always(addScaled(y, factor, v128.sub<real>(v128.load(x), v128.load(y))));
  for (; x < end; x += SIZE, y += SIZE) store<real>(y, load<real>(y) + fraction * (load<real>(x) - load<real>(y)));
}
