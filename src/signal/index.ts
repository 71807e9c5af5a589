export { clean, type CleanOptions } from './clean.js';
export type { Confounds } from './confounds.js';
export type { SampleMask } from './volumes.js';
