import { describe, expect, it } from 'vitest';
import { indicesWhere, mean, range } from '../../src/core/arrays.js';
import { Random } from '../../src/core/random.js';
import { FirstLevelModel, getClustersTable, SecondLevelModel, thresholdStatsImg } from '../../src/index.js';
import { expectClose, image, recorded, warnings } from '../support/index.js';
import { onRings } from '../support/shapes.js';
import { field, normalImage } from './inputs.js';

const expected = recorded('glm');
const map = await field([9, 8, 7], 3);
const nonzeroVoxels = ({ data }) => [...indicesWhere(data.length, (voxel) => data[voxel] !== 0)];
const line = (...values) => image([values.length, 1, 1], values);

/** Within 3.5 standard deviations of a binomial count. */
function expectRate(found, draws, rate) {
  expect(Math.abs(found - draws * rate)).toBeLessThan(3.5 * Math.sqrt(draws * rate * (1 - rate)));
}

describe('thresholdStatsImg', () => {
  it.each(expected.thresholds)("is nilearn's with $options", async ({ options, threshold, kept }) => {
    const result = await thresholdStatsImg(map, { ...options, maskImg: image([9, 8, 7], (x) => Number(x > 0)) });
    expectClose(result.threshold, threshold);
    expect(kept.length).toBeGreaterThan(0);
    expect(nonzeroVoxels(result.img)).toEqual(kept);
  });

  it('keeps what is over 3 without heightControl, from an image that is a plain object too', async () => {
    const { shape, affine, data } = line(2.99, 3.01, -3.01);
    const { img, threshold } = await thresholdStatsImg({ shape, affine, data }, { heightControl: null });
    expect([nonzeroVoxels(img), threshold]).toEqual([[1, 2], 3]);
    expect(nonzeroVoxels((await thresholdStatsImg({ shape, affine, data: data.map((z) => z + 0.29) })).img)).toEqual([
      1,
    ]);
  });

  it('keeps the signs apart in clusters', async () => {
    const { img } = await thresholdStatsImg(line(4, 4, -4, -4, -4, 0), { heightControl: null, clusterThreshold: 3 });
    expect(nonzeroVoxels(img)).toEqual([2, 3, 4]);
  });

  it('counts neither the background nor NaN as tests', async () => {
    const padded = image([6, 6, 6], (x, y, z) => (x === 2 && y === 2 ? [0, 5, NaN, 1, 1, 0][z] : 0));
    const { threshold } = await thresholdStatsImg(padded, { heightControl: 'bonferroni', alpha: 0.03 });
    expectClose(threshold, (await thresholdStatsImg({ alpha: 0.01 })).threshold);
  });

  it('gives an infinite threshold and an empty table if there is no discovery', async () => {
    const { img, threshold } = await thresholdStatsImg(line(0.1, -1, 0.5), { heightControl: 'fdr' });
    expect([nonzeroVoxels(img), threshold, await getClustersTable(img, threshold)]).toEqual([[], Infinity, []]);
    expect(warnings()).toEqual(['VOXLEARN_EMPTY_RESULT', 'VOXLEARN_EMPTY_RESULT']);
  });

  it('refuses what it cannot threshold', async () => {
    await expect(thresholdStatsImg({ heightControl: 'fdr' })).rejects.toThrow(/Give statImg/);
    await expect(thresholdStatsImg(map, { alpha: 5 })).rejects.toThrow(/must be a probability/);
    await expect(thresholdStatsImg(line(1, Infinity))).rejects.toThrow(/1 infinite value/);
    await expect(thresholdStatsImg(image([2, 1, 1, 2], [1, 2, 3, 4]))).rejects.toThrow(/is 4-D/);
  });
});

describe('on noise', () => {
  const shape = [8, 5, 5];
  const maskImg = image([8, 5, 5], () => 1);

  it.each([true, false])(
    "each threshold of a group's z map errs as often as it says, twoSided %s",
    async (twoSided) => {
      const counts = { fpr: 0, fdr: 0, bonferroni: 0 };
      for (const study of range(400)) {
        const z = await (
          await new SecondLevelModel({ maskImg }).fit(normalImage([...shape, 6], study))
        ).computeContrast();
        for (const heightControl of Object.keys(counts)) {
          const { length } = nonzeroVoxels(
            (await thresholdStatsImg(z, { maskImg, heightControl, alpha: 0.2, twoSided })).img,
          );
          counts[heightControl] += heightControl === 'fpr' ? length : Number(length > 0);
        }
      }
      expectRate(counts.fpr, 400 * 200, 0.2);
      expectRate(counts.fdr, 400, 0.2);
      expectRate(counts.bonferroni, 400, 1 - (1 - 0.2 / 200) ** 200);
    },
  );

  it('the false discovery rate is alpha times the fraction of voxels without an effect', async () => {
    const shares = [];
    for (const study of range(300)) {
      const z = normalImage(shape, study);
      for (let voxel = 0; voxel < 50; voxel++) z.data[voxel] += 4;
      const survivors = nonzeroVoxels((await thresholdStatsImg(z, { maskImg, heightControl: 'fdr', alpha: 0.1 })).img);
      shares.push(survivors.filter((voxel) => voxel >= 50).length / survivors.length);
    }
    expect(Math.abs(mean(shares) - 0.075)).toBeLessThan(0.007);
  });

  it('a first level errs as often as it says, if its model of the noise is right', async () => {
    const rows = Array.from(range(19), (block) => ({
      onset: 10 + 30 * block,
      duration: 12,
      trial_type: 'ab'[block % 2],
    }));
    async function fitted(rho, options) {
      const random = new Random(1);
      const state = new Float64Array(8000);
      const values = new Float64Array(8000 * 300).map(
        (_, index) => 100 + (state[index % 8000] = rho * state[index % 8000] + random.normal()),
      );
      const model = await new FirstLevelModel({ tr: 2, maskImg: false, ...options }).fit(
        image([8000, 1, 1, 300], values),
        rows,
      );
      const { img } = await thresholdStatsImg(await model.computeContrast('a - b'), { alpha: 0.05 });
      return { found: nonzeroVoxels(img).length, rho: mean(model.arCoefficients_[0].data) };
    }
    expectRate((await fitted(0, { noiseModel: 'ols' })).found, 8000, 0.05);
    const plain = await fitted(0.4, {});
    const corrected = await fitted(0.4, { correctArBias: true });
    expectRate(corrected.found, 8000, 0.05);
    expect(corrected.rho).toBeCloseTo(0.4, 2);
    expect(plain.found).toBeGreaterThan(1.2 * corrected.found);
  });
});

describe('getClustersTable', () => {
  it("lists nilearn's peaks, and numbers the clusters of both signs in turn", async () => {
    const options = { clusterThreshold: 4, twoSided: true, minDistance: 3, returnLabelMaps: true };
    const { table, labelMaps } = await getClustersTable(map, 1.5, options);
    expectClose(
      table.map((row) => Object.values(row).slice(1)),
      expected.clusters,
    );
    const whole = table.filter((row) => row['Cluster Size (mm3)'] !== null);
    expect(whole.length).toBeLessThan(table.length);
    whole.forEach((row, index) => {
      const { length } = labelMaps[Number(row['Peak Stat'] < 0)].data.filter((label) => label === index + 1);
      expect([row['Cluster ID'], row['Cluster Size (mm3)']]).toEqual([index + 1, 8 * length]);
    });
  });

  it('keeps subpeaks apart, and names the regions', async () => {
    const atlas = line(0, 1, 1, 1, 2, 2, 2, 2, 2, 2, 0);
    const lut = [
      { index: 1, name: 'near' },
      { index: 2, name: 'far' },
    ];
    const table = await getClustersTable(line(0, -8, -9, -8, -4, -6, -4, -4, -4, -5, 0), -3, { atlas, lut });
    expect(table.map(Object.values)).toEqual([
      [1, 4, 0, 0, -9, 72, 'near', 'far', 6 / 9],
      ['1a', 18, 0, 0, -5, null, 'far', null, null],
    ]);
  });

  it('leaves out a voxel at the threshold, and a subpeak at minDistance', async () => {
    const table = await getClustersTable(line(3, 9, 4, 4, 4, 6, 0), 3);
    expect(table.map(Object.values)).toEqual([[1, 2, 0, 0, 9, 40]]);
  });

  it('gives whole cubic millimetres, rounded down, on a grid that is flipped', async () => {
    const affine = [
      [-1.5, 0, 0, 0],
      [0, 1.5, 0, 0],
      [0, 0, 1.5, 0],
      [0, 0, 0, 1],
    ];
    const [row] = await getClustersTable(image([4, 1, 1], [0, 5, 4, 0], affine), 3);
    // Two voxels of 3.375 mm³.
    expect([row.X, row['Cluster Size (mm3)']]).toEqual([-1.5, 6]);
  });

  it('puts the peak of a flat cluster in its middle', async () => {
    expect((await getClustersTable(line(0, 5, 5, 5, 5, 5, 0), 3)).map(({ X }) => X)).toEqual([6]);
  });

  it('works on a surface', async () => {
    const table = await getClustersTable(
      onRings((vertex) => ({ 0: 4, 1: 5, 48: 6 })[vertex] ?? 0),
      3,
    );
    expect(table.map((row) => [row.Hemisphere, row['Peak Stat'], row['Cluster Size (vertices)']])).toEqual([
      ['right', 6, 1],
      ['left', 5, 2],
    ]);
  });
});
