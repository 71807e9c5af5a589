import { describe, expect, it } from 'vitest';
import { mean, range } from '../../src/core/arrays.js';
import { shuffler } from '../../src/cv/shuffling.js';
import { encodeTargets } from '../../src/cv/targets.js';
import { CiftiImage, cleanImg, SearchLight, SurfaceImage } from '../../src/index.js';
import { ages, expectClose, image, noise, noiseMatrix, recorded, scaling, study, warnings } from '../support/index.js';
import { onRings, ring } from '../support/shapes.js';

const { bold, mask, y, groups } = study();
const centres = image([7, 6, 5], (x, y, z) => Number((x + 2 * y + 3 * z) % 9 === 4), scaling(25));

it.each(Object.entries(recorded('estimators').searchlights))(
  'equals nilearn: %s',
  async (_, { data, options, regresses, scores }) => {
    const own = study(data);
    const light = new SearchLight({ maskImg: own.mask, processMaskImg: centres, radius: 36, ...options });
    await light.fit(
      await cleanImg(own.bold, { detrend: false, standardize: true }),
      regresses ? ages(own.bold) : own.y,
    );
    expectClose(light.maskedScores_, scores, 1e-4);
    expect(warnings()).toEqual([]);
  },
);

/** Noise, with a difference between the classes at one voxel. */
function spot(effect, seed = 1) {
  const values = noise(210 * 48, seed);
  return image(
    [7, 6, 5, 48],
    (i, j, k, t) => values[i + 7 * (j + 6 * (k + 5 * t))] + effect * y[t] * Number(i === 4 && j === 2 && k === 1),
    scaling(3),
  );
}
const everywhere = image([7, 6, 5], () => 1, scaling(3));

it('lights up the voxels within the radius of a signal, and lays out each fold', async () => {
  const light = await new SearchLight({ maskImg: everywhere, radius: 3 }).fit(spot(9), y, { groups });
  const near = image([7, 6, 5], (i, j, k) => Number(Math.hypot(i - 4, j - 2, k - 1) <= 1));
  expect(light.scoresImg_.data.map((score) => Number(score === 1))).toEqual(near.data);
  expect([light.scores_[4].get(2, 1), light.scores_.length, light.nElements_]).toEqual([1, 7, 210]);
  const { shape, data } = light.foldScoresImg_;
  expect(shape).toEqual([7, 6, 5, 4]);
  expectClose(
    light.scoresImg_,
    Array.from(range(210), (voxel) => mean([0, 1, 2, 3].map((fold) => data[210 * fold + voxel]))),
  );
});

it('takes centres on another grid than the images', async () => {
  const coarse = image([4, 3, 3], () => 1, scaling(6, [0, 0, 3]));
  const options = { maskImg: everywhere, radius: 3, estimator: 'gaussian_nb' };
  const fine = (await new SearchLight(options).fit(spot(1), y)).scoresImg_.data;
  const inside = image([4, 3, 3], (i, j, k) => Number(k < 2), coarse.affine);
  const { scoresImg_ } = await new SearchLight({ ...options, processMaskImg: inside }).fit(spot(1), y);
  expectClose(
    scoresImg_,
    image([4, 3, 3], (i, j, k) => (k < 2 ? fine[2 * i + 7 * (2 * j + 6 * (2 * k + 1))] : 0)),
  );
});

it('follows the mesh on a surface, and does not jump to the other hemisphere', async () => {
  const values = noiseMatrix(96, 48);
  values.setRow(
    3,
    y.map((code) => 20 * code),
  );
  const { scoresImg_ } = await new SearchLight({ radius: 5 }).fit(onRings(values), y);
  const { coordinates } = ring(14);
  const isNear = coordinates.map(
    (point) => Math.hypot(...point.map((value, axis) => value - coordinates[3][axis])) <= 5,
  );
  expect(scoresImg_).toBeInstanceOf(SurfaceImage);
  expect(Array.from(scoresImg_.data.left.data, (score) => score === 1)).toEqual(isNear);
  expect([isNear.filter(Boolean).length, scoresImg_.data.right.max() < 0.8]).toEqual([3, true]);
});

it('gives naive Bayes nothing from constant voxels, and loses no digits to a large mean', async () => {
  const changed = image(
    bold.shape,
    bold.data.map((value, index) => (index % 7 === 0 ? 3.3 : value + 1e7)),
    bold.affine,
  );
  const options = { radius: 25, estimator: 'gaussian_nb', scoring: 'roc_auc' };
  const rest = image(mask.shape, (x) => Number(x > 0), mask.affine);
  const withConstants = await new SearchLight({ ...options, processMaskImg: rest }).fit(changed, y);
  expectClose(withConstants.scoresImg_, (await new SearchLight({ ...options, maskImg: rest }).fit(bold, y)).scoresImg_);
});

it('takes an estimator and a score of the user’s', async () => {
  const options = { maskImg: mask, processMaskImg: centres, radius: 25, cv: 2 };
  const scoring = (model, X, labels) => mean(model.predict(X).map((label, sample) => Number(label === labels[sample])));
  expectClose(
    (await new SearchLight({ ...options, scoring }).fit(bold, y)).maskedScores_,
    (await new SearchLight(options).fit(bold, y)).maskedScores_,
  );
  const estimator = {
    fit: (X) => ({ predict: (rows) => rows.to2DArray().map(() => X.columns) }),
    estimatorType: 'regressor',
  };
  const sizes = await new SearchLight({ ...options, estimator, scoring: (model, X) => model.predict(X)[0] }).fit(
    bold,
    y,
  );
  expect(Math.max(...sizes.maskedScores_)).toBe(7);
});

describe('permutations', () => {
  const options = { maskImg: everywhere, radius: 3, estimator: 'gaussian_nb', nPermutations: 19 };

  it.each(['gaussian_nb', 'svc'])('keep the highest score of each shuffled map (%s)', async (estimator) => {
    const own = {
      ...options,
      processMaskImg: image([7, 6, 5], (i) => Number(i === 2), scaling(3)),
      estimator,
      nPermutations: 10,
      randomState: 5,
    };
    const { permutationMaxima_ } = await new SearchLight(own).fit(spot(0), y, { groups });
    const shuffled = shuffler(encodeTargets(y, 'classifier'), { groups, blocks: null, randomState: 5 });
    for (const index of [0, 9]) {
      const { maskedScores_ } = await new SearchLight({ ...own, nPermutations: 0 }).fit(
        spot(0),
        shuffled(index).values,
        { groups },
      );
      expect(permutationMaxima_[index]).toBeCloseTo(Math.max(...maskedScores_), 12);
    }
  });

  it('find a signal, with a threshold that agrees with the p-values', async () => {
    const light = await new SearchLight(options).fit(spot(9), y, { groups });
    expect(light.threshold()).toBe(Math.max(...light.permutationMaxima_));
    expect(light.thresholdedImg().data.filter(Boolean)).toHaveLength(7);
    expect(Array.from(light.thresholdedImg(0.3).data, Boolean)).toEqual(
      Array.from(light.pValuesImg_.data, (p) => p <= 0.3),
    );
    expect(() => light.threshold(0.01)).toThrow('Set nPermutations to 99 or more');
  });

  it('let a false positive into the whole map no more often than promised', async () => {
    let maps = 0;
    for (const seed of range(40)) {
      const light = await new SearchLight({ ...options, randomState: seed, scoring: 'roc_auc', cv: 2 }).fit(
        spot(0, seed + 1),
        y,
      );
      maps += Number(light.thresholdedImg(0.2).data.some(Boolean));
    }
    // 40 maps at 0.2 give 3 to 13 nineteen times in twenty.
    expect(maps).toBeGreaterThanOrEqual(3);
    expect(maps).toBeLessThanOrEqual(13);
  });

  it('are needed for a threshold', async () => {
    const light = await new SearchLight({ ...options, nPermutations: 0 }).fit(spot(0), y);
    expect(light.pValuesImg_).toBeNull();
    expect(() => light.threshold()).toThrow('Set nPermutations');
  });
});

it('warns of a radius under the voxel size, and of folds that split groups', async () => {
  await new SearchLight({ maskImg: mask, estimator: 'gaussian_nb', cv: 3 }).fit(bold, y, { groups });
  expect(warnings()).toEqual(['VOXLEARN_LEAKY_FOLD', 'VOXLEARN_FEW_FEATURES']);
});

it.each([
  [{ maskImg: centres, processMaskImg: mask }, bold, y, 'searchlights are empty at a radius of 2 mm'],
  [{ maskImg: mask }, bold, ages(bold), 'looks continuous'],
  [{ maskImg: mask }, bold, y.slice(1), '48 volumes, but y has 47 labels'],
  [{ maskImg: mask, estimator: 'ridge', scoring: 'accuracy' }, bold, y, 'no score of a regressor'],
  [{ maskImg: mask }, onRings(noiseMatrix(96, 48)), y, 'mesh'],
  [
    {},
    new CiftiImage({
      brainModels: [{ structure: 'CIFTI_STRUCTURE_CORTEX_LEFT', vertices: [0, 1], vertexCount: 2 }],
      data: noiseMatrix(48, 2),
    }),
    y,
    'needs distances',
  ],
])('refuses %#', async (options, imgs, labels, message) => {
  await expect(new SearchLight(options).fit(imgs, labels)).rejects.toThrow(message);
});
