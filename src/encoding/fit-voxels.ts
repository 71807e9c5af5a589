// Fits and cross-validates one model for each voxel, a block of voxels to a task.
import { geometricRange, mean, range, sum } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import { warn } from '../core/warnings.js';
import type { Fold } from '../cv/splitter.js';
import { plainMatrix, type Matrix, type MatrixData } from '../linalg/matrix.js';
import { joinColumns, submatrix, transposed } from '../linalg/rearrange.js';
import type { Task } from '../parallel/executor.js';
import { mapTasks, type Parallel } from '../parallel/map-tasks.js';
import { plainSplit } from '../solvers/centring.js';
import { principalComponents, targetBlocks, type Components } from '../solvers/ridge/eigen.js';
import { columnMoments } from '../stats/moments.js';
import { r2OfSums } from '../stats/r2.js';
import { fitLassoBlock, fitRidgeBlock, type BlockFit, type NestedFold } from './fit-block.js';

export interface EncodingPlan {
  readonly estimator: 'ridge' | 'lasso';
  /** The final fit, which has no test samples, comes last. */
  readonly folds: readonly NestedFold[];
  /** `null` for the default. */
  readonly alphas: readonly number[] | null;
}

interface Shared extends Omit<EncodingPlan, 'estimator'> {
  readonly features: MatrixData;
  readonly signals: MatrixData;
  /** For a ridge regression, those of each fold and of its inner folds; `null` for the lasso. */
  readonly components: Components[][] | null;
}

export interface VoxelModels<Weights = Matrix> {
  /** Features × voxels. */
  readonly coef: Weights;
  readonly intercept: Float64Array;
  readonly alpha: Float64Array;
  readonly r2: Float64Array;
}

/** Each voxel's R² on some rows. A constant voxel gets 0 and not scikit-learn's 1, which would be the peak of the map. */
export function voxelR2(signals: MatrixData, errors: Float64Array, rows = range(signals.rows)): Float64Array {
  const { sumsOfSquares } = columnMoments(signals, { rows });
  return sumsOfSquares.map((total, voxel) => (total > 0 ? r2OfSums(errors[voxel], total) : 0));
}

export const componentsTask: Task<MatrixData, Fold, Components> = {
  name: 'components',
  run: (features, { train, test }) => principalComponents(features, plainSplit(train, test)),
};

export const encodeVoxelsTask: Task<Shared, Int32Array, VoxelModels<MatrixData> & { converged: boolean }> = {
  name: 'encodeVoxels',
  async run({ features, signals, folds, alphas, components }, voxels, monitor) {
    const block = submatrix(signals, range(signals.rows), voxels);
    const fits: BlockFit[] = [];
    for (const [index, fold] of folds.entries()) {
      fits.push(
        components
          ? fitRidgeBlock(block, components[index], alphas ?? [])
          : fitLassoBlock(features, block, fold, alphas),
      );
      await monitor.yieldToEventLoop();
    }
    const final = fits[fits.length - 1];
    const { coef, intercept } = final.model as NonNullable<BlockFit['model']>;
    const tested = Int32Array.from(folds.flatMap(({ test }) => [...test]));
    const errors = intercept.map((_, voxel) => sum(fits.map((fit) => fit.errors[voxel])));
    return {
      coef: plainMatrix(transposed(coef)),
      intercept,
      alpha: final.alphas,
      r2: voxelR2(block, errors, tested),
      converged: fits.every(({ converged }) => converged),
    };
  },
};

/** Powers of ten around a feature's sum of squares, so that the features' units do not matter. */
function defaultRidgeAlphas(features: MatrixData): number[] {
  const scale = 10 ** Math.round(Math.log10(mean(columnMoments(features).sumsOfSquares)));
  return geometricRange(1e-4 * scale, 1e4 * scale, 9);
}

async function componentsOf(
  features: MatrixData,
  folds: readonly NestedFold[],
  parallel: Parallel,
  monitor: Monitor,
): Promise<Components[][]> {
  const splits = folds.map(({ train, test, inner }) => [{ train, test }, ...inner]);
  const side = Math.min(features.rows, features.columns);
  const components = await mapTasks(componentsTask, {
    ...parallel,
    shared: features,
    inputs: splits.flat(),
    operations: splits.flat().length * side * (3 * features.data.length + 40 * side * side),
    stage: 'features',
    monitor,
  });
  return splits.map(({ length }) => components.splice(0, length));
}

/**
 * @param features - samples × features
 * @param signals - samples × voxels
 */
export async function fitVoxels(
  features: Matrix,
  signals: Matrix,
  plan: EncodingPlan,
  parallel: Parallel,
  monitor: Monitor,
): Promise<VoxelModels> {
  const { folds } = plan;
  const isRidge = plan.estimator === 'ridge';
  const alphas = plan.alphas ?? (isRidge ? defaultRidgeAlphas(features) : null);
  const components = isRidge ? await componentsOf(plainMatrix(features), folds, parallel, monitor) : null;
  const blocks = await mapTasks(encodeVoxelsTask, {
    ...parallel,
    shared: { features: plainMatrix(features), signals: plainMatrix(signals), folds, alphas, components },
    inputs: targetBlocks(signals.columns),
    operations: folds.length * signals.data.length * (features.columns + 20) * (isRidge ? 20 : 200),
    stage: 'voxels',
    monitor,
  });
  if (blocks.some(({ converged }) => !converged)) {
    warn(
      'VOXLEARN_NOT_CONVERGED',
      'The lasso did not converge for some voxels. Remove features that repeat others, or use larger alphas.',
    );
  }
  const joined = (field: 'intercept' | 'alpha' | 'r2'): Float64Array =>
    joinColumns(blocks.map(({ [field]: data }) => ({ rows: 1, columns: data.length, data }))).data as Float64Array;
  return {
    coef: joinColumns(blocks.map(({ coef }) => coef)),
    intercept: joined('intercept'),
    alpha: joined('alpha'),
    r2: joined('r2'),
  };
}
