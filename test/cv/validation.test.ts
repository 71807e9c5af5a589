import { writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { mean, range } from '../../src/core/arrays.js';
import {
  crossValPredict,
  crossValScore,
  Decoder,
  DecoderRegressor,
  GroupKFold,
  indexImg,
  KFold,
  LeaveOneGroupOut,
  NiftiLabelsMasker,
  NiftiMasker,
  saveImg,
  ShuffleSplit,
  threadExecutor,
} from '../../src/index.js';
import {
  ages,
  expectClose,
  image,
  noise,
  noiseMatrix,
  recorded,
  scaling,
  study,
  temporaryFile,
  warnings,
} from '../support/index.js';

const { bold, mask, y, groups } = study({ effect: 0.2 });
const decoder = (options = {}) => new Decoder({ mask, screeningPercentile: 50, ...options });
const at = (values, places) => Array.from(places, (place) => values[place]);

it('gives the scores of scikit-learn’s cross_val_score on nilearn’s decoder', async () => {
  expectClose(await crossValScore(decoder({ cv: 3 }), bold, y, { cv: 4 }), recorded('estimators').nested);
});

describe('equals a loop of fit and decisionFunction', () => {
  /** A bright block whose edge dims from run to run, so that each fold computes another mask. */
  const fading = image(
    bold.shape,
    (x, y, z, t) => bold.data[x + 7 * (y + 6 * (z + 5 * t))] * Number(x > 0 && x < 6 && (y < 4 || groups[t] === y - 3)),
    bold.affine,
  );
  const atlas = image([7, 6, 5], (x, y) => 1 + x + 7 * (y % 2), scaling(25));

  it.each([
    ['screened', () => ({}), bold],
    ['on the training scale', () => ({ standardizeOn: 'train', estimator: 'ridge_classifier' }), bold],
    [
      'with a mask of each fold’s own',
      () => ({
        mask: new NiftiMasker({
          maskStrategy: 'epi',
          maskArgs: { opening: false, lowerCutoff: 0.5, upperCutoff: 0.6 },
          standardize: true,
        }),
      }),
      fading,
    ],
    [
      'with runs and confounds',
      (runs) => ({
        mask: new NiftiMasker({ maskImg: mask, runs, detrend: true, standardize: true, highVarianceConfounds: true }),
      }),
      bold,
    ],
    ['with an atlas', () => ({ mask: new NiftiLabelsMasker({ labelsImg: atlas, standardize: true }) }), bold],
  ])('%s', async (_, optionsFor, imgs) => {
    const expected = [];
    for (const { train, test } of new LeaveOneGroupOut().split(y, null, { groups })) {
      const fitted = await decoder(optionsFor(at(groups, train))).fit(await indexImg(imgs, train), at(y, train), {
        groups: at(groups, train),
      });
      expected.push(...(await fitted.decisionFunction(await indexImg(imgs, test))));
    }
    for (const executor of [null, threadExecutor()]) {
      const decisions = await crossValPredict(decoder({ ...optionsFor(groups), executor }), imgs, y, {
        groups,
        method: 'decision_function',
      });
      expect(Array.from(decisions)).toEqual(expected);
    }
  });
});

it.each([{ mask: image([14, 12, 10], (x) => Number(x > 4), scaling(12.5)) }, { mask: null, maskStrategy: 'epi' }])(
  'reads the images once',
  async (options) => {
    const path = temporaryFile('bold.nii.gz');
    await saveImg(
      image(
        [14, 12, 10, 48],
        (x, y, z, t) =>
          bold.data[(x >> 1) + 7 * ((y >> 1) + 6 * ((z >> 1) + 5 * t))] * Number(Math.hypot(x - 7, y - 6, z - 5) < 4.5),
        scaling(12.5),
      ),
      path,
    );
    // The file is gone as soon as its last volume has been read.
    const onProgress = ({ done, total }) => done === 48 && total === 48 && writeFileSync(path, '');
    expect(await crossValScore(decoder(options), path, y, { groups, onProgress })).toHaveLength(4);
  },
);

it.each([2, 8])('scores %d classes of noise at chance, where cvScores_ does not', async (classes) => {
  const labels = Array.from(range(96), (sample) => sample % classes);
  const options = { cv: 3, scoring: 'accuracy', screeningNFeatures: 10 };
  const nested = [];
  const optimistic = [];
  for (const seed of range(12)) {
    const X = noiseMatrix(96, 300, seed + 1);
    nested.push(mean(await crossValScore(new Decoder(options), X, labels, { cv: 4 })));
    optimistic.push(mean((await new Decoder(options).fit(X, labels)).cvScores_[0]));
  }
  const standardError = Math.sqrt(((1 / classes) * (1 - 1 / classes)) / (12 * 96));
  expect(Math.abs(mean(nested) - 1 / classes)).toBeLessThan(2.5 * standardError);
  if (classes === 8) expect(mean(optimistic)).toBeGreaterThan(0.7);
});

it.each([Decoder, DecoderRegressor])(
  'never lets a fold’s labels change the model that is applied to it (%#)',
  async (Class) => {
    const [method, labels] = Class === Decoder ? ['decisionFunction', y] : ['predict', ages(bold)];
    const predict = (given) =>
      crossValPredict(new Class({ mask, screeningPercentile: 50 }), bold, given, { groups, method });
    const before = await predict(labels);
    const after = await predict(labels.map((label, sample) => (groups[sample] === 2 ? 1 - label : label)));
    before.forEach((value, sample) => expect(value === after[sample]).toBe(groups[sample] === 2));
  },
);

describe('folds', () => {
  it('are the groups by default, and a number that splits them is warned of once', async () => {
    expect(await crossValScore(decoder(), bold, y, { groups })).toHaveLength(4);
    expect(await crossValScore(decoder({ cv: 3 }), bold, y)).toHaveLength(5);
    await crossValScore(decoder(), bold, y, { groups, cv: new KFold({ nSplits: 4 }) });
    expect(warnings()).toEqual([]);
    expect(await crossValScore(decoder(), bold, y, { groups, cv: 3 })).toHaveLength(3);
    expect(warnings('VOXLEARN_LEAKY_FOLD')).toEqual([expect.stringContaining('split 2 groups (1, 2)')]);
  });

  it('may come in any order', async () => {
    const folds = new KFold({ nSplits: 3 }).split(48);
    const reversed = folds.map(({ train, test }) => ({ train: train.toReversed(), test: test.toReversed() }));
    const predict = (cv) => crossValPredict(decoder({ cv: 3 }), bold, y, { cv, method: 'decisionFunction' });
    expect(await predict(reversed)).toEqual(await predict(folds));
  });

  it.each([
    [{}, { groups, cv: new GroupKFold({ nSplits: 5 }) }, y, 'cannot make 5 folds from 4 groups'],
    [
      {},
      { groups: groups.map((group) => group >> 1) },
      y,
      'In the training set of fold 0: Leaving one group out needs 2 groups',
    ],
    [{}, { groups }, y.with(0, 2), 'Fold 0 has no training sample of the class 2'],
    [{}, {}, y.with(0, NaN), 'y[0] is NaN'],
    [{}, {}, ages(bold), 'looks continuous'],
    [{}, { scoring: 'r2' }, y, 'no score of a classifier'],
    [{}, { groups: [1] }, y, 'groups has 1 label'],
    [{ cv: new KFold().split(48) }, {}, y, "The decoder's own cv is a list of folds"],
  ])('are refused %#', async (options, call, labels, message) => {
    await expect(crossValScore(decoder(options), bold, labels, call)).rejects.toThrow(message);
  });

  it('must test each sample once to give predictions', async () => {
    await expect(crossValPredict(decoder(), bold, y, { cv: new ShuffleSplit({ randomState: 0 }) })).rejects.toThrow(
      'test every sample once',
    );
  });
});

describe('the score', () => {
  it('is the decoder’s own, but accuracy for several classes', async () => {
    const three = study({ classes: 3, effect: 0.2 });
    const score = (own, labels, imgs, scoring) => crossValScore(decoder(own), imgs, labels, { groups, scoring });
    expect(await score({}, y, bold)).toEqual(await score({}, y, bold, 'roc_auc'));
    expect(await score({}, three.y, three.bold)).toEqual(await score({}, three.y, three.bold, 'accuracy'));
    expect(await score({ scoring: 'roc_auc' }, three.y, three.bold)).toEqual(
      await score({}, three.y, three.bold, 'roc_auc'),
    );
  });

  it('may be a function', async () => {
    const scoring = (model, X, labels) =>
      mean(model.predict(X).map((label, sample) => Number(label === labels[sample])));
    expectClose(
      await crossValScore(decoder(), bold, y, { groups, scoring }),
      await crossValScore(decoder(), bold, y, { groups, scoring: 'accuracy' }),
    );
  });

  it('comes with a warning when each held-out group is of one class', async () => {
    const subjects = y.map((_, sample) => sample % 8);
    const clear = study();
    await crossValScore(decoder({ scoring: 'accuracy' }), clear.bold, y, { groups: subjects });
    expect(warnings()).toEqual(['VOXLEARN_BATCH_STANDARDIZATION']);
    expect(
      mean(
        await crossValScore(decoder({ scoring: 'accuracy', standardizeOn: 'train' }), clear.bold, y, {
          groups: subjects,
        }),
      ),
    ).toBeGreaterThan(0.9);
  });
});

it('predicts labels and probabilities, and leaves the decoder unfitted', async () => {
  const model = decoder({ estimator: 'logistic' });
  const names = y.map((code) => 'ab'[code]);
  const probabilities = await crossValPredict(model, bold, names, { groups, method: 'predict_proba' });
  expect(await crossValPredict(model, bold, names, { groups })).toEqual(
    probabilities.getColumn(1).map((share) => 'ab'[Number(share > 0.5)]),
  );
  expect(model.isFitted).toBe(false);
  await expect(crossValPredict(decoder(), bold, y, { method: 'predictProba' })).rejects.toThrow(
    'Only a logistic estimator',
  );
});

it('validates any object with clone, fit and predict, on any list', async () => {
  class Nearest {
    clone = () => new Nearest();
    fit(values, labels) {
      this.known = values.map((value, sample) => [value, labels[sample]]);
    }
    predict = (values) =>
      values.map((value) => this.known.toSorted(([a], [b]) => Math.abs(a - value) - Math.abs(b - value))[0][1]);
  }
  const values = Array.from(noise(30), (value, sample) => 10 * (sample % 3) + value);
  expect(
    Array.from(
      await crossValScore(
        new Nearest(),
        values,
        values.map((_, sample) => 'xyz'[sample % 3]),
      ),
    ),
  ).toEqual([1, 1, 1, 1, 1]);
  expect(mean(await crossValScore(new Nearest(), values, values))).toBeGreaterThan(0.99);
  await expect(crossValScore(new Nearest(), values, y.slice(0, 30), { scoring: 'roc_auc' })).rejects.toThrow(
    'has no decisionFunction',
  );
  await expect(crossValScore('svc', values, values)).rejects.toThrow("The estimator is 'svc'");
});

it('can be aborted', async () => {
  const controller = new AbortController();
  const onProgress = ({ stage }) => stage === 'folds' && controller.abort(new Error('enough'));
  await expect(crossValScore(decoder(), bold, y, { groups, onProgress, signal: controller.signal })).rejects.toThrow(
    'enough',
  );
});
