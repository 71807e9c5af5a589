export { applyMask, unmask } from './apply-mask.js';
export {
  computeBackgroundMask,
  computeBrainMask,
  computeEpiMask,
  computeMultiBackgroundMask,
  computeMultiBrainMask,
  computeMultiEpiMask,
  intersectMasks,
} from './compute-masks.js';
