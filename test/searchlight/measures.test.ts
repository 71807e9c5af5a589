import { describe, expect, it } from 'vitest';
import { mean } from '../../src/core/arrays.js';
import { cleanImg, crossDecode, LinearSVC, NearestCentroid, NiftiMasker, SearchLight } from '../../src/index.js';
import { expectClose, image, scaling, study } from '../support/index.js';

const { bold, mask, y, groups } = study();
const imgs = await cleanImg(bold, { detrend: false, standardize: true });
const where = (isInside) => image([7, 6, 5], (...at) => Number(isInside(...at)), scaling(25));
const centres = where((x, y, z) => y === 2 && z === 2 && x % 3 === 0);
const light = (options) => new SearchLight({ maskImg: mask, processMaskImg: centres, radius: 25, ...options });
/** The voxels around the second centre. */
const X = await new NiftiMasker({ maskImg: where((x, y, z) => Math.hypot(x - 3, y - 2, z - 2) <= 1) }).fitTransform(
  imgs,
);

it.each(['svc', 'gaussian_nb', 'dummy_classifier', new NearestCentroid()])(
  'gives several scores at once, each as by itself: %#',
  async (estimator) => {
    const scoring = typeof estimator === 'string' ? ['accuracy', 'roc_auc'] : ['accuracy', 'f1'];
    const fit = (own) => light({ estimator, scoring: own, nPermutations: 3 }).fit(imgs, y, { groups });
    const both = await fit(scoring);
    expect([both.scoreNames_, both.scoresImg_.shape[3], both.foldScoresImg_.shape[3]]).toEqual([scoring, 2, 8]);
    for (const [index, name] of scoring.entries()) {
      const alone = await fit(name);
      expect(both.scoreImgs_[name].data).toEqual(alone.scoresImg_.data);
      expect(both.threshold(0.5, name)).toBe(alone.threshold(0.5));
      expect(both.pValuesImg_.data.slice(210 * index, 210 * (index + 1))).toEqual(alone.pValuesImg_.data);
    }
  },
);

it('names scores by a record, which may hold functions', async () => {
  const fitted = await light({ scoring: { right: 'accuracy', size: (_, test) => test.columns } }).fit(imgs, y);
  expect([...fitted.maskedScores_.slice(3)]).toEqual([6, 7, 6]);
  expect(() => light({ scoring: ['accuracy', 'accuracy'] })).toThrow('a list of different names');
});

it('cross-decodes as crossDecode does, in both directions', async () => {
  const domains = y.map((_, sample) => ['seen', 'imagined', 'heard'][(sample >> 1) % 3]);
  const columns = { groups, domains, between: ['seen', 'imagined'] };
  const fitted = await light({ estimator: new LinearSVC(), nPermutations: 2 }).fit(imgs, y, columns);
  const { score, directions } = await crossDecode(new LinearSVC(), X, y, columns);
  const at = 3 + 7 * (2 + 6 * 2);
  expectClose(
    [fitted.scoresImg_, ...fitted.directionImgs_].map(({ data }) => data[at]),
    [score, ...directions.map((one) => one.score)],
  );
  expect((await fitted.generateReport()).methods).toContain('trained in one domain and tested in the other');
  await expect(light({}).fit(imgs, y, { between: ['a', 'b'] })).rejects.toThrow('domains was not given');
});

describe('a function', () => {
  const contrast = (values, labels) =>
    mean(values.mean('row').map((value, sample) => (labels[sample] ? value : -value)));

  it("gets each searchlight's samples, and names its scores", async () => {
    const estimator = async (values, labels, columns) => ({
      contrast: contrast(values, labels),
      runs: new Set(columns.groups).size,
    });
    const fitted = await light({ estimator, nPermutations: 5 }).fit(imgs, y, { groups });
    expect(fitted.scoreNames_).toEqual(['contrast', 'runs']);
    expectClose([fitted.maskedScores_[1], fitted.maskedScores_[4]], [contrast(X, y), 4]);
    expect(new Set(fitted.permutationMaxima_).size).toBe(6);
    expect((await light({ estimator: contrast }).fit(imgs, y)).scoresImg_.shape).toEqual([7, 6, 5]);
  });

  it('must give the same numbers everywhere', async () => {
    await expect(light({ estimator: () => 'high' }).fit(imgs, y)).rejects.toThrow("returned 'high'");
    await expect(light({ estimator: (values) => values.getRow(0) }).fit(imgs, y)).rejects.toThrow('in another');
    expect(() => light({ estimator: LinearSVC })).toThrow('Give new LinearSVC()');
  });
});
