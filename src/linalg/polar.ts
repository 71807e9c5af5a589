// The orthogonal polar factor, by the dynamically weighted Halley iteration of Nakatsukasa, Bai and Gygi 2010, SIAM J.
// Matrix Anal. Appl. 31:2700. Each step takes a Gram matrix and a Cholesky solve, and moves the singular values towards
// 1.
import { dtypeOf, magnitude, type Precision } from '../core/arrays.js';
import { minEigenvalue } from './cholesky.js';
import type { MatrixData } from './matrix.js';
import { mirrorUpper } from './products.js';
import { CholeskyFactor, innerProduct, productOf, scaleInPlace, staged, transposeOf, upperGram } from './resident.js';
import type { Workspace } from './workspace.js';

/** Singular values are relative to the matrix's Frobenius norm. One far under this is rounding error, and stays near 0. */
const NEGLIGIBLE = 1e-12;
/** A Gram matrix cannot resolve a singular value under this, so no step is tuned for a smaller one. */
const MIN_RESOLVED = 5e-8;
/** Once the smallest singular value is over this, going on in float32 changes the result by only about 1e-5. */
const MIN_IN_FLOAT32 = 4e-3;
const ESTIMATE_MARGIN = 2;
const TOLERANCE = { float32: 2e-5, float64: 1e-14 };

/** The a, b and c for which x (a + b x²) / (1 + c x²) maps the interval from `lowerBound` to 1 closest to 1. */
function halleyWeights(lowerBound: number): [a: number, b: number, c: number] {
  const square = lowerBound * lowerBound;
  const d = Math.cbrt((4 * (1 - square)) / (square * square));
  const a = Math.sqrt(1 + d) + Math.sqrt(8 - 4 * d + (8 * (2 - square)) / (square * Math.sqrt(1 + d))) / 2;
  const b = (a - 1) ** 2 / 4;
  return [a, b, a + b - 1];
}

/**
 * A lower bound on the singular values that are not negligible. The estimate of the smallest is never too low, and the
 * margin costs little, since a step takes the cube root of the bound. The estimate can miss a singular value altogether,
 * so the bound is lowered until a factorisation confirms it.
 */
function singularValueBound(workspace: Workspace, gram: MatrixData): number {
  const smallest = workspace.scope(() => {
    const factor = CholeskyFactor.of(workspace, gram, 0);
    return factor === null ? 0 : Math.sqrt(minEigenvalue(workspace, factor.upper));
  });
  for (let bound = smallest / ESTIMATE_MARGIN; bound > MIN_RESOLVED; bound /= ESTIMATE_MARGIN)
    if (workspace.scope(() => CholeskyFactor.of(workspace, gram, -bound * bound) !== null)) return bound;
  return NEGLIGIBLE;
}

function normalised(workspace: Workspace, matrix: MatrixData): MatrixData | null {
  const copy = staged(workspace, matrix, 'float64');
  const { data } = copy;
  // The squares of very large or very small values overflow or underflow.
  const squares = innerProduct(workspace, copy, copy);
  const norm = squares > 1e-280 && squares < Infinity ? Math.sqrt(squares) : magnitude(data) * Math.sqrt(data.length);
  scaleInPlace(workspace, copy, 1 / norm);
  return 1 / norm < Infinity ? copy : null;
}

/** The last step, X ← (3 X − X Xᵀ X) / 2, which needs no factorisation. It turns an error ε into 1.5 ε², and gives the new bound. */
function newtonSchulz(workspace: Workspace, iterate: MatrixData, gram: MatrixData): number {
  mirrorUpper(gram, workspace);
  const cubed = productOf(workspace, gram, iterate).data;
  scaleInPlace(workspace, iterate, 1.5);
  workspace.kernels(dtypeOf(cubed)).axpy(cubed.length, -0.5, cubed.byteOffset, iterate.data.byteOffset);
  return 1;
}

/**
 * U Vᵀ, for the thin singular value decomposition U S Vᵀ of a matrix, without the directions in which it is singular.
 * The result is in the workspace, in either precision; `precision` says how exact it must be.
 */
export function polarFactor(workspace: Workspace, matrix: MatrixData, precision: Precision): MatrixData {
  if (matrix.rows > matrix.columns)
    return transposeOf(workspace, polarFactor(workspace, transposeOf(workspace, staged(workspace, matrix)), precision));
  let current = normalised(workspace, matrix);
  if (current === null) return staged(workspace, matrix);
  for (let lowerBound = 0; 1 - lowerBound > TOLERANCE[precision];) {
    if (precision === 'float32' && lowerBound > MIN_IN_FLOAT32 && current.data instanceof Float64Array)
      current = staged(workspace, current, precision);
    const iterate: MatrixData = current;
    lowerBound = workspace.scope(() => {
      const gram = upperGram(workspace, iterate, 'rows');
      const x = lowerBound || singularValueBound(workspace, gram);
      if (1.5 * (1 - x) ** 2 < TOLERANCE[precision]) return newtonSchulz(workspace, iterate, gram);
      const [a, b, c] = halleyWeights(Math.max(x, MIN_RESOLVED));
      CholeskyFactor.ofGram(workspace, gram, 1 / c).solve(iterate, b / c, (a - b / c) / c);
      return (x * (a + b * x * x)) / (1 + c * x * x);
    });
  }
  return current;
}
