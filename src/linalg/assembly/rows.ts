// Kernels on chosen rows of a matrix. `offsets` holds, as 32-bit integers, where each row begins in `source`.
import { at, LANES, PANEL_ROW_BYTES, PANEL_WIDTH, SIZE } from './layout';
import { dot, sumLanes } from './vector';

export function rowAt(source: usize, offsets: usize, row: i32): usize {
  return at(source, load<i32>(offsets + <usize>row * 4));
}

function addProduct(total: v128, a: v128, b: v128): v128 {
  return v128.add<real>(total, v128.mul<real>(a, b));
}

/** out[r] = row r · x. Four rows share each load of x, and their sums do not wait for one another. */
export function rowDots(length: i32, rows: i32, offsets: usize, source: usize, x: usize, out: usize): void {
  const end = <usize>length * SIZE;
  let row = 0;
  for (; row + 4 <= rows; row += 4) {
    const row0 = rowAt(source, offsets, row);
    const row1 = rowAt(source, offsets, row + 1);
    const row2 = rowAt(source, offsets, row + 2);
    const row3 = rowAt(source, offsets, row + 3);
    let sum0 = v128.splat<real>(0);
    let sum1 = sum0;
    let sum2 = sum0;
    let sum3 = sum0;
    let offset: usize = 0;
    for (; offset + 16 <= end; offset += 16) {
      const lanes = v128.load(x + offset);
      sum0 = inline.always(addProduct(sum0, lanes, v128.load(row0 + offset)));
      sum1 = inline.always(addProduct(sum1, lanes, v128.load(row1 + offset)));
      sum2 = inline.always(addProduct(sum2, lanes, v128.load(row2 + offset)));
      sum3 = inline.always(addProduct(sum3, lanes, v128.load(row3 + offset)));
    }
    let total0 = inline.always(sumLanes(sum0));
    let total1 = inline.always(sumLanes(sum1));
    let total2 = inline.always(sumLanes(sum2));
    let total3 = inline.always(sumLanes(sum3));
    for (; offset < end; offset += SIZE) {
      const value = load<real>(x + offset);
      total0 += value * load<real>(row0 + offset);
      total1 += value * load<real>(row1 + offset);
      total2 += value * load<real>(row2 + offset);
      total3 += value * load<real>(row3 + offset);
    }
    store<real>(at(out, row), total0);
    store<real>(at(out, row + 1), total1);
    store<real>(at(out, row + 2), total2);
    store<real>(at(out, row + 3), total3);
  }
  for (; row < rows; row++) store<real>(at(out, row), dot(length, rowAt(source, offsets, row), x));
}

/** The next LANES values of a row that holds floats of the type `Source`, which is no wider than `real`. */
function lanesAt<Source>(address: usize): v128 {
  return sizeof<Source>() == SIZE ? v128.load(address) : f64x2.promote_low_f32x4(v128.load64_zero(address));
}

function addRowsOf<Source>(length: i32, rows: i32, weights: usize, offsets: usize, source: usize, out: usize): void {
  const bytes = sizeof<Source>();
  const end = at(out, length);
  for (let row = 0; row < rows; row += 4) {
    // Past the last row, that one comes again with a weight of 0.
    const last = rows - 1;
    const row0 = source + <usize>load<i32>(offsets + <usize>row * 4) * bytes;
    const row1 = source + <usize>load<i32>(offsets + <usize>min(last, row + 1) * 4) * bytes;
    const row2 = source + <usize>load<i32>(offsets + <usize>min(last, row + 2) * 4) * bytes;
    const row3 = source + <usize>load<i32>(offsets + <usize>min(last, row + 3) * 4) * bytes;
    const weight0 = load<real>(at(weights, row));
    const weight1: real = row + 1 < rows ? load<real>(at(weights, row + 1)) : 0;
    const weight2: real = row + 2 < rows ? load<real>(at(weights, row + 2)) : 0;
    const weight3: real = row + 3 < rows ? load<real>(at(weights, row + 3)) : 0;
    const lanes0 = v128.splat<real>(weight0);
    const lanes1 = v128.splat<real>(weight1);
    const lanes2 = v128.splat<real>(weight2);
    const lanes3 = v128.splat<real>(weight3);
    let offset: usize = 0;
    let to = out;
    for (; to + 16 <= end; to += 16, offset += <usize>LANES * bytes) {
      let sum = inline.always(addProduct(v128.load(to), lanes0, inline.always(lanesAt<Source>(row0 + offset))));
      sum = inline.always(addProduct(sum, lanes1, inline.always(lanesAt<Source>(row1 + offset))));
      sum = inline.always(addProduct(sum, lanes2, inline.always(lanesAt<Source>(row2 + offset))));
      v128.store(to, inline.always(addProduct(sum, lanes3, inline.always(lanesAt<Source>(row3 + offset)))));
    }
    for (; to < end; to += SIZE, offset += bytes) {
      let total = load<real>(to) + weight0 * <real>load<Source>(row0 + offset);
      total += weight1 * <real>load<Source>(row1 + offset);
      total += weight2 * <real>load<Source>(row2 + offset);
      store<real>(to, total + weight3 * <real>load<Source>(row3 + offset));
    }
  }
}

/** out += Σ weights[r] · row r, for long rows of floats of `sourceBytes` bytes, which are no wider than `real`. */
export function addRows(
  length: i32,
  rows: i32,
  weights: usize,
  offsets: usize,
  source: usize,
  sourceBytes: i32,
  out: usize,
): void {
  if (sourceBytes == 4) addRowsOf<f32>(length, rows, weights, offsets, source, out);
  else addRowsOf<real>(length, rows, weights, offsets, source, out);
}

/**
 * Packs the chosen rows, each times its scale, into panels, as the rows of a product's operand. Each is read in whole
 * panel widths.
 */
export function packRows(length: i32, rows: i32, scales: usize, offsets: usize, source: usize, panels: usize): void {
  const step = <usize>rows * PANEL_ROW_BYTES;
  for (let row = 0; row < rows; row++) {
    const scale = v128.load_splat<real>(at(scales, row));
    let from = rowAt(source, offsets, row);
    let to = at(panels, row * PANEL_WIDTH);
    for (const end = at(from, length); from < end; from += PANEL_ROW_BYTES, to += step) {
      v128.store(to, v128.mul<real>(scale, v128.load(from)));
      v128.store(to, v128.mul<real>(scale, v128.load(from, 16)), 16);
    }
  }
}
