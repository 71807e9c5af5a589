export { BaseClassifier, BaseRegressor, BaseTransformer, type ModelFitOptions } from './base.js';
export type { Dataset } from '../cv/dataset.js';

// Support vector machines and logistic regression
export { LinearSVC, type LinearSVCOptions } from './linear/linear-svc.js';

// Least squares
export { LassoCV, type LassoCVOptions } from './linear/lasso.js';
export { RidgeClassifierCV, RidgeCV, type RidgeClassifierCVOptions, type RidgeCVOptions } from './linear/ridge.js';

// Generative classifiers and transformers
export { GaussianNB, type GaussianNBOptions } from './generative/gaussian-nb.js';
