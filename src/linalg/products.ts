import { dtypeOf, type Precision } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { choice, flag, resolveOptions, type Options } from '../core/options.js';
import { allocateMatrix, asMatrix, type Matrix, type MatrixData, type MatrixLike } from './matrix.js';
import { rowOf } from './rearrange.js';
import { operandOf, type Operand } from './operands.js';
import { blockOf, vectorsOf, type Vectors } from './vectors.js';
import { inWorkspace, type Workspace } from './workspace.js';

/** Operands and results stay outside the workspace, and pass through it in blocks of BLOCK × BLOCK. */
const BLOCK = 1024;

function fillBlock(left: Vectors, right: Vectors, out: MatrixData, firstRow: number, firstColumn: number): void {
  const precision = dtypeOf(out.data);
  const rows = Math.min(BLOCK, left.count - firstRow);
  const columns = Math.min(BLOCK, right.count - firstColumn);
  inWorkspace((workspace) => {
    const block = { rows, columns, data: workspace.zeros(precision, rows * columns) };
    for (let step = 0; step < left.depth; step += BLOCK) {
      const operand = (vectors: Vectors, first: number): Operand =>
        operandOf(workspace, blockOf(vectors, { first, count: BLOCK, start: step, end: step + BLOCK }), precision);
      workspace.scope(() => {
        const ofLeft = operand(left, firstRow);
        if (left === right && firstRow === firstColumn) ofLeft.addGram(block);
        else ofLeft.addProduct(operand(right, firstColumn), block);
      });
    }
    if (rows === out.rows && columns === out.columns) {
      if (left === right) mirrorUpper(block, workspace);
      out.data.set(block.data);
      return;
    }
    for (let row = 0; row < rows; row++) out.data.set(rowOf(block, row), (firstRow + row) * out.columns + firstColumn);
  });
}

/** Every left vector's inner product with every right one; only the upper triangle when they are the same list and fill several blocks. */
function innerProducts(left: Vectors, right: Vectors, precision: Precision): Matrix {
  const out = allocateMatrix(left.count, right.count, precision);
  for (let row = 0; row < left.count; row += BLOCK) {
    for (let column = left === right ? row : 0; column < right.count; column += BLOCK) {
      fillBlock(left, right, out, row, column);
    }
  }
  return out;
}

/** Copies the upper triangle of a square matrix onto the lower one. That is quicker for one in the `workspace`. */
export function mirrorUpper({ rows: size, data }: MatrixData, workspace?: Workspace): void {
  if (workspace?.holds(data)) {
    workspace.kernels(dtypeOf(data)).mirrorUpper(size, data.byteOffset);
    return;
  }
  const side = 32;
  for (let firstRow = 0; firstRow < size; firstRow += side) {
    for (let column = 0; column < Math.min(size, firstRow + side); column++) {
      const lastRow = Math.min(size, firstRow + side);
      for (let row = Math.max(firstRow, column + 1); row < lastRow; row++) {
        data[row * size + column] = data[column * size + row];
      }
    }
  }
}

/** The precision of the arithmetic and of the result. `null` is float32 if every operand is, and else float64. */
const precisionOption = choice(['float32', 'float64', null], null);
const multiplyOptions = {
  /** Multiply by the transpose of `a`, without copying it. */
  transposeA: flag(false),
  /** Multiply by the transpose of `b`, without copying it. */
  transposeB: flag(false),
  precision: precisionOption,
};
const gramOptions = {
  /** Whose inner products to take: `'rows'` gives A Aᵀ, and `'columns'` Aᵀ A. */
  of: choice(['rows', 'columns'], 'rows'),
  precision: precisionOption,
};

/**
 * The matrix product A B: m × k times k × n gives m × n, after any transposition.
 * @example multiply([[1, 2]], [[3, 4]], { transposeB: true }).get(0, 0); // 11
 */
export function multiply(a: MatrixLike, b: MatrixLike, options: Options<typeof multiplyOptions> = {}): Matrix {
  const { transposeA, transposeB, precision } = resolveOptions('multiply', multiplyOptions, options);
  const left = vectorsOf(asMatrix(a, 'a'), transposeA ? 'columns' : 'rows');
  const right = vectorsOf(asMatrix(b, 'b'), transposeB ? 'rows' : 'columns');
  if (left.depth !== right.depth) {
    throw new DataError(
      `Cannot multiply ${left.count} × ${left.depth} by ${right.depth} × ${right.count}: the inner sizes differ. Check transposeA and transposeB.`,
    );
  }
  const single = left.data instanceof Float32Array && right.data instanceof Float32Array;
  return innerProducts(left, right, precision ?? (single ? 'float32' : 'float64'));
}

/**
 * The Gram matrix of an m × n matrix A, at half the cost of `multiply`: A Aᵀ (m × m), or Aᵀ A (n × n) for its columns.
 * @example gram([[1, 2], [3, 4]]).to2DArray(); // [[5, 11], [11, 25]]
 */
export function gram(a: MatrixLike, options: Options<typeof gramOptions> = {}): Matrix {
  const { of, precision } = resolveOptions('gram', gramOptions, options);
  const vectors = vectorsOf(asMatrix(a, 'a'), of);
  const out = innerProducts(vectors, vectors, precision ?? dtypeOf(vectors.data));
  if (out.rows > BLOCK) mirrorUpper(out);
  return out;
}
