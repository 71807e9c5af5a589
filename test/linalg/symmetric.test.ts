import fc from 'fast-check';
import { determinant, inverse } from 'ml-matrix';
import { expect, it } from 'vitest';
import { gram, Matrix } from '../../src/index.js';
import { invertPositiveDefinite, logDeterminant, mapEigenvalues, sandwich } from '../../src/linalg/symmetric.js';
import { expectClose, noiseMatrix } from '../support/index.js';

it('agrees with ml-matrix at every size', () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 37 }), (size) => {
      const [a, b] = [1, 2].map((seed) => gram(noiseMatrix(size, size + 5, seed)));
      const [root, reciprocal] = mapEigenvalues(a.data, Math.sqrt, (value) => 1 / value);
      expectClose(new Matrix(size, size, root).mmul(new Matrix(size, size, root)), a, 1e-10);
      expectClose(reciprocal, inverse(a), 1e-10);
      expectClose(invertPositiveDefinite(a.data), inverse(a), 1e-10);
      expectClose(sandwich(a.data, b.data), a.mmul(b).mmul(a), 1e-12);
      expectClose(logDeterminant(a.data), Math.log(determinant(a)), 1e-10);
    }),
  );
});

it('says where a matrix stops being positive definite', () => {
  const indefinite = Float64Array.of(1, 2, 2, 1);
  expect([invertPositiveDefinite(indefinite), logDeterminant(indefinite)]).toEqual([1, -Infinity]);
});
