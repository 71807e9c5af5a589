// Fits a block of voxels on one training set, each voxel with the alpha that does best within that set.
import { argmax, geometricRange } from '../core/arrays.js';
import type { Fold } from '../cv/splitter.js';
import type { MatrixData } from '../linalg/matrix.js';
import { inWorkspace } from '../linalg/workspace.js';
import { plainSplit } from '../solvers/centring.js';
import { MultiTargetLasso } from '../solvers/multi-target-lasso.js';
import { withEigenRidge, type Components } from '../solvers/ridge/eigen.js';

/** An outer fold of a nested cross-validation. All indices count in the whole series. The final fit has an empty `test`. */
export interface NestedFold extends Fold {
  /** The folds within `train` that choose each voxel's alpha. With none, ridge leaves one sample out at a time. */
  readonly inner: readonly Fold[];
}

export interface BlockFit {
  readonly alphas: Float64Array;
  /** For each voxel, the sum of its squared errors on the test samples. */
  readonly errors: Float64Array;
  /** Voxels × features, and the intercepts. Only the final fit has them. */
  readonly model: { coef: MatrixData; intercept: Float64Array } | null;
  readonly converged: boolean;
}

/** The lasso's default alphas, as shares of the smallest that leaves a voxel no weight. */
const DEFAULT_SHARES = geometricRange(1, 1e-3, 16);
/** Small alphas cost the lasso most, so a voxel's search stops early once this many in a row have done worse than its best. */
const PATIENCE = 3;

/** `components` are those of the outer training set, and then of each of its inner folds. */
export function fitRidgeBlock(signals: MatrixData, [outer, ...inner]: Components[], grid: readonly number[]): BlockFit {
  return withEigenRidge(outer, signals, (ridge) => {
    const paths = inner.map((components) =>
      withEigenRidge(components, signals, (fold) => fold.errorPath(grid, 'test', 'float32')),
    );
    if (inner.length === 0 && grid.length > 1) paths.push(ridge.errorPath(grid, 'leaveOneOut', 'float32'));
    const scores = new Float64Array(grid.length);
    const alphas = new Float64Array(signals.columns).map((_, voxel) => {
      scores.fill(0);
      for (const path of paths) for (let index = 0; index < grid.length; index++) scores[index] -= path[index][voxel];
      return grid[argmax(scores)];
    });
    const model = outer.split.test.length === 0 ? ridge.solve(alphas) : null;
    return { alphas, errors: ridge.testErrors(alphas), model, converged: true };
  });
}

function bestLassoAlpha(folds: MultiTargetLasso[], voxel: number, descending: readonly number[]): number {
  let best = 0;
  let minError = Infinity;
  for (let index = 0; index < Math.min(descending.length, best + PATIENCE + 1); index++) {
    const error = folds.reduce((total, fold) => total + fold.testError(voxel, descending[index]), 0);
    if (error < minError) {
      best = index;
      minError = error;
    }
  }
  return descending[best];
}

/** Without `grid`, each voxel has alphas on its own scale. */
export function fitLassoBlock(
  features: MatrixData,
  signals: MatrixData,
  fold: NestedFold,
  grid: readonly number[] | null,
): BlockFit {
  return inWorkspace((workspace) => {
    const [outer, ...inner] = [fold, ...fold.inner].map(
      ({ train, test }) => new MultiTargetLasso(workspace, features, signals, plainSplit(train, test)),
    );
    const descending = grid?.toSorted((a, b) => b - a);
    const alphas = new Float64Array(signals.columns).map((_, voxel) => {
      const maxAlpha = outer.maxAlpha(voxel);
      // Given alphas that leave no weight all do alike, and must not use up the patience.
      const first = Math.max(0, descending?.findLastIndex((alpha) => alpha > 2 * maxAlpha) ?? 0);
      return bestLassoAlpha(inner, voxel, descending?.slice(first) ?? DEFAULT_SHARES.map((share) => share * maxAlpha));
    });
    const model = fold.test.length === 0 ? outer.solve(alphas) : null;
    const errors = alphas.map((alpha, voxel) => (model ? 0 : outer.testError(voxel, alpha)));
    return { alphas, errors, model, converged: [outer, ...inner].every(({ converged }) => converged) };
  });
}
