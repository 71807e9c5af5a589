// The contract suite's data and uses, for the models on matrices.
import { noise, noiseMatrix } from '../support/index.js';

function labelled(variant) {
  const X = noiseMatrix(24 * variant, 4 + variant, variant);
  const y = Array.from({ length: X.rows }, (_, sample) => 'abc'[sample % (4 - variant)]);
  y.forEach((label, sample) => X.data[sample * X.columns + 'abc'.indexOf(label)]++);
  return [X, y];
}

function measured(variant) {
  const X = noiseMatrix(24 * variant, 4 + variant, variant);
  return [X, Float64Array.from(noise(X.rows, 7), (value, sample) => value + 3 * X.get(sample, 0))];
}

const predicting = { predict: (model, X) => model.predict(X), score: (model, X, y) => model.score(X, y) };

export const classifier = (options = {}, uses = {}) => ({
  options,
  data: labelled,
  uses: { ...predicting, decisionFunction: (model, X) => model.decisionFunction(X), ...uses },
});

export const regressor = (options = {}) => ({ options, data: measured, uses: predicting });

export const transformer = (options = {}, uses = {}) => ({
  options,
  data: labelled,
  uses: { transform: (model, X) => model.transform(X), ...uses },
});
