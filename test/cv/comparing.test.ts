import { describe, expect, it } from 'vitest';
import * as voxlearn from '../../src/index.js';
import { correctedTTest } from '../../src/stats/paired-test.js';
import { gaussian, sequence } from '../support/gaussian.js';
import { expectClose, noise, noiseMatrix, recorded, warnings } from '../support/index.js';

const { compareEstimators, crossValScore, Decoder, DecoderRegressor, evaluateDecoder, KFold, learningCurve } = voxlearn;
const { LinearSVC, NearestCentroid, Ridge, RidgeClassifier, ShuffleSplit, SVR } = voxlearn;

const TWO_SIDED = { confidence: 0.95, alternative: 'two-sided' };

/** The nearest class mean on one feature. */
function onFeature(feature) {
  const model = {
    estimatorType: 'classifier',
    clone: () => onFeature(feature),
    fit(X, y) {
      const meanOf = (label) =>
        X.filter((_, row) => y[row] === label).reduce((total, row, _, all) => total + row[feature] / all.length, 0);
      model.means = [meanOf(0), meanOf(1)];
    },
    predict: (X) =>
      X.map((row) => Number(Math.abs(row[feature] - model.means[1]) < Math.abs(row[feature] - model.means[0]))),
  };
  return model;
}

describe('the corrected t test', () => {
  it('has the variance of Nadeau and Bengio', () => {
    // s² = 0.01, so the standard error is √(0.01 (1/3 + 1/2)). With 2 degrees of freedom, p = 1 − t / √(2 + t²).
    const t = 0.2 / Math.sqrt(0.01 * (5 / 6));
    const p = 1 - t / Math.sqrt(2 + t * t);
    const test = correctedTTest([0.1, 0.2, 0.3], 0.5, TWO_SIDED);
    expectClose([test.t, test.dof, test.pValue, test.interval[1]], [t, 2, p, 0.2 + (4.30265273 * 0.2) / t]);
    expect(correctedTTest([0.1, 0.2, 0.3], 0.5, { ...TWO_SIDED, alternative: 'less' }).pValue).toBeCloseTo(1 - p / 2);
  });

  it('does not take equal differences for certainty', () => {
    expect(correctedTTest([0.1, 0.1, 0.1], 0.5, TWO_SIDED).pValue).toBe(0.25);
    expect(correctedTTest([0, 0, 0], 0.5, TWO_SIDED)).toMatchObject({ t: 0, pValue: 1 });
  });
});

describe('compareEstimators', () => {
  const y = sequence(60, (sample) => sample % 2);

  it('holds its false-positive rate, where the plain paired test does not', async () => {
    const rejected = { corrected: 0, plain: 0 };
    for (let seed = 0; seed < 120; seed++) {
      const X = gaussian(seed)
        .matrix(60, 2, (sample) => y[sample])
        .to2DArray();
      const cv = new ShuffleSplit({ nSplits: 15, testSize: 0.25, randomState: seed });
      const { pValue, foldScores } = await compareEstimators(onFeature(0), onFeature(1), X, y, { cv });
      const differences = foldScores[0].map((score, fold) => score - foldScores[1][fold]);
      rejected.corrected += Number(pValue < 0.05);
      rejected.plain += Number(correctedTTest(differences, 0, TWO_SIDED).pValue < 0.05);
    }
    // 11 is the 97.5th percentile of 120 draws at 5%.
    expect(rejected.corrected).toBeLessThanOrEqual(11);
    expect(rejected.plain).toBeGreaterThan(25);
  });

  it('finds a real difference, on the folds that crossValScore has', async () => {
    const X = gaussian(1)
      .matrix(60, 2, (sample, feature) => 4 * y[sample] * feature)
      .to2DArray();
    const comparison = await compareEstimators(new LinearSVC(), onFeature(0), X, y, { cv: 10, alternative: 'greater' });
    expect(comparison.pValue).toBeLessThan(0.01);
    expect(comparison.foldScores[1]).toEqual(await crossValScore(onFeature(0), X, y, { cv: 10 }));
  });

  it('gives both the same folds of a splitter without a seed, and each the columns that it asks for', async () => {
    const X = noiseMatrix(60, 3);
    const cv = new KFold({ shuffle: true, randomState: null });
    expect(await compareEstimators(new NearestCentroid(), new NearestCentroid(), X, y, { cv })).toMatchObject({
      difference: 0,
      pValue: 1,
    });
    const careful = voxlearn.makePipeline(new voxlearn.ConfoundRegressor(), new RidgeClassifier());
    const confounds = noise(60, 3);
    const { foldScores } = await compareEstimators(new RidgeClassifier(), careful, X, y, { confounds });
    expect(foldScores[1]).toEqual(await crossValScore(careful, X, y, { confounds }));
    await expect(compareEstimators(new LinearSVC(), new RidgeClassifier(), X, y, { confounds })).rejects.toThrow(
      'does not use it',
    );
    await expect(compareEstimators(new LinearSVC(), new Ridge(), X, y)).rejects.toThrow('Give two of one kind');
  });
});

it('tests decoding between subjects against chance, and alignment against none', async () => {
  const y = sequence(24, (sample) => sample % 2);
  // Each subject has the effect in a voxel of its own, so only an alignment lets it carry over.
  const subjects = sequence(8, (subject) =>
    gaussian(subject).matrix(24, 8, (sample, voxel) => 6 * (y[sample] - 0.5) * Number(voxel === subject)),
  );
  const result = await voxlearn.interSubjectDecoding(subjects, y, { cv: 2, estimator: new NearestCentroid() });
  const gains = Object.values(result.subjects).map(({ aligned, unaligned }) => aligned - unaligned);
  expect(result.gain).toEqual(correctedTTest(gains, 1 / 7, TWO_SIDED));
  expect(Math.max(result.pValue, result.gain.pValue)).toBeLessThan(0.01);
  expect([0.5, ...result.interval, result.aligned].sort()).toEqual([
    0.5,
    result.interval[0],
    result.aligned,
    result.interval[1],
  ]);
});

describe('learningCurve', () => {
  it("gives scikit-learn's sizes and scores", async () => {
    const X = noiseMatrix(43, 4, 3);
    const y = noise(43, 4).map((value, sample) => X.get(sample, 0) + 0.5 * value);
    const curve = await learningCurve(new Ridge(), X, y, { cv: 3, trainSizes: [0.2, 0.55, 1] });
    for (const [name, expected] of Object.entries(recorded('cohorts').curve)) expectClose(curve[name], expected);
  });

  it('grows by whole groups, up to the score of crossValScore', async () => {
    const y = sequence(40, (sample) => sample % 2);
    const groups = y.map((_, sample) => Math.floor(sample / 8));
    const X = gaussian(2).matrix(40, 10, (sample) => 0.7 * y[sample]);
    const { trainSizes, testScores } = await learningCurve(new Decoder(), X, y, {
      groups,
      unit: 'groups',
      trainSizes: [2, 4],
      shuffle: true,
    });
    expect([...trainSizes]).toEqual([2, 4]);
    expectClose(testScores.getRow(1), await crossValScore(new Decoder(), X, y, { groups }));
    await expect(learningCurve(new LinearSVC(), X, y, { trainSizes: [33] })).rejects.toThrow('can train on 32 samples');
    await expect(learningCurve(new LinearSVC(), X, y.toSorted())).rejects.toThrow('or set shuffle: true');
  });
});

describe("a regressor's evaluation", () => {
  const cohort = (seed, samples) => {
    const X = gaussian(seed).matrix(samples, 3);
    return [
      X,
      gaussian(1000 + seed)
        .list(samples)
        .map((value, sample) => value + 1.5 * X.get(sample, 0)),
    ];
  };

  it('leads with the pooled score and the mean absolute error, whatever the size of the folds', async () => {
    const [X, y] = cohort(1, 80);
    for (const cv of [4, 40, 80]) {
      const evaluation = await evaluateDecoder(new Ridge(), X, y, { cv });
      const predicted = await voxlearn.crossValPredict(new Ridge(), X, y, { cv });
      expectClose(
        [evaluation.score, evaluation.meanAbsoluteError],
        [voxlearn.r2Score(y, predicted), voxlearn.meanAbsoluteError(y, predicted)],
      );
      expect(evaluation.interval[0]).toBeGreaterThan(0);
      expect(evaluation.interval[1]).toBeLessThan(0.95);
    }
    expect(warnings()).toEqual([]);
  });

  it('has an interval that holds the score on new subjects', async () => {
    const population = cohort(999, 2000);
    let covered = 0;
    for (let seed = 0; seed < 40; seed++) {
      const [X, y] = cohort(seed, 30);
      const [low, high] = (await evaluateDecoder(new Ridge(), X, y, { cv: 10 })).interval;
      const truth = await (await new Ridge().fit(X, y)).score(...population);
      covered += Number(low < truth && truth < high);
    }
    expect(covered).toBeGreaterThanOrEqual(37);
  });
});

describe('targets that mislead a default', () => {
  const X = gaussian(3).matrix(60, 8);
  const signal = sequence(60, (sample) => X.get(sample, 0) + X.get(sample, 1));
  const volumes = signal.map((value) => 1.5e6 + 1.5e5 * value);
  const ages = signal.map((value) => Math.round(45 + 10 * value));

  it("the default SVR's grid follows large units, and only those", async () => {
    expect((await evaluateDecoder(new DecoderRegressor({ cv: 2 }), X, volumes, { cv: 3 })).score).toBeGreaterThan(0.99);
    expect(
      Math.min(...(await new DecoderRegressor({ cv: 2 }).fit(X, volumes)).cvParams_.beta.C),
    ).toBeGreaterThanOrEqual(1e4);
    expect(Math.max(...(await new DecoderRegressor({ cv: 2 }).fit(X, ages)).cvParams_.beta.C)).toBeLessThanOrEqual(100);
    expect(warnings()).toEqual([]);
  });

  it('an SVR with a C of its own warns, once a call', async () => {
    await crossValScore(new SVR({ kernel: 'linear' }), X, volumes);
    await crossValScore(new DecoderRegressor({ cv: 2, paramGrid: { C: [1, 10] } }), X, volumes, { cv: 2 });
    await new SVR({ kernel: 'linear', C: 1e5 }).fit(X, volumes);
    expect(warnings()).toEqual(['VOXLEARN_UNSCALED_TARGET', 'VOXLEARN_UNSCALED_TARGET']);
  });

  it('a classifier says that whole-number ages need a regressor, but takes codes in silence', async () => {
    await new NearestCentroid().fit(
      X,
      sequence(60, (sample) => 101 + (sample % 20)),
    );
    expect(warnings()).toEqual([]);
    await new NearestCentroid().fit(X, ages);
    expect(warnings('VOXLEARN_MEASURED_TARGET')).toEqual([expect.stringContaining('use a regressor')]);
    for (const cv of [2, 10, new KFold(), new voxlearn.StratifiedShuffleSplit()]) {
      await expect(evaluateDecoder(new Decoder(), X, ages, { cv })).rejects.toThrow('use a regressor');
      await expect(new Decoder({ cv }).fit(X, ages)).rejects.toThrow('use a regressor');
    }
  });

  it('a fault that every fold meets, each with its own counts, is told once', async () => {
    const y = sequence(60, (sample) => (sample < 7 ? 'rare' : 'common'));
    await evaluateDecoder(new Decoder({ scoring: 'accuracy', standardizeOn: 'train' }), X, y);
    const leaky = [20, 30, 40].map((size) => ({ train: sequence(size, (sample) => sample), test: [size - 1, 59] }));
    await crossValScore(new LinearSVC(), X, y, { cv: leaky });
    expect(warnings()).toEqual(['VOXLEARN_SMALL_CLASS', 'VOXLEARN_LEAKY_FOLD']);
  });

  it('balanced runs with baselines of their own raise no warning', async () => {
    const y = sequence(48, (sample) => sample % 2);
    const groups = y.map((_, sample) => Math.floor(sample / 12));
    const drifting = gaussian(4).matrix(48, 10, (sample) => y[sample] + 3 * groups[sample]);
    await evaluateDecoder(new Decoder(), drifting, y, { groups });
    const decoder = await new Decoder().fit(drifting, y, { groups });
    const lastRun = drifting
      .to2DArray()
      .slice(36)
      .map((row) => row.map((value) => value + 50));
    await decoder.score(lastRun, y.slice(36));
    expect(warnings()).toEqual([]);
    await decoder.score(lastRun, y.slice(36).fill(1, 1));
    expect(warnings()).toEqual(['VOXLEARN_BATCH_STANDARDIZATION']);
  });
});
