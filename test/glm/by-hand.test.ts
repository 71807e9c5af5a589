// Models small enough to work out on paper.
import { describe, expect, it } from 'vitest';
import { computeFixedEffects, FirstLevelModel, SecondLevelModel } from '../../src/index.js';
import { expectClose, image } from '../support/index.js';

// On x = 0, 1, 2, 3 the values 1, 3, 2, 6 have Sxy = 7, Sxx = 5 and Syy = 14. The slope is 1.4, and the residual sum of
// squares is 4.2 on 2 degrees of freedom.
const design = [0, 1, 2, 3].map((x) => ({ x, constant: 1 }));
const VALUES = [1, 3, 2, 6];
const T = 1.4 / Math.sqrt(2.1 / 5);
/** The upper tail of a t with 2 degrees of freedom has a closed form. */
const P = 0.5 - T / (2 * Math.sqrt(2 + T ** 2));

/** The second voxel is constant, and the third is background. */
const threeVoxels = () => image([3, 1, 1, 4], (x, y, z, t) => [VALUES[t], 7.7, 0][x]);
const firstVoxel = ({ data }) => data.filter((_, index) => index % 3 === 0);
const options = { maskImg: false, minimizeMemory: false };
const firstLevel = (more) => new FirstLevelModel({ ...options, noiseModel: 'ols', signalScaling: false, ...more });

describe.each([
  ['the first level', (img) => firstLevel({}).fit(img, { designMatrices: design }), 'statType'],
  [
    'the second level',
    (img) => new SecondLevelModel(options).fit(img, { designMatrix: design }),
    'secondLevelStatType',
  ],
])('%s', (_, fit, statType) => {
  it('gives the t, the F and the p-values of a slope', async () => {
    const model = await fit(threeVoxels());
    const t = await model.computeContrast('x', { outputType: 'all' });
    const f = await model.computeContrast('x', { outputType: 'all', [statType]: 'F' });
    const maps = [t.effect_size, t.effect_variance, t.stat, t.p_value, f.stat, f.p_value];
    expectClose(maps.map(firstVoxel), [1.4, 0.42, T, P, T ** 2, 2 * P]);
    expect([model.dof_].flat()).toEqual([2]);
  });

  it('gives the fitted values, the residuals and R², though the image is overwritten after the fit', async () => {
    const img = threeVoxels();
    const model = await fit(img);
    img.data.fill(0);
    const [predicted, residuals, rSquare] = [model.predicted_, model.residuals_, model.rSquare_].flat();
    expectClose(firstVoxel(predicted), [0.9, 2.3, 3.7, 5.1]);
    expectClose(firstVoxel(residuals), [0.1, 0.7, -1.7, 0.9]);
    expectClose(rSquare, [0.7, 0, 0]);
  });
});

describe('percent signal change', () => {
  const effects = async (signalScaling, img) => {
    const model = await firstLevel({ signalScaling }).fit(img, { designMatrices: design });
    return model.computeContrast('x', { outputType: 'effect_size' });
  };

  it("is relative to a voxel's mean, or to 1 if that is less", async () => {
    const img = image([2, 1, 1, 4], (x, y, z, t) => VALUES[t] / 10 ** x);
    expectClose(await effects(0, img), [140 / 3, 14]);
  });

  it("is relative to each volume's mean, or to the run's", async () => {
    // The volumes have the means 10, 20, 30 and 40, from which the voxels differ by ± `VALUES` percent.
    const img = image([2, 1, 1, 4], (x, y, z, t) => 10 * (t + 1) * (1 + ((1 - 2 * x) * VALUES[t]) / 100));
    expectClose(await effects(1, img), [1.4, -1.4]);
    // Those differences are 0.1, 0.6, 0.6 and 2.4, with a slope of 0.69, and the run's mean is 25.
    expectClose(await effects([0, 1], img), [(100 * 10.69) / 25, (100 * 9.31) / 25]);
  });
});

it('gives no weight to a map without variance, and assumes 100 degrees of freedom for each', async () => {
  const maps = (...values) => values.map((value) => image([1, 1, 1], [value]));
  const all = await computeFixedEffects(maps(2, 5, 9), maps(1, 2, 0), { mask: false, precisionWeighted: true });
  // The weights are 1 and ½. SciPy's t.sf(3 / √(2/3), 300) gives the p-value.
  expectClose([all.effect_size, all.effect_variance], [3, 2 / 3]);
  expectClose(all.p_value, [0.0001412382951]);
});
