// Means and covariances of one subject's series, and means over subjects, always in float64.
import type { FloatArray } from '../core/arrays.js';
import { Matrix, type MatrixData } from '../linalg/matrix.js';
import { gram } from '../linalg/products.js';
import { takeRows } from '../linalg/rearrange.js';
import { checkValues, type SubjectSeries } from './subjects.js';

export function meansOf({ rows, columns, data }: MatrixData): Float64Array {
  const sums = new Float64Array(columns);
  for (let start = 0; start < data.length; start += columns) {
    for (let region = 0; region < columns; region++) sums[region] += data[start + region];
  }
  return sums.map((total) => total / rows);
}

export function centred(series: MatrixData, location = meansOf(series)): Matrix {
  const { rows, columns, data } = series;
  const values = new Float64Array(data.length);
  for (let start = 0; start < data.length; start += columns) {
    for (let region = 0; region < columns; region++) values[start + region] = data[start + region] - location[region];
  }
  return new Matrix(rows, columns, values);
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

/** With the regions z-scored by the deviation that divides by n − `lost`. */
export function standardized(subject: SubjectSeries, lost = 1): SubjectSeries {
  const series = centred(subject.series);
  const { rows, columns, data } = series;
  const squares = new Float64Array(columns);
  for (let start = 0; start < data.length; start += columns) {
    for (let region = 0; region < columns; region++) squares[region] += data[start + region] ** 2;
  }
  const scales = squares.map((total) => Math.sqrt((rows - lost) / total));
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
  const own = { ...subject, name: `${part} of ${subject.name}`, series: takeRows(subject.series, samples) };
  if (isChecked) checkValues(own);
  return own;
}

export function addTo(total: Float64Array, share: number, values: FloatArray): void {
  for (let index = 0; index < total.length; index++) total[index] += share * values[index];
}

export function meanOf(squares: readonly FloatArray[]): Float64Array {
  const total = new Float64Array(squares[0].length);
  for (const square of squares) addTo(total, 1, square);
  return total.map((value) => value / squares.length);
}
