// scikit-learn's metrics, as functions of the true and the predicted values.
import { dot, sum } from '../core/arrays.js';
import { checkLabels, type LabelsLike } from '../core/labels.js';
import type { MatrixLike } from '../linalg/matrix.js';
import { checkOneEach, numericTargets } from './targets.js';
import { SCORES } from './scores.js';

interface MetricOptions {
  readonly sampleWeight?: Float64Array | null;
}

/** The share of the samples whose class was predicted. */
export function accuracyScore(yTrue: LabelsLike, yPred: LabelsLike, { sampleWeight }: MetricOptions = {}): number {
  const truth = checkLabels(yTrue, 'yTrue');
  const predicted = checkLabels(yPred, 'yPred');
  checkOneEach({ name: 'yTrue', length: truth.length, item: 'sample' }, predicted, 'yPred');
  const weights = sampleWeight ?? truth.map(() => 1);
  return (
    dot(
      truth.map((label, sample) => Number(label === predicted[sample])),
      weights,
    ) / sum(weights)
  );
}

/** The coefficient of determination. */
export function r2Score(yTrue: LabelsLike | MatrixLike, yPred: LabelsLike | MatrixLike, _: MetricOptions = {}): number {
  const data = numericTargets(yPred);
  return SCORES.r2({ truth: numericTargets(yTrue), decisions: { rows: data.length, columns: 1, data } });
}
