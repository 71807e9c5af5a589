// Predicts the target's voxels from the source's, by ridge regression with an intercept and one penalty for all.
import { dtypeOf } from '../../core/arrays.js';
import type { Fold } from '../../cv/splitter.js';
import { plainMatrix, type MatrixData } from '../../linalg/matrix.js';
import { transposed } from '../../linalg/rearrange.js';
import { Factor, kept, productOf, staged, upperGram } from '../../linalg/resident.js';
import { addressOf, inWorkspace, type Workspace } from '../../linalg/workspace.js';
import { chooseAlpha } from './ridge-alpha.js';
import { factorisationCost, type AlignmentSolver } from './solver.js';

export interface RidgeSettings {
  readonly alphas: readonly number[];
  /** `null` leaves one sample out at a time. */
  readonly folds: readonly Fold[] | null;
}

/** Centres the columns of a float64 matrix in the workspace, and gives their means. */
function removeMeans(workspace: Workspace, { rows, columns, data }: MatrixData): Float64Array {
  const kernels = workspace.kernels('float64');
  const means = workspace.zeros('float64', columns);
  // A running mean leaves a constant column exactly 0.
  for (let row = 0; row < rows; row++)
    kernels.blend(columns, 1 / (row + 1), addressOf(data, row * columns), means.byteOffset);
  for (let row = 0; row < rows; row++) kernels.axpy(columns, -1, means.byteOffset, addressOf(data, row * columns));
  return means.slice();
}

export const ridge: AlignmentSolver<RidgeSettings> = {
  cost: (size, { alphas, folds }) => factorisationCost(size, 8 + 2 * alphas.length * (folds?.length ?? 3)),
  fit(source, target, { alphas, folds }, { cache }) {
    const precision = dtypeOf(source.data);
    return inWorkspace((workspace) => {
      const from = staged(workspace, source, 'float64');
      const to = staged(workspace, target, 'float64');
      const centre = removeMeans(workspace, from);
      const level = removeMeans(workspace, to);
      const alpha =
        alphas.length === 1 ? alphas[0] : chooseAlpha(workspace, { from, to, cache }, alphas, folds, precision);
      const isThin = from.rows < from.columns;
      const factor = Factor.ofGram(workspace, upperGram(workspace, from, isThin ? 'rows' : 'columns'), alpha);
      // Xᵀ (X Xᵀ + α I)⁻¹ Y, cut in the middle of the inverse, so that neither factor is large.
      const factors = isThin
        ? [
            plainMatrix(transposed(kept(workspace, factor.whiten(from), precision))),
            kept(workspace, factor.whiten(to), precision),
          ]
        : [kept(workspace, factor.solve(productOf(workspace, from, to, { transposeA: true })), precision)];
      return { factors, sourceMean: centre, targetMean: level, alpha };
    });
  },
};
