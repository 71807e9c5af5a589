// The Cholesky factorisation A = UᵀU and its triangular solves (Golub and Van Loan, sections 4.2 and 3.1). Matrices are
// n × n and row-major. U is also packed into panels, so that the product's micro-kernel does nearly all the work.
import { at, PANEL_WIDTH, TILE_ROWS } from './layout';
import { microKernel } from './product';
import { axpy, dot } from './vector';

/** The address of the panel that holds column j of U. Panel p needs only (p + 1) · PANEL_WIDTH rows. */
export function panelOf(panels: usize, j: i32): usize {
  const panel = j / PANEL_WIDTH;
  return at(panels, ((panel * (panel + 1)) / 2) * PANEL_WIDTH * PANEL_WIDTH);
}

function scaleAndPackRow(n: i32, i: i32, factor: real, values: usize, panels: usize): void {
  const scale = v128.splat<real>(factor);
  for (let j = i - (i % PANEL_WIDTH); j < n; j += PANEL_WIDTH) {
    const from = at(values, j);
    const to = at(panelOf(panels, j), i * PANEL_WIDTH);
    if (j >= i && j + PANEL_WIDTH <= n) {
      const low = v128.mul<real>(scale, v128.load(from));
      const high = v128.mul<real>(scale, v128.load(from, 16));
      v128.store(from, low);
      v128.store(from, high, 16);
      v128.store(to, low);
      v128.store(to, high, 16);
      continue;
    }
    for (let lane = 0; lane < PANEL_WIDTH; lane++) {
      const inside = j + lane >= i && j + lane < n;
      const value: real = inside ? factor * load<real>(at(from, lane)) : 0;
      if (inside) store<real>(at(from, lane), value);
      store<real>(at(to, lane), value);
    }
  }
}

/**
 * Overwrites the upper triangle of A with U (POTRF), and leaves arbitrary values under the diagonal. Each block of rows
 * is first updated by all the finished rows above it, which are packed into `panels`.
 * Returns the number of positive pivots found, which is n if A is positive definite.
 */
export function cholesky(n: i32, A: usize, panels: usize): i32 {
  for (let i0 = 0; i0 < n; i0 += TILE_ROWS) {
    const panelU = at(panelOf(panels, i0), i0 % PANEL_WIDTH);
    for (let j = i0 - (i0 % PANEL_WIDTH); j < n; j += PANEL_WIDTH) {
      inline.always(microKernel(i0, -1, panelU, panelOf(panels, j), at(A, i0 * n + j), n, n - i0, n - j));
    }
    for (let i = i0; i < min(n, i0 + TILE_ROWS); i++) {
      const diagonal = at(A, i * n + i);
      for (let k = i0; k < i; k++) {
        const uki = at(A, k * n + i);
        axpy(n - i, -load<real>(uki), uki, diagonal);
      }
      const pivot = load<real>(diagonal);
      if (!(pivot > 0 && isFinite(pivot))) return i;
      scaleAndPackRow(n, i, 1 / sqrt<real>(pivot), at(A, i * n), panels);
    }
  }
  return n;
}

/** Forward substitution: overwrites x with U⁻ᵀ x (TRSV). `ldu` is the leading dimension of U. */
export function forwardSolve(n: i32, ldu: i32, U: usize, x: usize): void {
  for (let i = 0; i < n; i++) {
    const diagonal = at(U, i * ldu + i);
    const value = load<real>(at(x, i)) / load<real>(diagonal);
    store<real>(at(x, i), value);
    axpy(n - i - 1, -value, at(diagonal, 1), at(x, i + 1));
  }
}

/** Forward and then back substitution: overwrites x with A⁻¹ x = U⁻¹ U⁻ᵀ x (POTRS). */
export function choleskySolve(n: i32, ldu: i32, U: usize, x: usize): void {
  forwardSolve(n, ldu, U, x);
  for (let i = n - 1; i >= 0; i--) {
    const diagonal = at(U, i * ldu + i);
    const known = dot(n - i - 1, at(diagonal, 1), at(x, i + 1));
    store<real>(at(x, i), (load<real>(at(x, i)) - known) / load<real>(diagonal));
  }
}

/**
 * The quadratic forms vᵀ A⁻¹ v = ‖U⁻ᵀ v‖² of the columns v of one panel V, which is overwritten with U⁻ᵀ V. U and
 * `panels` are as `cholesky` left them. The rows of V before `start`, a multiple of PANEL_WIDTH, are taken as 0.
 */
export function inverseForms(n: i32, start: i32, U: usize, panels: usize, V: usize, out: usize): void {
  const solved = at(V, start * PANEL_WIDTH);
  let lowSquares = v128.splat<real>(0);
  let highSquares = lowSquares;
  for (let i0 = start; i0 < n; i0 += TILE_ROWS) {
    const panelU = at(panelOf(panels, i0), start * PANEL_WIDTH + (i0 % PANEL_WIDTH));
    const block = at(V, i0 * PANEL_WIDTH);
    inline.always(microKernel(i0 - start, -1, panelU, solved, block, PANEL_WIDTH, n - i0, PANEL_WIDTH));
    for (let i = i0; i < min(n, i0 + TILE_ROWS); i++) {
      const vi = at(V, i * PANEL_WIDTH);
      let low = v128.load(vi);
      let high = v128.load(vi, 16);
      for (let k = i0; k < i; k++) {
        const uki = v128.load_splat<real>(at(U, k * n + i));
        low = v128.sub<real>(low, v128.mul<real>(uki, v128.load(at(V, k * PANEL_WIDTH))));
        high = v128.sub<real>(high, v128.mul<real>(uki, v128.load(at(V, k * PANEL_WIDTH), 16)));
      }
      const scale = v128.splat<real>(1 / load<real>(at(U, i * n + i)));
      low = v128.mul<real>(scale, low);
      high = v128.mul<real>(scale, high);
      v128.store(vi, low);
      v128.store(vi, high, 16);
      lowSquares = v128.add<real>(lowSquares, v128.mul<real>(low, low));
      highSquares = v128.add<real>(highSquares, v128.mul<real>(high, high));
    }
  }
  v128.store(out, lowSquares);
  v128.store(out, highSquares, 16);
}
