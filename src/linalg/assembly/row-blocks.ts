// Products of one vector with a block of rows, four rows at a time so that the vector is loaded once for all four.
// `offsets` holds, as 32-bit integers, where each row begins in `source`.
import { get, set, SIZE } from './layout';
import { rowAt } from './rows';
import { dot, sumLanes } from './vector';

function addProduct(total: v128, a: v128, b: usize): v128 {
  return v128.add<real>(total, v128.mul<real>(a, v128.load(b)));
}

/** out[r] += row r · x */
export function addRowDots(length: i32, rows: i32, offsets: usize, source: usize, x: usize, out: usize): void {
  const whole = (<usize>length * SIZE) & ~15;
  const rest = length - <i32>(whole / SIZE);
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
    for (let offset: usize = 0; offset < whole; offset += 16) {
      const lanes = v128.load(x + offset);
      sum0 = inline.always(addProduct(sum0, lanes, row0 + offset));
      sum1 = inline.always(addProduct(sum1, lanes, row1 + offset));
      sum2 = inline.always(addProduct(sum2, lanes, row2 + offset));
      sum3 = inline.always(addProduct(sum3, lanes, row3 + offset));
    }
    set(out, row, get(out, row) + sumLanes(sum0) + dot(rest, row0 + whole, x + whole));
    set(out, row + 1, get(out, row + 1) + sumLanes(sum1) + dot(rest, row1 + whole, x + whole));
    set(out, row + 2, get(out, row + 2) + sumLanes(sum2) + dot(rest, row2 + whole, x + whole));
    set(out, row + 3, get(out, row + 3) + sumLanes(sum3) + dot(rest, row3 + whole, x + whole));
  }
  for (; row < rows; row++) set(out, row, get(out, row) + dot(length, rowAt(source, offsets, row), x));
}
