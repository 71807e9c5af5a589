import * as ml from 'ml-matrix';
import { expect, it } from 'vitest';
import { Matrix } from '../../src/index.js';
import { expectClose } from '../support/index.js';

const rows = [
  [4, 1],
  [1, 3],
];

it('is row-major, on the array that it was given', () => {
  const data = Float32Array.of(1, 2, 3, 4, 5, 6);
  const matrix = new Matrix(2, 3, data).set(1, 0, 9);
  expect(matrix.to2DArray()).toEqual([
    [1, 2, 3],
    [9, 5, 6],
  ]);
  expect(matrix.data).toBe(data);
});

it.each([[rows], [new ml.Matrix(rows)], [Matrix.from(rows)], [rows.map((row) => Int8Array.from(row))]])(
  'copies from %o',
  (source) => {
    Matrix.from(source).set(0, 0, 0);
    expect(Matrix.from(source).to2DArray()).toEqual(rows);
  },
);

it("is accepted by ml-matrix's functions, which leave it unchanged", () => {
  const ours = Matrix.from(rows);
  const theirs = new ml.Matrix(rows);
  const functions = [
    ml.inverse,
    ml.pseudoInverse,
    ml.determinant,
    ml.covariance,
    (matrix) => ml.solve(matrix, matrix),
    (matrix) => new ml.SVD(matrix).diagonal,
    (matrix) => new ml.EVD(matrix).realEigenvalues,
    (matrix) => new ml.QR(matrix).upperTriangularMatrix,
    (matrix) => theirs.mmul(matrix),
    (matrix) => ml.Matrix.add(matrix, 1),
  ];
  for (const apply of functions) expectClose(apply(ours), apply(theirs), 1e-14);
  expect(ours.to2DArray()).toEqual(rows);
});

it.each([
  [() => new Matrix(2, 2, [1]), 'needs 4 values, but data has 1'],
  [() => new Matrix(rows), 'use Matrix.from'],
  [() => new Matrix(1e5, 1e5), 'over the limit'],
  [() => Matrix.from([[1, 2], [3]]), 'Row 1 of values has 1 values, but row 0 has 2'],
  [() => Matrix.from([[1, '2']]), "values[0][1] is '2', not a number"],
])('refuses %s', (make, message) => {
  expect(make).toThrow(message);
});

it('refuses values that are not numbers, and an index outside it', () => {
  expect(() => new Matrix(1, 2, [1, null])).toThrow('data[1] is null, not a number');
  expect(() => new Matrix(1, 1, null)).toThrow('but data is null');
  expect(() => new Matrix(2, 2).set(0, 2, 1)).toThrow('has no row 0, column 2');
});
