import { describe, expect, it } from 'vitest';
import * as cv from '../../src/cv/index.js';
import { expectClose, recorded, warnings } from '../support/index.js';

const { data, weights, cases } = recorded('metrics');

it.each(cases)("%s of %s and %s with %j is scikit-learn's (weighted: %s)", (name, ...call) => {
  const [truth, predicted, options, isWeighted, expected] = call;
  // JSON holds NaN as null.
  const zeroDivision = options.zeroDivision === null ? { zeroDivision: NaN } : {};
  const settings = { ...options, ...zeroDivision, sampleWeight: isWeighted ? weights : null };
  expectClose(cv[name](data[truth], data[predicted], settings), expected, 1e-8);
});

it('takes 1 or true as the positive class, and booleans or typed arrays as labels', () => {
  expect(cv.f1Score(Int32Array.of(0, 1, 1, 1), [0, 1, 0, 0])).toBe(0.5);
  expect(cv.recallScore([1, 1, 2], [1, 2, 2])).toBe(0.5);
  expect(cv.precisionScore([true, false, false], [true, true, false])).toBe(0.5);
  expect(warnings()).toEqual([]);
});

it('names the columns of a confusion matrix', () => {
  expect(cv.confusionMatrix([10, 2], [2, 2]).names).toEqual(['2', '10']);
});

it('takes both columns of the probabilities of two classes', () => {
  const both = data.probability.map((p) => [1 - p, p]);
  expect(cv.rocAucScore(data.two, both)).toBe(cv.rocAucScore(data.two, data.probability));
  expect(cv.logLoss(data.two, both)).toBe(cv.logLoss(data.two, data.probability));
});

it('finds the column of each class from labels, and limits the cost of a confident mistake', () => {
  expect(cv.logLoss(['b'], [[0.2, 0.5, 0.3]], { labels: ['a', 'b', 'c'] })).toBeCloseTo(Math.LN2, 14);
  expect(cv.logLoss([0, 1], [1, 1])).toBeCloseTo(26 * Math.LN2, 12);
});

it('gives an absent class no weight in a weighted area', () => {
  const scores = [0.1, 0.6, 0.5, 0.9].map((p) => [1 - p, p, 0]);
  expect(cv.rocAucScore([0, 0, 1, 1], scores, { multiClass: 'ovr', average: 'weighted', labels: [0, 1, 2] })).toBe(
    0.75,
  );
});

describe('where a metric is undefined', () => {
  it('counts 0 / 0 as 0 with a warning, unless zeroDivision is set', () => {
    expect(cv.precisionScore([0, 1], [0, 0], { zeroDivision: 0 })).toBe(0);
    expect(cv.f1Score([0, 0], [0, 0], { zeroDivision: 1 })).toBe(1);
    expect(warnings()).toEqual([]);
    expect(cv.precisionScore([0, 1], [0, 0])).toBe(0);
    expect(warnings('VOXLEARN_UNDEFINED_SCORE')).toEqual([expect.stringContaining('0 / 0 for 1')]);
  });

  it('falls back on the plain mean if no class that is weighted has a true sample', () => {
    expect(cv.precisionScore([0, 0], [1, 1], { labels: [1, 2], average: 'weighted', zeroDivision: 1 })).toBe(0.5);
  });

  it('gives NaN and a warning for the area of one class, and for R² of one sample', () => {
    expect([cv.rocAucScore([1, 1], [0.2, 0.4]), cv.r2Score([1], [1])]).toEqual([NaN, NaN]);
    expect(warnings('VOXLEARN_UNDEFINED_SCORE')).toHaveLength(2);
  });

  it('scores a constant target 1 or 0, even where its mean would be rounded', () => {
    const truth = [0.1, 0.1, 0.1].map((value) => [value, value]);
    const predicted = [0.1, 0.1, 0.2].map((value) => [0.1, value]);
    expect(Array.from(cv.r2Score(truth, predicted, { multioutput: 'raw_values' }))).toEqual([1, 0]);
    expect(cv.r2Score(truth, predicted, { multioutput: 'variance_weighted' })).toBe(0.5);
    const unforced = cv.r2Score(truth, predicted, { multioutput: 'raw_values', forceFinite: false });
    expect(Array.from(unforced)).toEqual([NaN, -Infinity]);
    expect(cv.r2Score([7, 0.1, 0.1, 0.1], [0, 0, 0, 0], { sampleWeight: [0, 1, 1, 1] })).toBe(0);
  });
});

it('warns of a posLabel that an average ignores', () => {
  cv.f1Score(data.two, data.twoPred, { average: 'macro', posLabel: 'face' });
  expect(warnings('VOXLEARN_IGNORED_OPTION')).toEqual([expect.stringContaining('ignores posLabel')]);
});

it.each([
  [() => cv.f1Score(data.two, data.twoPred), "{ posLabel: 'house' }, or set average"],
  [() => cv.f1Score(['a'], ['a']), "{ posLabel: 'a' }"],
  [() => cv.f1Score([0, 2], [0, 2]), 'posLabel is 1, but the classes are 0, 2'],
  [() => cv.recallScore(data.three, data.three), "there are 3 classes. Set average to 'macro'"],
  [() => cv.accuracyScore([1, 2], ['1', '2']), "yTrue holds numbers, such as 1, but yPred holds strings, such as '1'"],
  [() => cv.accuracyScore([1, 2], [1]), 'yTrue has 2 samples, but yPred has 1'],
  [() => cv.accuracyScore([], []), 'yTrue is empty'],
  [() => cv.accuracyScore([0, 1], [0.2, 0.9]), 'yPred holds 0.2, but this metric needs classes'],
  [() => cv.accuracyScore([0, null], [0, 1]), 'yTrue[1] is null'],
  [() => cv.accuracyScore([0, 1], [0, 1], { sampleWeight: [1] }), 'sampleWeight has 1'],
  [() => cv.accuracyScore([0, 1], [0, 1], { sample_weight: [1, 1] }), 'Did you mean sampleWeight?'],
  [() => cv.balancedAccuracyScore([1, 1], [0, 1], { adjusted: true }), 'yTrue has one class'],
  [() => cv.confusionMatrix([0, 1], [0, 1], { labels: ['0', '1'] }), 'labels holds strings'],
  [() => cv.confusionMatrix([0, 1], [0, 1], { labels: [0, 0] }), 'each once'],
  [() => cv.confusionMatrix([0, 1], [0, 1], { labels: [2] }), 'yTrue holds none of them'],
  [() => cv.rocAucScore(data.three, data.probabilities), "Set multiClass to 'ovr' or 'ovo'"],
  [() => cv.rocAucScore(data.three, data.decisions), 'yScore has 1 column, but the classes are'],
  [() => cv.rocAucScore(data.two, data.twoPred), 'yScore[0] is'],
  [() => cv.rocAucScore(data.two, data.decisions, { average: null }), 'two classes have only one area'],
  [() => cv.rocAucScore(data.three, data.probabilities, { multiClass: 'ovr', maxFpr: 0.5 }), 'maxFpr is for two'],
  [() => cv.rocAucScore(data.three, data.probabilities, { multiClass: 'ovo', average: null }), "'ovo' does not have"],
  [() => cv.rocAucScore(data.three, data.probabilities, { multiClass: 'ovo', sampleWeight: weights }), 'takes no'],
  [() => cv.logLoss(data.three, data.probabilities, { labels: ['c', 'b', 'a'] }), 'sorted as the columns'],
  [() => cv.logLoss([0, 1], [-0.5, 0.5]), 'Row 0 of yProba is -0.5'],
  [() => cv.logLoss([0], [[0.2, 0.2]], { labels: [0, 1] }), 'add up to 1'],
  [() => cv.logLoss([1, 1], [0.5, 0.5]), 'List both classes in labels'],
  [() => cv.r2Score([1, 2], [1, NaN]), 'yPred'],
  [() => cv.r2Score(data.values, data.columnPred), 'yTrue has 3 targets, but yPred has 1'],
  [() => cv.r2Score(data.values, data.valuesPred, { multioutput: [1, 2] }), 'multioutput has 2 weights'],
  [() => cv.meanSquaredError([1], [1], { multioutput: 'variance_weighted' }), 'multioutput is'],
  [() => cv.meanAbsoluteError([1], Promise.resolve([1])), 'is an await missing?'],
])('refuses %s', (call, message) => {
  expect(call).toThrow(message);
});
