import { expect, it } from 'vitest';
import { pick, range } from '../../src/core/arrays.js';
import { multiply } from '../../src/linalg/index.js';
import { LinearOperator, runPasses, together } from '../../src/linalg/passes.js';
import { submatrix } from '../../src/linalg/rearrange.js';
import { expectClose, noise, noiseMatrix } from '../support/index.js';

const everyOther = (length) => range(length).filter((index) => index % 2 === 0);

it.each([
  ['all columns in float32', Float32Array, range(4103)],
  ['all columns in float64', Float64Array, range(4103)],
  ['picked columns', Float32Array, range(4103).filter((column) => column % 5 > 1)],
])('multiplies by %s, over several tiles, whatever else shares the pass', (_, type, columns) => {
  const X = noiseMatrix(37, 4103, 1, type);
  const positions = everyOther(columns.length);
  const operator = new LinearOperator(X.rows, columns.length, positions);
  const samples = Int32Array.of(36, 3, 3, ...range(30));
  const part = submatrix(X, samples, pick(columns, positions));
  const weights = noise(positions.length, 2);
  const duals = noise(samples.length, 3).fill(0, 5, 8);

  const products = () => [operator.times(weights, samples), operator.mix(duals, samples)];
  const shared = runPasses(X, columns, together([...products(), operator.times(weights, everyOther(37))]));
  expectClose(shared[0], multiply(part, [weights], { transposeB: true }), 1e-13);
  expectClose(shared[1], multiply([duals], part), 1e-13);
  const rough = runPasses(
    X,
    columns,
    together([operator.times(weights, samples, true), operator.mix(duals, samples, true)]),
  );
  expectClose(rough, shared.slice(0, 2), 1e-5);
  expect(products().map((product) => runPasses(X, columns, product))).toEqual(shared.slice(0, 2));
});
