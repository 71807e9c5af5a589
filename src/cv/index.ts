export { crossValPredict, crossValScore, type CrossValOptions } from './cross-validate.js';
export { compareEstimators, type Comparison, type ComparisonOptions } from './compare.js';
export { learningCurve, type LearningCurve, type LearningCurveOptions } from './learning-curve.js';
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
export type { Predictor as Validatable } from '../core/protocol.js';
export { GridSearchCV, type CvResults, type GridSearchCVOptions } from './grid-search.js';
export type { ParamGrid } from './parameter-grid.js';
export { permutationTestScore, type PermutationOptions, type PermutationTest } from './permutation-test.js';
export type { PipelineStep } from './pipeline-steps.js';
export { makePipeline, Pipeline, type PipelineOptions } from './pipeline.js';
export type { Reportable } from './reportable.js';
export type { ApplyOptions } from './dataset.js';
export type { ScoreName } from './scores.js';
export {
  GroupShuffleSplit,
  ShuffleSplit,
  StratifiedShuffleSplit,
  type GroupShuffleSplitOptions,
  type ShuffleSplitOptions,
} from './shuffle-split.js';
export type { Fold } from './splitter.js';
