import { classifier, regressor } from './examples.js';

const probabilities = {
  predictProba: (model, X) => model.predictProba(X),
  predictLogProba: (model, X) => model.predictLogProba(X),
};

// The suite reads every attribute, and only the linear kernel has coef_.
export const SUPPORT_VECTOR_EXAMPLES = {
  LinearSVC: classifier(),
  LogisticRegression: classifier({}, probabilities),
  LogisticRegressionCV: classifier({ Cs: [0.1, 1, 10], cv: 3 }, probabilities),
  SVC: classifier({ kernel: 'linear' }),
  SVR: regressor({ kernel: 'linear' }),
};
