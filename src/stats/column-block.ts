// A block of adjacent columns of a samples × variables matrix, in the workspace and in float64.
import { range } from '../core/arrays.js';
import type { MatrixData } from '../linalg/matrix.js';
import { operandOf, scaledRowsOperand, type Operand } from '../linalg/operands.js';
import { panelWidth } from '../linalg/panels.js';
import { blockOf, stagedVectors, vectorsOf } from '../linalg/vectors.js';
import { addressOf, type Workspace } from '../linalg/workspace.js';

/** Few enough that a block of some hundred samples stays in the second-level cache. */
export const BLOCK_COLUMNS = 128;

export interface Block extends MatrixData {
  readonly data: Float64Array;
}

/** The rows of a matrix as the left operand of `addProduct`, or with `transposed` its columns. */
export function leftOperand(workspace: Workspace, matrix: MatrixData, transposed = false): Operand {
  return operandOf(workspace, vectorsOf(matrix, transposed ? 'columns' : 'rows'), 'float64');
}

/** The columns from `first` on, padded with zeros to whole panels. */
export function readBlock(workspace: Workspace, source: MatrixData, first: number): Block {
  const length = Math.min(BLOCK_COLUMNS, source.columns - first);
  const width = panelWidth('float64');
  const columns = Math.ceil(length / width) * width;
  if (length === columns && !workspace.holds(source.data)) {
    const block = blockOf(vectorsOf(source, 'columns'), { first, count: length });
    return { rows: source.rows, columns, data: stagedVectors(workspace, block, 'float64').data as Float64Array };
  }
  const data = workspace.floats('float64', source.rows * columns);
  if (length < columns) data.fill(0);
  for (let row = 0, start = first; row < source.rows; row++, start += source.columns) {
    data.set(source.data.subarray(start, start + length), row * columns);
  }
  return { rows: source.rows, columns, data };
}

/** Puts a block at column `first` of `target`, without its padding. */
export function writeBlock(block: Block, target: MatrixData, first: number): void {
  const length = Math.min(block.columns, target.columns - first);
  for (let row = 0, start = 0; row < block.rows; row++, start += block.columns) {
    target.data.set(block.data.subarray(start, start + length), row * target.columns + first);
  }
}

/** out += scale · left · block */
export function addProduct(workspace: Workspace, left: Operand, block: Block, out: Block, scale = 1): void {
  const { rows, columns, data } = block;
  workspace.scope(() => {
    if (scale === 1) {
      left.addProduct(operandOf(workspace, vectorsOf(block, 'columns')), out);
      return;
    }
    const scales = workspace.floats('float64', rows).fill(scale);
    const offsets = workspace.copyIntegers(range(rows).map((row) => row * columns));
    left.addProduct(scaledRowsOperand(workspace, data, columns, { offsets, scales }), out);
  });
}

/** left · block */
export function productOf(workspace: Workspace, left: Operand, block: Block): Block {
  const out = {
    rows: left.count,
    columns: block.columns,
    data: workspace.zeros('float64', left.count * block.columns),
  };
  addProduct(workspace, left, block, out);
  return out;
}

/** For each column, the sum of the products of the values that are `lag` rows apart. */
export function lagProducts(workspace: Workspace, { rows, columns, data }: Block, lag = 0): Float64Array {
  const totals = workspace.zeros('float64', columns);
  const later = addressOf(data, lag * columns);
  workspace.kernels('float64').addColumnProducts(rows - lag, columns, later, data.byteOffset, totals.byteOffset);
  return totals;
}
