// Sizes and addressing that all kernels share. `real` is f32 or f64: the build compiles every kernel once for each.
/** The bytes of one value, and the values in one SIMD vector. */
export const SIZE: usize = sizeof<real>();
export const LANES: i32 = 16 / sizeof<real>();

/**
 * The micro-kernel's tile of C is MR × NR: 4 rows by 2 SIMD vectors, or 8 accumulators. A larger one spills registers
 * and halves the speed.
 */
export const TILE_ROWS: i32 = 4;
/** NR, the number of columns in a packed panel. */
export const PANEL_WIDTH: i32 = 2 * LANES;
export const PANEL_ROW_BYTES: usize = 32;

/** The address of element `index` of the array at `base`. */
export function at(base: usize, index: i32): usize {
  return base + <usize>index * SIZE;
}

export function get(array: usize, index: i32): real {
  return load<real>(at(array, index));
}

export function set(array: usize, index: i32, value: real): void {
  store<real>(at(array, index), value);
}
