import { classifier, regressor } from './examples.js';

export const LEAST_SQUARES_EXAMPLES = {
  RidgeCV: regressor(),
  RidgeClassifierCV: classifier(),
  LassoCV: regressor({ alphas: 5 }),
};
