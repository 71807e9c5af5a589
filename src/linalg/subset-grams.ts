// The Gram matrices of several subsets of a matrix's columns, at little more than the cost of their union.
import { dtypeOf, type Precision } from '../core/arrays.js';
import type { Address } from './kernels.js';
import type { MatrixData } from './matrix.js';
import { blasOf, emptyOperand, type Operand } from './operands.js';
import { mirrorUpper } from './products.js';
import { rowPicker } from './row-picker.js';
import { planSubsets, type Group } from './subset-plan.js';
import { addressOf, type Workspace } from './workspace.js';

export { MAX_SUBSETS } from './subset-plan.js';

/** A Gram matrix so many times smaller than another would lose digits in their common running sum. */
const MAX_SCALE_RATIO = 4;
/** Each block of columns takes a pass through the whole source, so blocks are as large as a thread's memory can spare. */
const MAX_STAGED_VALUES = 6 * 2 ** 20;
/**
 * The side of a tile, of which one for every Gram matrix stays in the cache while the adding is done; and the size of
 * the smallest group of columns. A BLAS needs larger products, and takes them so fast that additions weigh more.
 */
const TUNING = {
  kernels: { side: 96, minGroup: 8 },
  blas: { side: 288, minGroup: 16 },
};

/** Of a tile on the diagonal that is at least this large, only the upper triangle is added. */
const MIN_TRIANGLE = 128;

/** One vector per row of `source`, holding the given columns in the given order. */
function stage(workspace: Workspace, source: MatrixData, columns: Int32Array, precision: Precision): Operand {
  const operand = emptyOperand(workspace, precision, source.rows, columns.length);
  const pick = rowPicker(workspace, source, columns);
  for (let row = 0; row < source.rows; row++) pick(row, operand.data, operand.startOf(row), operand.step);
  return operand;
}

/** The parts of the groups that lie in a range of the plan's columns, counted from its start. */
function groupsWithin(groups: readonly Group[], first: number, length: number): Group[] {
  return groups
    .map(({ start, end, subsets }) => ({
      start: Math.max(0, start - first),
      end: Math.min(length, end - first),
      subsets,
    }))
    .filter(({ start, end }) => start < end);
}

function addTile(
  workspace: Workspace,
  operand: Operand,
  groups: readonly Group[],
  grams: MatrixData[],
  { row, column, side }: { row: number; column: number; side: number },
): void {
  const precision = dtypeOf(operand.data);
  const kernels = workspace.kernels(precision);
  const rows = Math.min(side, operand.count - row);
  const columns = Math.min(side, operand.count - column);
  const running = { rows, columns, data: workspace.zeros(precision, rows * columns) };
  const isWhole = side >= operand.count;
  const totals = grams.map(({ data }) => (isWhole ? data : workspace.zeros(precision, rows * columns)).byteOffset);
  const bytes = operand.data.BYTES_PER_ELEMENT;
  const first = running.data.byteOffset;
  function addRunning(total: Address, sign: number): void {
    if (row !== column || rows < MIN_TRIANGLE) {
      kernels.axpy(rows * columns, sign, first, total);
      return;
    }
    for (let line = 0, offset = 0; line < rows; line++, offset += bytes * (columns + 1))
      kernels.axpy(columns - line, sign, first + offset, total + offset);
  }
  let open = 0;
  function changeTo(subsets: number): void {
    for (let changed = subsets ^ open; changed !== 0; changed &= changed - 1) {
      const bit = changed & -changed;
      addRunning(totals[31 - Math.clz32(bit)], open & bit ? 1 : -1);
    }
    open = subsets;
  }

  for (const { start, end, subsets } of groups) {
    changeTo(subsets);
    operand.addGram(running, { row, column, start, end });
  }
  changeTo(0);
  if (isWhole) return;
  grams.forEach(({ data }, subset) => {
    const corner = addressOf(data, row * operand.count + column);
    for (let line = 0; line < rows; line++)
      kernels.axpy(columns, 1, totals[subset] + bytes * line * columns, corner + bytes * line * operand.count);
  });
}

function sharedGrams(
  workspace: Workspace,
  source: MatrixData,
  subsets: Int32Array[],
  precision: Precision,
): MatrixData[] {
  const size = source.rows;
  const { side, minGroup } = TUNING[blasOf(workspace) === null ? 'kernels' : 'blas'];
  const grams = subsets.map(() => ({ rows: size, columns: size, data: workspace.zeros(precision, size * size) }));
  const plan = planSubsets(source.columns, subsets, minGroup);
  const blocks = Math.ceil(plan.columns.length / Math.max(256, MAX_STAGED_VALUES / size));
  const blockLength = Math.ceil(plan.columns.length / blocks);
  for (let first = 0; first < plan.columns.length; first += blockLength) {
    const columns = plan.columns.subarray(first, first + blockLength);
    const groups = groupsWithin(plan.groups, first, columns.length);
    workspace.scope(() => {
      const operand = stage(workspace, source, columns, precision);
      for (let row = 0; row < size; row += side) {
        for (let column = row; column < size; column += side)
          workspace.scope(() => addTile(workspace, operand, groups, grams, { row, column, side }));
      }
    });
  }
  for (const gram of grams) mirrorUpper(gram, workspace);
  return grams;
}

function largestDiagonal({ rows, data }: MatrixData): number {
  let largest = 0;
  for (let row = 0; row < rows; row++) largest = Math.max(largest, data[row * (rows + 1)]);
  return largest;
}

/** For each subset S of the columns of `source` (A), the matrix A[:, S] A[:, S]ᵀ, in the workspace. */
export function subsetGrams(
  workspace: Workspace,
  source: MatrixData,
  subsets: Int32Array[],
  precision: Precision,
): MatrixData[] {
  const grams = sharedGrams(workspace, source, subsets, precision);
  const scales = grams.map(largestDiagonal);
  const least = Math.max(...scales) / MAX_SCALE_RATIO;
  grams.forEach(({ data }, subset) => {
    if (subsets.length > 1 && !(scales[subset] >= least))
      workspace.scope(() => data.set(sharedGrams(workspace, source, [subsets[subset]], precision)[0].data));
  });
  return grams;
}
