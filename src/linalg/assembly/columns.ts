// Kernels on whole matrices: packing into panels, triangular solves with many right-hand sides, clearing and scaling.
import { panelOf } from './cholesky';
import { at, LANES, PANEL_ROW_BYTES, PANEL_WIDTH, SIZE, TILE_ROWS } from './layout';
import { microKernel } from './product';
import { transposeSquare } from './transpose';

/** Fills panels with value k of vector i from source[i · vectorStride + k · depthStride], and their padding with 0. */
export function packStrided(
  count: i32,
  depth: i32,
  source: usize,
  vectorStride: i32,
  depthStride: i32,
  panels: usize,
): void {
  const step = <usize>depthStride * SIZE;
  for (let first = 0; first < count; first += PANEL_WIDTH) {
    const panel = at(panels, first * depth);
    const end = panel + <usize>depth * PANEL_ROW_BYTES;
    if (vectorStride == 1 && first + PANEL_WIDTH <= count) {
      for (let from = at(source, first), to = panel; to < end; from += step, to += PANEL_ROW_BYTES) {
        v128.store(to, v128.load(from));
        v128.store(to, v128.load(from, 16), 16);
      }
      continue;
    }
    let done = 0;
    if (first + PANEL_WIDTH > count) memory.fill(panel, 0, end - panel);
    else if (depthStride == 1) {
      const apart = <usize>vectorStride * SIZE;
      for (; done + LANES <= depth; done += LANES) {
        const from = at(source, first * vectorStride + done);
        const to = panel + <usize>done * PANEL_ROW_BYTES;
        inline.always(transposeSquare(from, apart, to, PANEL_ROW_BYTES));
        inline.always(transposeSquare(from + <usize>LANES * apart, apart, to + 16, PANEL_ROW_BYTES));
      }
    }
    for (let lane = 0; lane < min(PANEL_WIDTH, count - first); lane++) {
      let from = at(source, (first + lane) * vectorStride + done * depthStride);
      for (let to = at(panel, done * PANEL_WIDTH + lane); to < end; from += step, to += PANEL_ROW_BYTES)
        store<real>(to, load<real>(from));
    }
  }
}

/**
 * One step of substitution on a strip: subtracts its rows `from` to before `to`, weighted by entries of U, from `row`,
 * and divides by the pivot.
 */
function substitute(row: i32, from: i32, to: i32, weights: usize, stride: i32, pivot: real, strip: usize): void {
  const here = at(strip, row * PANEL_WIDTH);
  let low = v128.load(here);
  let high = v128.load(here, 16);
  for (let other = from; other < to; other++) {
    const weight = v128.load_splat<real>(at(weights, other * stride));
    low = v128.sub<real>(low, v128.mul<real>(weight, v128.load(at(strip, other * PANEL_WIDTH))));
    high = v128.sub<real>(high, v128.mul<real>(weight, v128.load(at(strip, other * PANEL_WIDTH), 16)));
  }
  const scale = v128.splat<real>(1 / pivot);
  v128.store(here, v128.mul<real>(scale, low));
  v128.store(here, v128.mul<real>(scale, high), 16);
}

/**
 * B = β B + α U⁻¹ U⁻ᵀ B for an n × nrhs matrix B (two TRSMs), or without the U⁻¹ if `rowPanels` is 0. `columnPanels`
 * are as `cholesky` left them, `rowPanels` hold the packed rows of U, and `strip` is scratch for one panel of B.
 */
export function solveColumns(
  n: i32,
  nrhs: i32,
  U: usize,
  columnPanels: usize,
  rowPanels: usize,
  strip: usize,
  B: usize,
  beta: real,
  alpha: real,
): void {
  for (let j = 0; j < nrhs; j += PANEL_WIDTH) {
    const width = min(PANEL_WIDTH, nrhs - j);
    packStrided(width, n, at(B, j), 1, nrhs, strip);
    for (let i0 = 0; i0 < n; i0 += TILE_ROWS) {
      const panelU = at(panelOf(columnPanels, i0), i0 % PANEL_WIDTH);
      inline.always(microKernel(i0, -1, panelU, strip, at(strip, i0 * PANEL_WIDTH), PANEL_WIDTH, n - i0, PANEL_WIDTH));
      for (let i = i0; i < min(n, i0 + TILE_ROWS); i++) {
        inline.always(substitute(i, i0, i, at(U, i), n, load<real>(at(U, i * n + i)), strip));
      }
    }
    for (let i0 = rowPanels ? n - 1 - ((n - 1) % TILE_ROWS) : -1; i0 >= 0; i0 -= TILE_ROWS) {
      const end = min(n, i0 + TILE_ROWS);
      const lane = i0 % PANEL_WIDTH;
      const panelU = at(rowPanels, (i0 - lane) * n + end * PANEL_WIDTH + lane);
      const block = at(strip, i0 * PANEL_WIDTH);
      inline.always(
        microKernel(n - end, -1, panelU, at(strip, end * PANEL_WIDTH), block, PANEL_WIDTH, end - i0, PANEL_WIDTH),
      );
      for (let i = end - 1; i >= i0; i--) {
        const values = at(U, i * n);
        inline.always(substitute(i, i + 1, end, values, 1, load<real>(at(values, i)), strip));
      }
    }
    axpby(n, width, strip, at(B, j), nrhs, beta, alpha);
  }
}

/** B = β B + α strip, for `width` columns of B. */
function axpby(rows: i32, width: i32, strip: usize, B: usize, ldb: i32, beta: real, alpha: real): void {
  const betas = v128.splat<real>(beta);
  const alphas = v128.splat<real>(alpha);
  for (let row = 0; row < rows; row++, strip += PANEL_ROW_BYTES, B = at(B, ldb)) {
    if (width == PANEL_WIDTH) {
      v128.store(B, v128.add<real>(v128.mul<real>(betas, v128.load(B)), v128.mul<real>(alphas, v128.load(strip))));
      const high = v128.mul<real>(alphas, v128.load(strip, 16));
      v128.store(B, v128.add<real>(v128.mul<real>(betas, v128.load(B, 16)), high), 16);
      continue;
    }
    for (let lane = 0; lane < width; lane++) {
      store<real>(at(B, lane), beta * load<real>(at(B, lane)) + alpha * load<real>(at(strip, lane)));
    }
  }
}

/** JavaScript's own `fill` is several times slower on shared memory. */
export function clearValues(length: i32, x: usize): void {
  memory.fill(x, 0, <usize>length * SIZE);
}

/** So is its copying. */
export function copyValues(length: i32, x: usize, y: usize): void {
  for (const end = at(x, length); x < end; x += SIZE, y += SIZE) {
    for (; x + 16 + SIZE <= end; x += 16, y += 16) v128.store(y, v128.load(x));
    store<real>(y, load<real>(x));
  }
}

export function scaleValues(length: i32, factor: real, x: usize): void {
  const end = at(x, length);
  for (; x + 16 <= end; x += 16) v128.store(x, v128.mul<real>(v128.splat<real>(factor), v128.load(x)));
  for (; x < end; x += SIZE) store<real>(x, factor * load<real>(x));
}
