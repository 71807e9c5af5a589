export { clean, type CleanOptions } from './clean.js';
export {
  gloverDispersionDerivative,
  gloverHrf,
  gloverTimeDerivative,
  spmDispersionDerivative,
  spmHrf,
  spmTimeDerivative,
} from './hrf.js';
export type { Confounds } from './confounds.js';
export type { HrfFunction, HrfModel } from './hrf-models.js';
export type { SampleMask } from './volumes.js';
