import { describe, expect, it, vi } from 'vitest';
import * as voxlearn from '../../src/index.js';
import { Masker } from '../../src/maskers/masker.js';
import { gaussian, sequence } from '../support/gaussian.js';
import { expectClose, image, scaling, warnings } from '../support/index.js';
import { onRings } from '../support/shapes.js';

const { crossDecode, decodePairs, decodeRegions, Decoder, evaluateDecoder, indexImg, LinearSVC, makePipeline } =
  voxlearn;
const { NiftiMasker, Ridge, RidgeClassifier, StandardScaler } = voxlearn;

const SHAPE = [4, 3, 3];
const svc = () => makePipeline(new StandardScaler(), new LinearSVC());
const where = (values, passes) => values.flatMap((value, index) => (passes(value, index) ? [index] : []));
const at = (values, indices) => indices.map((index) => values[index]);

describe('decodeRegions', () => {
  const y = sequence(32, (sample) => 'ab'[sample % 2]);
  const groups = sequence(32, (sample) => Math.floor(sample / 8));
  const atlas = image(SHAPE, (x) => [0, 2, 5, 7][x]);
  const lut = [2, 5, 7].map((index) => ({ index, name: `area ${index}` }));
  // The pattern in region 5 has a mean of 0, so the region's mean signal says nothing.
  const signal = (sample, voxel) =>
    100 + Number(voxel % 4 === 2) * (sample % 2) * 2.5 * ((Math.floor(voxel / 4) % 3) - 1);
  const bold = image([...SHAPE, 32], gaussian(1).matrix(32, 36, signal).data);
  const maskOf = (label) =>
    image(
      SHAPE,
      atlas.data.map((value) => Number(value === label)),
    );

  it('finds the planted region and no other, and paints it', async () => {
    const result = await decodeRegions(svc(), bold, y, { atlas, lut, groups, nPermutations: 39 });
    const { regions, permutationScores } = result;
    expect(regions.map(({ name, size, pFwe }) => [name, size, pFwe < 0.05])).toEqual([
      ['area 2', 9, false],
      ['area 5', 9, true],
      ['area 7', 9, false],
    ]);
    const maxima = permutationScores.to2DArray().map((row) => Math.max(...row));
    for (const { score, pFwe } of regions) expect(pFwe).toBe((1 + maxima.filter((max) => max >= score).length) / 40);
    expectClose(result.scoreImg.data.slice(0, 4), [0, ...regions.map(({ score }) => score)]);
    expectClose(result.logPImg.data.slice(0, 4), [0, ...regions.map(({ pFwe }) => -Math.log10(pFwe))]);
    expect(result).toMatchObject({ scoring: 'accuracy', chance: 0.5 });
    expect(warnings()).toEqual([]);
  });

  it.each([
    ['a decoder', (mask) => new Decoder({ mask, smoothingFwhm: 2 })],
    [
      'a pipeline with a masker',
      (maskImg) => makePipeline(new NiftiMasker({ maskImg, standardize: true }), new LinearSVC()),
    ],
    [
      'a search',
      (mask) =>
        new voxlearn.GridSearchCV({
          estimator: new Decoder({ mask, estimator: 'ridge_classifier' }),
          paramGrid: { standardizeOn: ['batch', 'train'] },
        }),
    ],
  ])("gives what %s gives with each region's mask, from one reading", async (_, make) => {
    const options = {
      groups,
      scoring: 'roc_auc',
      confounds: make(null) instanceof Decoder ? gaussian(2).list(32) : null,
    };
    const extract = vi.spyOn(Masker.prototype, 'extract');
    const { regions } = await decodeRegions(make(null), bold, y, { atlas, nPermutations: 0, ...options });
    expect(extract).toHaveBeenCalledOnce();
    for (const { index, foldScores, pFwe } of regions.slice(0, 2)) {
      expectClose(foldScores, await voxlearn.crossValScore(make(maskOf(index)), bold, y, options));
      expect(pFwe).toBeNaN();
    }
  });

  it('gives the same on threads', async () => {
    const options = { atlas, groups, nPermutations: 3 };
    const onThreads = await decodeRegions(svc(), bold, y, {
      ...options,
      executor: voxlearn.threadExecutor(),
      nJobs: 1,
    });
    expect(onThreads.regions).toEqual((await decodeRegions(svc(), bold, y, options)).regions);
  });

  it('gives NaN, and not a score, to a region outside the mask or without signal', async () => {
    const cropped = image(
      bold.shape,
      bold.data.map((value, index) => (index % 4 === 3 ? 0 : value)),
    );
    const finer = image([8, 6, 6], (x) => [0, 2, 5, 7][x >> 1], scaling(1, [-0.5, -0.5, -0.5]));
    const mask = image(SHAPE, (x) => Number(x > 1));
    const { regions, scoreImg } = await decodeRegions(svc(), cropped, y, {
      atlas: finer,
      mask,
      groups,
      nPermutations: 19,
    });
    expect(regions.map(({ size, pFwe }) => [size, pFwe])).toEqual([
      [0, NaN],
      [9, 0.05],
      [0, NaN],
    ]);
    expect(Array.from(scoreImg.data.slice(0, 4), Boolean)).toEqual([false, false, true, false]);
    expect(warnings()).toEqual(['VOXLEARN_LOST_REGIONS']);
  });

  it('works on a surface, and for a regressor', async () => {
    const ages = gaussian(3).list(32);
    const maps = onRings(gaussian(4).matrix(96, 32, (vertex, sample) => Number(vertex >= 72) * ages[sample]));
    const options = { atlas: onRings((vertex) => 1 + Math.floor(vertex / 24)), nPermutations: 19 };
    const { regions, scoreImg } = await decodeRegions(new Ridge({ alpha: 10 }), maps, ages, options);
    expect(regions.map(({ score, pFwe }) => score > 0.7 && pFwe === 0.05)).toEqual([false, false, false, true]);
    expect(scoreImg.data.right.get(47, 0)).toBeCloseTo(regions[3].score);
  });

  it.each([
    [svc(), { atlas: null }, 'needs an atlas'],
    [svc(), { minSize: 10 }, 'Every region of the atlas has fewer than 10 voxels'],
    [new Decoder(), { smoothingFwhm: 4 }, 'Set it there'],
    [new voxlearn.FREMClassifier(), {}, 'FREM clusters a whole mask'],
    [new Decoder({ mask: new voxlearn.NiftiLabelsMasker({ labelsImg: atlas }) }), {}, 'decoded from their voxels'],
    [makePipeline(new NiftiMasker(), new LinearSVC()), { scoring: () => 1 }, 'would be fitted to whole images'],
  ])('refuses what it cannot do: %#', async (estimator, options, message) => {
    await expect(decodeRegions(estimator, bold, y, { atlas, groups, ...options })).rejects.toThrow(message);
  });
});

describe('decodePairs', () => {
  const y = sequence(48, (sample) => ['cat', 'dog', 'house'][sample % 3]);
  const groups = sequence(48, (sample) => Math.floor(sample / 12));
  const X = gaussian(5).matrix(48, 36, (sample, voxel) => 1.5 * Number(sample % 3 === 2 && voxel % 2));
  const bold = image([...SHAPE, 48], X.data);

  it('decodes each pair as if its samples were the only ones, from one reading', async () => {
    const decoder = new Decoder({ mask: image(SHAPE, () => 1) });
    const extract = vi.spyOn(Masker.prototype, 'extract');
    const { pairs, scores, classes } = await decodePairs(decoder, bold, y, { groups });
    expect(extract).toHaveBeenCalledOnce();
    for (const pair of pairs) {
      const used = where(y, (label) => pair.classes.includes(label));
      const alone = await evaluateDecoder(decoder, await indexImg(bold, used), at(y, used), {
        groups: at(groups, used),
      });
      expect(pair).toMatchObject({ score: alone.score, interval: alone.interval, chance: 0.5, pValue: NaN });
      expect(pair.confusionMatrix.data).toEqual(alone.confusionMatrix.data);
      expect(scores.get(classes.indexOf(pair.classes[1]), classes.indexOf(pair.classes[0]))).toBe(alone.score);
    }
    expect(warnings()).toEqual([]);
  });

  it('corrects its p-values for the pairs, and takes a list of folds', async () => {
    const cv = new voxlearn.LeaveOneGroupOut().split(null, null, { groups });
    const { pairs } = await decodePairs(new RidgeClassifier({ alpha: 50 }), X, y, { cv, nPermutations: 29 });
    expect(pairs[0].pValue).toBeGreaterThan(0.1);
    expectClose(
      pairs.slice(1).map(({ pValue, pFwe, pFdr }) => [pValue, pFwe, pFdr]),
      [1, 2].map(() => [1 / 30, 3 / 30, 1.5 / 30]),
    );
  });
});

describe('crossDecode', () => {
  const y = sequence(72, (sample) => (sample % 6 < 4 ? 'ab'[sample % 2] : 'rest'));
  const domains = sequence(72, (sample) => ['seen', 'imagined', 'rest'][Math.floor(sample / 2) % 3]);
  const groups = sequence(72, (sample) => Math.floor(sample / 24));
  const between = ['seen', 'imagined'];
  const patterns = (isShared) =>
    gaussian(6).matrix(
      72,
      20,
      (sample, voxel) => 2 * ((sample % 2) - 0.5) * Number(voxel < 10 === (isShared || domains[sample] === 'seen')),
    );
  const model = new RidgeClassifier({ alpha: 100 });

  it('trains on one side and tests on the other, in both directions', async () => {
    const X = patterns(false).to2DArray();
    const { directions, score } = await crossDecode(model, X, y, { domains, between });
    for (const [index, direction] of directions.entries()) {
      const [train, test] = [between[index], between[1 - index]].map((name) =>
        where(domains, (domain) => domain === name),
      );
      const fitted = await model.clone().fit(at(X, train), at(y, train));
      expect(direction).toMatchObject({ train: [between[index]], test: [between[1 - index]], classes: ['a', 'b'] });
      expect(direction.folds[0].predictions).toEqual(await fitted.predict(at(X, test)));
    }
    expect(score).toBe((directions[0].score + directions[1].score) / 2);
  });

  it('finds a shared pattern only, never has a run on both sides, and reads once', async () => {
    const options = { domains, between, groups, nPermutations: 19 };
    const extract = vi.spyOn(Masker.prototype, 'extract');
    const pipeline = makePipeline(new NiftiMasker({ maskImg: image([5, 2, 2], () => 1) }), model);
    const shared = await crossDecode(pipeline, image([5, 2, 2, 72], patterns(true).data), y, options);
    expect(extract).toHaveBeenCalledOnce();
    expect(shared.score).toBeGreaterThan(0.9);
    expect(shared.pValue).toBe(0.05);
    for (const { train, test } of shared.directions.flatMap(({ folds }) => folds))
      expect(at(groups, [...train])).not.toContain(groups[test[0]]);
    expect((await crossDecode(model, patterns(false), y, options)).score).toBeLessThan(0.7);
    expect(warnings()).toEqual([]);
  });

  it.each([
    [{ domains: null }, 'needs domains'],
    [{ between: null }, 'Name the two sides with between'],
    [{ between: ['seen', 'heard'] }, "between has 'heard'"],
    [{ between: ['seen', ['seen', 'imagined']] }, 'on both sides'],
    [{ between: ['seen', 'rest'] }, "The domain 'seen' has no sample of the class 'rest'"],
    [{ domains: domains.slice(1) }, 'domains has 71 labels'],
  ])('refuses %o', async (options, message) => {
    await expect(crossDecode(model, patterns(true), y, { domains, between, ...options })).rejects.toThrow(message);
  });
});
