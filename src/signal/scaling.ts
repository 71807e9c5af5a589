import type { Workspace } from '../linalg/workspace.js';
import { sumsOfSquares, type Tile } from './tile.js';

export type Standardization = 'zscore_sample' | 'zscore' | 'psc';

/** What standardizing measured for each signal, so that other samples can be put on the same scale. */
export interface Scaling {
  /** The mean before any cleaning. */
  readonly rawMean: Float64Array;
  /** The mean that was left to subtract after the other steps. */
  readonly mean: Float64Array;
  /** The divisor: the standard deviation, or for `'psc'` a hundredth of the mean. It is 0 for a signal that has no scale and becomes 0. */
  readonly spread: Float64Array;
}

/** A standard deviation this small beside a signal's size is rounding error, which must not be scaled up to 1. */
const NEGLIGIBLE = 1e-12;

export function emptyScaling(columns: number): Scaling {
  return { rawMean: new Float64Array(columns), mean: new Float64Array(columns), spread: new Float64Array(columns) };
}

/** The root mean square of each column of a centred tile before its mean was removed. */
export function magnitudesOf(workspace: Workspace, tile: Tile, means: Float64Array): Float64Array {
  return sumsOfSquares(workspace, tile).map((squares, column) =>
    Math.hypot(Math.sqrt(squares / tile.rows), means[column]),
  );
}

/** The divisor for each column of a centred tile. `baselines` are the levels that a percent change refers to. */
export function scalesOf(
  workspace: Workspace,
  tile: Tile,
  method: Standardization,
  { baselines, magnitudes }: { baselines: Float64Array; magnitudes: Float64Array },
): Float64Array {
  const dof = method === 'zscore' ? tile.rows : tile.rows - 1;
  const scales =
    method === 'psc'
      ? baselines.map((baseline) => Math.abs(baseline) / 100)
      : sumsOfSquares(workspace, tile).map((squares) => Math.sqrt(squares / dof));
  return scales.map((scale, column) => (scale <= NEGLIGIBLE * magnitudes[column] ? 0 : scale));
}

/** Adds one run's statistics, for the columns from `first` on, to the weighted average over runs. */
export function addWeighted(total: Scaling, part: Scaling, first: number, weight: number): void {
  for (const statistic of ['rawMean', 'mean', 'spread'] as const) {
    part[statistic].forEach((value, column) => (total[statistic][first + column] += weight * value));
  }
}

/** The z-scoring of signals that had no other cleaning, from their means and their sums of squares about those. */
export function scalingOfMoments(
  { means, sumsOfSquares: squares }: { means: Float64Array; sumsOfSquares: Float64Array },
  samples: number,
  ddof: number,
): Scaling {
  const spread = squares.map((total, column) => {
    const scale = Math.sqrt(Math.max(0, total) / (samples - ddof));
    return scale <= NEGLIGIBLE * Math.hypot(scale, means[column]) ? 0 : scale;
  });
  return { rawMean: means, mean: means.slice(), spread };
}
