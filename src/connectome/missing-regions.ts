// Regions without signal. A connectome is estimated on the other regions, and has NaN in their rows and columns.
import { indicesWhere, range, type FloatArray } from '../core/arrays.js';
import { submatrix } from '../linalg/rearrange.js';
import { sizeOf } from '../linalg/symmetric.js';
import type { SubjectSeries } from './subjects.js';

/** The subject with only these of its regions. Messages go on calling them by their former numbers. */
export function withRegions(subject: SubjectSeries, kept: Int32Array): SubjectSeries {
  const { series, regions } = subject;
  if (kept.length === regions.size) return subject;
  const { names } = regions;
  return {
    ...subject,
    series: submatrix(series, range(series.rows), kept),
    regions: { size: kept.length, names: names && Array.from(kept, (region) => names[region]), numbers: kept },
  };
}

/** The rows and columns of these regions. It is the matrix itself if they are all. */
export function blockOf(matrix: Float64Array, kept: Int32Array): Float64Array {
  const size = sizeOf(matrix);
  if (kept.length === size) return matrix;
  return submatrix({ rows: size, columns: size, data: matrix }, kept, kept).data as Float64Array;
}

/** The inverse of `blockOf`, with NaN for the other regions. */
export function padded(block: Float64Array, kept: Int32Array, size: number): Float64Array {
  if (kept.length === size) return block;
  const matrix = new Float64Array(size * size).fill(NaN);
  let index = 0;
  for (const row of kept) for (const column of kept) matrix[row * size + column] = block[index++];
  return matrix;
}

/** The regions whose value on the diagonal is a number. */
export function presentRegions(matrix: Float64Array): Int32Array {
  const size = sizeOf(matrix);
  return indicesWhere(size, (region) => !Number.isNaN(matrix[region * (size + 1)]));
}

/** The regions whose edges are all NaN, whatever the diagonal holds. */
export function regionsWithoutEdges(matrix: FloatArray, size: number): Int32Array {
  const others = range(size);
  const isMissing = (region: number, other: number): boolean =>
    other === region || (Number.isNaN(matrix[region * size + other]) && Number.isNaN(matrix[other * size + region]));
  return indicesWhere(size, (region) => size > 1 && others.every((other) => isMissing(region, other)));
}

/** For each value, the mean over the matrices that have it; NaN if none does. */
export function nanMeanOf(matrices: readonly Float64Array[]): Float64Array {
  const totals = new Float64Array(matrices[0].length);
  const counts = new Int32Array(totals.length);
  for (const matrix of matrices) {
    for (let index = 0; index < totals.length; index++) {
      if (Number.isNaN(matrix[index])) continue;
      totals[index] += matrix[index];
      counts[index]++;
    }
  }
  return totals.map((total, index) => total / counts[index]);
}
