import { expect, it } from 'vitest';
import { mean, range } from '../../src/core/arrays.js';
import { crossValPredict, crossValScore, Decoder, DecoderRegressor, evaluateDecoder, Matrix } from '../../src/index.js';
import { expectClose, noise, noiseMatrix, study, warnings } from '../support/index.js';

it('reports a classifier’s accuracy, chance level, confusions and folds', async () => {
  const { bold, mask, groups, y } = study({ classes: 4, effect: 0.3 });
  const labels = y.map((code) => 'aabc'[code]);
  const decoder = new Decoder({ mask, screeningPercentile: 50 });
  const report = await evaluateDecoder(decoder, bold, labels, { groups });
  const predicted = await crossValPredict(decoder, bold, labels, { groups });
  const confusions = [...'abc'].map((truth) =>
    [...'abc'].map((guess) => labels.filter((label, sample) => label === truth && predicted[sample] === guess).length),
  );
  expect(report).toMatchObject({ scoring: 'accuracy', chance: 0.5, classes: [...'abc'] });
  expect(report.score).toBe(mean(await crossValScore(decoder, bold, labels, { groups })));
  expect(report.confusionMatrix.to2DArray()).toEqual(confusions);
  expect(report.pooledScore).toBe(Matrix.from(confusions).trace() / 48);
  expect([report.folds.flatMap(({ truth }) => truth), report.folds.flatMap(({ predictions }) => predictions)]).toEqual([
    labels,
    predicted,
  ]);
  expect(report.interval[0] < report.score && report.score < report.interval[1]).toBe(true);
  expect((await evaluateDecoder(decoder, bold, labels, { groups, scoring: 'balanced_accuracy' })).chance).toBe(1 / 3);
});

it('has an interval that holds the true accuracy as often as it says', async () => {
  const labels = Array.from(range(40), (sample) => sample % 2);
  let held = 0;
  for (const seed of range(100)) {
    const decoder = new Decoder({ estimator: 'ridge_classifier', cv: 2, standardizeOn: 'train' });
    const { interval } = await evaluateDecoder(decoder, noiseMatrix(40, 10, seed + 1), labels, { confidence: 0.9 });
    held += Number(interval[0] <= 0.5 && 0.5 <= interval[1]);
  }
  expect(held).toBeGreaterThanOrEqual(90);
});

it('does not claim certainty after a few perfect predictions', async () => {
  const { bold, mask, groups, y } = study({ effect: 3 });
  const { score, interval } = await evaluateDecoder(new Decoder({ mask, screeningPercentile: 50 }), bold, y, {
    groups,
  });
  expect(score).toBe(1);
  expectClose(interval, [0.92, 1], 0.01);
});

const age = Array.from(noise(200), (value) => 50 + 30 * value);
const scans = noiseMatrix(200, 4, 2).mul(40).addColumnVector(age);
const ridge = new DecoderRegressor({ estimator: 'ridge', cv: 3 });

it('finds a regressor’s pull towards the mean, and takes it out', async () => {
  const { line, folds, scoring, chance, score } = await evaluateDecoder(ridge, scans, age);
  const slopeOf = (field) => {
    const values = folds.flatMap((fold) => [...fold[field]]);
    return (
      mean(values.map((value, sample) => value * (age[sample] - mean(age)))) /
      mean(age.map((value) => (value - mean(age)) ** 2))
    );
  };
  expect([scoring, chance]).toEqual(['r2', 0]);
  expect(line.slope).toBeCloseTo(slopeOf('predictions'), 9);
  expect(line.slope).toBeLessThan(0.8);
  expect(line.r ** 2).toBeCloseTo(score, 1);
  expect(slopeOf('corrected')).toBeCloseTo(1, 1);
});

it('corrects a fold without its own true values', async () => {
  const own = { estimatorType: 'regressor', clone: () => own, fit: () => own, predict: (X) => X.getColumn(0) };
  const corrected = async (values) => (await evaluateDecoder(own, scans, values)).folds[0].corrected;
  expect(await corrected(age.map((value, sample) => (sample < 40 ? -value : value)))).toEqual(await corrected(age));
});

it('gives no correction, and says why, when there is nothing to predict', async () => {
  const { folds, chance, score } = await evaluateDecoder(ridge, noiseMatrix(200, 4, 3), age, {
    scoring: 'neg_mean_absolute_error',
  });
  expect(folds.map(({ corrected }) => corrected)).toEqual(Array(5).fill(null));
  expect(score / chance).toBeCloseTo(1, 1);
  expect(warnings()).toEqual(['VOXLEARN_UNDEFINED_SCORE']);
});

it('still has a pooled R² when each fold tests one sample', async () => {
  const { score, pooledScore, meanFoldScore } = await evaluateDecoder(
    ridge,
    scans.subMatrix(0, 29, 0, 3),
    age.slice(0, 30),
    {
      cv: 30,
    },
  );
  expect([score, meanFoldScore, pooledScore > 0.3]).toEqual([pooledScore, NaN, true]);
  expect(warnings()).toEqual([]);
});
