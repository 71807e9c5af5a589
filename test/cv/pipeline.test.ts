import { expect, it, vi } from 'vitest';
import {
  ConnectivityMeasure,
  crossValPredict,
  crossValScore,
  Decoder,
  DecoderRegressor,
  evaluateDecoder,
  KFold,
  permutationTestScore,
  Pipeline,
  StratifiedKFold,
} from '../../src/index.js';
import { diagnosed, series } from '../support/cohorts.js';
import { expectClose, noiseMatrix } from '../support/index.js';

const tangent = () => new ConnectivityMeasure({ kind: 'tangent', vectorize: true });
const decoder = (options = {}) => new Decoder({ cv: 3, standardizeOn: 'train', ...options });
const { X, y } = diagnosed();
const at = (items, places) => Array.from(places, (place) => items[place]);

it('learns the reference point and the classifier from the training subjects of each fold', async () => {
  const folds = new StratifiedKFold({ nSplits: 3 }).split(X, y);
  const wanted = [];
  for (const { train, test } of folds) {
    const measure = tangent();
    const model = await decoder().fit(await measure.fitTransform(at(X, train)), at(y, train));
    (await model.decisionFunction(await measure.transform(at(X, test)))).forEach(
      (value, place) => (wanted[test[place]] = value),
    );
  }
  const pipeline = new Pipeline([tangent(), decoder()]);
  expectClose(await crossValPredict(pipeline, X, y, { cv: folds, method: 'decisionFunction' }), wanted);
  const leaky = await crossValPredict(decoder(), await tangent().fitTransform(X), y, {
    cv: folds,
    method: 'decisionFunction',
  });
  expect(() => expectClose(leaky, wanted, 1e-4)).toThrow();
  expect([...(await crossValScore(pipeline, X, y, { cv: 3 }))]).toEqual([1, 1, 1]);
  expect(pipeline.isFitted || pipeline.getParams().steps.some((step) => step.isFitted)).toBe(false);
});

it("uses the last step's score and probabilities, groups, and a scoring function on the whole pipeline", async () => {
  const weak = diagnosed(24, { weakened: 0.62 });
  const pipeline = new Pipeline([tangent(), decoder({ estimator: 'logistic', paramGrid: { Cs: [1] } })]);
  const groups = y.map((_, subject) => Math.floor(subject / 8));
  const scores = (scoring) =>
    crossValScore(pipeline.clone().setParams({ decoder__cv: null }), weak.X, y, { groups, scoring });
  expectClose(await scores(null), await scores((model, subjects, labels) => model.score(subjects, labels)));
  expect(await scores(null)).not.toEqual(await scores('accuracy'));
  expect((await crossValScore(pipeline, X, y, { cv: 2, scoring: 'neg_log_loss' })).every((score) => score > -0.5)).toBe(
    true,
  );
  expect((await (await pipeline.fit(X, y)).predictProba(X)).columns).toBe(2);
});

it('predicts a number', async () => {
  const links = Array.from({ length: 30 }, (_, subject) => ((subject * 7) % 30) / 40);
  const subjects = links.map((link, seed) => series(150, 5, seed + 1, { link }).to2DArray());
  const pipeline = new Pipeline([tangent(), new DecoderRegressor({ estimator: 'ridge', cv: 3 })]);
  expect(Math.min(...(await crossValScore(pipeline, subjects, links, { cv: 3 })))).toBeGreaterThan(0.8);
});

it('is evaluated as a decoder is', async () => {
  const { score, chance } = await evaluateDecoder(new Pipeline([tangent(), decoder()]), X, y, { cv: 3 });
  expect([score, chance]).toEqual([1, 0.5]);
});

it('transforms each fold once for all permutations, unless a step sees the labels', async () => {
  const fits = vi.spyOn(ConnectivityMeasure.prototype, 'fitTransform');
  const options = { cv: new KFold({ nSplits: 2 }), nPermutations: 9, scoring: 'accuracy' };
  const shared = await permutationTestScore(new Pipeline([tangent(), decoder()]), X, y, options);
  expect([shared.pValue, fits.mock.calls.length]).toEqual([0.1, 2]);
  const same = { clone: () => same, fit: vi.fn(), transform: (features) => features };
  expect(await permutationTestScore(new Pipeline([tangent(), same, decoder()]), X, y, options)).toEqual(shared);
  expect(same.fit).toHaveBeenCalledTimes(20);
});

it("keeps the user's own selection of features inside the folds, so that noise scores at chance", async () => {
  class Best {
    columns = [];
    clone = () => new Best();
    fit(features, labels) {
      const gaps = features
        .transpose()
        .to2DArray()
        .map((column) => Math.abs(column.reduce((total, value, row) => total + (labels[row] ? value : -value), 0)));
      this.columns = [...gaps.keys()].sort((a, b) => gaps[b] - gaps[a]).slice(0, 10);
    }
    transform = (features) => features.subMatrixColumn(this.columns);
  }
  const features = noiseMatrix(60, 1000);
  const labels = Array.from({ length: 60 }, (_, row) => row % 2);
  const accuracy = async (estimator, input) =>
    (await crossValScore(estimator, input, labels, { scoring: 'accuracy' })).reduce((a, b) => a + b) / 5;
  expect(await accuracy(new Pipeline([new Best(), decoder()]), features)).toBeLessThan(0.65);
  expect(await accuracy(decoder(), await new Pipeline([new Best()]).fitTransform(features, labels))).toBeGreaterThan(
    0.75,
  );
});

it('names its steps, sets their options, and gives the features that its last step sees', async () => {
  const given = tangent();
  const pipeline = new Pipeline([['edges', given], decoder()]).setParams({
    edges__kind: 'correlation',
    edges__discard_diagonal: true,
  });
  const features = await pipeline.fitTransform(X, y);
  expect([features.columns, given.getParams().kind, Object.keys(pipeline.namedSteps_)]).toEqual([
    15,
    'tangent',
    ['edges', 'decoder'],
  ]);
  expect(await pipeline.transform(X)).toEqual(features);
  expect([await pipeline.predict(X), pipeline.classes_]).toEqual([y, ['control', 'patient']]);
  expect(() => pipeline.setParams({ edge__kind: 'precision' })).toThrow("Its steps are 'edges', 'decoder'");
  expect(() => pipeline.setParams({ edges__kinds: 'precision' })).toThrow('Did you mean kind?');
});

it('nests', async () => {
  const flat = new Pipeline([tangent(), decoder()]);
  const nested = new Pipeline([new Pipeline([tangent()]), new Pipeline([decoder()])]);
  const options = { cv: 2, method: 'decisionFunction' };
  expectClose(await crossValPredict(nested, X, y, options), await crossValPredict(flat, X, y, options));
});

it('explains steps that do not fit together, and says where bad data is', async () => {
  expect(() => new Pipeline([decoder(), tangent()])).toThrow("'decoder' has no transform");
  expect(
    () =>
      new Pipeline([
        ['a', tangent()],
        ['a', decoder()],
      ]),
  ).toThrow('a name of its own');
  await expect(new Pipeline().fit(X, y)).rejects.toThrow('no steps');
  await expect(new Pipeline([tangent(), decoder()]).fit(X)).rejects.toThrow('needs y');
  await expect(crossValScore(new Pipeline([tangent()]), X, y)).rejects.toThrow('End it with a decoder');
  await expect(crossValScore(new Pipeline([new ConnectivityMeasure(), decoder()]), X, y)).rejects.toThrow(
    'vectorize: true',
  );
  await expect(new Pipeline([new ConnectivityMeasure(), decoder()]).fit(X, y)).rejects.toThrow('vectorize: true');
  const spoilt = X.with(17, X[17].clone().set(3, 2, NaN));
  await expect(crossValScore(new Pipeline([tangent(), decoder()]), spoilt, y)).rejects.toThrow(
    'In subject 17, region 2',
  );
});
