export { BaseClassifier, BaseRegressor, BaseTransformer, type ModelFitOptions } from './base.js';
export type { Dataset } from '../cv/dataset.js';

// Support vector machines and logistic regression
export { LinearSVC, type LinearSVCOptions } from './linear/linear-svc.js';

// Least squares

// Generative classifiers and transformers
