// The tables in which `load` and the workers look names up. A name that is not here is never run or built.
import * as alignments from './alignment/index.js';
import { alignParcelsTask, transformParcelsTask, initialResponsesTask } from './alignment/parcel-tasks.js';
import { customCovarianceTask } from './connectome/covariance/cov-estimator-option.js';
import { lassoFoldTask } from './connectome/covariance/graphical-lasso-cv.js';
import { lassoTask } from './connectome/covariance/graphical-lasso.js';
import { groupFoldTask } from './connectome/group-sparse/cross-validated.js';
import * as connectomes from './connectome/index.js';
import { orderTask } from './connectome/reorder.js';
import { tangentTask } from './connectome/tangent.js';
import type { Estimator } from './core/estimator.js';
import { readModelFile } from './core/model-file.js';
import type { OptionTable } from './core/options.js';
import { builtIn, registerBuiltIns } from './core/registry.js';
import * as splitters from './cv/index.js';
import { componentsTask, encodeVoxelsTask } from './encoding/fit-voxels.js';
import { iterativeTuneTask } from './decoding/iterative-tuning.js';
import { tuneTask } from './decoding/tuning.js';
import { foldJobsTask } from './cv/fold-jobs.js';
import { gramFoldsTask, gramTask } from './models/linear/shared-gram.js';
import { clusteredFoldTask } from './decoding/clustered-folds.js';
import * as decoders from './decoding/index.js';
import { RbfModel } from './models/svm/svc.js';
import { outerFoldTask } from './decoding/nested.js';
import { sweepTask } from './searchlight/sweep.js';
import { trialMapsTask } from './glm/beta-series.js';
import { fitRunTask } from './glm/first-level/fit-run.js';
import { FirstLevelModel, SecondLevelModel } from './glm/index.js';
import { clusterMaximaTask } from './glm/second-level/cluster-null.js';
import { CiftiImage, NiftiImage } from './image/index.js';
import { SurfaceImage } from './image/surface/index.js';
import { Matrix } from './linalg/index.js';
import * as maskers from './maskers/index.js';
import { subjectMaskTask } from './maskers/masks/strategies.js';
import { maskSubjectTask } from './maskers/transform.js';
import * as encoders from './encoding/index.js';
import { fitModelTask } from './models/base.js';
import * as models from './models/index.js';
import * as searchlights from './searchlight/index.js';
import type { Task } from './parallel/executor.js';
import * as parcellations from './parcellation/index.js';
import { reduceSubjectTask } from './parcellation/reduction/subjects.js';
import { maxStatisticTask } from './stats/max-statistic.js';

/** A class makes itself known when it is defined. This list is what keeps a bundler from dropping any. */
const BUILT_IN_MODULES: readonly object[] = [
  alignments,
  connectomes,
  decoders,
  encoders,
  maskers,
  models,
  parcellations,
  searchlights,
  splitters,
  { CiftiImage, FirstLevelModel, Matrix, NiftiImage, SecondLevelModel, SurfaceImage },
];

registerBuiltIns(BUILT_IN_MODULES);
builtIn(RbfModel, 'RbfModel');

export const TASKS: readonly Task<never, never, unknown>[] = [
  alignParcelsTask,
  transformParcelsTask,
  initialResponsesTask,
  customCovarianceTask,
  groupFoldTask,
  lassoFoldTask,
  lassoTask,
  orderTask,
  tangentTask,
  fitModelTask,
  foldJobsTask,
  gramTask,
  gramFoldsTask,
  tuneTask,
  iterativeTuneTask,
  clusteredFoldTask,
  outerFoldTask,
  componentsTask,
  encodeVoxelsTask,
  sweepTask,
  maxStatisticTask,
  clusterMaximaTask,
  fitRunTask,
  trialMapsTask,
  maskSubjectTask,
  subjectMaskTask,
  reduceSubjectTask,
];

/**
 * Opens a file that an estimator's `save` wrote. Name the class to get its type: `load<Decoder>(path)`.
 * @example const decoder = await load<Decoder>('decoder.vxl');
 */
export async function load<Loaded = Estimator<OptionTable, object>>(path: string): Promise<Loaded> {
  return (await readModelFile(path)) as Loaded;
}
