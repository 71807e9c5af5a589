// Kernels on chosen rows of a matrix. `offsets` holds, as 32-bit integers, where each row begins in `source`.
import { at, PANEL_ROW_BYTES, PANEL_WIDTH } from './layout';
import { dot } from './vector';

export function rowAt(source: usize, offsets: usize, row: i32): usize {
  return at(source, load<i32>(offsets + <usize>row * 4));
}

/** out[r] = row r · x */
export function rowDots(length: i32, rows: i32, offsets: usize, source: usize, x: usize, out: usize): void {
  for (let row = 0; row < rows; row++) {
    store<real>(at(out, row), inline.always(dot(length, rowAt(source, offsets, row), x)));
  }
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
