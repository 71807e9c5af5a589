import fc from 'fast-check';
import * as ml from 'ml-matrix';
import { expect, it } from 'vitest';
import { cholesky, gram, Matrix, multiply, symmetricEigen } from '../../src/index.js';
import { orthonormalRows } from '../../src/linalg/qr.js';
import { expectClose, noiseMatrix } from '../support/index.js';

const size = fc.integer({ min: 1, max: 25 });

function expectEigensystem(matrix) {
  const { values, vectors } = symmetricEigen(matrix);
  expectClose(
    values,
    new ml.EVD(new ml.Matrix(matrix), { assumeSymmetric: true }).realEigenvalues.sort((a, b) => b - a),
    1e-12,
  );
  expectClose(gram(vectors), ml.Matrix.eye(matrix.rows), 1e-12);
  expectClose(multiply(vectors, vectors.clone().mulColumnVector([...values]), { transposeA: true }), matrix, 1e-12);
}

it('finds the eigensystem that ml-matrix finds, at any rank and scale', () => {
  const property = fc.property(
    size,
    size,
    fc.constantFrom(1, 1e-150, 1e150),
    fc.constantFrom(0, -2),
    (side, rank, scale, shift) => {
      expectEigensystem(
        gram(noiseMatrix(side, rank))
          .add(ml.Matrix.eye(side, side, shift))
          .mul(scale),
      );
    },
  );
  fc.assert(property, { numRuns: 100, examples: [[120, 3, 1, 0]] });
});

it.each([
  [
    [
      [0, 0],
      [0, 0],
    ],
  ],
  [
    [
      [2, 0, 0],
      [0, 5, 0],
      [0, 0, 2],
    ],
  ],
  [
    [
      [0, 1],
      [1, 0],
    ],
  ],
])('finds the eigensystem of %j', (rows) => {
  expectEigensystem(Matrix.from(rows));
});

const tridiagonal = (side, diagonal, offDiagonal) =>
  Matrix.from(
    Array.from({ length: side }, (_, row) =>
      Array.from({ length: side }, (_, column) =>
        row === column ? diagonal(row) : Math.abs(row - column) === 1 ? offDiagonal(Math.min(row, column)) : 0,
      ),
    ),
  );

function withSpectrum(side, valueAt) {
  const basis = orthonormalRows(noiseMatrix(side, side), 0);
  const values = Array.from({ length: side }, (_, index) => valueAt(index));
  const product = multiply(basis, basis.clone().mulColumnVector(values), { transposeA: true });
  return product.add(product.transpose());
}

it.each([
  [
    'nearly equal pairs',
    tridiagonal(
      41,
      (row) => Math.abs(row - 20),
      () => 1,
    ),
  ],
  [
    'glued blocks',
    tridiagonal(
      105,
      (row) => Math.abs((row % 21) - 10),
      (row) => (row % 21 === 20 ? 1e-9 : 1),
    ),
  ],
  [
    'equal halves',
    tridiagonal(
      64,
      () => 2,
      () => -1,
    ),
  ],
  [
    'off-diagonal entries near rounding',
    tridiagonal(
      50,
      () => 1,
      (row) => (row + 1) * 1e-16,
    ),
  ],
  [
    'graded entries',
    tridiagonal(
      60,
      (row) => 4 ** -row,
      (row) => 4 ** -row / 3,
    ),
  ],
  ['two repeated values', withSpectrum(67, (index) => index % 2)],
  ['tightly spaced eigenvalues', withSpectrum(90, (index) => 1 + index * 1e-14)],
  ['values that fall to nothing', withSpectrum(75, (index) => (-2) ** -index)],
  ['equal entries', new Matrix(70, 70).fill(1)],
])('keeps the eigenvectors orthogonal with %s', (_, matrix) => {
  expectEigensystem(matrix);
});

it('refuses a matrix that is not symmetric or not finite', () => {
  expect(() =>
    symmetricEigen([
      [1, 2],
      [3, 4],
    ]),
  ).toThrow('symmetric');
  expect(() => symmetricEigen([[NaN]])).toThrow('NaN');
});

it('finds an orthonormal basis of the right rank that spans the rows', () => {
  const property = fc.property(size, size, size, (rows, columns, rank) => {
    const matrix = multiply(noiseMatrix(rows, rank, 1), noiseMatrix(rank, columns, 2));
    const basis = orthonormalRows(matrix, 1e-10);
    expectClose(gram(basis), ml.Matrix.eye(Math.min(rows, columns, rank)), 1e-13);
    expectClose(multiply(multiply(matrix, basis, { transposeB: true }), basis), matrix, 1e-12);
  });
  fc.assert(property);
});

it('names a value that is not finite, where a Cholesky factor is asked for', () => {
  expect(() =>
    cholesky([
      [1, NaN],
      [NaN, 1],
    ]),
  ).toThrow('a holds NaN at row 0, column 1');
});
