// Predicts the target's voxels from the source's, by ridge regression with an intercept and one penalty for all.
import { dtypeOf } from '../../core/arrays.js';
import type { Fold } from '../../cv/splitter.js';
import { copyOut, staged, transposeOf } from '../../linalg/resident.js';
import { inWorkspace } from '../../linalg/workspace.js';
import { centreInPlace } from '../../solvers/centring.js';
import { SharedAlphaRidge } from '../../solvers/ridge/cholesky.js';
import { chooseAlpha } from './ridge-alpha.js';
import { factorisationCost, type AlignmentSolver } from './solver.js';

export interface RidgeSettings {
  readonly alphas: readonly number[];
  /** `null` leaves one sample out at a time. */
  readonly folds: readonly Fold[] | null;
}

export const ridge: AlignmentSolver<RidgeSettings> = {
  cost: (size, { alphas, folds }) => factorisationCost(size, 8 + 2 * alphas.length * (folds?.length ?? 3)),
  fit(source, target, { alphas, folds }, { cache }) {
    const precision = dtypeOf(source.data);
    return inWorkspace((workspace) => {
      const X = staged(workspace, source, 'float64');
      const Y = staged(workspace, target, 'float64');
      const sourceMean = centreInPlace(workspace, X) as Float64Array;
      const targetMean = centreInPlace(workspace, Y) as Float64Array;
      const alpha = alphas.length === 1 ? alphas[0] : chooseAlpha(workspace, { X, Y, cache }, alphas, folds, precision);
      const parts = new SharedAlphaRidge(workspace, X, Y).weightFactors(alpha);
      if (parts.length === 2) parts[0] = transposeOf(workspace, parts[0]);
      const factors = parts.map((factor) => copyOut(workspace, factor, precision));
      return { factors, sourceMean, targetMean, alpha };
    });
  },
};
