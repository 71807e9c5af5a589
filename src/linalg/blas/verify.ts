// Holds a BLAS against the WebAssembly kernels. Old builds pick kernels that give wrong results on some processors.
import type { FloatArray, Precision } from '../../core/arrays.js';
import type { MatrixData } from '../matrix.js';
import { Panels } from '../panels.js';
import { vectorsOf, type Vectors } from '../vectors.js';
import { Workspace } from '../workspace.js';
import type { Blas } from './library.js';

/** Large enough to pass the libraries' paths for small matrices, and a multiple of no tile. */
const SIZE = 131;
const DEPTH = 277;
/** Of a difference, as a share of the largest value. */
const TOLERANCE = { float32: 1e-4, float64: 1e-11 };

function agrees(found: FloatArray, expected: FloatArray, tolerance: number): boolean {
  let largest = 0;
  let error = 0;
  for (let index = 0; index < expected.length; index++) {
    largest = Math.max(largest, Math.abs(expected[index]));
    error = Math.max(error, Math.abs(found[index] - expected[index]));
  }
  return error <= tolerance * largest;
}

function upperOf(matrix: MatrixData): MatrixData {
  for (let row = 1; row < SIZE; row++) matrix.data.fill(0, row * SIZE, row * SIZE + row);
  return matrix;
}

/** The first routine whose result is wrong in one precision, or `null`. */
function wrongRoutine(blas: Blas, workspace: Workspace, precision: Precision): string | null {
  const zeros = (rows = SIZE, columns = SIZE): MatrixData => {
    return { rows, columns, data: workspace.zeros(precision, rows * columns) };
  };
  const copyOf = (matrix: MatrixData): MatrixData => ({ ...matrix, data: workspace.copy(precision, matrix.data) });
  const rowsOf = (matrix: MatrixData): Vectors => vectorsOf(matrix, 'rows');
  const columnsOf = (matrix: MatrixData): Vectors => vectorsOf(matrix, 'columns');
  const isRight = (found: MatrixData, expected: MatrixData): boolean =>
    agrees(found.data, expected.data, TOLERANCE[precision]);
  function product(left: Vectors, right: Vectors): MatrixData {
    const out = zeros(left.count, right.count);
    Panels.of(workspace, left).addProduct(Panels.of(workspace, right), out);
    return out;
  }

  const A = zeros(SIZE, DEPTH);
  for (let index = 0, state = 1; index < A.data.length; index++)
    A.data[index] = (state = (state * 75) % 65537) / 65537 - 0.5;
  const gram = product(rowsOf(A), rowsOf(A));
  for (const [left, right] of [
    [rowsOf(A), rowsOf(A)],
    [rowsOf(gram), columnsOf(A)],
    [columnsOf(A), columnsOf(gram)],
  ]) {
    const out = zeros(left.count, right.count);
    blas.product(left, right, out, 1, 0);
    if (!isRight(out, product(left, right))) return 'gemm';
  }

  const factor = zeros();
  blas.gram(rowsOf(A), factor, 1, 0);
  if (!isRight(factor, upperOf(copyOf(gram)))) return 'syrk';
  if (blas.cholesky(factor) < SIZE || !isRight(product(columnsOf(factor), columnsOf(factor)), gram)) return 'potrf';

  const solved = copyOf(A);
  blas.solveTriangular(factor, solved, { transpose: true });
  blas.solveTriangular(factor, solved, { transpose: false });
  if (!isRight(product(rowsOf(gram), columnsOf(solved)), A)) return 'trsm';

  const inverse = copyOf(factor);
  blas.invertTriangular(inverse);
  if (!isRight(product(rowsOf(gram), columnsOf(inverse)), product(columnsOf(factor), rowsOf(identity()))))
    return 'trtri';
  if (precision === 'float32') return null;

  const vectors = copyOf(gram);
  const values = workspace.floats('float64', SIZE);
  blas.eigensystem(vectors.data as Float64Array, values, (length) => workspace.floats('float64', length));
  const scaled = { ...vectors, data: copyOf(vectors).data };
  for (let index = 0; index < scaled.data.length; index++) scaled.data[index] *= values[Math.floor(index / SIZE)];
  return isRight(product(columnsOf(scaled), columnsOf(vectors)), gram) ? null : 'syevd';

  function identity(): MatrixData {
    const matrix = zeros();
    for (let row = 0; row < SIZE; row++) matrix.data[row * (SIZE + 1)] = 1;
    return matrix;
  }
}

/** Throws an `Error` whose message is a clause, unless every routine agrees with the kernels. */
export function verify(blas: Blas): void {
  const workspace = new Workspace();
  for (const precision of ['float32', 'float64'] as const) {
    const routine = workspace.scope(() => wrongRoutine(blas, workspace, precision));
    if (routine !== null)
      throw new Error(`its ${precision === 'float32' ? 's' : 'd'}${routine} gives wrong results on this processor`);
  }
}
