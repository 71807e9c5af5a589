import { classifier, regressor } from './examples.js';

export const LEAST_SQUARES_EXAMPLES = {
  Ridge: regressor(),
  RidgeCV: regressor({ storeCvResults: true }),
  RidgeClassifier: classifier(),
  RidgeClassifierCV: classifier({ storeCvResults: true }),
  Lasso: regressor({ alpha: 0.05 }),
  LassoCV: regressor({ alphas: 5 }),
  ElasticNet: regressor({ alpha: 0.05 }),
};
