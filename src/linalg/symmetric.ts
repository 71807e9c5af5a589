// Functions of symmetric matrices, each of which is a flat float64 array with both triangles filled.
import { range } from '../core/arrays.js';
import { factorInPlace, factorPanels, invertedFactor, lapackFor } from './cholesky.js';
import { eigenInPlace } from './eigen.js';
import { blasOf, operandOf, scaledRowsOperand, type Operand } from './operands.js';
import { Panels } from './panels.js';
import { mirrorUpper } from './products.js';
import { vectorsOf } from './vectors.js';
import { addressOf, inWorkspace, type Workspace } from './workspace.js';

/** The number of rows of a flat square matrix. */
export function sizeOf(square: ArrayLike<number>): number {
  return Math.round(Math.sqrt(square.length));
}

export function diagonalOf(square: ArrayLike<number>): Float64Array {
  const size = sizeOf(square);
  return new Float64Array(size).map((_, index) => square[index * (size + 1)]);
}

export function diagonalMatrix(values: Float64Array): Float64Array {
  const square = new Float64Array(values.length ** 2);
  values.forEach((value, index) => (square[index * (values.length + 1)] = value));
  return square;
}

/** The columns of a square matrix that is in the workspace, with each row multiplied by its scale. */
function packColumns(workspace: Workspace, square: Float64Array, scales?: Float64Array): Operand {
  const size = sizeOf(square);
  if (!scales) return operandOf(workspace, vectorsOf({ rows: size, columns: size, data: square }, 'columns'));
  const offsets = workspace.copyIntegers(range(size).map((row) => row * size));
  return scaledRowsOperand(workspace, square, size, { offsets, scales: workspace.copy('float64', scales) });
}

/** The inner products of two sets of vectors, known to be symmetric, which the kernel takes at half the cost. */
function symmetricProduct(workspace: Workspace, left: Operand, right: Operand): Float64Array {
  const { count: size, depth } = left;
  const data = workspace.zeros('float64', size * size);
  const out = { rows: size, columns: size, data };
  const a = left.data.byteOffset;
  const b = right.data.byteOffset;
  if (left === right) left.addGram(out);
  else if (blasOf(workspace) !== null) left.addProduct(right, out);
  else workspace.kernels('float64').accumulateProduct(size, size, depth, depth, 1, a, b, data.byteOffset, size, true);
  mirrorUpper(out, workspace);
  return data;
}

/** outer · inner · outer */
export function sandwich(outer: Float64Array, inner: Float64Array): Float64Array {
  const size = sizeOf(inner);
  return inWorkspace((workspace) => {
    const [sides, middle] = [outer, inner].map((square) => packColumns(workspace, workspace.copy('float64', square)));
    const half = workspace.zeros('float64', size * size);
    middle.addProduct(sides, { rows: size, columns: size, data: half });
    return symmetricProduct(workspace, sides, packColumns(workspace, half)).slice();
  });
}

/** Matrix functions: for A = V Λ Vᵀ and each function f, the matrix V f(Λ) Vᵀ. */
export function mapEigenvalues(square: Float64Array, ...functions: ((value: number) => number)[]): Float64Array[] {
  return inWorkspace((workspace) => {
    const { values, vectors } = eigenInPlace(workspace, sizeOf(square), workspace.copy('float64', square));
    const plain = packColumns(workspace, vectors);
    return functions.map((f) =>
      workspace.scope(() => symmetricProduct(workspace, plain, packColumns(workspace, vectors, values.map(f))).slice()),
    );
  });
}

/** The log-determinant, from the Cholesky factor; −∞ unless the matrix is positive definite. */
export function logDeterminant(square: Float64Array): number {
  const size = sizeOf(square);
  return inWorkspace((workspace) => {
    const data = workspace.copy('float64', square);
    if (factorInPlace(workspace, { rows: size, columns: size, data }) < size) return -Infinity;
    return diagonalOf(data).reduce((total, pivot) => total + 2 * Math.log(pivot), 0);
  });
}

/** The inverse of a positive definite matrix. For any other, the row of the first pivot that is not positive. */
export function invertPositiveDefinite(square: Float64Array): Float64Array | number {
  const size = sizeOf(square);
  return inWorkspace((workspace) => {
    const factor = { rows: size, columns: size, data: workspace.copy('float64', square) };
    const packed = factorPanels(workspace, factor);
    const positivePivots = factorInPlace(workspace, factor, packed);
    if (positivePivots < size) return positivePivots;
    const lapack = lapackFor(workspace, factor);
    if (lapack !== null) {
      const inverse = invertedFactor(workspace, lapack, factor);
      for (let row = 1; row < size; row++) inverse.data.fill(0, row * size, row * size + row);
      const rows = operandOf(workspace, vectorsOf(inverse, 'rows'));
      return symmetricProduct(workspace, rows, rows).slice();
    }
    // `inverseForms` turns the identity into U⁻ᵀ, whose Gram matrix U⁻¹ U⁻ᵀ is the inverse.
    const solved = new Panels(workspace, 'float64', size, size);
    const unused = workspace.floats('float64', solved.width);
    solved.data.fill(0);
    for (let column = 0; column < size; column++) solved.data[solved.startOf(column) + column * solved.width] = 1;
    for (let first = 0; first < size; first += solved.width) {
      const strip = addressOf(solved.data, first * size);
      workspace
        .kernels('float64')
        .inverseForms(size, first, factor.data.byteOffset, packed.byteOffset, strip, unused.byteOffset);
    }
    return symmetricProduct(workspace, solved, solved).slice();
  });
}
