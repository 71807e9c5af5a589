export { crossValPredict, crossValScore, type CrossValOptions } from './cross-validate.js';
export type { CrossValidator, GivenFold } from './folds.js';
export {
  GroupKFold,
  KFold,
  RepeatedKFold,
  RepeatedStratifiedKFold,
  StratifiedGroupKFold,
  StratifiedKFold,
  type KFoldOptions,
  type RepeatedKFoldOptions,
} from './k-fold.js';
export {
  LeaveOneGroupOut,
  LeaveOneOut,
  LeavePGroupsOut,
  PredefinedSplit,
  type LeavePGroupsOutOptions,
  type PredefinedSplitOptions,
} from './leave-one-group-out.js';
export * from './metrics.js';
export type { Validatable } from './own-estimator.js';
export { permutationTestScore, type PermutationOptions, type PermutationTest } from './permutation-test.js';
export type { PipelineStep } from './pipeline-steps.js';
export { Pipeline, type PipelineOptions } from './pipeline.js';
export type { ScoreName } from './scores.js';
export {
  GroupShuffleSplit,
  ShuffleSplit,
  StratifiedShuffleSplit,
  type GroupShuffleSplitOptions,
  type ShuffleSplitOptions,
} from './shuffle-split.js';
export type { Fold } from './splitter.js';
