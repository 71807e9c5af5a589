import { describe, expect, it } from 'vitest';
import { CLASSIFICATION_SCORES, REGRESSION_SCORES, SCORES } from '../../src/cv/scores.js';
import { Matrix } from '../../src/index.js';
import { recorded } from '../support/index.js';

const score = (name, truth, decisions) =>
  SCORES[name]({ truth: Float64Array.from(truth), decisions: Matrix.from(decisions) });

describe.each(['two', 'three'])('with %s classes and tied values', (classes) => {
  const { truth, decisions, scores } = recorded('cv')[classes];

  it.each(Object.keys(CLASSIFICATION_SCORES))("%s is scikit-learn's", (name) => {
    expect(score(name, truth, decisions)).toBeCloseTo(scores[name], 9);
  });
});

it.each(Object.keys(REGRESSION_SCORES))("%s is scikit-learn's", (name) => {
  const { truth, decisions, scores } = recorded('cv').values;
  expect(score(name, truth, decisions) / scores[name]).toBeCloseTo(1, 8);
});

it('has no R² for one sample, and 0 for a truth that does not vary', () => {
  expect(score('r2', [1], [[2]])).toBeNaN();
  expect(score('r2', [1, 1], [[1], [2]])).toBe(0);
});

it('has no area under the curve for one class, and a precision of 0 without a positive prediction', () => {
  expect(score('roc_auc', [1, 1], [[1], [2]])).toBeNaN();
  expect(score('precision', [0, 1], [[-1], [-2]])).toBe(0);
});

it.each(Object.keys(SCORES))('%s counts a sample of weight 2 twice', (name) => {
  const { truth, decisions } = recorded('cv')[name in REGRESSION_SCORES ? 'values' : 'three'];
  const weights = Float64Array.from(truth, (_, sample) => (sample * sample) % 5);
  const repeated = (rows) => rows.flatMap((row, sample) => Array(weights[sample]).fill(row));
  const weighted = SCORES[name]({ truth: Float64Array.from(truth), decisions: Matrix.from(decisions), weights });
  expect(weighted).toBeCloseTo(score(name, repeated(truth), repeated(decisions)), 10);
});

it('averages a regression score over the targets', () => {
  const predicted = new Matrix(2, 2, [1, 12, 3, 24]);
  expect(score('neg_mean_absolute_error', [1, 10, 2, 20], predicted)).toBe(-(0.5 + 3) / 2);
});

it('leaves a class that is neither true nor predicted out of a macro average, and one that is not true out of the balanced accuracy', () => {
  const decisions = [0, 1, 2].map((code) => [0, 1, 2, 3].map((column) => Number(column === code)));
  expect(score('recall_macro', [0, 1, 1], decisions)).toBe((1 + 0.5 + 0) / 3);
  expect(score('balanced_accuracy', [0, 1, 1], decisions)).toBe((1 + 0.5) / 2);
});

it('scores the class that is named positive', () => {
  const outcome = { truth: Int32Array.of(0, 0, 1), decisions: new Matrix(3, 1, [-1, 1, 1]) };
  expect([0, 1].map((positive) => SCORES.recall({ ...outcome, positive }))).toEqual([0.5, 1]);
});
