// The precision of the noise between features, which weights Mahalanobis and crossnobis distances. With D the features'
// variances and Z the residuals scaled by them, every estimate of the covariance is D^½ (λ I + (1 − λ) ZᵀZ) D^½. It is
// applied through the smaller of ZᵀZ and Z Zᵀ, so a large region never needs a matrix of features × features.
import { dot, indicesWhere, mean, range } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { encodeLabels, membersOf, type LabelsLike } from '../core/labels.js';
import { checkMemory } from '../core/memory.js';
import { choice, optional, positiveNumber, resolveOptions, type Options } from '../core/options.js';
import { count } from '../core/wording.js';
import { checkOneEach } from '../cv/targets.js';
import { checkFinite, checkSymmetric } from '../linalg/checks.js';
import { asMatrix, Matrix, type MatrixData, type MatrixLike } from '../linalg/matrix.js';
import { gram, multiply } from '../linalg/products.js';
import { rowOf, scatter, submatrix } from '../linalg/rearrange.js';
import { diagonalMatrix, invertPositiveDefinite } from '../linalg/symmetric.js';

export const NOISE_ESTIMATORS = ['diag', 'shrinkage_diag', 'shrinkage_eye', 'full'] as const;
export type NoiseEstimator = (typeof NOISE_ESTIMATORS)[number];

/** Multiplies patterns, one a row, by the precision. */
export type Precision = (patterns: Matrix) => Matrix;

export interface Residuals {
  /** Samples × features, in float64 and centred. */
  readonly values: Matrix;
  readonly dof: number;
}

/** A feature that the others explain but for this share of its variance makes a matrix singular. */
const MIN_UNEXPLAINED = 1e-11;

/** What is left of each set of rows once its own mean is taken away. */
export function residualsWithin(X: MatrixData, sets: readonly Int32Array[]): Residuals {
  const { columns, data } = X;
  const filled = sets.filter(({ length }) => length > 0);
  const values = new Matrix(
    filled.reduce((total, { length }) => total + length, 0),
    columns,
  );
  let start = 0;
  for (const rows of filled) {
    // About the first row, so that a constant feature leaves exactly 0.
    const block = values.data.subarray(start, (start += rows.length * columns));
    const means = new Float64Array(columns);
    rows.forEach((row, index) => {
      for (let column = 0; column < columns; column++) {
        const value = data[row * columns + column] - data[rows[0] * columns + column];
        block[index * columns + column] = value;
        means[column] += value / rows.length;
      }
    });
    for (let from = 0; from < block.length; from += columns)
      for (let column = 0; column < columns; column++) block[from + column] -= means[column];
  }
  return { values, dof: values.rows - filled.length };
}

function scaleColumns({ rows, columns, data }: MatrixData, scales: Float64Array): Matrix {
  const scaled = new Matrix(rows, columns);
  for (let from = 0; from < data.length; from += columns)
    for (let column = 0; column < columns; column++) scaled.data[from + column] = data[from + column] * scales[column];
  return scaled;
}

/** `null` if the matrix is singular, or so nearly that its inverse would be rounding error. */
function inverseOf({ rows: size, data }: Matrix): Matrix | null {
  const inverse = invertPositiveDefinite(Float64Array.from(data));
  if (typeof inverse === 'number') return null;
  const isSound = range(size).every((row) => inverse[row * (size + 1)] * data[row * (size + 1)] < 1 / MIN_UNEXPLAINED);
  return isSound ? new Matrix(size, size, inverse) : null;
}

/**
 * λ, the share of the off-diagonal covariance that is sampling noise: towards the diagonal by Schäfer and Strimmer (2005),
 * and towards the identity by Ledoit and Wolf (2004). `products` is either Gram matrix of Z, whose trace is its width.
 */
function shrinkageOf(method: NoiseEstimator, Z: Matrix, products: Matrix, dof: number): number {
  if (method === 'full') return 0;
  const { rows, columns, data } = Z;
  const squaredNorm = dot(products.data, products.data);
  const offTarget = squaredNorm - columns;
  if (!(offTarget > 1e-12)) return 1;
  let normsToTheFourth = 0;
  let fourthPowers = 0;
  for (let row = 0; row < rows; row++) {
    let squares = 0;
    for (let index = row * columns; index < (row + 1) * columns; index++) {
      const square = data[index] * data[index];
      squares += square;
      fourthPowers += square * square;
    }
    normsToTheFourth += squares * squares;
  }
  const shrinkage =
    method === 'shrinkage_eye'
      ? (normsToTheFourth - squaredNorm / rows) / offTarget
      : (rows / dof ** 2) * (((rows - 1) * (normsToTheFourth - fourthPowers)) / offTarget - 1);
  return Math.min(1, Math.max(0, shrinkage));
}

function singular(method: NoiseEstimator, { values, dof }: Residuals): DataError {
  return new DataError(
    `The noise covariance of ${count(values.columns, 'feature')} is singular: it rests on ${count(dof, 'degree')} of freedom${dof < values.columns ? '' : ', and some features depend on the others'}. Set noise to ${method === 'full' ? "'shrinkage_diag' or " : ''}'diag', or give more residuals.`,
  );
}

/** The precision of the features that have noise, and a weight of 0 for the others. */
function precisionOfSome(residuals: Residuals, method: NoiseEstimator, features: Int32Array): Precision {
  if (features.length === 0) return ({ rows, columns }) => new Matrix(rows, columns);
  const values = submatrix(residuals.values, range(residuals.values.rows), features);
  const precision = estimatePrecision({ ...residuals, values }, method);
  return (patterns) => {
    const some = precision(submatrix(patterns, range(patterns.rows), features));
    const all = new Matrix(patterns.rows, patterns.columns);
    for (const row of range(all.rows)) scatter(rowOf(some, row), features, rowOf(all, row));
    return all;
  };
}

/** With `skipsConstant`, a feature without noise, such as a voxel outside the field of view, is left out and not refused. */
export function estimatePrecision(residuals: Residuals, method: NoiseEstimator, skipsConstant = false): Precision {
  const { values, dof } = residuals;
  const { rows, columns, data } = values;
  const squares = new Float64Array(columns);
  for (let from = 0; from < data.length; from += columns)
    for (let column = 0; column < columns; column++) squares[column] += data[from + column] * data[from + column];
  if (skipsConstant && squares.includes(0)) {
    const noisy = indicesWhere(columns, (column) => squares[column] > 0);
    return precisionOfSome(residuals, method, noisy);
  }
  if (method === 'shrinkage_eye') squares.fill(mean(squares));
  if (squares.includes(0)) {
    throw new DataError(
      `The noise covariance is singular: feature ${squares.indexOf(0)} has no noise, since its residuals are all 0. Remove the constant features, or leave noise out.`,
    );
  }
  if (method === 'diag') {
    const inverseVariances = squares.map((square) => dof / square);
    return (patterns) => scaleColumns(patterns, inverseVariances);
  }

  const isWide = columns > rows;
  if (method === 'full' && columns > dof) throw singular(method, residuals);
  const Z = scaleColumns(
    values,
    squares.map((square) => 1 / Math.sqrt(square)),
  );
  const shrunk = gram(Z, { of: isWide ? 'rows' : 'columns' });
  const shrinkage = shrinkageOf(method, Z, shrunk, dof);
  for (let index = 0; index < shrunk.data.length; index++) shrunk.data[index] *= 1 - shrinkage;
  for (let index = 0; index < shrunk.data.length; index += shrunk.rows + 1) shrunk.data[index] += shrinkage;
  const inverse = isWide && shrinkage < MIN_UNEXPLAINED ? null : inverseOf(shrunk);
  if (inverse === null) throw singular(method, residuals);

  const inverseDeviations = squares.map((square) => Math.sqrt(dof / square));
  return (patterns) => {
    const scaled = scaleColumns(patterns, inverseDeviations);
    if (!isWide) return scaleColumns(multiply(scaled, inverse), inverseDeviations);
    // The Woodbury identity.
    const explained = multiply(multiply(multiply(scaled, Z, { transposeB: true }), inverse), Z);
    for (let index = 0; index < scaled.data.length; index++)
      scaled.data[index] = (scaled.data[index] - (1 - shrinkage) * explained.data[index]) / shrinkage;
    return scaleColumns(scaled, inverseDeviations);
  };
}

/** Refuses a user's matrix that cannot be the precision of so many features. */
export function checkPrecision(precision: Matrix, features: number): void {
  if (precision.rows !== features || precision.columns !== features) {
    throw new DataError(
      `noise is ${precision.rows} × ${precision.columns}, but the patterns have ${count(features, 'feature')}. Give a precision matrix of features × features, or the name of an estimator such as 'shrinkage_diag'.`,
    );
  }
  checkFinite(precision, 'noise');
  checkSymmetric(precision, 'noise');
  if (inverseOf(precision) !== null) return;
  throw new DataError(
    "noise is singular or not positive definite, so it is the precision of no noise covariance. Shrink the covariance before inverting it, as noisePrecision does, or set noise to 'shrinkage_diag'.",
  );
}

export const dofOption = optional(positiveNumber, 'a positive number');

const precisionOptions = {
  /**
   * `'diag'` keeps the variances alone; `'shrinkage_diag'` shrinks the covariance towards them, and `'shrinkage_eye'` towards
   * their mean; `'full'` does not shrink.
   */
  method: choice(NOISE_ESTIMATORS, 'shrinkage_diag'),
  /** The degrees of freedom of the residuals. `null` is the number of rows less the number of conditions, or less 1. */
  dof: dofOption,
};

/**
 * The precision matrix of the noise, features × features, from a model's residuals or from the repetitions of each condition.
 * A crossnobis distance is biased by a precision that comes from the same repetitions: there, give `computeRdm` the
 * estimator's name, and each fold estimates its own.
 * @param X - residuals, or patterns: samples × features
 * @param y - the condition of each pattern; `null` for residuals
 * @example const noise = noisePrecision(residuals, null, { method: 'shrinkage_diag' });
 */
export function noisePrecision(
  X: MatrixLike,
  y: LabelsLike | null = null,
  options: Options<typeof precisionOptions> = {},
): Matrix {
  const { method, dof } = resolveOptions('noisePrecision', precisionOptions, options);
  const samples = asMatrix(X, 'X');
  const { rows, columns } = samples;
  checkFinite(samples, 'X');
  const sets = y === null ? [range(rows)] : membersOf(encodeLabels(y, 'y'));
  if (y !== null) checkOneEach({ name: 'X', length: rows, item: 'row' }, y, 'y');
  checkMemory(
    4 * Float64Array.BYTES_PER_ELEMENT * columns ** 2,
    `The precision matrix of ${columns} features`,
    `Give computeRdm noise: '${method}', which needs no such matrix.`,
  );
  const residuals = residualsWithin(samples, sets);
  if (residuals.dof === 0)
    throw new DataError('X has no repeated condition to estimate the noise from. Give more rows, or residuals.');
  const precision = estimatePrecision({ ...residuals, dof: dof ?? residuals.dof }, method);
  return precision(new Matrix(columns, columns, diagonalMatrix(new Float64Array(columns).fill(1))));
}
