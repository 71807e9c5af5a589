// A support vector classifier with a Gaussian kernel, on ml-svm. It uses only what a user's own estimator may use:
// `fit` returns a model with a `decisionFunction`, and since that has no `coef_`, the decoder has no weight map.
import * as v from 'valibot';
import { dot, mean, range } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { integerFrom, option, positiveNumber, withDefault } from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import { Random, randomStateOption } from '../../core/random.js';
import { Matrix, type MatrixData } from '../../linalg/matrix.js';
import { multiply } from '../../linalg/products.js';
import { rowOf, takeRows } from '../../linalg/rearrange.js';
import { costOption, type CustomModel, type PlugIn } from './learner.js';

/** ml-svm skips any step under 0.001 in a multiplier. A smaller kernel makes them larger, and so the solution finer. */
const MULTIPLIER_SCALE = 10;

const rbfArgs = {
  C: costOption,
  /** `'scale'` is 1 over the number of features and over the variance of all values; `'auto'` leaves the variance out. */
  gamma: option(
    v.union([v.picklist(['scale', 'auto']), positiveNumber]),
    'scale',
    "'scale', 'auto' or a positive number",
  ),
  tol: option(positiveNumber, 1e-3, 'a positive number'),
  maxIter: option(integerFrom(1), 100_000, 'a number of passes, 1 or more'),
  randomState: withDefault(randomStateOption, 0),
};

function gaussianKernel(a: MatrixData, b: MatrixData, gamma: number): Matrix {
  const [left, right] = [a, b].map((side) =>
    Array.from(range(side.rows), (row) => dot(rowOf(side, row), rowOf(side, row))),
  );
  const { data } = multiply(a, b, { transposeB: true, precision: 'float64' });
  const distanceAt = (product: number, index: number): number =>
    left[Math.floor(index / b.rows)] + right[index % b.rows] - 2 * product;
  return new Matrix(
    a.rows,
    b.rows,
    data.map((product, index) => Math.exp(-gamma * Math.max(0, distanceAt(product, index)))),
  );
}

interface Fields extends Record<string, unknown> {
  readonly supportVectors: Matrix;
  readonly multipliers: Float64Array;
  readonly bias: number;
  readonly gamma: number;
}

export class RbfModel implements CustomModel {
  static readonly savedAs: string = builtIn(this, 'RbfModel');

  constructor(private readonly fields: Fields) {}

  static fromSaved(fields: Record<string, unknown>): RbfModel {
    return new RbfModel(fields as Fields);
  }

  toSaved(): Record<string, unknown> {
    return this.fields;
  }

  decisionFunction(X: Matrix): Float64Array {
    const { supportVectors, multipliers, bias, gamma } = this.fields;
    const kernel = gaussianKernel(X, supportVectors, gamma);
    return Float64Array.from(range(X.rows), (row) => bias + dot(rowOf(kernel, row), multipliers));
  }
}

function varianceOf(values: ArrayLike<number>): number {
  const centre = mean(values);
  let total = 0;
  for (let index = 0; index < values.length; index++) total += (values[index] - centre) ** 2;
  return total / values.length;
}

export const rbfSvc: PlugIn<typeof rbfArgs> = {
  type: 'classifier',
  args: rbfArgs,
  grid: { C: [1, 10, 100] },
  async fit(X, y, { C, gamma: width, tol, maxIter, randomState }) {
    const { default: SVM } = await import('ml-svm');
    const gamma = typeof width === 'number' ? width : 1 / X.columns / ((width === 'scale' && varianceOf(X.data)) || 1);
    const kernel = gaussianKernel(X, X, gamma);
    const scale = MULTIPLIER_SCALE / Math.min(1, C);
    // The kernel is computed by our SIMD product, so ml-svm's samples are only their own numbers.
    const svm = new SVM({
      C: C * scale,
      tol,
      maxIterations: maxIter,
      whitening: false,
      random: new Random(randomState).uniform,
      kernel: { compute: ([i], [j]) => kernel.get(i, j) / scale },
    });
    try {
      svm.train(
        Array.from(y, (_, sample) => [sample]),
        Array.from(y),
      );
    } catch (cause) {
      throw new DataError(
        `svc_rbf did not converge in ${maxIter} passes at C = ${C}. Raise maxIter in estimatorArgs, or lower C.`,
        { cause },
      );
    }
    const support = Int32Array.from(svm.supportVectors());
    const multipliers = Float64Array.from(support, (sample, place) => (y[sample] * svm.alphas[place]) / scale);
    return new RbfModel({ supportVectors: takeRows(X, support), multipliers, bias: svm.b, gamma });
  },
};
