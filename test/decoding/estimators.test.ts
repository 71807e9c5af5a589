import { describe, expect, it } from 'vitest';
import { Decoder, DecoderRegressor, indexImg, load, Matrix } from '../../src/index.js';
import { modelFor } from '../../src/models/shorthands.js';
import { ages, expectClose, noise, noiseMatrix, recorded, study, temporaryFile, warnings } from '../support/index.js';

const expected = recorded('estimators');
const { bold, mask, y, groups } = study();
const base = { mask, cv: 3, screeningPercentile: 50 };
const fit = (options, labels = y) => new Decoder({ ...base, ...options }).fit(bold, labels);
const regress = (options, values = ages(bold), more = {}) =>
  new DecoderRegressor({ ...base, ...options }).fit(bold, values, more);

it.each(Object.entries(expected.decoders))('equals nilearn: %s', async (_, { data, options, regresses, ...peer }) => {
  const own = study(data);
  const decoder = new (regresses ? DecoderRegressor : Decoder)({ ...base, mask: own.mask, ...options });
  await decoder.fit(own.bold, regresses ? ages(own.bold) : own.y);
  expectClose(decoder.coef_, peer.coef, 1e-4);
  expectClose(Object.values(decoder.cvScores_), peer.scores, 1e-5);
  const outputs = await decoder[regresses ? 'predict' : 'decisionFunction'](own.bold);
  expectClose((outputs.to2DArray?.() ?? outputs).slice(0, 6), peer.outputs, 1e-4);
  const params = Object.values(decoder.cvParams_).at(-1);
  for (const [name, values] of Object.entries(peer.params)) expectClose(params[name.replace('_s', 'S')], values, 1e-7);
  expect(warnings('VOXLEARN_NOT_CONVERGED')).toEqual([]);
});

describe('arguments', () => {
  it('weighs classes by their own labels', async () => {
    const names = y.map((code) => ['face', 'house'][code]);
    const weighted = (classWeight, labels) =>
      fit({ estimatorArgs: { class_weight: classWeight }, paramGrid: { C: [1e-3] } }, labels);
    const byName = await weighted({ house: 3 }, names);
    expect(byName.coef_).toEqual((await weighted({ 1: 3, '-1': 1 }, names)).coef_);
    expect(byName.coef_).toEqual(
      (
        await weighted(
          { 2: 3 },
          y.map((code) => code + 1),
        )
      ).coef_,
    );
    expect(byName.intercept_[0]).toBeGreaterThan((await weighted(null, names)).intercept_[0] + 0.01);
    await expect(weighted({ cat: 3 }, names)).rejects.toThrow("the classes are 'face', 'house'");
  });

  it('warns of an argument that the grid overrides, and uses it under an empty grid', async () => {
    await fit({ estimatorArgs: { C: 1e-3 } });
    expect(warnings()).toEqual(['VOXLEARN_IGNORED_OPTION']);
    const decoder = await fit({ estimatorArgs: { C: 1e-3 }, paramGrid: {} });
    expect(decoder.coef_).toEqual((await fit({ paramGrid: { C: [1e-3] } })).coef_);
    expect([decoder.cvParams_[0], warnings().length]).toEqual([{}, 1]);
  });

  it('leaves the options as they were when the estimator does not suit the grid', () => {
    const decoder = new Decoder({ paramGrid: { C: [1] } });
    expect(() => decoder.setParams({ estimator: 'ridge_classifier' })).toThrow(
      "paramGrid for 'ridge_classifier' has no option 'C'",
    );
    expect(decoder.getParams().estimator).toBe('svc');
  });

  it.each(['svc_l1', 'logistic', 'logistic_l1'])('%s warns when maxIter stops it early', async (estimator) => {
    await fit({ estimator, estimatorArgs: { maxIter: 1 } });
    expect(warnings()).toEqual(['VOXLEARN_NOT_CONVERGED']);
  });

  it('so does svr', async () => {
    await regress({ estimatorArgs: { maxIter: 1 } });
    expect(warnings()).toEqual(['VOXLEARN_NOT_CONVERGED']);
  });

  it.each([
    [{ screeningNFeatures: 206 }, { screeningPercentile: null }, "more than the mask's 205 voxels"],
    [{ scoring: 'neg_log_loss' }, {}, 'needs the probabilities of a logistic estimator'],
    [{ estimator: 'logistic', estimatorArgs: { cv: 17 } }, {}, 'only 16 samples in its larger class'],
  ])('refuses %o', async (options, more, message) => {
    await expect(fit({ ...options, ...more })).rejects.toThrow(message);
  });

  it('keeps screeningNFeatures unless a percentile is set too', async () => {
    const kept = async (options) =>
      (
        await new Decoder({ mask, cv: [{ train: [...y.keys()].slice(4), test: [0, 1, 2, 3] }], ...options }).fit(
          bold,
          y,
        )
      ).coef_.data.filter(Boolean).length;
    expect([await kept({ screeningNFeatures: 7 }), warnings()]).toEqual([7, []]);
    expect([await kept({ screeningNFeatures: 7, screeningPercentile: 50 }), warnings()]).toEqual([
      60,
      ['VOXLEARN_IGNORED_OPTION'],
    ]);
  });
});

describe('probabilities', () => {
  it('are the logistic function of the decision values', async () => {
    const decoder = await fit({ estimator: 'logistic' });
    const second = Array.from(await decoder.decisionFunction(bold), (odds) => 1 / (1 + Math.exp(-odds)));
    expectClose(
      await decoder.predictProba(bold),
      second.map((share) => [1 - share, share]),
      1e-12,
    );
  });

  it('add up to 1 over several classes, and favour the predicted one', async () => {
    const three = study({ classes: 3 });
    const decoder = await new Decoder({ ...base, estimator: 'logistic_l1', paramGrid: { Cs: [1] } }).fit(
      three.bold,
      three.y,
    );
    const rows = (await decoder.predictProba(three.bold)).to2DArray();
    expectClose(
      rows.map(([a, b, c]) => a + b + c),
      three.y.map(() => 1),
      1e-12,
    );
    expect(rows.map((row) => row.indexOf(Math.max(...row)))).toEqual(await decoder.predict(three.bold));
  });

  it('are refused for other estimators', async () => {
    await expect((await fit({})).predictProba(bold)).rejects.toThrow('Only a logistic estimator');
  });
});

describe('dummies', () => {
  const skewed = y.map((_, sample) => 'aaab'[sample % 4]);

  it('have no weights, and guess by the strategy', async () => {
    const prior = await fit({ estimator: 'dummy_classifier', estimatorArgs: { strategy: 'prior' } }, skewed);
    expect([prior.coef_, prior.coefImg_, prior.patternImg_, prior.cvParams_]).toEqual([
      null,
      null,
      null,
      { a: {}, b: {} },
    ]);
    expectClose(prior.dummyOutput_, [[0.75, 0.25]]);
    expect([new Set(await prior.predict(bold)), prior.cvScores_.a]).toEqual([new Set('a'), [0.5, 0.5, 0.5]]);

    const guesses = await (await fit({ estimator: 'dummy_classifier' }, skewed)).predict(new Matrix(2000, 205));
    expect(guesses.filter((label) => label === 'a').length / 2000).toBeCloseTo(0.75, 1);
  });

  it('give a row for each of several classes', async () => {
    const decoder = await fit(
      { estimator: 'dummy_classifier', estimatorArgs: { strategy: 'most_frequent' } },
      y.map((_, sample) => 'abbc'[sample % 4]),
    );
    expectClose(decoder.dummyOutput_, [
      [0.75, 0.25],
      [0.5, 0.5],
      [0.75, 0.25],
    ]);
    expect(new Set(await decoder.predict(bold))).toEqual(new Set('b'));
  });

  it.each([
    [{}, 23.5],
    [{ strategy: 'quantile', quantile: 0 }, 16 / 3],
    [{ strategy: 'constant', constant: -2 }, -2],
  ])('predict one value for %o', async (estimatorArgs, value) => {
    const decoder = await regress({ estimator: 'dummy_regressor', estimatorArgs }, [...y.keys()]);
    expectClose(
      await decoder.predict(bold),
      y.map(() => value),
    );
  });
});

describe('DecoderRegressor', () => {
  it('predicts an image alike in any batch, and so keeps a batch’s mean', async () => {
    const decoder = await regress({});
    const values = ages(bold);
    const older = values.map((age) => age > 45);
    const all = await decoder.predict(bold);
    expectClose(
      await decoder.predict(await indexImg(bold, older)),
      all.filter((_, sample) => older[sample]),
      1e-12,
    );
    expect(Object.keys(decoder.coefImg_)).toEqual(['beta']);
    expect(await decoder.score(bold, values)).toBeGreaterThan(0.5);
  });

  it.each([
    [ages(bold).with(2, NaN), 'y[2] is NaN'],
    [y.map(String), "y holds text, such as '0'"],
    [y.map(() => 3), 'Every value of y is 3'],
    [ages(bold).map((age) => age / 1000), 'svr ignores errors up to epsilon, 0.1'],
  ])('refuses y %#', async (values, message) => {
    await expect(regress({}, values)).rejects.toThrow(message);
  });

  it('warns when each held-out group has one value, so that R² cannot choose', async () => {
    await regress(
      { cv: null },
      groups.map((group) => 10 * group),
      { groups },
    );
    expect(warnings('VOXLEARN_UNDEFINED_SCORE')).toEqual([expect.stringContaining('In 4 of the 4 folds')]);
  });

  it('suggests itself to a classifier that is given whole-number measurements', async () => {
    await expect(new Decoder({ mask }).fit(bold, [...y.keys()], { groups })).rejects.toThrow('use a regressor');
  });
});

describe('an estimator that is plugged in', () => {
  /** The difference of the two classes' means. */
  const centroid = (X, signs) =>
    X.transpose()
      .to2DArray()
      .map((column) => column.reduce((total, value, row) => total + value * signs[row], 0) / X.rows);
  const decide = (weights, X) =>
    X.to2DArray().map((row) => row.reduce((total, value, column) => total + value * weights[column], 0));

  class InPlace {
    async fit(X, signs) {
      this.weights = centroid(X, signs);
      return this;
    }
    decisionFunction(X) {
      return decide(this.weights, X);
    }
  }

  it('gives maps if it has weights, and the same decisions if it has only a function', async () => {
    const linear = await fit({ estimator: { fit: (X, signs) => ({ coef_: centroid(X, signs) }) } });
    const opaque = await fit({ estimator: Object.assign(new InPlace(), { clone: () => new InPlace() }) });
    expect(linear.coefImg_[0].shape).toEqual([7, 6, 5]);
    expect(await linear.predict(bold)).toEqual(y);
    expectClose(await opaque.decisionFunction(bold), await linear.decisionFunction(bold), 1e-12);
    for (const name of ['coef_', 'coefImg_', 'patternImg_']) expect(() => opaque[name]).toThrow('has no weight map');
    await expect(linear.save(temporaryFile('own.vxl'))).rejects.toThrow('its option estimator.fit is a function');
  });

  it('gets estimatorArgs with each point of the grid', async () => {
    const estimator = {
      fit: (X, signs, { sign, my_scale }) => ({ coef_: centroid(X, signs).map((weight) => sign * my_scale * weight) }),
    };
    const decoder = await fit({ estimator, estimatorArgs: { my_scale: 2 }, paramGrid: { sign: [1, -1] } });
    expect(decoder.cvParams_[0]).toEqual({ sign: [1, 1, 1] });
  });

  it.each([
    [new InPlace(), 'each fold would overwrite the one before'],
    [{ fit: () => 7 }, 'fit gave 7'],
    [{ fit: () => ({ coef_: [1, 2] }) }, 'one finite number for each of the 60 features'],
    [{ fit: () => ({ predict: async () => [] }) }, 'not be async'],
  ])('is refused when it breaks the interface %#', async (estimator, message) => {
    await expect(fit({ estimator })).rejects.toThrow(message);
  });
});

describe('svc_rbf', () => {
  const X = noiseMatrix(60, 4).to2DArray();
  const signs = X.map(([a, b]) => (Math.hypot(a, b) > 0.8 ? 1 : -1));

  it.each(Object.entries(expected.rbf))('gives scikit-learn’s decision values at a C of %s', async (C, decisions) => {
    const model = await modelFor('svc_rbf')
      .setParams({ C: Number(C) })
      .fit(X.slice(0, 40), signs.slice(0, 40));
    expectClose(await model.decisionFunction(Matrix.from(X.slice(40))), decisions, 0.02);
  });

  it('learns a ring, has no weight map, and can be saved', async () => {
    const points = Array.from(noise(200), (value, index) => [value, Math.sin(index * index)]);
    const labels = points.map(([a, b]) => Math.hypot(a, b) > 0.85);
    const decoder = await new Decoder({ estimator: 'svc_rbf', cv: 3, scoring: 'accuracy', standardize: false }).fit(
      points.slice(50),
      labels.slice(50),
    );
    expect(await decoder.score(points.slice(0, 50), labels.slice(0, 50))).toBeGreaterThan(0.9);
    expect(() => decoder.coefImg_).toThrow('has no weight map');
    const path = temporaryFile('rbf.vxl');
    await decoder.save(path);
    expect(await (await load(path)).decisionFunction(points)).toEqual(await decoder.decisionFunction(points));
  });
});
