// Decoders with models as their estimator, their maps, and what they remember of a fit.
import { writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { mean } from '../../src/core/arrays.js';
import {
  crossValScore,
  Decoder,
  DecoderRegressor,
  DummyClassifier,
  ElasticNet,
  FREMClassifier,
  GaussianNB,
  GridSearchCV,
  LassoCV,
  LinearDiscriminantAnalysis,
  LinearSVC,
  load,
  LogisticRegression,
  LogisticRegressionCV,
  Matrix,
  NearestCentroid,
  PCA,
  Pipeline,
  Ridge,
  RidgeClassifierCV,
  RidgeCV,
  saveImg,
  SearchLight,
  SVC,
  SVR,
  threadExecutor,
} from '../../src/index.js';
import { ages, expectClose, image, noise, noiseMatrix, study, temporaryFile, warnings } from '../support/index.js';

const { bold, mask, y } = study();
const base = { mask, cv: 3, screeningPercentile: 50 };
const fit = (options, data = { bold, y }) => new Decoder({ ...base, ...options }).fit(data.bold, data.y);

describe('a shorthand', () => {
  it.each([
    ['svc', new LinearSVC()],
    ['svc_l1', new LinearSVC({ penalty: 'l1' })],
    ['logistic', new LogisticRegressionCV({ solver: 'liblinear', scoring: 'neg_log_loss' })],
    ['ridge_classifier', new RidgeClassifierCV()],
  ])('%s is its classifier', async (name, estimator) => {
    const [named, given] = await Promise.all([fit({ estimator: name }), fit({ estimator })]);
    expect([given.coef_, given.cvParams_]).toEqual([named.coef_, named.cvParams_]);
  });

  it.each([
    ['svr', new SVR({ kernel: 'linear' })],
    ['ridge', new RidgeCV()],
    ['lasso', new LassoCV()],
  ])('%s is its regressor', async (name, model) => {
    const coefOf = async (estimator) =>
      (await new DecoderRegressor({ ...base, estimator }).fit(bold, ages(bold))).coef_;
    expect(await coefOf(model)).toEqual(await coefOf(name));
  });

  it('cannot be turned into another by its arguments', () => {
    expect(() => new Decoder({ estimatorArgs: { penalty: 'l1' } })).toThrow(
      "estimatorArgs for 'svc' has no option 'penalty'",
    );
  });
});

describe('a model', () => {
  const X = noiseMatrix(48, 30);
  y.forEach((label, sample) => (X.data[sample * 30] += label));
  const train = [...y.keys()].slice(8);
  const oneFold = { cv: [{ train, test: [0, 1, 2, 3, 4, 5, 6, 7] }], standardize: false };

  it('keeps a C that was set, in place of the default grid', async () => {
    const decoder = await fit({ estimator: new LinearSVC({ C: 1e-3 }) });
    expect([decoder.coef_, warnings()]).toEqual([(await fit({ paramGrid: { C: [1e-3] } })).coef_, []]);
  });

  it.each([
    new LogisticRegression({ C: 0.3 }),
    new LogisticRegression({ classWeight: { 1: 3 } }),
    new SVC({ kernel: 'linear', C: 0.1 }),
    new SVC({ classWeight: { 1: 3 } }),
    new LinearDiscriminantAnalysis({ solver: 'lsqr', shrinkage: 'auto' }),
    new GaussianNB(),
    new NearestCentroid({ metric: 'correlation' }),
    new Pipeline([new PCA({ nComponents: 5 }), new LinearSVC()]),
    new GridSearchCV({ estimator: new SVC(), paramGrid: { C: [0.1, 10] }, cv: 2 }),
  ])('in one fold decides as it does by itself, also on threads and once loaded (%#)', async (estimator) => {
    const alone = await estimator.clone().fit(X.to2DArray().slice(8), y.slice(8));
    const decoder = await new Decoder({ ...oneFold, estimator }).fit(X, y);
    const decisions = await decoder.decisionFunction(X);
    expectClose(decisions, await alone.decisionFunction(X), 1e-6);
    const path = temporaryFile('decoder.vxl');
    await (await decoder.clone().setParams({ executor: threadExecutor() }).fit(X, y)).save(path);
    expect(await (await load(path)).decisionFunction(X)).toEqual(decisions);
  });

  it.each([new Ridge({ alpha: 3 }), new ElasticNet({ alpha: 0.02 }), new SVR({ C: 2 })])(
    'predicts a number as it does by itself (%#)',
    async (estimator) => {
      const values = X.getColumn(0);
      const alone = await estimator.clone().fit(X.to2DArray().slice(8), values.slice(8));
      expectClose(
        await (await new DecoderRegressor({ ...oneFold, estimator }).fit(X, values)).predict(X),
        await alone.predict(X),
        1e-6,
      );
    },
  );

  it('gives its own probabilities', async () => {
    const alone = await new GaussianNB().fit(X.to2DArray().slice(8), y.slice(8));
    expectClose(
      await (await new Decoder({ ...oneFold, estimator: new GaussianNB() }).fit(X, y)).predictProba(X),
      await alone.predictProba(X),
    );
  });

  it('is tuned over kernels, and has maps only if it is linear', async () => {
    const decoder = await fit({ estimator: new SVC(), paramGrid: { kernel: ['linear', 'rbf'] } });
    expect(await decoder.predict(bold)).toEqual(y);
    await expect(async () => (await fit({ estimator: new SVC() })).maps_).rejects.toThrow('has no weight map');
    const frem = (estimator) => new FREMClassifier({ ...base, estimator, clusteringPercentile: 50 }).fit(bold, y);
    expect(
      (await frem(new LinearDiscriminantAnalysis({ solver: 'lsqr', shrinkage: 0.5 }))).maps_[1].weights.shape,
    ).toEqual([7, 6, 5]);
    await expect(frem(new GaussianNB())).rejects.toThrow('FREM averages weight maps');
  });

  it('warns if a C that was set is the default, and so is tuned', async () => {
    await fit({ estimator: new LinearSVC({ C: 1 }) });
    expect(warnings('VOXLEARN_IGNORED_OPTION')).toEqual([expect.stringContaining('set paramGrid: {}')]);
  });

  it('has the maps of the linear model that a search chose', async () => {
    const estimator = new GridSearchCV({ estimator: new LinearSVC(), paramGrid: { C: [0.01] }, cv: 2 });
    expectClose((await fit({ estimator })).coef_, (await fit({ paramGrid: { C: [0.01] } })).coef_, 1e-4);
  });

  it('is refused if something inside it names the classes, which it will not see', async () => {
    const weighted = new SVC({ classWeight: { 1: 50 } });
    for (const estimator of [
      new Pipeline([weighted]),
      new GridSearchCV({ estimator: new SVC(), paramGrid: { class_weight: [{ 1: 50 }] } }),
    ]) {
      await expect(fit({ estimator })).rejects.toThrow('has a classWeight by label');
    }
    await expect(
      fit({ estimator: new GaussianNB({ priors: [0.2, 0.3, 0.5] }) }, study({ classes: 3 })),
    ).rejects.toThrow('Leave priors out');
  });

  it('in the older form is given its parameters in fit alone, and no groups that it did not get', async () => {
    const estimator = {
      clone: () => ({ ...estimator }),
      setParams: () => expect.unreachable(),
      fit: (rows, signs, { k, groups = 2 }) => ({ coef_: new Float64Array(rows.columns).fill(k * groups) }),
    };
    expect((await new Decoder({ ...oneFold, estimator, paramGrid: { k: [3] } }).fit(X, y)).coef_.get(0, 0)).toBe(6);
  });

  it("has parameters that can be passed on, 'auto' included", async () => {
    const decoder = new Decoder({ cv: 2 });
    const { scoring, standardizeOn } = decoder.getParams();
    expect(await crossValScore(decoder, X, y, { scoring })).toEqual(
      await crossValScore(decoder, X, y, { scoring: 'roc_auc' }),
    );
    expect(new DecoderRegressor({ scoring, standardizeOn }).getParams()).toEqual(new DecoderRegressor().getParams());
  });

  it('gives no probabilities from a dummy, however deep, and takes no constant one', async () => {
    await expect((await fit({ estimator: new Pipeline([new DummyClassifier()]) })).predictProba(bold)).rejects.toThrow(
      'Only a logistic',
    );
    await expect(
      fit({ estimator: new Pipeline([new DummyClassifier({ strategy: 'constant', constant: 1 })]) }),
    ).rejects.toThrow("Use 'most_frequent'");
    await expect(
      new SearchLight({ estimator: 'dummy_classifier', scoring: 'neg_log_loss' }).fit(bold, y),
    ).rejects.toThrow('needs the probabilities');
  });

  it('must suit the decoder', async () => {
    await expect(fit({ estimator: new Ridge() })).rejects.toThrow(
      'which is a regressor. Give a classifier, or use DecoderRegressor',
    );
    expect(() => new Decoder({ estimator: new PCA() })).toThrow('has no predict');
  });

  it("may be a user's plain object with async methods, which is given the groups", async () => {
    const seen = [];
    class Wrapper {
      model = new LinearSVC();
      clone = () => new Wrapper();
      async fit(rows, labels, { groups }) {
        seen.push(groups.length);
        await this.model.fit(rows, labels);
      }
      predict = (rows) => this.model.predict(rows);
    }
    const decoder = await new Decoder({ estimator: new Wrapper(), scoring: 'accuracy' }).fit(X, y, {
      groups: y.map((_, sample) => sample >> 4),
    });
    expect([seen, await decoder.score(X, y)]).toEqual([[32, 32, 32], 1]);
  });

  it('is named in the methods paragraph', async () => {
    const decoder = await fit({ estimator: new Pipeline([new PCA({ nComponents: 5 }), new SVC({ C: 3 })]) });
    expect((await decoder.generateReport({ evaluation: false })).methods).toMatch(
      /principal component analysis \[nComponents = 5\], followed by a support vector classifier .*\[kernel = "rbf", C = 3\]/,
    );
  });
});

describe('maps_', () => {
  const voxelsOf = (labels) =>
    image(
      [2, 2, 2, labels.length],
      noise(8 * labels.length).map(
        (value, index) => value + 4 * Number(['face', 'house', 'shoe'][index % 8] === labels[index >> 3]),
      ),
    );
  const fitTo = (classes, Class = Decoder) => {
    const labels = Array.from({ length: 36 }, (_, sample) => classes[sample % classes.length]);
    return new Class({
      mask: image([2, 2, 2], () => 1),
      cv: 2,
      ...(Class !== Decoder && { clusteringPercentile: 100 }),
    }).fit(voxelsOf(labels), labels);
  };

  it.each([
    [['face', 'house'], Decoder],
    [['house', 'face'], FREMClassifier],
    [['face', 'house', 'shoe'], Decoder],
  ])('is positive for the class named, among %s', async (classes, Class) => {
    const { maps_ } = await fitTo(classes, Class);
    for (const [label, voxel] of [
      ['face', 0],
      ['house', 1],
    ]) {
      for (const { data } of Object.values(maps_[label]))
        expect([data[voxel] > 0, data[1 - voxel] < 0]).toEqual([true, true]);
    }
    expect(warnings()).toEqual([]);
  });

  it("leaves the older attributes with nilearn's signs, which warn once for two classes", async () => {
    const two = await fitTo(['face', 'house']);
    expect([two.coefImg_.face, two.patternImg_.face, two.patternImg_.house]).toEqual([
      two.maps_.house.weights,
      two.maps_.house.pattern,
      two.maps_.face.pattern,
    ]);
    const three = await fitTo(['face', 'house', 'shoe']);
    expect([three.coefImg_.face, three.patternImg_.shoe]).toEqual([three.maps_.face.weights, three.maps_.shoe.pattern]);
    expect(warnings('VOXLEARN_REVERSED_MAP')).toEqual([
      expect.stringContaining("under 'face' is positive for 'house'"),
    ]);
  });
});

describe('options alone define behaviour', () => {
  it('for the score of several classes', async () => {
    const four = study({ classes: 4, effect: 0.2 });
    const scoresOf = (decoder) => crossValScore(decoder, four.bold, four.y, { cv: 2 });
    const decoder = new Decoder(base);
    expect(await scoresOf(new Decoder(decoder.getParams()))).toEqual(await scoresOf(decoder));
    expect(mean(await scoresOf(decoder))).not.toBe(
      mean(await scoresOf(decoder.clone().setParams({ scoring: 'roc_auc' }))),
    );
  });

  it('for the warning about a batch of one class, and for options that nobody set', async () => {
    const { groups } = study();
    const decoder = await new Decoder(new Decoder({ mask, screeningPercentile: 50 }).getParams()).fit(bold, y, {
      groups,
    });
    expect(warnings()).toEqual([]);
    await decoder.predict(image([7, 6, 5, 24], (x, y, z, t) => bold.data[x + 7 * (y + 6 * (z + 10 * t))], bold.affine));
    expect(warnings()).toEqual(['VOXLEARN_BATCH_STANDARDIZATION']);
  });
});

describe('the report', () => {
  const accuracyOf = async (decoder) => /accuracy was ([\d.]+)%/.exec((await decoder.generateReport()).methods)?.[1];

  it('describes the options of the fit, also after setParams, save and load', async () => {
    const path = temporaryFile('decoder.vxl');
    await (await fit({ scoring: () => 1 })).setParams({ estimator: 'logistic_l1', scoring: 'accuracy' }).save(path);
    const loaded = await load(path);
    expect(loaded.getParams().estimator).toBe('logistic_l1');
    expect((await loaded.generateReport({ evaluation: false })).methods).toContain(
      'support vector classifier with an ℓ2',
    );
  });

  it('is not changed by later use of the masker, or of an estimator that was given', async () => {
    const estimator = new Pipeline([['svc', new LinearSVC({ C: 0.5 })]]);
    const decoder = await fit({ estimator });
    const methods = async () => (await decoder.generateReport({ evaluation: false })).methods;
    const before = await methods();
    await decoder.masker_.setParams({ detrend: true }).transform(bold, { confounds: noiseMatrix(48, 2) });
    estimator.getParams().steps[0][1].setParams({ C: 7 });
    expect(await methods()).toBe(before);
  });

  it('scores the matrix that was fitted, and not what its buffer holds later', async () => {
    const X = Matrix.from(y.map((label, sample) => Array.from(noise(10, sample + 1), (value) => value + 5 * label)));
    const decoder = await new Decoder({ cv: 2 }).fit(X, y);
    X.data.set(noise(480));
    expect(await accuracyOf(decoder)).toBe('100.0');
  });

  it('gives no score once an image or a file has changed, and keeps to the mask that was fitted', async () => {
    const [inMemory, forMask] = [0, 1].map(() => study());
    const path = temporaryFile('bold.nii');
    await saveImg(bold, path);
    const decoders = [await fit({}, inMemory), await fit({}, { bold: path, y }), await fit({ mask: forMask.mask })];
    const before = await Promise.all(decoders.map(accuracyOf));
    expect(before).toEqual(['100.0', '100.0', '100.0']);
    inMemory.bold.data.reverse();
    writeFileSync(path, '');
    forMask.mask.data.fill(0).fill(1, 4, 10);
    expect(await Promise.all(decoders.map(accuracyOf))).toEqual([undefined, undefined, '100.0']);
    expect((await decoders[0].generateReport()).getStandalone()).toContain('has changed since the decoder was fitted');
  });
});
