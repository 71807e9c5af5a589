// The chance level, the interval and the bias correction, each against a value worked out by hand.
import { describe, expect, it } from 'vitest';
import { evaluateDecoder, KFold, PredefinedSplit } from '../../src/index.js';
import { expectClose } from '../support/index.js';

/** Predicts what the first column says, and takes the second as the probability of the second class. */
function echo(estimatorType) {
  const model = {
    estimatorType,
    clone: () => model,
    fit: () => model,
    predict: (rows) => rows.map(([prediction]) => prediction),
    predictProba: (rows) => rows.map(([, probability]) => [1 - probability, probability]),
  };
  return model;
}

const evaluate = (type, predictions, y, options) =>
  evaluateDecoder(
    echo(type),
    predictions.map((value) => [value, 0.25 + value / 2]),
    y,
    options,
  );
const repeat = (values, times) => Array(times).fill(values).flat();

describe('the chance level', () => {
  const two = repeat([0, 0, 0, 1], 10);
  const three = repeat([0, 0, 0, 1, 1, 2], 10);

  it.each([
    ['accuracy', two, 0.75],
    ['accuracy', three, 0.5],
    ['balanced_accuracy', two, 0.5],
    ['balanced_accuracy', three, 1 / 3],
    ['roc_auc', two, 0.5],
    ['f1', two, 0.25],
    ['precision', two, 0.25],
    ['recall', two.map((label) => label + 1), 0.75],
    ['f1_macro', two, 0.5],
    ['recall', three, 1 / 3],
    // 0.75 ln 0.75 + 0.25 ln 0.25
    ['neg_log_loss', two, -0.5623351446],
  ])('of %s (%#)', async (scoring, y, chance) => {
    expect((await evaluate('classifier', y, y, { scoring })).chance).toBeCloseTo(chance, 9);
  });

  it('counts only the samples that are tested', async () => {
    const cv = new PredefinedSplit({
      testFold: two.map((label, sample) => (label === 1 || sample % 4 === 0 ? (sample % 8) >> 2 : -1)),
    });
    expect((await evaluate('classifier', two, two, { cv })).chance).toBe(0.5);
  });

  // The halves have means 3 and 8, and medians 2 and 5. Each predicts the other.
  const values = [1, 2, 6, 4, 5, 15];

  it.each([
    ['r2', 0],
    ['explained_variance', 0],
    // |1 − 5|, |2 − 5|, |6 − 5| and |4 − 2|, |5 − 2|, |15 − 2|
    ['neg_mean_absolute_error', -(8 / 3 + 18 / 3) / 2],
    // 49, 36, 4 and 1, 4, 144
    ['neg_mean_squared_error', -(89 / 3 + 149 / 3) / 2],
    ['neg_root_mean_squared_error', -Math.sqrt((89 + 149) / 6)],
  ])('of %s', async (scoring, chance) => {
    expect((await evaluate('regressor', values, values, { scoring, cv: 2 })).chance).toBeCloseTo(chance, 12);
  });
});

describe('the interval', () => {
  const y = repeat([0, 1], 40);
  const cv = new KFold({ nSplits: 4 });
  /** So many of each fold's 20 predictions are wrong. */
  const withErrors = (errors, labels = y) =>
    labels.map((label, sample) => (sample % 20 < errors[Math.floor(sample / 20)] ? 1 - label : label));
  /** Wilson's interval, from the roots of (p̂ − p)² = q² p (1 − p) / n. */
  function wilson(share, n, q) {
    const a = 1 + (q * q) / n;
    const b = -2 * share - (q * q) / n;
    return [-1, 1].map((sign) => (-b + sign * Math.sqrt(b * b - 4 * a * share * share)) / (2 * a));
  }

  it('is the t interval with the variance times 1/k + n_test/n_train', async () => {
    // Accuracies of 0.7, 0.6, 0.6 and 0.5: s² = 0.02 / 3. The 97.5% point of t with 3 degrees of freedom is 3.182446305.
    const half = 3.182446305 * Math.sqrt((0.02 / 3) * (1 / 4 + 20 / 60));
    const { score, interval } = await evaluate('classifier', withErrors([6, 8, 8, 10]), y, { cv });
    expectClose([score, ...interval], [0.6, 0.6 - half, 0.6 + half], 1e-8);
  });

  it('is the binomial one where the folds agree', async () => {
    // The 97.5% point of t with 79 degrees of freedom.
    const { interval } = await evaluate('classifier', withErrors([4, 4, 4, 4]), y, { cv });
    expectClose(interval, wilson(0.8, 80, 1.99045021), 1e-8);
  });

  it('rests on the smaller class for a balanced score', async () => {
    // Classes of 60 and 20 count as 2² / (1/60 + 1/20) = 60 samples. The 95% point of t with 59 degrees of freedom.
    const skewed = repeat([0, 0, 0, 1], 20);
    const { interval } = await evaluate('classifier', withErrors([4, 4, 4, 4], skewed), skewed, {
      cv,
      scoring: 'balanced_accuracy',
      confidence: 0.9,
    });
    expectClose(interval, wilson(0.8, 60, 1.671093032), 1e-8);
  });

  it('stays within the range of the score', async () => {
    expect((await evaluate('classifier', withErrors([0, 20, 0, 20]), y, { cv })).interval).toEqual([0, 1]);
    const values = [1, 2, 3, 4, 5, 6];
    const highOf = async (scoring) =>
      (await evaluate('regressor', [1, 2, 3, 5, 6, 7], values, { cv: 2, scoring })).interval[1];
    expect(await highOf('r2')).toBeLessThan(1);
    // Of the six errors, three are 1. Without one sample their mean is 3/5 or 2/5, so the jackknife's variance of its
    // logarithm is 5 (ln(3/2) / 2)². Six tested samples over three in training widen that 3 times, and t(5) is 2.5706.
    expect(await highOf('neg_mean_absolute_error')).toBeCloseTo(
      -0.5 * Math.exp((-2.57058184 * Math.sqrt(15) * Math.log(1.5)) / 2),
      7,
    );
  });
});

it('pools the held-out predictions, and corrects each fold by the line of the others', async () => {
  // The first half lies on 2 + y / 2, and the second on 1 + y / 4.
  const y = [0, 2, 4, 6, 0, 4, 8, 12];
  const { pooledScore, line, folds } = await evaluate('regressor', [2, 3, 4, 5, 1, 2, 3, 4], y, { cv: 2 });
  // Squared errors add up to 100, and squares about the mean of 4.5 to 118. The sum of products about the means is 24.
  expectClose(
    [pooledScore, line.slope, line.intercept, line.r],
    [1 - 100 / 118, 24 / 118, 3 - (4.5 * 24) / 118, 24 / Math.sqrt(118 * 12)],
    1e-12,
  );
  expectClose(
    folds.map(({ corrected }) => corrected),
    [
      [4, 8, 12, 16],
      [-2, 0, 2, 4],
    ],
    1e-12,
  );
});
