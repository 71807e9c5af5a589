import { argmax } from '../core/arrays.js';
import { Matrix, type MatrixData } from './matrix.js';
import { addressOf, inWorkspace } from './workspace.js';

/**
 * Orthonormal rows that span the given rows: the Q of a rank-revealing QR, by Gram-Schmidt with pivoting.
 * A row is dropped once no more than `tolerance` of its length is left, so the caller's scaling says what is negligible.
 */
export function orthonormalRows({ rows, columns, data }: MatrixData, tolerance: number): Matrix {
  return inWorkspace((workspace) => {
    const kernels = workspace.kernels('float64');
    const values = workspace.copy('float64', data);
    const normOf = (row: number): number => Math.sqrt(kernels.dot(columns, at(row), at(row)));
    const at = (row: number): number => addressOf(values, row * columns);
    const projectOut = (unit: number, from: number): void =>
      kernels.axpy(columns, -kernels.dot(columns, at(unit), at(from)), at(unit), at(from));

    const pivots: number[] = [];
    const remaining = [...Array(rows).keys()];
    while (remaining.length > 0 && pivots.length < columns) {
      const [pivot] = remaining.splice(argmax(remaining.map(normOf)), 1);
      // A second pass restores the orthogonality that cancellation cost the first (Giraud et al. 2005).
      for (const unit of pivots) projectOut(unit, pivot);
      const length = normOf(pivot);
      if (!(length > tolerance)) break;
      for (let column = 0; column < columns; column++) values[pivot * columns + column] /= length;
      for (const row of remaining) projectOut(pivot, row);
      pivots.push(pivot);
    }
    const basis = new Matrix(pivots.length, columns);
    pivots.forEach((row, index) =>
      basis.data.set(values.subarray(row * columns, (row + 1) * columns), index * columns),
    );
    return basis;
  });
}
