import fc from 'fast-check';
import { expect, it } from 'vitest';
import { range } from '../../src/core/arrays.js';
import { Monitor } from '../../src/core/monitor.js';
import { topFeatures } from '../../src/models/feature-selection.js';
import { Matrix } from '../../src/index.js';
import { tIsf } from '../../src/stats/distributions.js';
import { FeatureSums } from '../../src/stats/f-test.js';
import { quantile } from '../../src/stats/order.js';
import { expectClose, noiseMatrix } from '../support/index.js';

const mean = (values) => values.reduce((a, b) => a + b) / values.length;
const scatter = (values) => values.reduce((total, value) => total + (value - mean(values)) ** 2, 0);

async function fScores(samples, codes, members) {
  const classes = [0, 1, 2].map((code) => Float64Array.from(codes, (label) => Number(label === code)));
  const all = await FeatureSums.empty(samples, classes).over(range(samples.rows), new Monitor());
  return (await all.over(Int32Array.from(members), new Monitor())).fScores(1);
}

it('finds any quantile as sorting does', () => {
  fc.assert(
    fc.property(fc.array(fc.integer({ min: -5, max: 5 }), { minLength: 1 }), fc.nat(100), (values, percent) => {
      const sorted = Float64Array.from(values).sort();
      const position = ((values.length - 1) * percent) / 100;
      const lower = sorted[Math.floor(position)];
      const upper = sorted[Math.ceil(position)];
      expect(quantile(Float64Array.from(values), percent / 100)).toBeCloseTo(
        lower + (upper - lower) * (position % 1),
        12,
      );
    }),
  );
});

it('gives the F of its definition on any subset, with repeats and under a large mean', async () => {
  const samples = noiseMatrix(18, 5).add(1e6);
  const codes = range(18).map((sample) => sample % 3);
  const property = fc.asyncProperty(fc.array(fc.nat(17), { maxLength: 20 }), async (extra) => {
    const members = [3, 4, 5, 7, ...extra];
    const expected = Array.from(range(5), (feature) => {
      const valuesOf = (keep) => members.filter(keep).map((sample) => samples.get(sample, feature));
      const within =
        scatter(valuesOf((sample) => codes[sample] === 1)) + scatter(valuesOf((sample) => codes[sample] !== 1));
      return ((scatter(valuesOf(() => true)) - within) / within) * (members.length - 2);
    });
    expectClose(await fScores(samples, codes, members), expected, 1e-7);
  });
  await fc.assert(property);
});

it('gives NaN for a feature that is constant in the subset, and infinity for a perfect one', async () => {
  const samples = Matrix.from([
    [7.7, 3],
    [0.1, 0.3],
    [0.1, 0.7],
    [0.1, 0.3],
    [0.1, 0.7],
  ]);
  expect(Array.from(await fScores(samples, Int32Array.of(0, 0, 1, 2, 1), [1, 2, 3, 4]))).toEqual([NaN, Infinity]);
});

it.each([
  ['percentile', [1, 2, 3, 6]],
  ['count', [2, 4, 6, 7]],
])('keeps the best features by %s, with ties as in scikit-learn, and NaN last', (by, expected) => {
  const scores = Float64Array.of(NaN, 2, 9, 2, 2, 0, Infinity, 2, 1, NaN);
  expect(Array.from(topFeatures(scores, { by, percentile: 40, nSelected: 4 }))).toEqual(expected);
});

it.each([0.4, 0.025, 1e-6])(
  'finds the t of the tail %f, as the closed forms for 1 and 2 degrees of freedom do',
  (p) => {
    expectClose(tIsf(p, 1), 1 / Math.tan(Math.PI * p), 1e-12);
    expectClose(tIsf(p, 2), (1 - 2 * p) / Math.sqrt(2 * p * (1 - p)), 1e-12);
    expect(tIsf(p, 0)).toBeNaN();
  },
);
