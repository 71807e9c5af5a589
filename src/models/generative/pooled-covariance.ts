// The covariance within the classes, kept as Σ = D + FᵀF: a diagonal that comes from the shrinkage, and a factor of
// samples × features. Systems in Σ are solved through the smaller of FᵀF and F Fᵀ, so Σ itself is never needed.
import { mean, sum } from '../../core/arrays.js';
import { Matrix, type MatrixData } from '../../linalg/matrix.js';
import { gram, multiply } from '../../linalg/products.js';
import { diagonalOf, invertPositiveDefinite, mapEigenvalues } from '../../linalg/symmetric.js';
import { centredRows, columnMoments } from '../../stats/moments.js';
import { covarianceNorms, ledoitWolfShrinkage, squaredLengths } from '../../stats/shrinkage.js';

export interface FactoredCovariance {
  /** Either all 0 or all positive. */
  readonly diagonal: Float64Array;
  readonly factor: MatrixData;
}

/** A Ledoit–Wolf shrinkage below this is the rounding error of 0, as it is for a class of two samples. */
const MIN_SHRINKAGE = 1e-12;

/** An eigenvalue below this share of the trace is the rounding error of 0. */
const MIN_EIGENVALUE = 64 * Number.EPSILON;

/** A float64 copy with each column divided by its scale. */
function divideColumns({ rows, columns, data }: MatrixData, scales: Float64Array): Matrix {
  const divided = new Float64Array(data.length);
  for (let start = 0; start < data.length; start += columns)
    for (let column = 0; column < columns; column++) divided[start + column] = data[start + column] / scales[column];
  return new Matrix(rows, columns, divided);
}

const isWide = ({ rows, columns }: MatrixData): boolean => rows < columns;

const smallerGram = (X: MatrixData): Float64Array =>
  gram(X, { of: isWide(X) ? 'rows' : 'columns' }).data as Float64Array;

/**
 * The shrinkage of one class, and the diagonal towards which it shrinks. As in scikit-learn, a number shrinks towards
 * the mean variance, and `'auto'` applies Ledoit and Wolf's rule to standardized features.
 */
function shrinkageOf(
  centred: MatrixData,
  variances: Float64Array,
  shrinkage: number | 'auto',
): { amount: number; target: Float64Array } {
  if (shrinkage !== 'auto') return { amount: shrinkage, target: variances.slice().fill(mean(variances)) };
  const scales = variances.map((variance) => Math.sqrt(variance) || 1);
  const standardized = divideColumns(centred, scales);
  const scatter = smallerGram(standardized).map((product) => product / centred.rows);
  const norms = covarianceNorms(scatter, centred.columns);
  const amount = ledoitWolfShrinkage(squaredLengths(standardized), norms);
  return {
    amount: amount < MIN_SHRINKAGE ? 0 : amount,
    target: scales.map((scale) => norms.meanVariance * scale ** 2),
  };
}

/** The weighted sum of the classes' shrunk covariances. `members` partitions the rows of `X`. */
export function pooledCovariance(
  X: MatrixData,
  members: readonly Int32Array[],
  weights: ArrayLike<number>,
  shrinkage: number | 'auto',
): FactoredCovariance {
  const diagonal = new Float64Array(X.columns);
  const factor = new Matrix(X.rows, X.columns);
  let filled = 0;
  members.forEach((rows, code) => {
    const { means, sumsOfSquares } = columnMoments(X, { rows });
    const centred = centredRows(X, means, rows);
    const variances = sumsOfSquares.map((squares) => squares / rows.length);
    const { amount, target } = shrinkageOf(centred, variances, shrinkage);
    target.forEach((variance, feature) => (diagonal[feature] += weights[code] * amount * variance));
    const scale = Math.sqrt((weights[code] * (1 - amount)) / rows.length);
    for (let index = 0; index < centred.data.length; index++) factor.data[filled++] = scale * centred.data[index];
  });
  return { diagonal, factor };
}

/** Σ, as features × features. */
export function denseCovariance({ diagonal, factor }: FactoredCovariance): Matrix {
  const covariance = gram(factor, { of: 'columns' });
  diagonal.forEach((value, feature) => (covariance.data[feature * (diagonal.length + 1)] += value));
  return covariance;
}

/** λ^−`power` for an eigenvalue of the symmetric matrix, and 0 for one that is below `cutoff` or rounding error. */
export function pseudoinversePower(square: Float64Array, power: number, cutoff = 0): Float64Array {
  const min = Math.max(cutoff, MIN_EIGENVALUE * sum(diagonalOf(square)));
  return mapEigenvalues(square, (eigenvalue) => (eigenvalue > min ? eigenvalue ** -power : 0))[0];
}

/** (I + G)⁻¹. Cholesky fails only if the shrinkage is so small that I is lost in the rounding of G. */
function invertWithIdentity(G: Float64Array, size: number): Float64Array {
  const shifted = G.map((value, entry) => (entry % (size + 1) === 0 ? value + 1 : value));
  const inverse = invertPositiveDefinite(shifted);
  return typeof inverse === 'number' ? pseudoinversePower(shifted, 1) : inverse;
}

/**
 * M Σ⁻¹, for a few rows M. The features are first rescaled, which turns F into B and Σ into
 * - I + BᵀB, with shrinkage. By Woodbury's identity its inverse is also I − Bᵀ (I + B Bᵀ)⁻¹ B;
 * - the correlation matrix BᵀB, without. Its pseudoinverse, which drops singular values up to `tol`, is also Bᵀ (B Bᵀ)⁺² B.
 */
export function solveCovariance({ diagonal, factor }: FactoredCovariance, M: MatrixData, tol: number): Matrix {
  const isShrunk = diagonal[0] > 0;
  const variances = isShrunk ? diagonal : columnMoments(factor).sumsOfSquares;
  const scales = variances.map((variance) => Math.sqrt(variance) || 1);
  const B = divideColumns(factor, scales);
  const scaled = divideColumns(M, scales);
  const size = Math.min(B.rows, B.columns);
  const G = smallerGram(B);
  const inverse = new Matrix(
    size,
    size,
    isShrunk ? invertWithIdentity(G, size) : pseudoinversePower(G, isWide(B) ? 2 : 1, tol ** 2),
  );
  if (!isWide(B)) return divideColumns(multiply(scaled, inverse), scales);
  const solved = multiply(multiply(multiply(scaled, B, { transposeB: true }), inverse), B);
  if (isShrunk) solved.data.set(scaled.data.map((value, entry) => value - solved.data[entry]));
  return divideColumns(solved, scales);
}
