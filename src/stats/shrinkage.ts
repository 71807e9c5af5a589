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
export function covarianceNorms(scatter: ArrayLike<number>, features: number): CovarianceNorms {
  const meanVariance = sum(diagonalOf(scatter)) / features;
  const squaredNorm = dot(scatter, scatter);
  return { meanVariance, squaredNorm, squaredDistance: squaredNorm - features * meanVariance ** 2 };
}

/** The share of ‖S − μ I‖² that is sampling noise (Ledoit and Wolf 2004, JMVA 88:365), from centred samples × features. */
export function ledoitWolfShrinkage(centred: MatrixData, { squaredNorm, squaredDistance }: CovarianceNorms): number {
  const fourthPowers = new Float64Array(centred.rows).map((_, sample) => {
    const row = rowOf(centred, sample);
    return dot(row, row) ** 2;
  });
  const noise = (mean(fourthPowers) - squaredNorm) / centred.rows;
  return noise > 0 && squaredDistance > 0 ? Math.min(1, noise / squaredDistance) : 0;
}

/** The oracle approximating shrinkage (Chen et al. 2010, IEEE TSP 58:5016), without its terms in 2 / features. */
export function oasShrinkage(
  { rows, columns }: MatrixData,
  { meanVariance, squaredNorm, squaredDistance }: CovarianceNorms,
): number {
  if (columns === 1) return 0;
  if (!(squaredDistance > 0)) return 1;
  return Math.min(1, (squaredNorm + (columns * meanVariance) ** 2) / ((rows + 1) * squaredDistance));
}
