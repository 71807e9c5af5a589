// How far to shrink an empirical covariance S towards μ I, where μ is its mean variance: (1 − s) S + s μ I.
import { dot, mean, sum } from '../core/arrays.js';
import type { MatrixData } from '../linalg/matrix.js';
import { rowOf } from '../linalg/rearrange.js';
import { diagonalOf } from '../linalg/symmetric.js';

/** All that the rules need to know of S. */
export interface CovarianceNorms {
  /** μ = tr(S) / features */
  readonly meanVariance: number;
  /** ‖S‖², in the Frobenius norm. */
  readonly squaredNorm: number;
  /** ‖S − μ I‖² */
  readonly squaredDistance: number;
}

/** `scatter` is S = XᵀX / samples, or else X Xᵀ / samples, which has the same norms and may be far smaller. */
export function covarianceNorms(
  scatter: ArrayLike<number>,
  features: number,
  squaredNorm = dot(scatter, scatter),
): CovarianceNorms {
  const meanVariance = sum(diagonalOf(scatter)) / features;
  return { meanVariance, squaredNorm, squaredDistance: squaredNorm - features * meanVariance ** 2 };
}

/** The squared length of each row. */
export function squaredLengths(centred: MatrixData): Float64Array {
  return new Float64Array(centred.rows).map((_, sample) => dot(rowOf(centred, sample), rowOf(centred, sample)));
}

/**
 * The share of ‖S − μ I‖² that is sampling noise (Ledoit and Wolf 2004, JMVA 88:365).
 * @param lengths - the squared length of each centred sample
 */
export function ledoitWolfShrinkage(lengths: Float64Array, { squaredNorm, squaredDistance }: CovarianceNorms): number {
  const noise = (mean(lengths.map((length) => length ** 2)) - squaredNorm) / lengths.length;
  return noise > 0 && squaredDistance > 0 ? Math.min(1, noise / squaredDistance) : 0;
}

/** The oracle approximating shrinkage (Chen et al. 2010, IEEE TSP 58:5016), without its terms in 2 / features. */
export function oasShrinkage(
  { rows, columns }: Pick<MatrixData, 'rows' | 'columns'>,
  { meanVariance, squaredNorm, squaredDistance }: CovarianceNorms,
): number {
  if (columns === 1) return 0;
  if (!(squaredDistance > 0)) return 1;
  return Math.min(1, (squaredNorm + (columns * meanVariance) ** 2) / ((rows + 1) * squaredDistance));
}
