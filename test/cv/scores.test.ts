import { describe, expect, it } from 'vitest';
import { CLASSIFICATION_SCORES } from '../../src/cv/scores.js';
import { Matrix } from '../../src/index.js';
import { recorded } from '../support/index.js';

const score = (name, truth, decisions) =>
  CLASSIFICATION_SCORES[name]({ truth: Int32Array.from(truth), decisions: Matrix.from(decisions) });

describe.each(['two', 'three'])('with %s classes and tied values', (classes) => {
  const { truth, decisions, scores } = recorded('cv')[classes];

  it.each(Object.keys(CLASSIFICATION_SCORES))("%s is scikit-learn's", (name) => {
    expect(score(name, truth, decisions)).toBeCloseTo(scores[name], 9);
  });
});

it('has no area under the curve for one class, and a precision of 0 without a positive guess', () => {
  expect(score('roc_auc', [1, 1], [[1], [2]])).toBeNaN();
  expect(score('precision', [0, 1], [[-1], [-2]])).toBe(0);
});
