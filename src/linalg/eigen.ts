// The symmetric eigenproblem, by Householder reduction and divide and conquer. The work is in `assembly/eigen`.
import { range, type FloatArray } from '../core/arrays.js';
import { withJsonLists } from '../core/json.js';
import { checkFinite, checkSymmetric } from './checks.js';
import { asMatrix, Matrix, type MatrixLike } from './matrix.js';
import { lapackFor } from './cholesky.js';
import { inWorkspace, type Workspace } from './workspace.js';

/** The eigendecomposition of a symmetric n × n matrix. */
export interface Eigensystem {
  /** The n eigenvalues, from the largest down. */
  readonly values: Float64Array;
  /** The eigenvectors, n × n: one per row, of unit length, and with its entry of largest magnitude positive. */
  readonly vectors: Matrix;
}

/**
 * The eigenvalues, in no order, and the eigenvectors, one per row, of a finite symmetric matrix in the workspace.
 * Only its lower triangle is read, and that is overwritten. The results are in the workspace too.
 */
export function eigenInPlace(
  workspace: Workspace,
  size: number,
  matrix: Float64Array,
): { values: Float64Array; vectors: Float64Array } {
  const kernels = workspace.kernels('float64');
  const values = workspace.floats('float64', size);
  const vectors = workspace.floats('float64', size * size);
  const lapack = lapackFor(workspace, { rows: size, columns: size, data: matrix });
  workspace.scope(() => {
    if (lapack !== null) {
      vectors.set(matrix);
      // Should LAPACK give up, the kernel has the untouched matrix to start from.
      if (lapack.eigensystem(vectors, values, (length) => workspace.floats('float64', length))) return;
    }
    const scratch = workspace.floats('float64', kernels.eigenScratch(size));
    kernels.eigensystem(size, matrix.byteOffset, values.byteOffset, vectors.byteOffset, scratch.byteOffset);
  });
  return { values, vectors };
}

/** Fixes the sign of an eigenvector, which is arbitrary. `target` may be the vector itself. */
export function copyWithLargestPositive(vector: FloatArray, target: FloatArray): void {
  let largest = 0;
  for (let index = 0; index < vector.length; index++) {
    if (Math.abs(vector[index]) > Math.abs(largest)) largest = vector[index];
  }
  const sign = Math.sign(largest);
  for (let index = 0; index < vector.length; index++) target[index] = sign * vector[index];
}

/**
 * The eigenvalues and eigenvectors of a symmetric matrix, in float64.
 * @param a - n × n
 * @returns n `values` from the largest down, and n × n `vectors`, one per row
 * @example const { values, vectors } = symmetricEigen([[2, 1], [1, 2]]); // the values are 3 and 1
 */
export function symmetricEigen(a: MatrixLike): Eigensystem {
  const matrix = asMatrix(a, 'a');
  checkFinite(matrix, 'a');
  checkSymmetric(matrix, 'symmetricEigen');
  const size = matrix.rows;
  return inWorkspace((workspace) => {
    const { values, vectors } = eigenInPlace(workspace, size, workspace.copy('float64', matrix.data));
    const order = range(size).sort((i, j) => values[j] - values[i]);
    const sorted = new Float64Array(size * size);
    order.forEach((row, rank) => {
      copyWithLargestPositive(vectors.subarray(row * size, (row + 1) * size), sorted.subarray(rank * size));
    });
    const descending = Float64Array.from(order, (row) => values[row]);
    return withJsonLists({ values: descending, vectors: new Matrix(size, size, sorted) });
  });
}
