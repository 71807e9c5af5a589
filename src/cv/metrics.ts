// scikit-learn's metrics, as functions of the true and the predicted values. They check their input and options, and
// leave the arithmetic to scores.ts.
export * from './metrics/classification.js';
export * from './metrics/probability.js';
export * from './metrics/regression.js';
