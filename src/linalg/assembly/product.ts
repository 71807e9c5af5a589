// The matrix product C += α AᵀB (GEMM), after Goto and van de Geijn 2008, ACM TOMS 34:12. C is m × n and row-major,
// with leading dimension ldc. A (k × m) and B (k × n) are packed: a panel holds PANEL_WIDTH neighbouring columns, one
// row after another, so that the micro-kernel reads both operands in sequence.
import { at, LANES, PANEL_ROW_BYTES, PANEL_WIDTH, SIZE, TILE_ROWS } from './layout';

/** Cache blocking along k and n: one panel of A stays in the L1 cache, and a KC × NC block of B in L2. */
const KC: i32 = 256;
const NC: i32 = 48 * PANEL_WIDTH;

function addLanes(out: usize, count: i32, lanes: v128): void {
  if (count >= LANES) {
    v128.store(out, v128.add<real>(v128.load(out), lanes));
    return;
  }
  for (let lane = 0; lane < count; lane++, out += SIZE) {
    store<real>(out, load<real>(out) + v128.extract_lane<real>(lanes, 0));
    lanes = SIZE == 4 ? v128.shuffle<f32>(lanes, lanes, 1, 2, 3, 0) : v128.shuffle<f64>(lanes, lanes, 1, 0);
  }
}

function addRow(out: usize, columns: i32, alpha: v128, low: v128, high: v128): void {
  addLanes(out, columns, v128.mul<real>(alpha, low));
  addLanes(out + 16, columns - LANES, v128.mul<real>(alpha, high));
}

function addWholeRow(out: usize, alpha: v128, low: v128, high: v128): void {
  v128.store(out, v128.add<real>(v128.load(out), v128.mul<real>(alpha, low)));
  v128.store(out, v128.add<real>(v128.load(out, 16), v128.mul<real>(alpha, high)), 16);
}

/** C += α AᵀB for one tile, accumulated in registers. Only its first m rows and n columns are written. */
export function microKernel(k: i32, alpha: real, A: usize, B: usize, C: usize, ldc: i32, m: i32, n: i32): void {
  let c00 = v128.splat<real>(0);
  let c10 = c00;
  let c20 = c00;
  let c30 = c00;
  let c01 = c00;
  let c11 = c00;
  let c21 = c00;
  let c31 = c00;
  for (const end = B + <usize>k * PANEL_ROW_BYTES; B < end; A += PANEL_ROW_BYTES, B += PANEL_ROW_BYTES) {
    const b0 = v128.load(B);
    const b1 = v128.load(B, 16);
    let ai = v128.load_splat<real>(A);
    c00 = v128.add<real>(c00, v128.mul<real>(ai, b0));
    c01 = v128.add<real>(c01, v128.mul<real>(ai, b1));
    ai = v128.load_splat<real>(A, sizeof<real>());
    c10 = v128.add<real>(c10, v128.mul<real>(ai, b0));
    c11 = v128.add<real>(c11, v128.mul<real>(ai, b1));
    ai = v128.load_splat<real>(A, 2 * sizeof<real>());
    c20 = v128.add<real>(c20, v128.mul<real>(ai, b0));
    c21 = v128.add<real>(c21, v128.mul<real>(ai, b1));
    ai = v128.load_splat<real>(A, 3 * sizeof<real>());
    c30 = v128.add<real>(c30, v128.mul<real>(ai, b0));
    c31 = v128.add<real>(c31, v128.mul<real>(ai, b1));
  }
  const scale = v128.splat<real>(alpha);
  if (m >= TILE_ROWS && n >= PANEL_WIDTH) {
    inline.always(addWholeRow(C, scale, c00, c01));
    inline.always(addWholeRow(at(C, ldc), scale, c10, c11));
    inline.always(addWholeRow(at(C, 2 * ldc), scale, c20, c21));
    inline.always(addWholeRow(at(C, 3 * ldc), scale, c30, c31));
    return;
  }
  addRow(C, n, scale, c00, c01);
  if (m > 1) addRow(at(C, ldc), n, scale, c10, c11);
  if (m > 2) addRow(at(C, 2 * ldc), n, scale, c20, c21);
  if (m > 3) addRow(at(C, 3 * ldc), n, scale, c30, c31);
}

/**
 * C += α AᵀB, over k rows of panels that are `panelRows` long. With `upperOnly`, tiles wholly under the diagonal are
 * skipped, as in SYRK.
 */
export function accumulateProduct(
  m: i32,
  n: i32,
  k: i32,
  panelRows: i32,
  alpha: real,
  A: usize,
  B: usize,
  C: usize,
  ldc: i32,
  upperOnly: bool,
): void {
  for (let pc = 0; pc < k; pc += KC) {
    const kc = min(KC, k - pc);
    for (let jc = 0; jc < n; jc += NC) {
      const jEnd = min(n, jc + NC);
      for (let i = 0; i < m; i += TILE_ROWS) {
        const panelStart = i - (i % PANEL_WIDTH);
        const panelA = at(A, panelStart * panelRows + pc * PANEL_WIDTH + (i - panelStart));
        for (let j = upperOnly ? max(jc, panelStart) : jc; j < jEnd; j += PANEL_WIDTH) {
          const panelB = at(B, j * panelRows + pc * PANEL_WIDTH);
          // V8 unrolls a loop the further the deeper it is nested, which is worth a fifth of the speed here.
          inline.always(microKernel(kc, alpha, panelA, panelB, at(C, i * ldc + j), ldc, m - i, n - j));
        }
      }
    }
  }
}
