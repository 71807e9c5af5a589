import { dtypeOf, range, type FloatArray } from '../core/arrays.js';
import type { Address } from './kernels.js';
import type { MatrixData } from './matrix.js';
import { operandOf, type Operand } from './operands.js';
import { blockOf, vectorsOf } from './vectors.js';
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

/** So many rows are gathered together, which shares the reading of the indices and fills whole cache lines. */
const ROWS_AT_ONCE = 4;

type Gatherer = (target: Pick<Operand, 'data' | 'count' | 'startOf'>, firstRow?: number) => void;

/**
 * Fills vector i of a target, whose values are `step` apart, with the given columns of row `firstRow + i`. Each row is
 * read in ascending order, which the cache foresees.
 */
export function columnGatherer({ columns: width, data }: MatrixData, columns: Int32Array, step: number): Gatherer {
  const order = range(columns.length).sort((a, b) => columns[a] - columns[b]);
  const sources = order.map((index) => columns[index]);
  const offsets = order.map((index) => index * step);
  return (target, firstRow = 0) => {
    for (let row = 0; row < target.count; row += ROWS_AT_ONCE) {
      // Past the last row, that one is gathered again.
      const rows = Array.from(range(ROWS_AT_ONCE), (lane) => Math.min(target.count - 1, row + lane));
      const from = rows.map((index) => data.subarray((firstRow + index) * width, (firstRow + index + 1) * width));
      gatherFour(
        from,
        sources,
        target.data,
        rows.map((index) => target.startOf(index)),
        offsets,
      );
    }
  };
}

function gatherFour(
  rows: FloatArray[],
  sources: Int32Array,
  out: FloatArray,
  starts: number[],
  offsets: Int32Array,
): void {
  const [row0, row1, row2, row3] = rows;
  const [to0, to1, to2, to3] = starts;
  for (let index = 0; index < sources.length; index++) {
    const source = sources[index];
    const offset = offsets[index];
    out[to0 + offset] = row0[source];
    out[to1 + offset] = row1[source];
    out[to2 + offset] = row2[source];
    out[to3 + offset] = row3[source];
  }
}

/** The sides of the blocks in which `mixRows` takes its source. */
const MIXED_ROWS = 64;
const MIXED_COLUMNS = 1024;

/** The rows of weights · source[:, columns] in float64, for a few linear combinations of many long rows. */
export function mixRows(weights: MatrixData, source: MatrixData, columns: Int32Array): Float64Array[] {
  const mixed = Array.from(range(weights.rows), () => new Float64Array(columns.length));
  inWorkspace((workspace) => {
    const parts = Array.from(range(Math.ceil(source.rows / MIXED_ROWS)), (part) => {
      const block = blockOf(vectorsOf(weights, 'rows'), { start: part * MIXED_ROWS, end: (part + 1) * MIXED_ROWS });
      return operandOf(workspace, block, 'float64');
    });
    for (let first = 0; first < columns.length; first += MIXED_COLUMNS) {
      const chosen = columns.subarray(first, first + MIXED_COLUMNS);
      const { length } = chosen;
      workspace.scope(() => {
        const out = { rows: weights.rows, columns: length, data: workspace.zeros('float64', weights.rows * length) };
        const data = workspace.floats(dtypeOf(source.data), MIXED_ROWS * length);
        const gather = columnGatherer(source, chosen, 1);
        parts.forEach((left, part) => {
          const block = { rows: left.depth, columns: length, data };
          gather({ data, count: block.rows, startOf: (row) => row * length }, part * MIXED_ROWS);
          workspace.scope(() => left.addProduct(operandOf(workspace, vectorsOf(block, 'columns'), 'float64'), out));
        });
        mixed.forEach((row, index) => row.set(out.data.subarray(index * length, (index + 1) * length), first));
      });
    }
  });
  return mixed;
}
