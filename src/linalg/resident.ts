// Algebra on matrices that stay in the workspace, for long chains of steps on a few hundred rows. A result has the
// precision of its operands, and is valid until the enclosing scope ends.
import { dtypeOf, isFloatArray, type FloatArray, type NumericArray, type Precision } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { factorInPlace, factorPanels, lapackFor } from './cholesky.js';
import type { MatrixData } from './matrix.js';
import { Panels, panelWidth } from './panels.js';
import { operandOf, type Operand } from './operands.js';
import { vectorsOf, type Along } from './vectors.js';
import type { Workspace } from './workspace.js';

/** Copies a matrix into the workspace, in the given precision. */
export function staged(workspace: Workspace, matrix: MatrixData, precision = dtypeOf(matrix.data)): MatrixData {
  const { rows, columns, data } = matrix;
  if (precision === dtypeOf(data)) return { rows, columns, data: workspace.copy(precision, data) };
  const converted = workspace.floats(precision, data.length);
  workspace.scope(() => {
    const source = workspace.holds(data) ? data : workspace.copy(dtypeOf(data), data);
    workspace.kernels(precision).convert(data.length, source.byteOffset, converted.byteOffset);
  });
  return { rows, columns, data: converted };
}

/** Copies values into the workspace as floats, with 0 for those that are not finite. */
export function stagedFinite(workspace: Workspace, values: NumericArray, precision: Precision): FloatArray {
  const { length } = values;
  const kernels = workspace.kernels(precision);
  if (values instanceof Int16Array) {
    const floats = workspace.floats(precision, length);
    workspace.scope(() => {
      const { buffer, byteOffset } = workspace.integers(Math.ceil(length / 2));
      new Int16Array(buffer, byteOffset, length).set(values);
      kernels.widenInt16(length, byteOffset, floats.byteOffset);
    });
    return floats;
  }
  const floats = isFloatArray(values)
    ? staged(workspace, { rows: 1, columns: length, data: values }, precision).data
    : workspace.copy(precision, values);
  kernels.clearNonFinite(length, floats.byteOffset);
  return floats;
}

/** Copies a matrix out of the workspace, so that it outlives the scope. */
export function copyOut(workspace: Workspace, matrix: MatrixData, precision = dtypeOf(matrix.data)): MatrixData {
  const { rows, columns, data } = matrix;
  if (precision === dtypeOf(data)) return { rows, columns, data: data.slice() };
  return workspace.scope(() => copyOut(workspace, staged(workspace, matrix, precision)));
}

export function zeros(workspace: Workspace, precision: Precision, rows: number, columns: number): MatrixData {
  return { rows, columns, data: workspace.zeros(precision, rows * columns) };
}

/** The transpose of a matrix in the workspace. */
export function transposeOf(workspace: Workspace, { rows, columns, data }: MatrixData): MatrixData {
  const out = workspace.floats(dtypeOf(data), data.length);
  workspace.kernels(dtypeOf(data)).transpose(rows, columns, data.byteOffset, columns, out.byteOffset, rows);
  return { rows: columns, columns: rows, data: out };
}

export function scaleInPlace(workspace: Workspace, { data }: MatrixData, factor: number): void {
  workspace.kernels(dtypeOf(data)).scaleValues(data.length, factor, data.byteOffset);
}

/** The Frobenius inner product: the sum of the products of matching entries. */
export function innerProduct(workspace: Workspace, { data }: MatrixData, other: MatrixData): number {
  return workspace.kernels(dtypeOf(data)).dot(data.length, data.byteOffset, other.data.byteOffset);
}

function packed(workspace: Workspace, matrix: MatrixData, along: Along): Operand {
  return operandOf(workspace, vectorsOf(matrix, along));
}

export function productOf(
  workspace: Workspace,
  a: MatrixData,
  b: MatrixData,
  { transposeA = false, transposeB = false } = {},
): MatrixData {
  const out = zeros(workspace, dtypeOf(a.data), transposeA ? a.columns : a.rows, transposeB ? b.rows : b.columns);
  workspace.scope(() => {
    const left = packed(workspace, a, transposeA ? 'columns' : 'rows');
    left.addProduct(packed(workspace, b, transposeB ? 'rows' : 'columns'), out);
  });
  return out;
}

/** The Gram matrix of the rows or of the columns. Only its upper triangle is sure to be filled. */
export function upperGram(workspace: Workspace, matrix: MatrixData, along: Along): MatrixData {
  const out = zeros(workspace, dtypeOf(matrix.data), matrix[along], matrix[along]);
  workspace.scope(() => packed(workspace, matrix, along).addGram(out));
  return out;
}

function traceOf({ rows, data }: MatrixData): number {
  let trace = 0;
  for (let row = 0; row < rows; row++) trace += data[row * (rows + 1)];
  return trace;
}

/** The Cholesky factor U of a shifted symmetric matrix: UᵀU = A + shift · I. */
export class CholeskyFactor {
  private constructor(
    private readonly workspace: Workspace,
    /** U. The values under its diagonal are arbitrary. */
    readonly upper: MatrixData,
    private readonly panels: FloatArray,
  ) {}

  /** Factors A + shift · I, or gives `null` if that is not positive definite. Only the upper triangle of A is read. */
  static of(workspace: Workspace, symmetric: MatrixData, shift: number): CholeskyFactor | null {
    const upper = staged(workspace, symmetric);
    for (let row = 0; row < upper.rows; row++) upper.data[row * (upper.rows + 1)] += shift;
    const panels = factorPanels(workspace, upper);
    return factorInPlace(workspace, upper, panels) < upper.rows ? null : new CholeskyFactor(workspace, upper, panels);
  }

  /**
   * Factors a Gram matrix, raising the shift if need be until it outweighs the rounding error in the smallest
   * eigenvalue.
   */
  static ofGram(workspace: Workspace, gram: MatrixData, shift: number): CholeskyFactor {
    const rounding = traceOf(gram) * (gram.data instanceof Float32Array ? 2 ** -23 : Number.EPSILON);
    for (let raised = Math.max(shift, rounding, Number.MIN_VALUE); raised < Infinity; raised *= 4) {
      const factor = CholeskyFactor.of(workspace, gram, raised);
      if (factor !== null) return factor;
      if (!Number.isFinite(rounding)) break;
    }
    throw new DataError('The squares of the values are too large to be held. Standardize the data.');
  }

  /** matrix = beta · matrix + alpha · (UᵀU)⁻¹ matrix, in place. */
  solve(matrix: MatrixData, beta = 0, alpha = 1): MatrixData {
    const { workspace, upper } = this;
    const lapack = lapackFor(workspace, upper);
    return workspace.scope(() => {
      if (lapack === null)
        return this.#solveColumns(matrix, Panels.of(workspace, vectorsOf(upper, 'rows')).data.byteOffset, beta, alpha);
      const solved = beta === 0 ? matrix : staged(workspace, matrix);
      lapack.solveTriangular(upper, solved, { transpose: true });
      lapack.solveTriangular(upper, solved, { transpose: false });
      scaleInPlace(workspace, matrix, beta === 0 ? alpha : beta);
      const { length, byteOffset } = solved.data;
      if (beta !== 0) workspace.kernels(dtypeOf(matrix.data)).axpy(length, alpha, byteOffset, matrix.data.byteOffset);
      return matrix;
    });
  }

  /** matrix = U⁻ᵀ matrix, in place. */
  whiten(matrix: MatrixData): MatrixData {
    const lapack = lapackFor(this.workspace, this.upper);
    if (lapack === null) return this.workspace.scope(() => this.#solveColumns(matrix, 0, 0, 1));
    lapack.solveTriangular(this.upper, matrix, { transpose: true });
    return matrix;
  }

  #solveColumns(matrix: MatrixData, rowPanels: number, beta: number, alpha: number): MatrixData {
    const { rows, columns, data } = matrix;
    const precision = dtypeOf(data);
    const strip = this.workspace.floats(precision, rows * panelWidth(precision));
    const factor = this.upper.data.byteOffset;
    const columnPanels = this.panels.byteOffset;
    this.workspace
      .kernels(precision)
      .solveColumns(rows, columns, factor, columnPanels, rowPanels, strip.byteOffset, data.byteOffset, beta, alpha);
    return matrix;
  }
}
