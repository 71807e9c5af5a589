// The coefficient of determination, R² = 1 − Σ (y − ŷ)² / Σ (y − ȳ)², with scikit-learn's conventions: a constant
// target scores 1 if it is predicted exactly and 0 if not, and a single sample scores NaN.
import type { MatrixData } from '../linalg/matrix.js';
import { columnMoments } from './moments.js';

/** From the residual and the total sum of squares. The caller sees to it that there are two samples or more. */
export function r2OfSums(residual: number, total: number): number {
  return total === 0 ? Number(residual === 0) : 1 - residual / total;
}

/** Each column's Σ w (y − ŷ)². Both matrices are samples × targets. */
export function residualSumsOfSquares(
  { rows, columns, data }: MatrixData,
  { data: predicted }: MatrixData,
  weights: ArrayLike<number> | null = null,
): Float64Array {
  const sums = new Float64Array(columns);
  for (let row = 0; row < rows; row++) {
    const weight = weights?.[row] ?? 1;
    for (let column = 0, start = row * columns; column < columns; column++) {
      const residual = data[start + column] - predicted[start + column];
      sums[column] += weight * residual * residual;
    }
  }
  return sums;
}

/** The R² of each column of `truth`, samples × targets, from its residual sum of squares. */
export function r2OfResiduals(
  truth: MatrixData,
  residuals: ArrayLike<number>,
  weights: ArrayLike<number> | null = null,
): Float64Array {
  const totals = columnMoments(truth, { weights }).sumsOfSquares;
  return truth.rows < 2 ? totals.fill(NaN) : totals.map((total, column) => r2OfSums(residuals[column], total));
}

/** The R² of each column. Both matrices are samples × targets. */
export function r2OfColumns(
  truth: MatrixData,
  predicted: MatrixData,
  weights: ArrayLike<number> | null = null,
): Float64Array {
  return r2OfResiduals(truth, residualSumsOfSquares(truth, predicted, weights), weights);
}
