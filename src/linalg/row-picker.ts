import { dtypeOf, type FloatArray } from '../core/arrays.js';
import type { Address } from './kernels.js';
import type { MatrixData } from './matrix.js';
import { addressOf, inWorkspace, type Workspace } from './workspace.js';

/** Writes the picked values of one row to `target`, which is in the workspace, from `start` on and `stride` apart. */
export type RowPicker = (row: number, target: FloatArray, start?: number, stride?: number) => void;

/** Copies consecutive values to a buffer in the workspace, which must be one longer, and returns their address there. */
function stage(values: FloatArray, buffer: FloatArray): Address {
  // V8 copies shared memory a byte at a time unless both ends are aligned alike.
  const shift = values.byteOffset % 8 === 0 ? 0 : 1;
  buffer.set(values, shift);
  return addressOf(buffer, shift);
}

/** Brings `length` values of one row after another into the workspace as float64, and gives their address. */
export function rowReader(
  workspace: Workspace,
  source: MatrixData,
  first: number,
  length: number,
): (row: number) => Address {
  const buffer = workspace.floats(dtypeOf(source.data), length + 1);
  const widened = workspace.floats('float64', length);
  return (row) => {
    const from = row * source.columns + first;
    const staged = stage(source.data.subarray(from, from + length), buffer);
    if (buffer instanceof Float64Array) return staged;
    workspace.kernels('float64').convert(length, staged, widened.byteOffset);
    return widened.byteOffset;
  };
}

/**
 * Brings the same columns of one row after another into the workspace, and lives in its current scope.
 * A block copy and a gather in WebAssembly take half the time of a gather in JavaScript.
 */
export function rowPicker(workspace: Workspace, source: MatrixData, columns: Int32Array): RowPicker {
  const first = columns.reduce((min, column) => Math.min(min, column));
  const span = columns.reduce((max, column) => Math.max(max, column)) - first + 1;
  const indices = workspace.copyIntegers(columns.map((column) => column - first));
  const buffer = workspace.floats(dtypeOf(source.data), span + 1);
  return (row, target, start = 0, stride = 1) => {
    const from = row * source.columns + first;
    const staged = stage(source.data.subarray(from, from + span), buffer);
    const kernels = workspace.kernels(target instanceof Float32Array ? 'float32' : 'float64');
    kernels.gather(
      columns.length,
      indices.byteOffset,
      staged,
      buffer.BYTES_PER_ELEMENT,
      addressOf(target, start),
      stride,
    );
  };
}

/** The rows of weights · source[:, columns] in float64, for a few linear combinations of many long rows. */
export function mixRows(weights: MatrixData, source: MatrixData, columns: Int32Array): Float64Array[] {
  return inWorkspace((workspace) => {
    const pick = rowPicker(workspace, source, columns);
    const values = workspace.floats('float64', columns.length);
    const totals = Array.from({ length: weights.rows }, () => workspace.zeros('float64', columns.length));
    for (let row = 0; row < source.rows; row++) {
      pick(row, values);
      totals.forEach((total, combination) => {
        const weight = weights.data[combination * weights.columns + row];
        if (weight !== 0)
          workspace.kernels('float64').axpy(columns.length, weight, values.byteOffset, total.byteOffset);
      });
    }
    return totals.map((total) => total.slice());
  });
}
