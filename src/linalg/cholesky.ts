import { dtypeOf, type FloatArray } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { checkSymmetric } from './checks.js';
import { allocateMatrix, asMatrix, type Matrix, type MatrixData, type MatrixLike } from './matrix.js';
import { panelWidth } from './panels.js';
import { inWorkspace, type Workspace } from './workspace.js';

/**
 * Overwrites the upper triangle of a matrix in the workspace with U, where Uᵀ U is that matrix.
 * Returns how many leading rows were positive definite: all of them on success.
 */
export function factorInPlace(workspace: Workspace, { rows: size, data }: MatrixData): number {
  const precision = dtypeOf(data);
  const width = panelWidth(precision);
  const panelCount = Math.ceil(size / width);
  return workspace.scope(() => {
    const panels = workspace.floats(precision, ((panelCount * (panelCount + 1)) / 2) * width * width);
    return workspace.kernels(precision).cholesky(size, data.byteOffset, panels.byteOffset);
  });
}

/** Solves Uᵀ U x = vector in place, for a factor from `factorInPlace` and a vector in the workspace. */
export function solveInPlace(workspace: Workspace, factor: MatrixData, vector: FloatArray): void {
  workspace.kernels(dtypeOf(vector)).choleskySolve(factor.rows, factor.data.byteOffset, vector.byteOffset);
}

/** The lower triangular L for which L Lᵀ is the given symmetric positive definite matrix. */
export function cholesky(a: MatrixLike): Matrix {
  const matrix = asMatrix(a, 'a');
  checkSymmetric(matrix, 'cholesky');
  const [size, precision] = [matrix.rows, dtypeOf(matrix.data)];
  return inWorkspace((workspace) => {
    const upper = workspace.copy(precision, matrix.data);
    const sound = factorInPlace(workspace, { rows: size, columns: size, data: upper });
    if (sound < size) {
      throw new DataError(
        `The matrix is not positive definite: its first ${sound + 1} rows and columns are not. Add a small number to its diagonal, or remove dependent rows.`,
      );
    }
    const lower = allocateMatrix(size, size, precision);
    for (let row = 0; row < size; row++) {
      for (let column = 0; column <= row; column++) lower.data[row * size + column] = upper[column * size + row];
    }
    return lower;
  });
}
