import fc from 'fast-check';
import * as ml from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { indicesWhere, range } from '../../src/core/arrays.js';
import { cholesky, gram, Matrix, multiply } from '../../src/index.js';
import { factorInPlace, solveInPlace } from '../../src/linalg/cholesky.js';
import { subsetGrams } from '../../src/linalg/subset-grams.js';
import { inWorkspace } from '../../src/linalg/workspace.js';
import { expectClose, noise, noiseMatrix } from '../support/index.js';

const size = fc.integer({ min: 1, max: 37 });
const oracle = (matrix, transpose = false) => (transpose ? new ml.Matrix(matrix).transpose() : new ml.Matrix(matrix));

describe.each([
  ['float32', Float32Array, 2e-5],
  ['float64', Float64Array, 1e-13],
])('in %s', (precision, type, tolerance) => {
  const positiveDefinite = (side) => gram(noiseMatrix(side, 2 * side + 5, side, type));

  it('multiplies as ml-matrix does, on odd shapes', () => {
    // The examples cross the kernel's blocks, and the blocks in which operands are staged.
    const examples = [
      [1030, 3, 5, false, true],
      [3, 2051, 5, true, false],
      [5, 300, 1029, false, false],
    ];
    const property = fc.property(size, size, size, fc.boolean(), fc.boolean(), (m, k, n, transposeA, transposeB) => {
      const a = transposeA ? noiseMatrix(k, m, 1, type) : noiseMatrix(m, k, 1, type);
      const b = transposeB ? noiseMatrix(n, k, 2, type) : noiseMatrix(k, n, 2, type);
      const product = multiply(a, b, { transposeA, transposeB });
      expect([product.rows, product.columns, product.data.constructor]).toEqual([m, n, type]);
      expectClose(product, oracle(a, transposeA).mmul(oracle(b, transposeB)), tolerance);
    });
    fc.assert(property, { examples });
  });

  it('gives exactly symmetric Gram matrices', () => {
    const property = fc.property(size, size, fc.constantFrom('rows', 'columns'), (m, n, of) => {
      const a = noiseMatrix(m, n, 3, type);
      expectClose(gram(a, { of }), oracle(a, of === 'columns').mmul(oracle(a, of === 'rows')), tolerance);
      expect(gram(a, { of }).isSymmetric()).toBe(true);
    });
    fc.assert(property, {
      examples: [
        [1027, 2, 'rows'],
        [1100, 9, 'columns'],
      ],
    });
  });

  it('factors and solves as ml-matrix does', () => {
    const property = fc.property(size, (side) => {
      const matrix = positiveDefinite(side);
      const vector = noise(side);
      const expected = new ml.CholeskyDecomposition(oracle(matrix));
      expectClose(cholesky(matrix), expected.lowerTriangularMatrix, tolerance);
      inWorkspace((workspace) => {
        const factor = { rows: side, columns: side, data: workspace.copy(precision, matrix.data) };
        const solution = workspace.copy(precision, vector);
        factorInPlace(workspace, factor);
        solveInPlace(workspace, factor, solution);
        expectClose(solution, expected.solve(ml.Matrix.columnVector(vector)), tolerance);
      });
    });
    fc.assert(property, { examples: [[1], [131]] });
  });

  it('gives the Gram matrix of each subset of columns', () => {
    const property = fc.property(size, size, fc.integer({ min: 1, max: 6 }), (rows, columns, count) => {
      const source = noiseMatrix(rows, columns, 4, type);
      const subsets = Array.from({ length: count }, (_, subset) => {
        const chances = noise(columns, subset + 1);
        return indicesWhere(columns, (column) => column === 0 || chances[column] > -0.3);
      });
      inWorkspace((workspace) => {
        subsetGrams(workspace, source, subsets, precision).forEach((result, subset) => {
          const part = source.selection(range(rows), subsets[subset]);
          expectClose(result, part.mmul(part.transpose()), tolerance);
        });
      });
    });
    fc.assert(property, { examples: [[203, 601, 3]] });
  });
});

it('shares Gram matrices among sixteen subsets, also if one has a huge column', () => {
  const source = noiseMatrix(21, 900, 4, Float32Array);
  for (let row = 0; row < 21; row++) source.set(row, 0, 1e6 * source.get(row, 0));
  const scores = Array.from(range(16), (subset) => noise(900, subset + 1));
  const common = noise(900, 99);
  const subsets = scores.map((own, subset) =>
    indicesWhere(900, (column) => (column === 0 ? subset === 3 : 3 * common[column] + own[column] > 0)),
  );
  inWorkspace((workspace) => {
    subsetGrams(workspace, source, subsets, 'float32').forEach((result, subset) => {
      const part = source.selection(range(21), subsets[subset]);
      expectClose(result, part.mmul(part.transpose()), 2e-6);
    });
  });
});

it('is not disturbed by what earlier work left in the workspace', () => {
  const a = noiseMatrix(7, 13);
  const before = cholesky(gram(a));
  inWorkspace((workspace) => workspace.floats('float64', 100_000).fill(NaN));
  expect(cholesky(gram(a)).data).toEqual(before.data);
});

it('multiplies in float64 unless both operands are float32', () => {
  expect(multiply(noiseMatrix(2, 2, 1, Float32Array), [[1], [2]]).data).toBeInstanceOf(Float64Array);
  expect(multiply(new Matrix(2, 0), new Matrix(0, 1)).to2DArray()).toEqual([[0], [0]]);
});

it.each([
  [() => multiply([[1, 2]], [[1, 2]]), 'Cannot multiply 1 × 2 by 1 × 2'],
  [() => cholesky([[1, 2]]), 'square'],
  [
    () =>
      cholesky([
        [1, 2],
        [0, 1],
      ]),
    'symmetric',
  ],
  [
    () =>
      cholesky([
        [1, 2],
        [2, 1],
      ]),
    'not positive definite: its first 2 rows',
  ],
  [() => inWorkspace((workspace) => workspace.floats('float64', 2 ** 30)), 'needs 8.0 GiB of working memory'],
])('refuses %s', (call, message) => {
  expect(call).toThrow(message);
});
