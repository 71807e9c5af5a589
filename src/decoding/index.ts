export type { DecoderFitOptions } from './base-decoder.js';
export { Decoder, DecoderRegressor, type DecoderOptions, type DecoderRegressorOptions } from './decoder.js';
export { FREMClassifier, FREMRegressor, type FREMClassifierOptions, type FREMRegressorOptions } from './frem.js';
export type { CustomEstimator, CustomModel } from './learners/learner.js';
export type { Classifier, Classifier as LinearClassifier, Regressor, Scorer } from './models.js';
export {
  evaluateDecoder,
  type ClassifierEvaluation,
  type EvaluationOptions,
  type RegressorEvaluation,
} from './evaluate.js';
