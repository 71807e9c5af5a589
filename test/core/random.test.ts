import { expect, it } from 'vitest';
import { Random } from '../../src/core/random.js';

const draw = (random, length = 5) => Array.from({ length }, () => random.normal());

it('gives one stream per seed and purpose, and leaves Math.random alone', () => {
  const original = Math.random;
  expect(draw(new Random(1, 'a'))).toEqual(draw(new Random(1, 'a')));
  expect(draw(new Random(1, 'a'))).not.toEqual(draw(new Random(1, 'b')));
  expect(draw(new Random(null))).not.toEqual(draw(new Random(null)));
  expect(Math.random).toBe(original);
});

it('draws from the standard normal', () => {
  const values = draw(new Random(0), 50_000);
  const moment = (power) => values.reduce((total, value) => total + value ** power, 0) / values.length;
  expect(Math.abs(moment(1))).toBeLessThan(0.02);
  expect(Math.abs(moment(2) - 1)).toBeLessThan(0.03);
  expect(Math.abs(moment(4) - 3)).toBeLessThan(0.2);
});

it('shuffles into every order about equally often', () => {
  const random = new Random(0);
  const counts = {};
  for (let trial = 0; trial < 6000; trial++) {
    const order = random.shuffle([0, 1, 2]).join('');
    counts[order] = (counts[order] ?? 0) + 1;
  }
  expect(Object.values(counts).filter((count) => Math.abs(count - 1000) < 120)).toHaveLength(6);
});
