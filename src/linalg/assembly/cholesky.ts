import { at, PANEL_WIDTH, TILE_ROWS } from './layout';
import { tile } from './product';
import { axpy, dot } from './vector';

/** Panel p of a triangular factor needs only (p + 1) · PANEL_WIDTH rows. */
function panelOf(panels: usize, column: i32): usize {
  const panel = column / PANEL_WIDTH;
  return at(panels, ((panel * (panel + 1)) / 2) * PANEL_WIDTH * PANEL_WIDTH);
}

function scaleAndPackRow(size: i32, row: i32, factor: real, values: usize, panels: usize): void {
  const scale = v128.splat<real>(factor);
  for (let column = row - (row % PANEL_WIDTH); column < size; column += PANEL_WIDTH) {
    const from = at(values, column);
    const to = at(panelOf(panels, column), row * PANEL_WIDTH);
    if (column >= row && column + PANEL_WIDTH <= size) {
      const left = v128.mul<real>(scale, v128.load(from));
      const right = v128.mul<real>(scale, v128.load(from, 16));
      v128.store(from, left);
      v128.store(from, right, 16);
      v128.store(to, left);
      v128.store(to, right, 16);
      continue;
    }
    for (let lane = 0; lane < PANEL_WIDTH; lane++) {
      const inside = column + lane >= row && column + lane < size;
      const value: real = inside ? factor * load<real>(at(from, lane)) : 0;
      if (inside) store<real>(at(from, lane), value);
      store<real>(at(to, lane), value);
    }
  }
}

/**
 * Overwrites the upper triangle of `matrix` with U, where Uᵀ U is the matrix; what is left under the diagonal means
 * nothing. Finished rows are also packed into `panels`, so nearly all the work is done by the product's tile.
 * Returns the number of positive pivots found, which is `size` on success.
 */
export function cholesky(size: i32, matrix: usize, panels: usize): i32 {
  for (let first = 0; first < size; first += TILE_ROWS) {
    const left = at(panelOf(panels, first), first % PANEL_WIDTH);
    for (let column = first - (first % PANEL_WIDTH); column < size; column += PANEL_WIDTH) {
      inline.always(
        tile(
          first,
          -1,
          left,
          panelOf(panels, column),
          at(matrix, first * size + column),
          size,
          size - first,
          size - column,
        ),
      );
    }
    for (let row = first; row < min(size, first + TILE_ROWS); row++) {
      const diagonal = at(matrix, row * size + row);
      for (let above = first; above < row; above++) {
        const source = at(matrix, above * size + row);
        axpy(size - row, -load<real>(source), source, diagonal);
      }
      const pivot = load<real>(diagonal);
      if (!(pivot > 0 && isFinite(pivot))) return row;
      scaleAndPackRow(size, row, 1 / sqrt<real>(pivot), at(matrix, row * size), panels);
    }
  }
  return size;
}

/** Overwrites `vector` with the x for which Uᵀ U x is that vector. */
export function choleskySolve(size: i32, factor: usize, vector: usize): void {
  for (let row = 0; row < size; row++) {
    const diagonal = at(factor, row * size + row);
    const value = load<real>(at(vector, row)) / load<real>(diagonal);
    store<real>(at(vector, row), value);
    axpy(size - row - 1, -value, at(diagonal, 1), at(vector, row + 1));
  }
  for (let row = size - 1; row >= 0; row--) {
    const diagonal = at(factor, row * size + row);
    const known = dot(size - row - 1, at(diagonal, 1), at(vector, row + 1));
    store<real>(at(vector, row), (load<real>(at(vector, row)) - known) / load<real>(diagonal));
  }
}
