import { describe, expect, it } from 'vitest';
import * as voxlearn from '../../src/index.js';
import { diagnosed } from '../support/cohorts.js';
import { gaussian, sequence } from '../support/gaussian.js';
import { expectClose, image, noise, noiseMatrix, recorded, temporaryFile, warnings } from '../support/index.js';

const { ComBat, ConfoundRegressor, crossValPredict, crossValScore, Decoder, evaluateDecoder, GridSearchCV } = voxlearn;
const { KFold, LinearSVC, load, makePipeline, Matrix, permutationTestScore, Pipeline, Ridge, RidgeClassifier } =
  voxlearn;

const average = (values) => values.reduce((a, b) => a + b) / values.length;
const rowsOf = (X, rows) => Matrix.from(rows.map((row) => X.getRow(row)));
const deconfounded = () => makePipeline(new ConfoundRegressor(), new RidgeClassifier());
const harmonised = () => makePipeline(new ComBat(), new RidgeClassifier());

/** The label is in the features only through the confound. */
function confounded(seed, samples = 80, features = 30) {
  const random = gaussian(seed);
  const y = sequence(samples, (sample) => sample % 2);
  const age = random.list(samples).map((value, sample) => value + 2.5 * y[sample]);
  return { X: random.matrix(samples, features, (sample) => age[sample]), y, confounds: { age } };
}

/** Sites shift every feature by their own amounts, and the diagnosis raises the first five. */
function multisite(seed, samples = 120) {
  const random = gaussian(seed);
  const sites = sequence(samples, (sample) => 'abc'[sample % 3]);
  const y = sequence(samples, (sample) => sample % 2);
  const shifts = random.matrix(3, 20);
  const X = random.matrix(
    samples,
    20,
    (row, column) => 2 * shifts.get(row % 3, column) + 1.2 * y[row] * Number(column < 5),
  );
  return { X, y, sites };
}

describe('a label that only a confound carries', () => {
  it.each([
    ['a pipeline', () => new RidgeClassifier({ alpha: 100 }), deconfounded],
    ...['auto', 'train'].map((standardizeOn) => {
      const decoder = () => new Decoder({ estimator: 'ridge_classifier', cv: 2, standardizeOn });
      return [`a decoder that standardizes on ${standardizeOn}`, decoder, decoder];
    }),
  ])('is decoded by %s, and falls to chance with the confound, not below', async (_, plain, careful) => {
    const runs = [];
    for (let seed = 0; seed < 8; seed++) {
      const { X, y, confounds } = confounded(seed);
      runs.push([await evaluateDecoder(plain(), X, y), await evaluateDecoder(careful(), X, y, { confounds })]);
    }
    expect(average(runs.map(([without]) => without.score))).toBeGreaterThan(0.8);
    expect(Math.abs(average(runs.map(([, { score }]) => score)) - 0.5)).toBeLessThan(0.05);
    expect(average(runs.map(([, { confoundScore }]) => confoundScore))).toBeGreaterThan(0.85);
    expect(runs[0][0]).not.toHaveProperty('confoundScore');
    expect(warnings()).toEqual([]);
  });

  it('falls far below chance if the confound is removed before the folds', async () => {
    const { X, y, confounds } = confounded(1, 80, 300);
    const residuals = await new ConfoundRegressor().fitTransform(X, { confounds });
    expect(average(await crossValScore(new RidgeClassifier(), residuals, y))).toBeLessThan(0.3);
  });

  it('is not written back into the data by runs with baselines of their own', async () => {
    const { X, y, confounds } = confounded(2, 96, 27);
    const runs = y.map((_, sample) => Math.floor(sample / 24));
    const baselines = noiseMatrix(4, 27);
    const bold = image(
      [3, 3, 3, 96],
      X.data.map((value, index) => value + 500 * baselines.get(runs[Math.floor(index / 27)], index % 27)),
    );
    const mask = new voxlearn.NiftiMasker({
      maskImg: image([3, 3, 3], () => 1),
      runs,
      standardize: true,
      detrend: true,
    });
    const decoder = new Decoder({ estimator: 'ridge_classifier', mask });
    expect((await evaluateDecoder(decoder, bold, y, { groups: runs })).score).toBeGreaterThan(0.7);
    expect((await evaluateDecoder(decoder, bold, y, { groups: runs, confounds })).score).toBeLessThan(0.62);
  });
});

describe('ConfoundRegressor', () => {
  const X = noiseMatrix(12, 3);
  const age = Array.from(noise(12, 2));
  const sex = sequence(12, (sample) => 'fm'[sample % 2]);

  it('recovers the weights, whatever the units and however redundant the columns', async () => {
    const exact = Matrix.from(age.map((value, row) => [1000 + 2 * value, 5 - value + 3 * (row % 2)]));
    const confounds = { age: age.map((value) => 1e6 * value), sex, constant: age.map(() => 0.1) };
    const model = await new ConfoundRegressor().fit(exact, { confounds });
    expect(model.confoundNames_).toEqual(['age', 'sex: f', 'sex: m', 'constant']);
    expectClose(model.weights_, [2e-6, -1e-6, 0, -1.5, 0, 1.5, 0, 0], 1e-9);
    expectClose(await model.transform(exact, { confounds }), new Matrix(12, 2), 1e-9);
  });

  it('matches new samples by the names of columns and categories, in every form of table', async () => {
    const file = temporaryFile(
      'confounds.tsv',
      ['sex\tage', ...age.map((value, row) => `${sex[row]}\t${value}`)].join('\n'),
    );
    const model = await new ConfoundRegressor().fit(X, null, { confounds: { age, sex } });
    const all = await model.transform(X, { confounds: file });
    expectClose(await model.transform([X.getRow(3)], { confounds: [{ sex: 'm', age: age[3] }] }), all.getRow(3));
    await expect(model.transform([X.getRow(3)], { confounds: [{ sex: 'x', age: 1 }] })).rejects.toThrow(
      "'sex: x', which no training sample had",
    );
    await expect(model.transform(X, { confounds: { age } })).rejects.toThrow("in training it had 'age', 'sex'");
    await expect(model.transform(X)).rejects.toThrow('needs the confounds of these samples');
  });

  it.each([
    [{ age: age.slice(1) }, "X has 12 rows, but the column 'age' of confounds has 11 values"],
    [{ age: age.with(4, null) }, 'has null for sample 4'],
    [{ age: age.with(4, NaN) }, 'has NaN for sample 4'],
    [{ age: age.with(4, 'forty') }, "looks like numbers, but has the text 'forty'"],
    [{ id: age.map((_, row) => `sub-${row}`) }, 'as an identifier does'],
    [noiseMatrix(12, 11, 5), 'would leave nothing of the features'],
    [{}, 'holds no values'],
  ])('refuses the confounds %#', async (confounds, message) => {
    await expect(new ConfoundRegressor().fit(X, { confounds })).rejects.toThrow(message);
  });
});

describe('ComBat', () => {
  const sites = sequence(18, (sample) => sample % 3);
  const covariates = { age: noise(18, 2), sex: sequence(18, (sample) => 'fm'[sample % 2]) };
  const X = new Matrix(
    18,
    6,
    noise(108).map((value, index) => {
      const row = Math.floor(index / 6);
      return value * (1 + sites[row]) + 0.5 * sites[row] + covariates.age[row];
    }),
  );

  it.each([
    ['default', {}],
    ['meanOnly', { meanOnly: true }],
    ['nonParametric', { parametric: false }],
    ['noBayes', { empiricalBayes: false }],
    ['reference', { referenceSite: 1 }],
  ])('follows the equations of Johnson et al.: %s', async (name, options) => {
    expectClose(
      await new ComBat(options).fitTransform(X, { sites, covariates }),
      recorded('cohorts').combat[name],
      1e-7,
    );
  });

  it('makes a site effect vanish, and leaves a true effect', async () => {
    const study = multisite(1);
    const options = { sites: study.sites };
    expect(average(await crossValScore(new RidgeClassifier(), study.X, study.sites))).toBeGreaterThan(0.95);
    expect(average(await crossValScore(harmonised(), study.X, study.sites, options))).toBeLessThan(0.45);
    const { score, siteScore } = await evaluateDecoder(harmonised(), study.X, study.y, options);
    expect(score).toBeGreaterThan(0.82);
    expect(siteScore).toBeLessThan(0.6);
    expect(warnings()).toEqual([]);
  });

  it('leaves a constant feature, and copes with a site of one sample', async () => {
    const withConstant = X.to2DArray().map((row) => [...row, 7]);
    const result = await new ComBat().fitTransform(withConstant, { sites: sites.with(0, 9) });
    expect(result.getColumn(6)).toEqual(sites.map(() => 7));
    expect(result.data.every(Number.isFinite)).toBe(true);
    expect(warnings()).toEqual(['VOXLEARN_SMALL_CLASS']);
  });

  it('refuses a site that fit never saw, with the way out', async () => {
    const study = multisite(1);
    await expect(
      crossValScore(harmonised(), study.X, study.y, { sites: study.sites, groups: study.sites }),
    ).rejects.toThrow(/does not know the effect of 'a'.*folds that mix the sites/);
  });

  it('refuses covariates that only tell the sites apart, or that transform lacks', async () => {
    await expect(
      new ComBat().fit(X, { sites, covariates: { tesla: sites.map((site) => (site ? 3 : 1.5)) } }),
    ).rejects.toThrow('differ only between sites');
    await expect((await new ComBat().fit(X, { sites, covariates })).transform(X, { sites })).rejects.toThrow(
      'needs the covariates',
    );
    await expect((await new ComBat().fit(X, { sites })).transform(X, { sites, covariates })).rejects.toThrow(
      'fitted without covariates',
    );
  });

  describe('refuses the target as a covariate', () => {
    const study = multisite(2, 60);
    const ages = Array.from(noise(60, 3), (value) => 50 + 30 * value);
    const other = noise(60, 4);
    const stages = sequence(60, (sample) => ['early', 'late', 'none'][Math.floor(sample / 3) % 3]);

    it.each([
      ['itself', ages, { other, ages }],
      ['in other units, rounded', ages, { months: ages.map((age) => 12 * Math.round(age)) }],
      ['transformed', ages, { growth: ages.map((age) => Math.exp(age / 5)) }],
      ['as a sum', ages, { other, rest: ages.map((age, sample) => age - 30 * other[sample]) }],
      ['as text', study.y, { group: study.y.map((label) => (label ? 'patient' : 'control')) }],
      ['as codes', stages, { stage: stages.map((stage) => ({ early: 1, late: 2, none: 0 })[stage]) }],
      ['before a threshold', ages.map((age) => age > 50), { ages }],
    ])('%s', async (_, y, leaky) => {
      const pipeline = makePipeline(new ComBat(), y === ages ? new Ridge() : new RidgeClassifier());
      const options = { sites: study.sites, covariates: leaky };
      const search = new GridSearchCV({ estimator: pipeline });
      for (const call of [
        () => crossValScore(pipeline, study.X, y, options),
        () => pipeline.fit(study.X, y, options),
        () => search.fit(study.X, y, options),
      ])
        await expect(call()).rejects.toThrow('Leave the target out of covariates');
    });

    it('but not one that is merely related to it', async () => {
      const related = ages.map((age, sample) => age + 15 * other[sample]);
      const scores = await crossValScore(makePipeline(new ComBat(), new Ridge()), study.X, ages, {
        sites: study.sites,
        covariates: related,
      });
      expect(scores).toHaveLength(5);
    });
  });
});

describe('the columns of the samples', () => {
  const { X, y, sites } = multisite(3, 48);
  const [age, motion] = [5, 6].map((seed) => Array.from(noise(48, seed)));
  const columns = { sites, covariates: { age }, confounds: { motion } };
  const at = (rows) => ({
    sites: rows.map((row) => sites[row]),
    covariates: { age: rows.map((row) => age[row]) },
    confounds: { motion: rows.map((row) => motion[row]) },
  });
  const train = sequence(36, (row) => row);
  const test = sequence(12, (row) => 36 + row);
  const both = () => new Pipeline([['sites', new ComBat()], new ConfoundRegressor(), ['model', new LinearSVC()]]);
  const ESTIMATORS = {
    pipeline: both,
    search: () =>
      new GridSearchCV({
        estimator: both(),
        paramGrid: { model__C: [0.01, 1], sites: [new ComBat(), 'passthrough'] },
        cv: 2,
      }),
    decoder: () => makePipeline(new ComBat(), new Decoder({ cv: 2, standardizeOn: 'train' })),
  };
  const decisions = (estimator, features, options) =>
    crossValPredict(estimator, features, y, { cv: new KFold({ nSplits: 4 }), method: 'decisionFunction', ...options });

  it.each(Object.keys(ESTIMATORS))(
    'reach a %s in a fold as they do in fit and predict, and after loading',
    async (name) => {
      const fitted = await ESTIMATORS[name]().fit(rowsOf(X, train), y.slice(0, 36), at(train));
      const path = temporaryFile('model.vxl');
      await fitted.save(path);
      const byHand = await (await load(path)).decisionFunction(rowsOf(X, test), at(test));
      expectClose((await decisions(ESTIMATORS[name](), X, columns)).slice(36), byHand, 1e-6);
    },
  );

  it.each(Object.keys(ESTIMATORS))('of held-out rows never change what a %s learns', async (name) => {
    const changed = (values, change) => values.map((value, row) => (row > 36 ? change(value) : value));
    const other = {
      sites: changed(sites, () => 'a'),
      covariates: { age: changed(age, (value) => 9 - value) },
      confounds: { motion: changed(motion, (value) => 50 * value) },
    };
    const features = changed(X.to2DArray(), (row) => row.map((value) => 100 - 7 * value));
    const before = await decisions(ESTIMATORS[name](), X, columns);
    const after = await decisions(ESTIMATORS[name](), features, other);
    expect(after[36]).toBeCloseTo(before[36], 8);
    expect(after[37]).not.toBeCloseTo(before[37], 2);
  });

  it('reach threads, permutations and scoring functions', async () => {
    const plain = await crossValScore(both(), X, y, columns);
    expect(await crossValScore(both(), X, y, { ...columns, executor: voxlearn.threadExecutor(), nJobs: 1 })).toEqual(
      plain,
    );
    expect(
      await crossValScore(both(), X, y, {
        ...columns,
        scoring: (model, rows, truth, own) => model.score(rows, truth, own),
      }),
    ).toEqual(plain);
    expect(await permutationTestScore(both(), X, y, { ...columns, nPermutations: 9 })).toMatchObject({
      score: average(plain),
      pValue: 0.1,
    });
  });

  it('reach a step behind a tangent embedding, and a step of your own that asks', async () => {
    const [subjects, labels] = Object.values(diagnosed(16));
    const seen = [];
    const spy = {
      sampleColumns: ['confounds'],
      clone: () => spy,
      fit: (_, __, options) => seen.push(Object.keys(options), options.confounds.rows),
      transform: (rows, options) => (seen.push(options.confounds.names), rows),
    };
    const tangent = new voxlearn.ConnectivityMeasure({ kind: 'tangent', vectorize: true });
    const options = {
      sites: sequence(16, (subject) => Math.floor(subject / 2) % 2),
      confounds: { age: noise(16) },
      cv: 2,
    };
    expect(
      await crossValScore(makePipeline(tangent, new ComBat(), spy, new LinearSVC()), subjects, labels, options),
    ).toHaveLength(2);
    expect(seen.slice(0, 4)).toEqual([['confounds'], 8, ['age'], ['age']]);
  });

  it.each(['confounds', 'sites', 'covariates'])('are refused if no step uses them: %s', async (name) => {
    const given = { [name]: columns[name] };
    const own = { clone: () => own, fit: () => own, predict: (rows) => rows.map(() => 0) };
    const pipeline = makePipeline(new voxlearn.StandardScaler(), new LinearSVC());
    for (const call of [
      () => crossValScore(pipeline, X, y, given),
      () => evaluateDecoder(own, X, y, given),
      () => pipeline.fit(X, y, given),
      async () => (await pipeline.fit(X, y)).predict(X, given),
      () => new LinearSVC().fit(X, y, given),
      () => new GridSearchCV({ estimator: pipeline }).fit(X, y, given),
      ...(name === 'confounds' ? [] : [() => new Decoder().fit(X, y, given)]),
    ])
      await expect(call()).rejects.toThrow(new RegExp(`^${name} was given, but .* Leave it out, or put a Co`));
  });

  it('are needed by a decoder exactly if it was fitted with them', async () => {
    const { confounds } = columns;
    await expect((await new Decoder({ cv: 2 }).fit(X, y, { confounds })).predict(X)).rejects.toThrow(
      "fitted with confounds ('motion')",
    );
    await expect((await new Decoder({ cv: 2 }).fit(X, y)).predict(X, { confounds })).rejects.toThrow(
      'fitted without confounds',
    );
    expect(() => new Decoder({ estimator: deconfounded() })).toThrow('Give confounds to the decoder itself');
  });
});
