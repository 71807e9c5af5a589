import { describe, expect, it } from 'vitest';
import { crossValScore, Decoder, FREMClassifier, FREMRegressor, indexImg, LeaveOneGroupOut } from '../../src/index.js';
import { expectClose, image, noise, noiseMatrix, scaling, warnings } from '../support/index.js';

const SHAPE = [10, 8, 6];
const isActive = (x, y, z) => x < 4 && y < 4 && z < 3;
const mask = image(SHAPE, () => 1, scaling(20));

/** Noise, in which one corner follows `levels`. */
function cornerStudy(levels, seed) {
  const values = noise(480 * levels.length, seed);
  const valueAt = (x, y, z, t) => values[x + 10 * (y + 8 * (z + 6 * t))] + levels[t] * Number(isActive(x, y, z));
  return image([...SHAPE, levels.length], valueAt, scaling(20));
}

function likenessToCorner({ data }) {
  const corner = image(SHAPE, (x, y, z) => Number(isActive(x, y, z))).data;
  return (
    data.reduce((sum, value, voxel) => sum + value * corner[voxel], 0) / Math.hypot(...data) / Math.hypot(...corner)
  );
}

const y = Array.from({ length: 60 }, (_, sample) => sample % 2);
const levels = y.map((label) => 0.4 * label);
const bold = cornerStudy(levels, 1);
const unseen = cornerStudy(levels, 777);

describe('FREMClassifier', () => {
  it("predicts new images, with a map nearer to the truth than a Decoder's", async () => {
    const frem = await new FREMClassifier({ mask, cv: 10 }).fit(bold, y);
    const decoder = await new Decoder({ mask }).fit(bold, y);
    expect(await frem.score(unseen, y)).toBeGreaterThan(0.95);
    expect(likenessToCorner(frem.coefImg_[0])).toBeGreaterThan(likenessToCorner(decoder.coefImg_[0]));
    expect(frem.cvScores_[1]).toHaveLength(10);
  });

  it('is a Decoder when it does not cluster', async () => {
    const options = { mask, cv: new LeaveOneGroupOut() };
    const groups = y.map((_, sample) => Math.floor(sample / 20));
    const frem = await new FREMClassifier({ ...options, clusteringPercentile: 100 }).fit(bold, y, { groups });
    expectClose(frem.coef_, (await new Decoder(options).fit(bold, y, { groups })).coef_);
  });

  it('scores noise at chance when it is nested', async () => {
    const scores = await crossValScore(
      new FREMClassifier({ mask, cv: 3, scoring: 'accuracy' }),
      cornerStudy(
        y.map(() => 0),
        3,
      ),
      y,
      { cv: 5 },
    );
    expect(Math.abs(scores.reduce((sum, score) => sum + score) / 5 - 0.5)).toBeLessThan(0.17);
  });

  it('warns that random folds ignore groups', async () => {
    await new FREMClassifier({ mask, cv: 2 }).fit(bold, y, { groups: y.map((_, sample) => sample % 3) });
    expect(warnings('VOXLEARN_IGNORED_OPTION')[0]).toContain('draws its 2 folds at random');
  });

  it.each([
    [{ mask, estimator: 'svc_rbf' }, bold, 'FREM averages weight maps'],
    [{ mask, clusteringPercentile: 0.1 }, bold, 'makes 0 clusters'],
    [{}, noiseMatrix(60, 50), 'cannot tell which'],
  ])('refuses what it cannot cluster or average %#', async (options, imgs, message) => {
    await expect(new FREMClassifier(options).fit(imgs, y)).rejects.toThrow(message);
  });
});

describe('FREMRegressor', () => {
  it("predicts in the target's units, even for one image", async () => {
    const truth = Array.from(noise(60, 5));
    const ages = truth.map((level) => 50 + 10 * level);
    const frem = await new FREMRegressor({ mask, cv: 10, estimator: 'ridge' }).fit(cornerStudy(truth, 1), ages);
    const later = cornerStudy(truth, 777);
    expect(await frem.score(later, ages)).toBeGreaterThan(0.9);
    expectClose(await frem.predict(await indexImg(later, 7)), (await frem.predict(later))[7]);
  });
});
