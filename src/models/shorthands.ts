// The names that an `estimator` option takes in place of a model, as in nilearn, and the grid that each is tuned on.
import { geometricRange } from '../core/arrays.js';
import type { ParamGrid } from '../cv/parameter-grid.js';
import { DummyClassifier, DummyRegressor } from './dummy.js';
import { GaussianNB } from './generative/gaussian-nb.js';
import { LassoCV, LinearSVC, LogisticRegressionCV, RidgeClassifierCV, RidgeCV, SVC, SVR } from './index.js';

const svc = (): LinearSVC => new LinearSVC();
const logistic = (): LogisticRegressionCV => new LogisticRegressionCV({ solver: 'liblinear', scoring: 'neg_log_loss' });
const svr = (): SVR => new SVR({ kernel: 'linear' });
const ridge = (): RidgeCV => new RidgeCV();
const lasso = (): LassoCV => new LassoCV();

const CLASSIFIERS = {
  svc,
  svc_l2: svc,
  svc_l1: (): LinearSVC => new LinearSVC({ penalty: 'l1' }),
  svc_rbf: (): SVC => new SVC({ solver: 'ml-svm', tol: 1e-3, maxIter: 100_000, randomState: 0 }),
  logistic,
  logistic_l2: logistic,
  logistic_l1: (): LogisticRegressionCV => logistic().setParams({ penalty: 'l1' }),
  ridge_classifier: (): RidgeClassifierCV => new RidgeClassifierCV(),
  dummy_classifier: (): DummyClassifier => new DummyClassifier({ strategy: 'stratified' }),
};

const REGRESSORS = {
  svr,
  svr_regressor: svr,
  ridge,
  ridge_regressor: ridge,
  lasso,
  lasso_regressor: lasso,
  dummy_regressor: (): DummyRegressor => new DummyRegressor(),
};

const SHORTHANDS = { ...CLASSIFIERS, ...REGRESSORS, gaussian_nb: (): GaussianNB => new GaussianNB() };

export type ClassifierName = keyof typeof CLASSIFIERS;
export type RegressorName = keyof typeof REGRESSORS;
export type ModelName = keyof typeof SHORTHANDS;
export type ModelNamed<Name extends ModelName> = ReturnType<(typeof SHORTHANDS)[Name]>;

export const CLASSIFIER_NAMES = Object.keys(CLASSIFIERS) as ClassifierName[];
export const REGRESSOR_NAMES = Object.keys(REGRESSORS) as RegressorName[];

/** The options that tell the shorthands apart, which `estimatorArgs` and `paramGrid` therefore cannot set for one. */
export const DEFINING_OPTIONS = ['penalty', 'l1Ratio', 'l1Ratios', 'kernel', 'solver'];

export function modelFor<Name extends ModelName>(name: Name): ModelNamed<Name> {
  return SHORTHANDS[name]() as ModelNamed<Name>;
}

/** nilearn's grid for the kinds of model that it tunes. An L1 SVC's is in multiples of the least C that leaves any weight. */
export function defaultGridOf(model: object): { grid: ParamGrid; isRelative?: boolean } {
  if (model instanceof LinearSVC && model.getParams().penalty === 'l1')
    return { grid: { C: [2, 20, 200] }, isRelative: true };
  if (model instanceof LinearSVC || model instanceof SVR) return { grid: { C: [1, 10, 100] } };
  if (model instanceof SVC && model.getParams().solver === 'ml-svm') return { grid: { C: [1, 10, 100] } };
  if (model instanceof LogisticRegressionCV) return { grid: { Cs: [geometricRange(1e-3, 1e4, 8)] } };
  if (model instanceof RidgeCV || model instanceof RidgeClassifierCV)
    return { grid: { alphas: [geometricRange(1e-3, 1e4, 8)] } };
  return { grid: model instanceof LassoCV ? { alphas: [30] } : {} };
}
