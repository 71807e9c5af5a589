import { classifier } from './examples.js';

const probabilities = { predictProba: (model, X) => model.predictProba(X) };

export const TRANSFORMER_EXAMPLES = { GaussianNB: classifier({}, probabilities) };
