import { classifier, transformer } from './examples.js';

const probabilities = { predictProba: (model, X) => model.predictProba(X) };
const naming = { getFeatureNamesOut: (model) => model.getFeatureNamesOut() };
const inverting = { ...naming, inverseTransform: async (model, X) => model.inverseTransform(await model.transform(X)) };
const selecting = { ...inverting, getSupport: (model) => model.getSupport() };

export const TRANSFORMER_EXAMPLES = {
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
