// Cleaning works on tiles: all rows of one run and a few columns, in float64, small enough to stay in the cache.
import type { Address } from '../linalg/kernels.js';
import type { MatrixData } from '../linalg/matrix.js';
import { addressOf, type Workspace } from '../linalg/workspace.js';

export interface Tile extends MatrixData {
  readonly data: Float64Array;
}

/** A linear operation along time. It may overwrite the tile, and its result may have other rows. */
export type Step = (workspace: Workspace, tile: Tile) => Tile;

export function newTile(workspace: Workspace, rows: number, columns: number): Tile {
  return { rows, columns, data: workspace.zeros('float64', rows * columns) };
}

export function rowAddress({ columns, data }: Tile, row: number): number {
  return addressOf(data, row * columns);
}

/** Adds `factor` times a row of one tile to a row of another, as far as both reach. */
export function addRow(
  workspace: Workspace,
  factor: number,
  [source, from]: [Tile, number],
  [target, to]: [Tile, number],
): void {
  workspace
    .kernels('float64')
    .axpy(Math.min(source.columns, target.columns), factor, rowAddress(source, from), rowAddress(target, to));
}

export function loadTile(
  workspace: Workspace,
  source: MatrixData,
  rows: Int32Array,
  first: number,
  columns: number,
): Tile {
  const data = workspace.floats('float64', rows.length * columns);
  const values = source.data;
  for (let row = 0; row < rows.length; row++) {
    const from = rows[row] * source.columns + first;
    for (let column = 0; column < columns; column++) data[row * columns + column] = values[from + column];
  }
  return { rows: rows.length, columns, data };
}

export function storeTile({ columns, data }: Tile, target: MatrixData, rows: Int32Array, first: number): void {
  const values = target.data;
  for (let row = 0; row < rows.length; row++) {
    const to = rows[row] * target.columns + first;
    // Adding 0 turns the −0 that scaling by 0 can leave into 0.
    for (let column = 0; column < columns; column++) values[to + column] = data[row * columns + column] + 0;
  }
}

function weightsOf(workspace: Workspace, { rows }: Tile, weightOf: (row: number) => number): Address {
  const weights = workspace.floats('float64', rows);
  for (let row = 0; row < rows; row++) weights[row] = weightOf(row);
  return weights.byteOffset;
}

/** For each column, the sum over rows of `weightOf(row)` times the value. */
function weightedSums(workspace: Workspace, tile: Tile, weightOf: (row: number) => number): Float64Array {
  const kernels = workspace.kernels('float64');
  const sums = workspace.zeros('float64', tile.columns);
  const weights = weightsOf(workspace, tile, weightOf);
  kernels.addWeightedColumnSums(tile.rows, tile.columns, tile.data.byteOffset, weights, sums.byteOffset);
  return sums;
}

/** Subtracts `weightOf(row)` times `values`, which are in the workspace, from each row. */
export function subtractRows(
  workspace: Workspace,
  tile: Tile,
  values: Float64Array,
  weightOf: (row: number) => number,
): void {
  const kernels = workspace.kernels('float64');
  const weights = weightsOf(workspace, tile, weightOf);
  kernels.subtractOuter(tile.rows, tile.columns, tile.data.byteOffset, weights, values.byteOffset);
}

/** Removes each column's mean, and returns the means. */
export function centre(workspace: Workspace, tile: Tile): Float64Array {
  const means = weightedSums(workspace, tile, () => 1);
  for (let column = 0; column < means.length; column++) means[column] /= tile.rows;
  subtractRows(workspace, tile, means, () => 1);
  return means;
}

export function sumsOfSquares(workspace: Workspace, tile: Tile): Float64Array {
  const kernels = workspace.kernels('float64');
  const sums = workspace.zeros('float64', tile.columns);
  kernels.addColumnProducts(tile.rows, tile.columns, tile.data.byteOffset, tile.data.byteOffset, sums.byteOffset);
  return sums;
}

/** value = (value − shift) · factor, with a shift and a factor for each column. */
export function rescale(workspace: Workspace, tile: Tile, shifts: Float64Array, factors: Float64Array): void {
  const kernels = workspace.kernels('float64');
  const [shift, factor] = [shifts, factors].map((values) => workspace.copy('float64', values).byteOffset);
  kernels.rescaleColumns(tile.rows, tile.columns, tile.data.byteOffset, shift, factor);
}

/** Removes each column's mean and linear trend. */
export const removeTrend: Step = (workspace, tile) => {
  const { rows } = tile;
  centre(workspace, tile);
  const length = Math.sqrt((rows * (rows * rows - 1)) / 12);
  const ramp = (row: number): number => (row - (rows - 1) / 2) / length;
  subtractRows(workspace, tile, weightedSums(workspace, tile, ramp), ramp);
  return tile;
};
