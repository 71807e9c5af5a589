// The option `estimator`, as a methods paragraph names it.
import { isRecord } from '../../core/arrays.js';
import { Configurable } from '../../core/configurable.js';
import { isBuiltIn } from '../../core/registry.js';
import { GridSearchCV } from '../../cv/grid-search.js';
import { Pipeline } from '../../cv/pipeline.js';
import { BaseDecoder } from '../../decoding/decoder.js';
import { isMasker } from '../../maskers/embedded.js';
import type { ModelName } from '../../models/shorthands.js';
import type { Cite, Paper } from '../references.js';

const SVC = ['a linear support vector classifier with an ℓ2 penalty', 'supportVectors'] as const;
const LOGISTIC = ['logistic regression with an ℓ2 penalty'] as const;
const SVR = ['linear support vector regression', 'supportVectors'] as const;
const RIDGE = ['ridge regression', 'ridge'] as const;
const LASSO = ['the lasso', 'lasso'] as const;

const SHORTHANDS: Record<ModelName, readonly [words: string, paper?: Paper]> = {
  svc: SVC,
  svc_l2: SVC,
  svc_l1: ['a linear support vector classifier with an ℓ1 penalty', 'supportVectors'],
  svc_rbf: ['a support vector classifier with a radial basis function kernel', 'supportVectors'],
  logistic: LOGISTIC,
  logistic_l2: LOGISTIC,
  logistic_l1: ['logistic regression with an ℓ1 penalty'],
  ridge_classifier: ['a ridge classifier', 'ridge'],
  dummy_classifier: ['a dummy classifier that ignores the images'],
  gaussian_nb: ['a Gaussian naive Bayes classifier'],
  svr: SVR,
  svr_regressor: SVR,
  ridge: RIDGE,
  ridge_regressor: RIDGE,
  lasso: LASSO,
  lasso_regressor: LASSO,
  dummy_regressor: ['a dummy regressor that ignores the images'],
};

/** The library's classes, by their saved names. Options that the user set follow in brackets. */
const MODELS: Partial<Record<string, readonly [words: string, paper?: Paper]>> = {
  LinearSVC: ['a linear support vector classifier', 'supportVectors'],
  SVC: ['a support vector classifier', 'supportVectors'],
  SVR: ['support vector regression', 'supportVectors'],
  LogisticRegression: ['logistic regression'],
  LogisticRegressionCV: ['logistic regression with a cross-validated penalty'],
  Ridge: RIDGE,
  RidgeCV: ['ridge regression with a cross-validated penalty', 'ridge'],
  RidgeClassifier: SHORTHANDS.ridge_classifier,
  RidgeClassifierCV: ['a ridge classifier with a cross-validated penalty', 'ridge'],
  Lasso: LASSO,
  LassoCV: ['the lasso with a cross-validated penalty', 'lasso'],
  ElasticNet: ['the elastic net'],
  LinearDiscriminantAnalysis: ['linear discriminant analysis'],
  GaussianNB: SHORTHANDS.gaussian_nb,
  NearestCentroid: ['a nearest-centroid classifier'],
  DummyClassifier: SHORTHANDS.dummy_classifier,
  DummyRegressor: SHORTHANDS.dummy_regressor,
  StandardScaler: ['standardization'],
  SelectKBest: ['univariate feature selection'],
  SelectPercentile: ['univariate feature selection'],
  PCA: ['principal component analysis'],
  ComBat: ['harmonisation of the sites'],
  ConfoundRegressor: ['confound regression'],
  ConnectivityMeasure: ['the estimation of connectomes'],
};

/** Whether a value can be written out, as an image or a long list cannot. */
const isSmall = (value: unknown): boolean =>
  typeof value !== 'object' ||
  value === null ||
  ((Array.isArray(value) || isRecord(value)) && Object.keys(value).length <= 30 && Object.values(value).every(isSmall));

const showValue = (value: unknown): string =>
  value instanceof Configurable
    ? value.constructor.name
    : typeof value === 'function'
      ? 'a custom function'
      : isSmall(value)
        ? JSON.stringify(value)
        : 'as given';

function withOptions([words, paper]: readonly [string, Paper?], options: object, cite: Cite): string {
  const fixed = Object.entries(options).map(([name, value]) => `${name} = ${showValue(value)}`);
  return [words, paper && cite(paper), fixed.length > 0 && `[${fixed.join(', ')}]`].filter(Boolean).join(' ');
}

/** Options that a description has already, that name a file, or that change no result. */
const isUnsaid = (option: string): boolean => /^(estimator|mask$|nJobs|executor|memory|verbose)|Img$/.test(option);

function describeObject(estimator: unknown, args: object, cite: Cite): string {
  if (!(estimator instanceof Configurable)) return 'a custom estimator';
  if (estimator instanceof Pipeline) {
    const steps = estimator.activeSteps().map(([, step]) => describeObject(step, {}, cite));
    return withOptions([`a pipeline of ${steps.join(', followed by ')}`], args, cite);
  }
  if (estimator instanceof GridSearchCV) {
    const { estimator: tuned, paramGrid } = estimator.getParams();
    const names = new Set([paramGrid].flat().flatMap(Object.keys));
    return `${describeObject(tuned, args, cite)}, tuned by a grid search over ${[...names].join(', ')}`;
  }
  if (estimator instanceof BaseDecoder) {
    const own = Object.entries(estimator.toSaved().options as object).filter(([option]) => !isUnsaid(option));
    const model = describeModel(estimator.getParams() as Record<string, unknown>, cite);
    const paper = estimator.constructor.name.startsWith('FREM') ? 'frem' : 'averaging';
    return withOptions(
      [`a decoder that fits ${model} in each fold of its training data and averages the fits`, paper],
      Object.fromEntries(own),
      cite,
    );
  }
  const { name } = estimator.constructor;
  const known = isBuiltIn(estimator.constructor)
    ? MODELS[Reflect.get(estimator.constructor, 'savedAs') as string]
    : undefined;
  const kernel: unknown = Reflect.get(estimator.getParams(), 'kernel');
  const own = Object.entries(estimator.toSaved().options as object).filter(([option]) => !isUnsaid(option));
  const options = { ...(kernel !== undefined && { kernel }), ...Object.fromEntries(own), ...args };
  return withOptions(
    known ?? [isMasker(estimator) ? `the extraction of signals by a ${name}` : `the estimator ${name}`],
    options,
    cite,
  );
}

/** Any estimator in words. */
export function describeEstimator(estimator: object, cite: Cite): string {
  return describeObject(estimator, {}, cite);
}

/** The option `estimator` in words, with the options that were fixed for it, and not tuned. */
export function describeModel({ estimator, estimatorArgs }: Readonly<Record<string, unknown>>, cite: Cite): string {
  const args = estimatorArgs ?? {};
  return typeof estimator === 'string'
    ? withOptions(SHORTHANDS[estimator as ModelName], args, cite)
    : describeObject(estimator, args, cite);
}
