export { compareEdges, type Edge, type EdgeComparison, type EdgeComparisonOptions } from './compare-edges.js';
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
export { reorderMatrix, type Reordered, type ReorderOptions } from './reorder.js';
export { covToCorr, precToPartial } from './matrices.js';
export type { TimeSeries } from './subjects.js';
export { symMatrixToVec, vecToSymMatrix } from './vectors.js';
