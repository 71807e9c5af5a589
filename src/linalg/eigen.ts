// The symmetric eigenproblem, by Householder reduction and implicit QR steps (Golub and Van Loan, section 8.3).
import { range } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { checkFinite, checkSymmetric } from './checks.js';
import { asMatrix, Matrix, type MatrixLike } from './matrix.js';
import { addressOf, inWorkspace, type Workspace } from './workspace.js';

export interface Eigensystem {
  /** From the largest down. */
  readonly values: Float64Array;
  /** One unit vector per row, whose largest entry is positive. */
  readonly vectors: Matrix;
}

interface Tridiagonal {
  readonly diagonal: Float64Array;
  readonly offDiagonal: Float64Array;
  /** In the workspace. Its rows are the basis in which the matrix is tridiagonal. */
  readonly basis: Float64Array;
}

const MOST_STEPS_PER_VALUE = 30;

function tridiagonalise(workspace: Workspace, size: number, matrix: Float64Array): Tridiagonal {
  const kernels = workspace.kernels('float64');
  const offDiagonal = new Float64Array(size);
  const image = workspace.floats('float64', size);
  // Row k, right of the diagonal, is overwritten by the unit normal of the mirror that clears it.
  const normalOf = (k: number): Float64Array => matrix.subarray(k * (size + 1) + 1, (k + 1) * size);

  for (let k = 0; k < size - 1; k++) {
    const normal = normalOf(k);
    const { length, byteOffset: u } = normal;
    const norm = Math.sqrt(kernels.dot(length, u, u));
    offDiagonal[k] = normal[0] > 0 ? -norm : norm;
    // The matrix has been scaled to 1, so a row this small is rounding error, and its squares would underflow.
    const scale = norm < 1e-100 ? 0 : 1 / Math.sqrt(2 * norm * (norm + Math.abs(normal[0])));
    normal[0] -= offDiagonal[k];
    for (let index = 0; index < length; index++) normal[index] *= scale;

    const rowAt = (index: number): number => addressOf(matrix, (k + 1 + index) * size + k + 1);
    for (let index = 0; index < length; index++) image[index] = kernels.dot(length, rowAt(index), u);
    kernels.axpy(length, -kernels.dot(length, image.byteOffset, u), u, image.byteOffset);
    for (let index = 0; index < length; index++) {
      kernels.axpy(length, -2 * normal[index], image.byteOffset, rowAt(index));
      kernels.axpy(length, -2 * image[index], u, rowAt(index));
    }
  }

  const basis = workspace.zeros('float64', size * size);
  for (let row = 0; row < size; row++) {
    basis[row * (size + 1)] = 1;
    for (let k = row - 1; k >= 0; k--) {
      const [length, u, tail] = [
        size - k - 1,
        addressOf(matrix, k * (size + 1) + 1),
        addressOf(basis, row * size + k + 1),
      ];
      kernels.axpy(length, -2 * kernels.dot(length, tail, u), u, tail);
    }
  }
  return { diagonal: Float64Array.from(range(size), (k) => matrix[k * (size + 1)]), offDiagonal, basis };
}

/** One QR step with Wilkinson's shift on the rows from `first` to `last`: a bulge is chased down the diagonal. */
function chaseBulge(
  workspace: Workspace,
  { diagonal: d, offDiagonal: e, basis }: Tridiagonal,
  first: number,
  last: number,
): void {
  const half = (d[last - 1] - d[last]) / 2;
  const shift = d[last] - e[last - 1] ** 2 / (half + (half < 0 ? -1 : 1) * Math.hypot(half, e[last - 1]));
  let [x, bulge] = [d[first] - shift, e[first]];
  for (let k = first; k < last; k++) {
    const radius = Math.hypot(x, bulge);
    const [c, s] = radius === 0 ? [1, 0] : [x / radius, bulge / radius];
    if (k > first) e[k - 1] = radius;
    const moved = s * (s * (d[k + 1] - d[k]) + 2 * c * e[k]);
    x = e[k] = c * s * (d[k + 1] - d[k]) + (c * c - s * s) * e[k];
    d[k] += moved;
    d[k + 1] -= moved;
    if (k + 1 < last) {
      bulge = s * e[k + 1];
      e[k + 1] *= c;
    }
    workspace
      .kernels('float64')
      .rotate(d.length, c, s, addressOf(basis, k * d.length), addressOf(basis, (k + 1) * d.length));
  }
}

function diagonalise(workspace: Workspace, form: Tridiagonal): void {
  const { diagonal: d, offDiagonal: e } = form;
  const isNegligible = (k: number): boolean =>
    Math.abs(e[k]) <= Number.EPSILON * Math.max(1, Math.abs(d[k]) + Math.abs(d[k + 1]));
  let steps = 0;
  for (let last = d.length - 1; last > 0;) {
    let first = last;
    while (first > 0 && !isNegligible(first - 1)) first--;
    if (first === last) last--;
    else if (++steps > MOST_STEPS_PER_VALUE * d.length) throw new DataError('The eigenvalues did not converge.');
    else chaseBulge(workspace, form, first, last);
  }
}

/** The eigenvalues and eigenvectors of a symmetric matrix, in float64. */
export function symmetricEigen(a: MatrixLike): Eigensystem {
  const matrix = asMatrix(a, 'a');
  checkFinite(matrix, 'a');
  checkSymmetric(matrix, 'symmetricEigen');
  const size = matrix.rows;
  const scaled = Float64Array.from(matrix.data);
  const scale = scaled.reduce((most, value) => Math.max(most, Math.abs(value)), 0) || 1;
  return inWorkspace((workspace) => {
    const form = tridiagonalise(
      workspace,
      size,
      workspace.copy(
        'float64',
        scaled.map((value) => value / scale),
      ),
    );
    diagonalise(workspace, form);
    const order = range(size).sort((i, j) => form.diagonal[j] - form.diagonal[i]);
    const vectors = new Matrix(size, size);
    order.forEach((row, place) => {
      const vector = form.basis.subarray(row * size, (row + 1) * size);
      const largest = vector.reduce((most, value) => (Math.abs(value) > Math.abs(most) ? value : most));
      vectors.data.set(largest < 0 ? vector.map((value) => -value) : vector, place * size);
    });
    return { values: Float64Array.from(order, (row) => form.diagonal[row] * scale), vectors };
  });
}
