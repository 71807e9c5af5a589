export { Decoder, type DecoderFitOptions } from './decoder.js';
export type { LinearClassifier } from './linear-model.js';
export type { DecoderOptions } from './options.js';
export type { Scorer } from './scoring.js';
