// Means and covariances of one subject's series, and means over subjects, always in float64.
import type { FloatArray } from '../core/arrays.js';
import type { Matrix, MatrixData } from '../linalg/matrix.js';
import { gram } from '../linalg/products.js';
import { takeRows } from '../linalg/rearrange.js';
import { centredRows, columnMeans } from '../stats/moments.js';
import { checkValues, type SubjectSeries } from './subjects.js';

export function centred(series: MatrixData, location = columnMeans(series)): Matrix {
  return centredRows(series, location);
}

/** The mean outer product of the rows: the maximum-likelihood covariance, if they are centred. */
export function scatterOf(deviations: MatrixData): Float64Array {
  const products = gram(deviations, { of: 'columns', precision: 'float64' }).data as Float64Array;
  for (let index = 0; index < products.length; index++) products[index] /= deviations.rows;
  return products;
}

export function covarianceOf({ series }: SubjectSeries): Float64Array {
  return scatterOf(centred(series));
}

/** With the regions z-scored by the standard deviation that divides by n − `ddof`. */
export function standardized(subject: SubjectSeries, ddof = 1): SubjectSeries {
  const series = centred(subject.series);
  const { rows, columns, data } = series;
  const sumsOfSquares = new Float64Array(columns);
  for (let start = 0; start < data.length; start += columns) {
    for (let region = 0; region < columns; region++) sumsOfSquares[region] += data[start + region] ** 2;
  }
  const scales = sumsOfSquares.map((total) => Math.sqrt((rows - ddof) / total));
  for (let start = 0; start < data.length; start += columns) {
    for (let region = 0; region < columns; region++) data[start + region] *= scales[region];
  }
  return { ...subject, series };
}

/** Some of a subject's samples, as a subject that messages call `part` of it. */
export function samplesOf(
  subject: SubjectSeries,
  samples: Int32Array,
  part: string,
  isChecked: boolean,
): SubjectSeries {
  const subset = { ...subject, name: `${part} of ${subject.name}`, series: takeRows(subject.series, samples) };
  if (isChecked) checkValues(subset);
  return subset;
}

export function addTo(total: Float64Array, weight: number, values: FloatArray): void {
  for (let index = 0; index < total.length; index++) total[index] += weight * values[index];
}

export function meanOf(matrices: readonly FloatArray[]): Float64Array {
  const total = new Float64Array(matrices[0].length);
  for (const matrix of matrices) addTo(total, 1, matrix);
  return total.map((value) => value / matrices.length);
}
