// The assignment step of k-means. Points and centres are rows; lists of candidate centres and labels are 32-bit
// integers.
import { at, SIZE } from './layout';
import { blend, squaredDistance } from './vector';

/** Lists the columns of each row's `width` largest scores, from the largest down. `best` is scratch for `width` values. */
export function listLargest(rows: i32, columns: i32, width: i32, scores: usize, best: usize, lists: usize): void {
  for (let row = 0; row < rows; row++, lists += <usize>width * 4) {
    let cutoff: real = -Infinity;
    for (let column = 0; column < columns; column++, scores += SIZE) {
      const score = load<real>(scores);
      if (score <= cutoff) continue;
      let rank = min(column, width - 1);
      for (; rank > 0 && load<real>(at(best, rank - 1)) < score; rank--) {
        store<real>(at(best, rank), load<real>(at(best, rank - 1)));
        store<i32>(lists + <usize>rank * 4, load<i32>(lists + <usize>(rank - 1) * 4));
      }
      store<real>(at(best, rank), score);
      store<i32>(lists + <usize>rank * 4, column);
      if (column >= width - 1) cutoff = load<real>(at(best, width - 1));
    }
  }
}

/**
 * Lloyd's assignment: gives each point the nearest of its current centre and those on its list. A label of −1 is no
 * centre.
 */
export function chooseNearest(
  rows: i32,
  length: i32,
  width: i32,
  points: usize,
  centres: usize,
  lists: usize,
  labels: usize,
  distances: usize,
): void {
  for (let row = 0; row < rows; row++, points = at(points, length), labels += 4) {
    const current = load<i32>(labels) < 0 ? load<i32>(lists) : load<i32>(labels);
    let minDistance = squaredDistance(length, points, at(centres, current * length));
    store<i32>(labels, current);
    for (const end = lists + <usize>width * 4; lists < end; lists += 4) {
      const centre = load<i32>(lists);
      if (centre == current) continue;
      const distance = inline.always(squaredDistance(length, points, at(centres, centre * length)));
      if (distance >= minDistance) continue;
      minDistance = distance;
      store<i32>(labels, centre);
    }
    store<real>(at(distances, row), minDistance);
  }
}

/**
 * Moves each point in turn to the listed cluster where it adds the least to the sum of squares, and both centres with
 * it (Hartigan and Wong 1979, Applied Statistics 28:100). `sizes` holds reals.
 */
export function relocate(
  rows: i32,
  length: i32,
  width: i32,
  points: usize,
  centres: usize,
  lists: usize,
  labels: usize,
  sizes: usize,
): void {
  for (let row = 0; row < rows; row++, points = at(points, length), labels += 4, lists += <usize>width * 4) {
    const current = load<i32>(labels);
    const others = load<real>(at(sizes, current)) - 1;
    if (others == 0) continue;
    let minCost = (squaredDistance(length, points, at(centres, current * length)) * (others + 1)) / others;
    let best = current;
    for (let rank = 0; rank < width; rank++) {
      const centre = load<i32>(lists + <usize>rank * 4);
      if (centre == current) continue;
      const size = load<real>(at(sizes, centre));
      const cost = (inline.always(squaredDistance(length, points, at(centres, centre * length))) * size) / (size + 1);
      if (cost >= minCost) continue;
      minCost = cost;
      best = centre;
    }
    if (best == current) continue;
    const grown = load<real>(at(sizes, best)) + 1;
    blend(length, -1 / others, points, at(centres, current * length));
    blend(length, 1 / grown, points, at(centres, best * length));
    store<real>(at(sizes, current), others);
    store<real>(at(sizes, best), grown);
    store<i32>(labels, best);
  }
}

/** total += sign · x, where `total` is float64 in either precision. */
export function addWidened(length: i32, sign: f64, x: usize, total: usize): void {
  const factor = f64x2.splat(sign);
  const end = at(x, length);
  for (; x + 2 * SIZE <= end; x += 2 * SIZE, total += 16) {
    const pair = SIZE == 4 ? f64x2.promote_low_f32x4(v128.load64_zero(x)) : v128.load(x);
    v128.store(total, f64x2.add(v128.load(total), f64x2.mul(factor, pair)));
  }
  if (x < end) store<f64>(total, load<f64>(total) + sign * <f64>load<real>(x));
}
