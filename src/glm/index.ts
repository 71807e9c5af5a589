export {
  gloverDispersionDerivative,
  gloverHrf,
  gloverTimeDerivative,
  spmDispersionDerivative,
  spmHrf,
  spmTimeDerivative,
} from '../signal/hrf.js';
export type { HrfFunction, HrfModel } from '../signal/hrf-models.js';
export { betaSeries, type BetaSeries, type BetaSeriesOptions } from './beta-series.js';
export { getBidsFiles } from './bids/files.js';
export { firstLevelFromBids, type BidsModels, type BidsOptions } from './bids/first-level-from-bids.js';
export { getBidsMetadata } from './bids/inheritance.js';
export { parseBidsFilename, type BidsName } from './bids/names.js';
export { getClustersTable, type ClusterRow, type ClustersTableOptions } from './clusters/table.js';
export { loadConfounds, loadConfoundsStrategy, type RunConfounds } from './confounds/load.js';
export type { Contrast } from './contrasts/definition.js';
export type { OutputType } from './contrasts/estimate.js';
export { computeRegressor, makeFirstLevelDesignMatrix, type DesignMatrixOptions } from './design/first-level.js';
export { makeSecondLevelDesignMatrix, type GroupDesign } from './design/second-level.js';
export { FirstLevelModel } from './first-level/model.js';
export type { FirstLevelFitOptions, FirstLevelOptions } from './first-level/options.js';
export { computeFixedEffects, type FixedEffects } from './fixed-effects.js';
export { SecondLevelModel, type SecondLevelOptions } from './second-level/model.js';
export {
  nonParametricInference,
  type ClusterInference,
  type NonParametricOptions,
} from './second-level/non-parametric.js';
export { fdrThreshold, thresholdStatsImg, type StatsThresholdOptions } from './threshold.js';
