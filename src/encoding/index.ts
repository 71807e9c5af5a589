export { VoxelwiseEncoder, type VoxelwiseEncoderOptions } from './encoder.js';
