export type { CovarianceEstimatorLike, CovarianceMethod } from './covariance/cov-estimator-option.js';
export { GraphicalLassoCV, type GraphicalLassoCVOptions } from './covariance/graphical-lasso-cv.js';
export { GraphicalLasso, type GraphicalLassoOptions } from './covariance/graphical-lasso.js';
export {
  EmpiricalCovariance,
  LedoitWolf,
  OAS,
  ShrunkCovariance,
  type EmpiricalCovarianceOptions,
  type LedoitWolfOptions,
  type ShrunkCovarianceOptions,
} from './covariance/shrinkage.js';
export { CPM, type CPMOptions } from './cpm/estimator.js';
export type { EdgeComponent } from './edges/nbs.js';
export {
  compareEdges,
  correlateEdges,
  type Edge,
  type EdgeComparison,
  type EdgeComparisonOptions,
  type EdgeCorrelation,
  type EdgeCorrelationOptions,
} from './edges/tests.js';
export { GradientMaps, type GradientMapsOptions } from './gradients/gradient-maps.js';
export { spinTest, type SpinTest, type SpinTestOptions } from './gradients/spin-test.js';
export { GroupSparseCovarianceCV, type GroupSparseCovarianceCVOptions } from './group-sparse/cross-validated.js';
export { GroupSparseCovariance, type GroupSparseCovarianceOptions } from './group-sparse/estimator.js';
export {
  computeAlphaMax,
  groupSparseCovariance,
  groupSparseCovariancePath,
  groupSparseScores,
  type GroupSparsePath,
} from './group-sparse/functions.js';
export { ConnectivityMeasure, type ConnectivityMeasureOptions, type ConnectivityTransformOptions } from './measure.js';
export { networkMeans, type NetworkMeansOptions } from './network-means.js';
export { seedToVoxel, type SeedToVoxelOptions } from './seed-to-voxel.js';
export { reorderMatrix, type Reordered, type ReorderOptions } from './reorder.js';
export { covToCorr, precToPartial } from './matrices.js';
export type { TimeSeries } from './subjects.js';
export { symMatrixToVec, vecToSymMatrix } from './vectors.js';
