// One fold of FREM: cluster the voxels on its training samples, fit to the clusters' means, and go back to voxels.
import { indicesWhere } from '../core/arrays.js';
import { OptionError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import type { Fold } from '../cv/splitter.js';
import { plainMatrix } from '../linalg/matrix.js';
import { takeRows, transposed } from '../linalg/rearrange.js';
import type { Task } from '../parallel/executor.js';
import { mapTasks, ON_THIS_THREAD, SERIAL, type Parallel } from '../parallel/map-tasks.js';
import { clusterSums, clusterSizes, clusterSizePowers } from '../parcellation/clustering/means.js';
import { rena, RENA_TOLERANCE } from '../parcellation/clustering/rena.js';
import { operationsPerProblem } from './fit-folds.js';
import { positivesOf } from './screening.js';
import { isPlainData, screenAndFit, type Course, type PlacedModel, type Training } from './training.js';

interface Shared extends Omit<Course, 'folds'> {
  readonly training: Training;
}

/** Clustering and averaging cost about as much for each value as this many operations of a matrix product. */
const OPERATIONS_PER_VALUE = 200;

export function needsLinear(what: string): OptionError {
  return new OptionError(
    `FREM averages weight maps, but ${what} has none. Use a linear estimator such as 'svc' or 'svr', or a Decoder.`,
  );
}

/** A cluster's weight applies to its mean, so each of its voxels gets an equal part, and the model's outputs stay the same. */
function onVoxels(model: PlacedModel, labels: Int32Array, sizes: Int32Array): PlacedModel {
  if (!('weights' in model.fitted)) throw needsLinear('this estimator');
  const { weights, intercept } = model.fitted;
  const byCluster = new Float64Array(sizes.length);
  model.features.forEach((cluster, place) => (byCluster[cluster] = weights[place] / sizes[cluster]));
  const features = indicesWhere(labels.length, (voxel) => byCluster[labels[voxel]] !== 0);
  return {
    ...model,
    features,
    fitted: { weights: Float64Array.from(features, (voxel) => byCluster[labels[voxel]]), intercept },
  };
}

/** A model for each class that is set against the rest. */
export const fremFoldTask: Task<Shared, Fold, PlacedModel[]> = {
  name: 'fremFold',
  async run({ samples, targets, training }, fold, monitor) {
    const { graph, clusters } = training.agglomeration as NonNullable<Training['agglomeration']>;
    const { labels } = await rena(
      transposed(takeRows(samples, fold.train)),
      graph,
      { clusters, tolerance: RENA_TOLERANCE },
      monitor,
    );
    const means = clusterSums(samples, labels, clusterSizePowers(-1, labels));
    const byClass = await screenAndFit({ samples: means, targets, folds: [fold] }, training, SERIAL, monitor);
    return byClass.map(([model]) => onVoxels(model, labels, clusterSizes(labels)));
  },
};

/** By class and then by fold. */
export async function fitOnClusters(
  { samples, targets, folds }: Course,
  training: Training,
  parallel: Parallel,
  monitor: Monitor,
): Promise<PlacedModel[][]> {
  const classes = positivesOf(targets);
  const perFold =
    OPERATIONS_PER_VALUE * samples.data.length +
    classes.length * operationsPerProblem(training, samples.rows, training.screening.kept);
  const byFold = await mapTasks(fremFoldTask, {
    ...(isPlainData(training) ? parallel : ON_THIS_THREAD),
    shared: { samples: plainMatrix(samples), targets, training },
    inputs: folds,
    operations: folds.length * perFold,
    stage: 'fitting',
    monitor,
  });
  return classes.map((_, place) => byFold.map((models) => models[place]));
}
