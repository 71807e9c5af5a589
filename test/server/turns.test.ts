import { expect, it } from 'vitest';
import { Monitor } from '../../src/core/monitor.js';
import { decide, decideInTurns } from '../../src/models/fitted-model.js';
import { noiseMatrix } from '../support/index.js';

const model = { coef: noiseMatrix(3, 30_000, 2), intercept: Float64Array.of(1, 2, 3) };
const X = noiseMatrix(150, 30_000, 1, Float32Array);

it('decides a large batch in turns with the bits of one product', async () => {
  expect(await decideInTurns(model, X, new Monitor())).toEqual(decide(model, X));
});

it('names a bad value by its row in the whole batch', async () => {
  await expect(decideInTurns(model, X.clone().set(149, 7, NaN), new Monitor())).rejects.toThrow('149');
});
