// The Gram matrices of several subsets of a matrix's columns, at little more than the cost of their union.
// Columns are sorted by which subsets hold them; each such group is multiplied once, and added to all its subsets.
import { indicesWhere, range, type Precision } from '../core/arrays.js';
import type { MatrixData } from './matrix.js';
import { Panels } from './panels.js';
import { mirrorUpper } from './products.js';
import { addressOf, type Workspace } from './workspace.js';

/** Groups double with each subset, and adding them up would soon cost more than it saves. */
export const MOST_SUBSETS = 6;
const MOST_STAGED_VALUES = 2 ** 23;

/** Panels with one vector per row of `source`, holding the given columns in the given order. */
function stage(workspace: Workspace, source: MatrixData, columns: Int32Array, precision: Precision): Panels {
  const panels = new Panels(workspace, precision, source.rows, columns.length);
  const { data: target, width } = panels;
  const values = source.data;
  // Each row is read from left to right, which the prefetcher follows; the scattered writes stay in the cache.
  const steps = range(columns.length).sort((a, b) => columns[a] - columns[b]);
  const ascending = steps.map((step) => columns[step]);
  for (let row = 0; row < source.rows; row++) {
    const from = row * source.columns;
    const to = panels.startOf(row);
    for (let index = 0; index < steps.length; index++)
      target[to + steps[index] * width] = values[from + ascending[index]];
  }
  return panels;
}

function addUpper(
  workspace: Workspace,
  precision: Precision,
  { rows: size, data }: MatrixData,
  targets: MatrixData[],
): void {
  const kernels = workspace.kernels(precision);
  for (let row = 0; row < size; row++) {
    const diagonal = row * (size + 1);
    const from = addressOf(data, diagonal);
    for (const target of targets) kernels.axpy(size - row, 1, from, addressOf(target.data, diagonal));
    // Subtracting the row from itself clears it for the next group.
    kernels.axpy(size - row, -1, from, from);
  }
}

/** For each subset S of the columns of `source` (A), the matrix A[:, S] A[:, S]ᵀ, in the workspace. */
export function subsetGrams(
  workspace: Workspace,
  source: MatrixData,
  subsets: Int32Array[],
  precision: Precision,
): MatrixData[] {
  const size = source.rows;
  const square = (): MatrixData => ({ rows: size, columns: size, data: workspace.zeros(precision, size * size) });
  const grams = subsets.map(square);
  const holders = new Uint8Array(source.columns);
  subsets.forEach((subset, bit) => subset.forEach((column) => (holders[column] |= 1 << bit)));
  const union = indicesWhere(source.columns, (column) => holders[column] !== 0).sort(
    (a, b) => holders[a] - holders[b] || a - b,
  );
  const blockLength = Math.max(256, Math.floor(MOST_STAGED_VALUES / size));

  function addBlock(columns: Int32Array, common: MatrixData): void {
    const panels = stage(workspace, source, columns, precision);
    for (let start = 0, end = 1; start < columns.length; start = end++) {
      const group = holders[columns[start]];
      while (end < columns.length && holders[columns[end]] === group) end++;
      const targets = grams.filter((_, bit) => group & (1 << bit));
      panels.addGram(targets.length === 1 ? targets[0] : common, start, end);
      if (targets.length > 1) addUpper(workspace, precision, common, targets);
    }
  }

  workspace.scope(() => {
    const common = subsets.length > 1 ? square() : grams[0];
    for (let first = 0; first < union.length; first += blockLength) {
      workspace.scope(() => addBlock(union.subarray(first, first + blockLength), common));
    }
  });
  grams.forEach(mirrorUpper);
  return grams;
}
