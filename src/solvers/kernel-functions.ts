// The kernels of support vector machines, all computed from the samples' inner products.
import { dot } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import type { Matrix, MatrixData } from '../linalg/matrix.js';
import { gram, multiply } from '../linalg/products.js';
import { rowOf } from '../linalg/rearrange.js';

export interface KernelFunction {
  readonly name: 'linear' | 'rbf' | 'poly' | 'sigmoid';
  readonly gamma: number;
  readonly degree: number;
  readonly coef0: number;
}

function squaredNorms(X: MatrixData): Float64Array {
  return Float64Array.from({ length: X.rows }, (_, row) => dot(rowOf(X, row), rowOf(X, row)));
}

/** k(a[i], b[j]) for all rows i and j, in float64. It takes half the time if `a` is `b`. */
export function kernelMatrix({ name, gamma, degree, coef0 }: KernelFunction, a: MatrixData, b = a): Matrix {
  const kernel =
    a === b ? gram(a, { precision: 'float64' }) : multiply(a, b, { transposeB: true, precision: 'float64' });
  const { data } = kernel;
  if (name === 'rbf') {
    const left = squaredNorms(a);
    const right = a === b ? left : squaredNorms(b);
    for (let row = 0, index = 0; row < left.length; row++) {
      for (let column = 0; column < right.length; column++, index++) {
        data[index] = Math.exp(-gamma * Math.max(0, left[row] + right[column] - 2 * data[index]));
      }
    }
  } else if (name === 'sigmoid') {
    for (let index = 0; index < data.length; index++) data[index] = Math.tanh(gamma * data[index] + coef0);
  } else if (name === 'poly') {
    for (let index = 0; index < data.length; index++) data[index] = (gamma * data[index] + coef0) ** degree;
    if (!data.every(Number.isFinite)) {
      throw new DataError(
        `The polynomial kernel overflows with gamma ${gamma} and degree ${degree}. Lower them, or standardize the features.`,
      );
    }
  }
  return kernel;
}
