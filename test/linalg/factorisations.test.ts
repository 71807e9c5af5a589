import fc from 'fast-check';
import * as ml from 'ml-matrix';
import { expect, it } from 'vitest';
import { gram, Matrix, multiply, symmetricEigen } from '../../src/index.js';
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
