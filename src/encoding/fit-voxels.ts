// Fits and cross-validates one model for each voxel, a block of voxels to a task.
import { dot, geometricRange, range, sum } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import { warn } from '../core/warnings.js';
import { plainMatrix, type Matrix, type MatrixData } from '../linalg/matrix.js';
import { multiply } from '../linalg/products.js';
import { joinColumns, stackRows, submatrix, takeRows } from '../linalg/rearrange.js';
import type { Task } from '../parallel/executor.js';
import { mapTasks, type Parallel } from '../parallel/map-tasks.js';
import type { BlockFit, Round } from './block.js';
import { centredOn } from './features.js';
import { fitLassoBlock } from './lasso.js';
import { componentsTask, fitRidgeBlock, type Components } from './ridge.js';

interface Shared {
  readonly features: MatrixData;
  readonly signals: MatrixData;
  /** The one without test samples comes last. */
  readonly rounds: readonly Round[];
  readonly alphas: readonly number[] | null;
  /** For a ridge regression, by round; `null` for the lasso. */
  readonly components: Components[][] | null;
}

export interface VoxelModels<Weights = Matrix> {
  /** Features × voxels. */
  readonly coef: Weights;
  readonly intercept: Float64Array;
  readonly alpha: Float64Array;
  readonly r2: Float64Array;
}

const VOXELS_PER_TASK = 512;

/** For each column, 1 − `errors` over its sum of squares; 0 for a constant one, which has nothing to explain. */
export function explainedShares(signals: MatrixData, errors: Float64Array): Float64Array {
  const { data } = centredOn(signals, range(signals.rows)).centred;
  const totals = new Float64Array(signals.columns);
  for (let index = 0; index < data.length; index++) totals[index % totals.length] += data[index] ** 2;
  return totals.map((total, voxel) => (total > 0 ? 1 - errors[voxel] / total : 0));
}

export const encodeVoxelsTask: Task<Shared, Int32Array, VoxelModels<MatrixData> & { unconverged: number }> = {
  name: 'encodeVoxels',
  async run({ features, signals: all, rounds, alphas, components }, voxels, monitor) {
    const everyRow = range(all.rows);
    const fits = [] as BlockFit[];
    const signals = submatrix(all, everyRow, voxels);
    for (const [index, round] of rounds.entries()) {
      fits.push(
        components
          ? fitRidgeBlock(signals, round, components[index], alphas ?? [])
          : fitLassoBlock(features, signals, round, alphas),
      );
      await monitor.yieldToEventLoop();
    }
    const [{ alphas: alpha, weights }] = fits.slice(-1);
    const offsets = multiply(stackRows([centredOn(features, everyRow).means]), weights as MatrixData).data;
    const tested = Int32Array.from(rounds.flatMap(({ test }) => [...(test ?? [])]));
    const errors = alpha.map((_, voxel) => sum(fits.map((fit) => fit.errors?.[voxel] ?? 0)));
    return {
      coef: weights as MatrixData,
      intercept: centredOn(signals, everyRow).means.map((level, voxel) => level - offsets[voxel]),
      alpha,
      r2: explainedShares(takeRows(signals, tested), errors),
      unconverged: sum(fits.map(({ unconverged }) => unconverged)),
    };
  },
};

/** Powers of ten around a feature's sum of squares, so that the features' units do not matter. */
function defaultRidgeAlphas(features: MatrixData): number[] {
  const { data } = centredOn(features, range(features.rows)).centred;
  const scale = 10 ** Math.round(Math.log10(dot(data, data) / features.columns));
  return geometricRange(1e-4 * scale, 1e4 * scale, 9);
}

async function componentsOf(
  features: MatrixData,
  rounds: readonly Round[],
  parallel: Parallel,
  monitor: Monitor,
): Promise<Components[][]> {
  const sets = rounds.map(({ train, inner }) => [train, ...(inner ?? []).map((fold) => fold.train)]);
  const side = Math.min(features.rows, features.columns);
  const operations = sets.flat().length * side * (3 * features.data.length + 40 * side * side);
  const found = await mapTasks(componentsTask, {
    ...parallel,
    shared: features,
    inputs: sets.flat(),
    operations,
    stage: 'features',
    monitor,
  });
  return sets.map(({ length }) => found.splice(0, length));
}

export async function fitVoxels(
  features: Matrix,
  signals: Matrix,
  {
    rounds,
    estimator,
    alphas: given,
  }: { rounds: Round[]; estimator: 'ridge' | 'lasso'; alphas: readonly number[] | null },
  parallel: Parallel,
  monitor: Monitor,
): Promise<VoxelModels> {
  const isRidge = estimator === 'ridge';
  const alphas = given ?? (isRidge ? defaultRidgeAlphas(features) : null);
  const components = isRidge ? await componentsOf(plainMatrix(features), rounds, parallel, monitor) : null;
  const voxels = range(signals.columns);
  const blocks = Array.from(range(Math.ceil(voxels.length / VOXELS_PER_TASK)), (block) =>
    voxels.slice(block * VOXELS_PER_TASK, (block + 1) * VOXELS_PER_TASK),
  );
  const parts = await mapTasks(encodeVoxelsTask, {
    ...parallel,
    shared: { features: plainMatrix(features), signals: plainMatrix(signals), rounds, alphas, components },
    inputs: blocks,
    operations: rounds.length * signals.data.length * (features.columns + 20) * (isRidge ? 20 : 200),
    stage: 'voxels',
    monitor,
  });
  if (parts.some(({ unconverged }) => unconverged > 0)) {
    warn(
      'VOXLEARN_NOT_CONVERGED',
      'The lasso did not converge for some voxels. Remove features that repeat others, or use larger alphas.',
    );
  }
  const joined = (field: 'intercept' | 'alpha' | 'r2'): Float64Array =>
    Float64Array.from(parts.flatMap((part) => [...part[field]]));
  return {
    coef: joinColumns(parts.map(({ coef }) => coef)),
    intercept: joined('intercept'),
    alpha: joined('alpha'),
    r2: joined('r2'),
  };
}
