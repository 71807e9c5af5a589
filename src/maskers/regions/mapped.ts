// Regions that are maps of weights. The elements are cut into tiles, and a tile keeps only the maps that reach it,
// so that sparse atlases and dense components both run on the matrix kernels, in the memory that they need.
import { range, type NumericArray } from '../../core/arrays.js';
import type { Monitor } from '../../core/monitor.js';
import { symmetricEigen } from '../../linalg/eigen.js';
import { Matrix, plainMatrix, type MatrixData } from '../../linalg/matrix.js';
import { gram, multiply } from '../../linalg/products.js';
import { orthonormalRows } from '../../linalg/qr.js';
import { copyFinite, gather, rowOf, stackRows, submatrix } from '../../linalg/rearrange.js';

const TILE_LENGTH = 512;
/** As a share of the largest eigenvalue of the maps' correlations. Under it, float32 maps are dependent up to their rounding. */
const NEGLIGIBLE_EIGENVALUE = 1e-12;

interface Tile {
  readonly maps: Int32Array;
  /** Those maps × the tile's elements. */
  readonly weights: MatrixData;
}

export interface Mapped {
  readonly kind: 'maps';
  readonly elements: Int32Array;
  readonly tiles: readonly Tile[];
  readonly count: number;
  /** Takes the maps' inner products with a frame to the least-squares signals. `null` for weighted means. */
  readonly unmixing: MatrixData | null;
  /** The maps whose signal is NaN. */
  readonly undefinedMaps: Int32Array;
}

export async function tileMaps(
  frames: Iterable<NumericArray>,
  elements: Int32Array,
  monitor: Monitor,
): Promise<Tile[]> {
  const parts = Array.from({ length: Math.ceil(elements.length / TILE_LENGTH) }, () => ({
    maps: [] as number[],
    rows: [] as Float64Array[],
  }));
  let map = 0;
  for (const frame of frames) {
    const values = gather(frame, elements, new Float64Array(elements.length));
    parts.forEach(({ maps, rows }, tile) => {
      const weights = values.subarray(tile * TILE_LENGTH, (tile + 1) * TILE_LENGTH);
      if (weights.every((weight) => weight === 0)) return;
      maps.push(map);
      rows.push(weights.slice());
    });
    map++;
    await monitor.yieldToEventLoop();
  }
  const tiles: Tile[] = [];
  for (const { maps, rows } of parts) {
    tiles.push({ maps: Int32Array.from(maps), weights: plainMatrix(stackRows(rows)) });
    await monitor.yieldToEventLoop();
  }
  return tiles;
}

/** For each map, the sum of its absolute weights on the elements that have this `status`. */
export function weightsWith(status: number, { tiles, count }: Mapped, statuses: Uint8Array): Float64Array {
  const totals = new Float64Array(count);
  for (const [tile, { maps, weights }] of tiles.entries()) {
    const part = statuses.subarray(tile * TILE_LENGTH, (tile + 1) * TILE_LENGTH);
    if (!part.includes(status)) continue;
    maps.forEach((map, row) => {
      const values = rowOf(weights, row);
      for (let index = 0; index < part.length; index++)
        if (part[index] === status) totals[map] += Math.abs(values[index]);
    });
  }
  return totals;
}

/** Frames × maps: each frame's inner product with each map. */
async function project({ tiles, count }: Mapped, frames: MatrixData, monitor: Monitor): Promise<Matrix> {
  const products = new Matrix(frames.rows, count);
  for (const [tile, { maps, weights }] of tiles.entries()) {
    const block = stackRows(
      Array.from(range(frames.rows), (row) =>
        rowOf(frames, row).subarray(tile * TILE_LENGTH, (tile + 1) * TILE_LENGTH),
      ),
    );
    multiply(block, weights, { transposeB: true }).data.forEach((value, index) => {
      products.data[Math.floor(index / maps.length) * count + maps[index % maps.length]] += value;
    });
    await monitor.yieldToEventLoop();
  }
  return products;
}

/** The pseudo-inverse of the maps' Gram matrix, and its rank. Each map's scale is taken out first, so none is lost for being small. */
export async function unmixingOf(
  tiles: readonly Tile[],
  count: number,
  monitor: Monitor,
): Promise<{ unmixing: MatrixData; rank: number }> {
  const products = new Matrix(count, count);
  for (const { maps, weights } of tiles) {
    gram(weights).data.forEach(
      (value, index) =>
        (products.data[maps[Math.floor(index / maps.length)] * count + maps[index % maps.length]] += value),
    );
    await monitor.yieldToEventLoop();
  }
  const scales = products.diag().map((squares) => 1 / (Math.sqrt(squares) || 1));
  const { values, vectors } = symmetricEigen(products.mulRowVector(scales).mulColumnVector(scales));
  await monitor.yieldToEventLoop();
  const rank = values.filter((value) => value > NEGLIGIBLE_EIGENVALUE * values[0]).length;
  const rowsOf = (first: number, end: number): Matrix =>
    submatrix(vectors, range(end).subarray(first), range(count)).mulRowVector(scales);
  const factor = rowsOf(0, rank).mulColumnVector(Array.from(values.subarray(0, rank), (value) => 1 / Math.sqrt(value)));
  if (rank < count) {
    // The minimum-norm solution has no component in the null space of the maps.
    const nullSpace = orthonormalRows(rowsOf(rank, count), 0);
    factor.sub(multiply(multiply(factor, nullSpace, { transposeB: true }), nullSpace));
  }
  return { unmixing: plainMatrix(gram(factor, { of: 'columns' })), rank };
}

/** One row of signals per row of values at `elements`. A missing value is 0 in a fit, and left out of a mean. */
export async function regress(
  regions: Mapped,
  frames: MatrixData,
  hasMissing: boolean,
  monitor: Monitor,
): Promise<Matrix> {
  const { unmixing, undefinedMaps } = regions;
  const counted = hasMissing ? frames : { ...frames, rows: 1, data: rowOf(frames, 0) };
  const totals =
    unmixing === null
      ? await project(
          regions,
          { ...counted, data: counted.data.map((value) => Number(Number.isFinite(value))) },
          monitor,
        )
      : null;
  if (hasMissing) copyFinite(frames.data, frames.data);
  const products = await project(regions, frames, monitor);
  const signals = unmixing === null ? products : multiply(products, unmixing);
  if (totals !== null)
    signals.data.forEach((value, index) => (signals.data[index] = value / totals.data[index % totals.data.length]));
  for (const map of undefinedMaps) for (let row = 0; row < signals.rows; row++) signals.set(row, map, NaN);
  return signals;
}
