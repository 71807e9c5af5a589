// Products of operands packed into panels, after Goto and van de Geijn 2008, ACM TOMS 34:12.
// A panel holds PANEL_WIDTH neighbouring rows (or columns) of the result's operand, one depth step after another.
import { at, LANES, PANEL_ROW_BYTES, PANEL_WIDTH, SIZE, TILE_ROWS } from './layout';

/** With these, one panel stays in the first-level cache and a block of panels in the second. */
const DEPTH_BLOCK: i32 = 256;
const COLUMN_BLOCK: i32 = 48 * PANEL_WIDTH;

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

function addRow(out: usize, columns: i32, alpha: v128, left: v128, right: v128): void {
  addLanes(out, columns, v128.mul<real>(alpha, left));
  addLanes(out + 16, columns - LANES, v128.mul<real>(alpha, right));
}

function addWholeRow(out: usize, alpha: v128, left: v128, right: v128): void {
  v128.store(out, v128.add<real>(v128.load(out), v128.mul<real>(alpha, left)));
  v128.store(out, v128.add<real>(v128.load(out, 16), v128.mul<real>(alpha, right)), 16);
}

/** One tile of out += alpha · aᵀ b. Only `rows` × `columns` of it are written. */
export function tile(
  depth: i32,
  alpha: real,
  a: usize,
  b: usize,
  out: usize,
  stride: i32,
  rows: i32,
  columns: i32,
): void {
  let left0 = v128.splat<real>(0);
  let left1 = left0;
  let left2 = left0;
  let left3 = left0;
  let right0 = left0;
  let right1 = left0;
  let right2 = left0;
  let right3 = left0;
  for (const end = b + <usize>depth * PANEL_ROW_BYTES; b < end; a += PANEL_ROW_BYTES, b += PANEL_ROW_BYTES) {
    const left = v128.load(b);
    const right = v128.load(b, 16);
    let factor = v128.load_splat<real>(a);
    left0 = v128.add<real>(left0, v128.mul<real>(factor, left));
    right0 = v128.add<real>(right0, v128.mul<real>(factor, right));
    factor = v128.load_splat<real>(a, sizeof<real>());
    left1 = v128.add<real>(left1, v128.mul<real>(factor, left));
    right1 = v128.add<real>(right1, v128.mul<real>(factor, right));
    factor = v128.load_splat<real>(a, 2 * sizeof<real>());
    left2 = v128.add<real>(left2, v128.mul<real>(factor, left));
    right2 = v128.add<real>(right2, v128.mul<real>(factor, right));
    factor = v128.load_splat<real>(a, 3 * sizeof<real>());
    left3 = v128.add<real>(left3, v128.mul<real>(factor, left));
    right3 = v128.add<real>(right3, v128.mul<real>(factor, right));
  }
  const scale = v128.splat<real>(alpha);
  if (rows >= TILE_ROWS && columns >= PANEL_WIDTH) {
    inline.always(addWholeRow(out, scale, left0, right0));
    inline.always(addWholeRow(at(out, stride), scale, left1, right1));
    inline.always(addWholeRow(at(out, 2 * stride), scale, left2, right2));
    inline.always(addWholeRow(at(out, 3 * stride), scale, left3, right3));
    return;
  }
  addRow(out, columns, scale, left0, right0);
  if (rows > 1) addRow(at(out, stride), columns, scale, left1, right1);
  if (rows > 2) addRow(at(out, 2 * stride), columns, scale, left2, right2);
  if (rows > 3) addRow(at(out, 3 * stride), columns, scale, left3, right3);
}

/**
 * out += alpha · aᵀ b, over `depth` steps of panels that are `panelDepth` steps long.
 * With `upperOnly`, tiles wholly under the diagonal are skipped.
 */
export function accumulateProduct(
  rows: i32,
  columns: i32,
  depth: i32,
  panelDepth: i32,
  alpha: real,
  a: usize,
  b: usize,
  out: usize,
  stride: i32,
  upperOnly: bool,
): void {
  for (let step = 0; step < depth; step += DEPTH_BLOCK) {
    const steps = min(DEPTH_BLOCK, depth - step);
    for (let blockStart = 0; blockStart < columns; blockStart += COLUMN_BLOCK) {
      const blockEnd = min(columns, blockStart + COLUMN_BLOCK);
      for (let row = 0; row < rows; row += TILE_ROWS) {
        const panelRow = row - (row % PANEL_WIDTH);
        const left = at(a, panelRow * panelDepth + step * PANEL_WIDTH + (row - panelRow));
        for (
          let column = upperOnly ? max(blockStart, panelRow) : blockStart;
          column < blockEnd;
          column += PANEL_WIDTH
        ) {
          const right = at(b, column * panelDepth + step * PANEL_WIDTH);
          // V8 unrolls a loop the further the deeper it is nested, which is worth a fifth of the speed here.
          inline.always(
            tile(steps, alpha, left, right, at(out, row * stride + column), stride, rows - row, columns - column),
          );
        }
      }
    }
  }
}
