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
  type ParcellationScores,
  type ParcellationSelection,
  type SelectionOptions,
} from './select.js';
