// The folds of FREM. Each clusters the voxels on its training samples, tunes the model on the clusters' means, and
// brings the weights back to the voxels.
import { indicesWhere } from '../core/arrays.js';
import { OptionError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import type { Dataset } from '../cv/dataset.js';
import type { Fold } from '../cv/splitter.js';
import { plainMatrix } from '../linalg/matrix.js';
import { takeRows, transposed } from '../linalg/rearrange.js';
import { isLinear } from '../models/fitted-model.js';
import { positiveClasses } from '../models/linear/solve.js';
import type { Task } from '../parallel/executor.js';
import { mapTasks, parallelFor, ON_THIS_THREAD, type Parallel } from '../parallel/map-tasks.js';
import type { Connectivity } from '../image/mask-graph.js';
import { clusterSums, clusterSizes, clusterSizePowers } from '../parcellation/clustering/means.js';
import { rena, RENA_TOLERANCE } from '../parcellation/clustering/rena.js';
import { tuneFolds, type SizedTuning } from './iterative-tuning.js';
import { operationsPerProblem, type ScreenedModel } from './tuning.js';

export interface Clustering {
  /** Which voxels are neighbours. */
  readonly graph: Connectivity;
  readonly clusters: number;
}

/** Clustering and averaging cost about as much for each value as this many operations of a matrix product. */
const OPERATIONS_PER_VALUE = 200;

export function needsLinear(what: string): OptionError {
  return new OptionError(
    `FREM averages weight maps, but ${what} has none. Use a linear estimator such as 'svc' or 'svr', or a Decoder.`,
  );
}

/** A cluster's weight applies to its mean, so each of its voxels gets an equal part, and the model's outputs stay the same. */
function onVoxels(model: ScreenedModel, labels: Int32Array, sizes: Int32Array): ScreenedModel {
  if (!isLinear(model.fitted)) throw needsLinear('this estimator');
  const { weights, intercept } = model.fitted;
  const byCluster = new Float64Array(sizes.length);
  model.features.forEach((cluster, index) => (byCluster[cluster] = weights[index] / sizes[cluster]));
  const features = indicesWhere(labels.length, (voxel) => byCluster[labels[voxel]] !== 0);
  return {
    ...model,
    features,
    fitted: { weights: Float64Array.from(features, (voxel) => byCluster[labels[voxel]]), intercept },
  };
}

/** A model for each class that is set against the rest. */
export const clusteredFoldTask: Task<
  { dataset: Dataset; tuning: SizedTuning; clustering: Clustering },
  Fold,
  ScreenedModel[]
> = {
  name: 'clusteredFold',
  async run({ dataset, tuning, clustering: { graph, clusters } }, fold, monitor) {
    const { labels } = await rena(
      transposed(takeRows(dataset.X, fold.train)),
      graph,
      { clusters, tolerance: RENA_TOLERANCE },
      monitor,
    );
    const means = clusterSums(dataset.X, labels, clusterSizePowers(-1, labels));
    const byClass = await tuneFolds({ ...dataset, X: means }, [fold], tuning, ON_THIS_THREAD, monitor);
    return byClass.map(([model]) => onVoxels(model, labels, clusterSizes(labels)));
  },
};

/** The best model of each class against the rest, in each fold. */
export async function clusterAndTune(
  dataset: Dataset,
  folds: readonly Fold[],
  tuning: SizedTuning,
  clustering: Clustering,
  parallel: Parallel,
  monitor: Monitor,
): Promise<ScreenedModel[][]> {
  const { X, y } = dataset;
  const outputs = positiveClasses(y);
  const byFold = await mapTasks(clusteredFoldTask, {
    ...parallelFor(parallel, tuning),
    shared: { dataset: { ...dataset, X: plainMatrix(X) }, tuning, clustering },
    inputs: folds,
    operations:
      folds.length * (OPERATIONS_PER_VALUE * X.data.length + outputs.length * operationsPerProblem(tuning, y, X.rows)),
    stage: 'fitting',
    monitor,
  });
  return outputs.map((_, output) => byFold.map((models) => models[output]));
}
