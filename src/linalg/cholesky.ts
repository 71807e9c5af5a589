import { dtypeOf, type FloatArray } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { checkSymmetric } from './checks.js';
import { allocateMatrix, asMatrix, type Matrix, type MatrixData, type MatrixLike } from './matrix.js';
import { panelWidth, type Panels } from './panels.js';
import { addressOf, inWorkspace, type Workspace } from './workspace.js';

/** Scratch memory for `factorInPlace`, which also leaves the factor there, packed for the product kernel. */
export function factorPanels(workspace: Workspace, { rows: size, data }: MatrixData): FloatArray {
  const width = panelWidth(dtypeOf(data));
  const count = Math.ceil(size / width);
  return workspace.floats(dtypeOf(data), ((count * (count + 1)) / 2) * width * width);
}

/**
 * Overwrites the upper triangle of a matrix A in the workspace with its Cholesky factor U, where A = UᵀU.
 * Returns the number of positive pivots, which is the number of rows if A is positive definite.
 */
export function factorInPlace(workspace: Workspace, matrix: MatrixData, panels?: FloatArray): number {
  return workspace.scope(() => {
    const { byteOffset } = panels ?? factorPanels(workspace, matrix);
    return workspace.kernels(dtypeOf(matrix.data)).cholesky(matrix.rows, matrix.data.byteOffset, byteOffset);
  });
}

/** Solves Uᵀ U x = vector in place, for a factor from `factorInPlace` and a vector in the workspace. */
export function solveInPlace(workspace: Workspace, { rows, data }: MatrixData, vector: FloatArray): void {
  workspace.kernels(dtypeOf(vector)).choleskySolve(rows, rows, data.byteOffset, vector.byteOffset);
}

/**
 * The quadratic form vᵀ A⁻¹ v of each of `vectors`, from the Cholesky factor of A and its panels. Without `vectors`,
 * the diagonal of A⁻¹.
 */
export function inverseForms(
  workspace: Workspace,
  { rows: size, data }: MatrixData,
  panels: FloatArray,
  vectors: Panels | null,
): Float64Array {
  const precision = dtypeOf(data);
  const width = panelWidth(precision);
  const count = vectors?.count ?? size;
  return workspace.scope(() => {
    const strip = workspace.floats(precision, size * width);
    const forms = workspace.floats(precision, count + width);
    for (let first = 0; first < count; first += width) {
      if (vectors === null) {
        strip.fill(0, first * width);
        for (let lane = 0; lane < Math.min(width, size - first); lane++) strip[(first + lane) * width + lane] = 1;
      } else {
        strip.set(vectors.data.subarray(first * size, (first + width) * size));
      }
      const start = vectors === null ? first : 0;
      const out = addressOf(forms, first);
      workspace.kernels(precision).inverseForms(size, start, data.byteOffset, panels.byteOffset, strip.byteOffset, out);
    }
    return new Float64Array(forms.subarray(0, count));
  });
}

/**
 * The Cholesky factor of a symmetric positive definite matrix: the lower triangular L for which A = L Lᵀ.
 * @param a - n × n
 * @returns n × n, in the precision of `a`
 * @example cholesky([[4, 2], [2, 10]]).to2DArray(); // [[2, 0], [1, 3]]
 */
export function cholesky(a: MatrixLike): Matrix {
  const matrix = asMatrix(a, 'a');
  checkSymmetric(matrix, 'cholesky');
  const size = matrix.rows;
  const precision = dtypeOf(matrix.data);
  return inWorkspace((workspace) => {
    const upper = workspace.copy(precision, matrix.data);
    const positivePivots = factorInPlace(workspace, { rows: size, columns: size, data: upper });
    if (positivePivots < size) {
      throw new DataError(
        `The matrix is not positive definite: its first ${positivePivots + 1} rows and columns are not. Add a small number to its diagonal, or remove dependent rows.`,
      );
    }
    const lower = allocateMatrix(size, size, precision);
    for (let row = 0; row < size; row++) {
      for (let column = 0; column <= row; column++) lower.data[row * size + column] = upper[column * size + row];
    }
    return lower;
  });
}
