import { DataError } from '../core/errors.js';
import type { Matrix, MatrixData } from './matrix.js';

/** Throws if the argument `name` holds NaN or an infinity. */
export function checkFinite({ columns, data }: MatrixData, name: string): void {
  for (let index = 0; index < data.length; index++) {
    if (Number.isFinite(data[index])) continue;
    const position = `row ${Math.floor(index / columns)}, column ${index % columns}`;
    throw new DataError(
      `${name} holds ${data[index]} at ${position}. Replace or remove the values that are not finite.`,
    );
  }
}

/** Throws unless the matrix is symmetric to within float32's rounding. */
export function checkSymmetric(matrix: Matrix, caller: string): void {
  if (!matrix.isSquare())
    throw new DataError(`${caller} needs a square matrix, not ${matrix.rows} × ${matrix.columns}.`);
  for (let row = 0; row < matrix.rows; row++) {
    for (let column = 0; column < row; column++) {
      const below = matrix.get(row, column);
      const above = matrix.get(column, row);
      const scale = Math.abs(below) + Math.sqrt(Math.abs(matrix.get(row, row) * matrix.get(column, column)));
      if (Math.abs(below - above) <= 1e-5 * scale) continue;
      throw new DataError(
        `${caller} needs a symmetric matrix, but [${row}][${column}] is ${below} and [${column}][${row}] is ${above}.`,
      );
    }
  }
}
