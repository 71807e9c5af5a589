// What a fit predicts, and what it leaves.
import { OptionError } from '../core/errors.js';
import type { Matrix, MatrixData } from '../linalg/matrix.js';
import { multiply } from '../linalg/products.js';
import type { LinearFit } from '../stats/autoregression.js';
import { ROUNDING } from '../stats/least-squares.js';

export function notKept(member: string): OptionError {
  return new OptionError(`${member} is not kept while minimizeMemory is true. Set it to false, and fit again.`);
}

export function predictedBy({ design, coordinates }: LinearFit): Matrix {
  return multiply(design.basis, coordinates, { transposeA: true });
}

export function residualsOf(fit: LinearFit, { data }: MatrixData): Matrix {
  const residuals = predictedBy(fit);
  for (let index = 0; index < data.length; index++) residuals.data[index] = data[index] - residuals.data[index];
  return residuals;
}

/** The share of each column's variance that the prediction explains; 0 for a constant. One row. */
export function rSquareOf(fit: LinearFit, signals: MatrixData): Float64Array {
  const { rows, columns, data } = signals;
  const rest = residualsOf(fit, signals).data;
  const [means, total, left] = [0, 1, 2].map(() => new Float64Array(columns));
  for (let index = 0; index < data.length; index++) means[index % columns] += data[index] / rows;
  for (let index = 0; index < data.length; index++) {
    total[index % columns] += (data[index] - means[index % columns]) ** 2;
    left[index % columns] += rest[index] ** 2;
  }
  return total.map((own, column) => (own > ROUNDING * rows * means[column] ** 2 ? 1 - left[column] / own : 0));
}
