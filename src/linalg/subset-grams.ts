// The Gram matrices of several subsets of a matrix's columns, at little more than the cost of their union.
// Columns are grouped by which subsets hold them; each group is multiplied once, and added to all its subsets.
import { indicesWhere, type Precision } from '../core/arrays.js';
import type { MatrixData } from './matrix.js';
import { Panels } from './panels.js';
import { mirrorUpper } from './products.js';
import { rowPicker } from './row-picker.js';
import { addressOf, type Workspace } from './workspace.js';

/** The number of groups doubles with each subset, so with more of them adding up would cost more than it saves. */
export const MAX_SUBSETS = 6;
const MAX_STAGED_VALUES = 3 * 2 ** 22;
/** The side of a tile. One tile of every Gram matrix fits in the L2 cache, where the adding is done. */
const TILE_SIDE = 96;

/** Neighbouring staged columns that belong to the same subsets. */
interface Group {
  readonly start: number;
  readonly end: number;
  readonly subsets: number[];
}

/** Panels with one vector per row of `source`, holding the given columns in the given order. */
function stage(workspace: Workspace, source: MatrixData, columns: Int32Array, precision: Precision): Panels {
  const panels = new Panels(workspace, precision, source.rows, columns.length);
  const pick = rowPicker(workspace, source, columns);
  for (let row = 0; row < source.rows; row++) pick(row, panels.data, panels.startOf(row), panels.width);
  return panels;
}

function groupsOf(columns: Int32Array, membership: Uint8Array, subsetCount: number): Group[] {
  const groups: Group[] = [];
  for (let start = 0, end = 1; start < columns.length; start = end++) {
    const bits = membership[columns[start]];
    while (end < columns.length && membership[columns[end]] === bits) end++;
    groups.push({ start, end, subsets: Array.from(indicesWhere(subsetCount, (bit) => (bits & (1 << bit)) !== 0)) });
  }
  return groups;
}

function addTile(
  workspace: Workspace,
  panels: Panels,
  groups: Group[],
  grams: MatrixData[],
  row: number,
  column: number,
): void {
  const kernels = workspace.kernels(panels.precision);
  const [rows, columns] = [row, column].map((first) => Math.min(TILE_SIDE, panels.count - first));
  const zeros = workspace.zeros(panels.precision, rows * columns);
  const [common, ...totals] = [null, ...grams].map(() => ({
    rows,
    columns,
    data: workspace.copy(panels.precision, zeros),
  }));
  const product = common.data.byteOffset;
  for (const { start, end, subsets } of groups) {
    panels.addGram(subsets.length === 1 ? totals[subsets[0]] : common, { row, column, start, end });
    if (subsets.length === 1) continue;
    for (const subset of subsets) kernels.axpy(rows * columns, 1, product, totals[subset].data.byteOffset);
    // Subtracting the tile from itself clears it for the next group, faster than filling shared memory does.
    kernels.axpy(rows * columns, -1, product, product);
  }
  grams.forEach(({ data }, subset) => {
    for (let line = 0; line < rows; line++) {
      const to = addressOf(data, (row + line) * panels.count + column);
      kernels.axpy(columns, 1, addressOf(totals[subset].data, line * columns), to);
    }
  });
}

/** For each subset S of the columns of `source` (A), the matrix A[:, S] A[:, S]ᵀ, in the workspace. */
export function subsetGrams(
  workspace: Workspace,
  source: MatrixData,
  subsets: Int32Array[],
  precision: Precision,
): MatrixData[] {
  const size = source.rows;
  const grams = subsets.map(() => ({ rows: size, columns: size, data: workspace.zeros(precision, size * size) }));
  const membership = new Uint8Array(source.columns);
  subsets.forEach((subset, bit) => subset.forEach((column) => (membership[column] |= 1 << bit)));
  const union = indicesWhere(source.columns, (column) => membership[column] !== 0);
  const blockLength = Math.max(256, Math.floor(MAX_STAGED_VALUES / size));
  for (let first = 0; first < union.length; first += blockLength) {
    const columns = union.subarray(first, first + blockLength).sort((a, b) => membership[a] - membership[b] || a - b);
    const groups = groupsOf(columns, membership, subsets.length);
    workspace.scope(() => {
      const panels = stage(workspace, source, columns, precision);
      for (let row = 0; row < size; row += TILE_SIDE) {
        for (let column = row; column < size; column += TILE_SIDE) {
          workspace.scope(() => addTile(workspace, panels, groups, grams, row, column));
        }
      }
    });
  }
  grams.forEach(mirrorUpper);
  return grams;
}
