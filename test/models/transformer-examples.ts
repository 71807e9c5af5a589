import { noise, noiseMatrix } from '../support/index.js';
import { classifier, transformer } from './examples.js';

const probabilities = { predictProba: (model, X) => model.predictProba(X) };
const naming = { getFeatureNamesOut: (model) => model.getFeatureNamesOut() };
const inverting = { ...naming, inverseTransform: async (model, X) => model.inverseTransform(await model.transform(X)) };
const selecting = { ...inverting, getSupport: (model) => model.getSupport() };

const withColumns = (columnsOf) => ({
  options: {},
  data: (variant) => [noiseMatrix(24 * variant, 4 + variant, variant), null, columnsOf(noise(24 * variant, 9))],
  uses: { ...naming, transform: (model, X, _, columns) => model.transform(X, columns) },
});

export const TRANSFORMER_EXAMPLES = {
  ComBat: withColumns((age) => ({ sites: Array.from(age, (_, sample) => 'abc'[sample % 3]), covariates: { age } })),
  ConfoundRegressor: withColumns((age) => ({
    confounds: { age, sex: Array.from(age, (_, sample) => 'fm'[sample % 2]) },
  })),
  GaussianNB: classifier({}, probabilities),
  LinearDiscriminantAnalysis: classifier(
    { solver: 'lsqr', shrinkage: 'auto' },
    { ...probabilities, ...naming, transform: (model, X) => model.transform(X) },
  ),
  NearestCentroid: classifier({ shrinkThreshold: 0.2 }, probabilities),
  PCA: transformer({ nComponents: 3, whiten: true }, inverting),
  SelectKBest: transformer({ k: 2 }, selecting),
  SelectPercentile: transformer({ percentile: 40 }, selecting),
  StandardScaler: transformer({}, inverting),
};
