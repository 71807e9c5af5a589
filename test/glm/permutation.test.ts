import { expect, it } from 'vitest';
import { nonParametricInference } from '../../src/index.js';
import { expectClose, image, recorded } from '../support/index.js';

const { data, cases } = recorded('permutations');
const maps = image([4, 3, 1, 6], data);
const nPerm = 3000;

it.each(cases)('finds the p-values of a full enumeration: $name', async ({ options, observed, p }) => {
  const result = await nonParametricInference(maps, { ...options, mask: false, tfce: true, nPerm, randomState: 0 });
  for (const measure of ['t', 'size', 'mass', 'tfce']) {
    const values = result[measure].data;
    expectClose(options.twoSidedTest ? values.map(Math.abs) : values, observed[measure], 1e-6);
    result[`logp_max_${measure}`].data.forEach((logP, voxel) => {
      const exact = p[measure][voxel];
      // The permutations are drawn at random, so each p-value has a binomial standard error.
      const standardError = Math.sqrt((exact * (1 - exact)) / nPerm);
      expect(Math.abs(10 ** -logP - exact), `${measure} at voxel ${voxel}`).toBeLessThanOrEqual(4 * standardError);
    });
  }
  const voxelwise = { ...options, threshold: null, mask: false, nPerm, randomState: 0 };
  expect(await nonParametricInference(maps, voxelwise)).toEqual(result.logp_max_t);
});

it('subtracts chance before smoothing, and not from the background', async () => {
  const withChance = (chance) =>
    image(
      [4, 3, 1, 6],
      data.map((value, index) => (index % 4 === 0 ? 0 : chance + value / 10)),
    );
  const options = { mask: false, smoothingFwhm: 4, tfce: true, nPerm: 1 };
  const { t } = await nonParametricInference(withChance(0.5), { ...options, chance: 0.5 });
  expectClose(t, (await nonParametricInference(withChance(0), options)).t, 1e-6);
});
