import type { Label } from '../core/labels.js';
import { DataError } from '../core/errors.js';
import { predictedClasses } from '../cv/scores.js';
import { checkFinite } from '../linalg/checks.js';
import { asMatrix, Matrix, type MatrixLike } from '../linalg/matrix.js';
import { multiply } from '../linalg/products.js';

/** A fitted linear classifier on rows of features. A scoring function receives one. */
export class LinearClassifier {
  constructor(
    readonly classes_: readonly Label[],
    /** One row per class; or, for two classes, one row that favours the second. */
    readonly coef_: Matrix,
    readonly intercept_: Float64Array,
  ) {}

  /** One value per sample for two classes, or else one row per sample and one column per class. */
  decisionFunction(X: MatrixLike): Float64Array | Matrix {
    const decisions = decide(this, X);
    return decisions.columns === 1 ? (decisions.data as Float64Array) : decisions;
  }

  predict(X: MatrixLike): Label[] {
    return Array.from(predictedClasses(decide(this, X)), (code) => this.classes_[code]);
  }
}

/** The decision values, with one column for each row of the weights. */
export function decide({ coef_, intercept_ }: LinearClassifier, X: MatrixLike): Matrix {
  const samples = asMatrix(X, 'X');
  if (samples.columns !== coef_.columns) {
    throw new DataError(
      `X has ${samples.columns} columns, but the model has ${coef_.columns} features. Give one column per feature.`,
    );
  }
  const decisions = multiply(samples, coef_, { transposeB: true, precision: 'float64' });
  // Any value in X that is not finite shows here, which is far cheaper to look through.
  if (!decisions.data.every(Number.isFinite)) checkFinite(samples, 'X');
  return new Matrix(
    samples.rows,
    coef_.rows,
    decisions.data.map((value, index) => value + intercept_[index % coef_.rows]),
  );
}
