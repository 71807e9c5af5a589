export { AgglomerativeClustering } from './agglomerative.js';
export type { Connectivity } from '../image/mask-graph.js';
export { connectivityOf, HierarchicalKMeans, ReNA } from './feature-clustering.js';
export { KMeans } from './kmeans.js';
export type { ParcellationMethod } from './methods.js';
export type { ParcelRow } from './parcel-table.js';
export { Parcellations, type ParcellationsOptions } from './parcellations.js';
export { adjustedRandScore } from './rand-index.js';
export {
  selectParcellation,
  type HeldOutScores,
  type ParcellationScores,
  type ParcellationSelection,
  type SelectionOptions,
} from './select.js';
export { scoreAtlas, type AtlasScores, type ScoreAtlasOptions } from './selection/score-atlas.js';
export type { DistanceFunction, Metric } from './clustering/metrics.js';
export {
  ConnectivityParcellation,
  type ConnectivityParcellationOptions,
} from './connectivity/connectivity-parcellation.js';
export {
  IndividualParcels,
  type IndividualParcelRow,
  type IndividualParcelsOptions,
} from './individual/individual-parcels.js';
export { connectedRegions, type ConnectedRegions, type ConnectedRegionsOptions } from './regions/connected-regions.js';
export { RegionExtractor, type RegionExtractorOptions } from './regions/region-extractor.js';
export { CanICA, type CanICAOptions } from './soft/canica.js';
export { DictLearning, type DictLearningOptions } from './soft/dict-learning.js';
export { dualRegression, type DualRegressionOptions, type SubjectNetworks } from './soft/dual-regression.js';
