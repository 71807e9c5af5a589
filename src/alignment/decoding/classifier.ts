// The classifier that is trained on some subjects and tested on another.
import * as v from 'valibot';
import { dtypeOf, isList, sum } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import type { Label } from '../../core/labels.js';
import type { Monitor } from '../../core/monitor.js';
import { optional } from '../../core/options.js';
import { callFit, callMethod, estimatorTypeOf, isPredictor, type Predictor } from '../../core/protocol.js';
import { show, showList } from '../../core/wording.js';
import { allocateMatrix, type Matrix } from '../../linalg/matrix.js';
import { CLASSIFIER_NAMES, modelFor, type ClassifierName } from '../../models/shorthands.js';
import { columnMoments } from '../../stats/moments.js';

type Classifier = ClassifierName | Predictor<Matrix>;

export const classifierOption = optional<Classifier>(
  v.union([
    v.picklist(CLASSIFIER_NAMES),
    v.custom<Predictor<Matrix>>((value) => isPredictor(value) && estimatorTypeOf(value) !== 'regressor'),
  ]),
  `one of ${showList(CLASSIFIER_NAMES, CLASSIFIER_NAMES.length)}, a classifier with clone, fit and predict`,
);

export interface LabelledSamples {
  /** Samples × voxels. */
  readonly X: Matrix;
  readonly y: readonly Label[];
  /** The subject of each sample; or its run, within one subject. */
  readonly groups: readonly Label[] | null;
}

/** A fitted classifier: one label for each row. */
export type Predict = (X: Matrix) => Promise<Label[]>;

/** Centres any samples on the mean of the training samples, and scales them so that those have a mean squared norm of 1. */
function fitScaler(training: Matrix): (X: Matrix) => Matrix {
  const { columns } = training;
  const { count, means, sumsOfSquares } = columnMoments(training);
  const norm = Math.sqrt(sum(sumsOfSquares) / count) || 1;
  return ({ rows, data }) => {
    const scaled = allocateMatrix(rows, columns, dtypeOf(data));
    for (let row = 0; row < rows; row++)
      for (let voxel = 0; voxel < columns; voxel++)
        scaled.data[row * columns + voxel] = (data[row * columns + voxel] - means[voxel]) / norm;
    return scaled;
  };
}

/**
 * Fits a clone of `estimator` to the samples as they are. A model that is chosen by name, `'svc'` by default, gets scaled
 * samples: alignment methods shrink the data by different amounts, so a fixed C on unscaled data would favour some of them.
 */
export async function fitClassifier(
  estimator: Classifier | null,
  { X, y, groups }: LabelledSamples,
  monitor: Monitor,
): Promise<Predict> {
  const isNamed = estimator === null || typeof estimator === 'string';
  const model = isNamed ? modelFor(estimator ?? 'svc') : estimator.clone();
  const scale = isNamed ? fitScaler(X) : (samples: Matrix): Matrix => samples;
  // A single group cannot be split by an inner cross-validation.
  const columns = { groups: new Set(groups).size > 1 ? groups : null };
  await callFit(model, 'fit', { X: scale(X), y, columns }, monitor);
  return async (samples) => {
    const predicted = await callMethod(model, 'predict', [scale(samples)], monitor);
    if (isList(predicted) && predicted.length === samples.rows) return Array.from(predicted) as Label[];
    throw new DataError(
      `The estimator's predict gave ${show(predicted)}. It must give a label for each of the ${samples.rows} samples.`,
    );
  };
}
