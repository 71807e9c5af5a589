import { pseudoInverse } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { dot, mean, range } from '../../src/core/arrays.js';
import { KFold, LeaveOneGroupOut, Matrix } from '../../src/index.js';
import * as models from '../../src/models/index.js';
import { fitLinear, trainingSetsOf } from '../../src/models/linear/solve.js';
import { expectClose, noise, noiseMatrix, recorded, warnings } from '../support/index.js';

const { ElasticNet, Lasso, LassoCV, Ridge, RidgeClassifier, RidgeClassifierCV, RidgeCV } = models;

/** The inputs of record_least_squares.py. The three targets depend on the features strongly, weakly and not at all. */
function inputs(features) {
  const X = noiseMatrix(23, features, 3).add(1);
  const many = noiseMatrix(23, 3, 4).add(5);
  X.to2DArray().forEach(([a, b, c], row) =>
    [2, 0.5].forEach((gain, target) => (many.data[3 * row + target] += gain * (a - 2 * b + c))),
  );
  const one = many.getColumn(0);
  const labels = (cuts) => one.map((value) => 'abc'[cuts.filter((cut) => value >= cut).length]);
  return { X, one, many, two: labels([4]), three: labels([3.5, 5.5]), coded: one.map((value) => Number(value >= 4)) };
}
const weights = Float64Array.from(noise(23, 5), (value) => 1.5 + value);
const groups = Array.from(range(23), (sample) => sample % 3);
const alphas = [0.03, 1, 5, 30, 300];

it.each(recorded('least_squares').cases)(
  'on %i features, %s with %j equals scikit-learn’s (y: %s, weights: %s)',
  async (features, name, options, kind, isWeighted, expected) => {
    const data = inputs(features);
    const model = new models[name](options.cv === 'groups' ? { ...options, cv: new LeaveOneGroupOut() } : options);
    await model.fit(data.X, data[kind], { groups, sampleWeight: isWeighted ? weights : null });
    for (const [attribute, value] of Object.entries(expected)) {
      // Without an intercept, scikit-learn gives a single 0 for all targets.
      expectClose(model[attribute], value === 0 && kind === 'many' ? [0, 0, 0] : value, 1e-6);
    }
    expect(warnings()).toEqual([]);
  },
);

describe.each([6, 60])('on %i features', (features) => {
  const { X, one, many, two, three } = inputs(features);

  it.each([
    [new Ridge({ alpha: 2 }), one],
    [new RidgeCV({ alphas }), one],
    [new RidgeCV({ alphas, cv: 4 }), one],
    [new RidgeClassifier(), three],
    [new RidgeClassifierCV({ alphas }), three],
    [new RidgeClassifierCV({ alphas, cv: 3 }), two],
    [new Lasso({ alpha: 0.05, positive: true }), one],
    [new ElasticNet({ alpha: 0.05 }), one],
    [new LassoCV({ alphas: 8 }), one],
  ])('the fast path for decoders gives what fit does %#', async (model, y) => {
    const { coef_, intercept_, classes_: classes = null, alpha_ } = await model.fit(X, y);
    const values = Float64Array.from(y, (value) => classes?.indexOf(value) ?? value);
    const solver = model.pathSolver(classes?.length ?? 0);
    const fast = fitLinear(X, trainingSetsOf({ X, y: { classes, values } }), solver, { model: 'fast' });
    expectClose(fast.coef, coef_, 1e-6);
    expectClose(fast.intercept, intercept_, 1e-6);
    expect(fast.solutions[0].chosen?.best_alpha).toBe(alpha_);
  });

  it.each([new Ridge(), new Ridge({ alpha: 0 }), new Lasso({ alpha: 0.05 }), new ElasticNet({ alpha: 0.05 })])(
    'a weight is the same as so many copies of the sample, none included %#',
    async (model) => {
      const counts = groups;
      const copies = counts.flatMap((count, sample) => Array(count).fill(sample));
      const weighted = await model.clone().fit(X, one, { sampleWeight: counts });
      const repeated = await model.clone().fit(
        X.subMatrixRow(copies),
        copies.map((sample) => one[sample]),
      );
      expectClose(weighted.coef_, repeated.coef_, 1e-6);
      expectClose(weighted.intercept_, repeated.intercept_, 1e-6);
    },
  );

  it('RidgeCV takes no notice of samples without a weight', async () => {
    const sampleWeight = groups.map((group) => Number(group > 0));
    const kept = [...range(23)].filter((sample) => sampleWeight[sample]);
    const model = new RidgeCV({ alphas, storeCvResults: true });
    const weighted = await model.clone().fit(X, many, { sampleWeight });
    expectClose(weighted.cvResults_[0], new Matrix(3, alphas.length));
    const dropped = await model.fit(X.subMatrixRow(kept), many.subMatrixRow(kept));
    expectClose(weighted.coef_, dropped.coef_);
    expectClose(
      weighted.cvResults_.filter((_, sample) => sampleWeight[sample]),
      dropped.cvResults_,
    );
  });

  it.each([Ridge, Lasso])('alpha = 0 gives the solution of minimum norm on singular data %#', async (Model) => {
    const singular = X.clone().setColumn(3, X.getColumn(0)).setColumn(4, Array(23).fill(0.1));
    const expected = pseudoInverse(singular.clone().center('column'), 1e-10).mmul(many.clone().center('column'));
    expectClose((await new Model({ alpha: 0 }).fit(singular, many)).coef_, expected.transpose());
  });

  it.each([true, false])(
    'the fast path has the leave-one-out errors of fit, with fitIntercept: %s',
    async (fitIntercept) => {
      const model = await new RidgeCV({ alphas, fitIntercept }).fit(X, one, { sampleWeight: weights });
      const dataset = { X, y: { classes: null, values: Float64Array.from(one) }, sampleWeight: weights };
      const { solutions } = fitLinear(X, trainingSetsOf(dataset), model.pathSolver(0), { model: 'fast' });
      expectClose(-solutions[0].leaveOneOutError / 23, model.bestScore_);
    },
  );

  it('a scoring function gets the held-out predictions', async () => {
    const errors = (estimator, rows, y) => -mean(estimator.predict(rows).map((value, i) => Math.abs(value - y[i])));
    const accuracy = (estimator, rows, y) => mean(estimator.predict(rows).map((label, i) => Number(label === y[i])));
    for (const [Model, y, scoring, name] of [
      [RidgeCV, many, errors, 'neg_mean_absolute_error'],
      [RidgeClassifierCV, three, accuracy, 'accuracy'],
    ]) {
      const named = await new Model({ alphas, scoring: name }).fit(X, y);
      expectClose((await new Model({ alphas, scoring }).fit(X, y)).bestScore_, named.bestScore_);
    }
  });

  it('the leave-one-out accuracy of two classes is that of refitting without each sample', async () => {
    const correct = [];
    for (const left of range(23)) {
      const model = await new RidgeClassifier().fit(X.to2DArray().toSpliced(left, 1), two.toSpliced(left, 1));
      correct.push(Number((await model.predict([X.getRow(left)]))[0] === two[left]));
    }
    expect(mean(correct)).toBeLessThan(1);
    expectClose(
      (await new RidgeClassifierCV({ alphas: 1, scoring: 'accuracy' }).fit(X, two)).bestScore_,
      mean(correct),
    );
  });

  it('features that never vary give the mean', async () => {
    for (const model of [
      new Ridge({ alpha: 0 }),
      new Ridge(),
      new RidgeCV(),
      new ElasticNet(),
      new LassoCV({ alphas: 3 }),
    ]) {
      await model.fit(new Matrix(23, features).fill(3), one);
      expectClose(await model.predict(X), Array(23).fill(mean(one)));
    }
  });
});

it.each([null, 3])('with cv: %s, each of many targets gets what it would get alone', async (cv) => {
  const { X } = inputs(6);
  const Y = Matrix.from(
    X.mmul(noiseMatrix(6, 700, 8))
      .mul(0.5)
      .add(noiseMatrix(23, 700, 9)),
  );
  const all = await new RidgeCV({ alphas, cv, alphaPerTarget: true }).fit(X, Y);
  const predicted = await all.predict(X);
  expect([all.coef_.rows, all.coef_.columns, predicted.rows, predicted.columns]).toEqual([700, 6, 23, 700]);
  expect(new Set(all.alpha_).size).toBeGreaterThan(2);
  for (const target of [0, 511, 512, 600, 699]) {
    const alone = await new RidgeCV({ alphas, cv }).fit(X, Y.getColumn(target));
    expect(all.alpha_[target]).toBe(alone.alpha_);
    expectClose(all.bestScore_[target], alone.bestScore_);
    expectClose(predicted.getColumn(target), await alone.predict(X));
  }
});

it('a fold of one sample, which has no R², has no say', async () => {
  const { X, one } = inputs(6);
  const cv = new KFold({ nSplits: 3 }).split(X);
  const withSingle = await new RidgeCV({ cv: [...cv, { train: range(22), test: [22] }] }).fit(X, one);
  expect(withSingle.bestScore_).toBe((await new RidgeCV({ cv }).fit(X, one)).bestScore_);
});

it('nAlphas is the number of alphas', async () => {
  const { X, one } = inputs(6);
  expect((await new LassoCV({ nAlphas: 4 }).fit(X, one)).alphas_).toHaveLength(4);
});

it('least squares does not depend on the units of the features', async () => {
  const { X, one } = inputs(6);
  const units = [1e6, 1, 1e-2, 1e3, 1e-2, 1];
  const plain = await new Ridge({ alpha: 0 }).fit(X, one);
  const scaled = await new Ridge({ alpha: 0 }).fit(X.clone().mulRowVector(units), one);
  expectClose(
    scaled.coef_.map((weight, feature) => weight * units[feature]),
    plain.coef_,
    1e-6,
  );
});

it('leave-one-out errors stay right when alpha is tiny beside wide, raw data', async () => {
  const { X, one } = inputs(60);
  const raw = await new RidgeCV({ alphas: 1e-3 }).fit(X.clone().mul(1e6), one);
  expectClose(raw.bestScore_, (await new RidgeCV({ alphas: 1e-8 }).fit(X, one)).bestScore_, 1e-6);
});

it.each([0.001, 0.05, 0.5])('a wide elastic net meets its optimality conditions at l1Ratio %f', async (l1Ratio) => {
  const X = noiseMatrix(30, 2000, 6);
  const y = Array.from(noise(30, 7), (value, sample) => 20 * value + 30 * X.get(sample, 0));
  const alpha = 0.05;
  const net = await new ElasticNet({ alpha, l1Ratio }).fit(X, y);
  const residuals = (await net.predict(X)).map((value, sample) => y[sample] - value);
  const violations = net.coef_.map((weight, feature) => {
    const correlation = (dot(X.getColumn(feature), residuals) / 30 - alpha * (1 - l1Ratio) * weight) / alpha / l1Ratio;
    return weight === 0 ? Math.abs(correlation) - 1 : Math.abs(correlation - Math.sign(weight));
  });
  expect(Math.max(...violations)).toBeLessThan(1e-5);
  expect(warnings()).toEqual([]);
});

it('has no fast path where one class against the rest is not what fit does', () => {
  const paths = [
    new RidgeClassifier({ classWeight: 'balanced' }).pathSolver(3),
    new RidgeClassifierCV({ cv: 3 }).pathSolver(3),
    new RidgeCV({ scoring: 'neg_mean_absolute_error' }).pathSolver(0),
    new LassoCV({ cv: new KFold({ shuffle: true, randomState: 1 }) }).pathSolver(0),
    new Ridge({ alpha: 0 }).pathSolver(0),
  ];
  expect(paths).toEqual([null, null, null, null, null]);
});

describe('refuses', () => {
  const { X, one, many } = inputs(6);

  it.each([
    [() => new Ridge({ alpha: -1 }), 'alpha is -1'],
    [() => new Ridge({ positive: true }), 'use ElasticNet with positive: true'],
    [() => new RidgeCV({ alphas: [0, 1] }), 'Remove the 0, or set cv'],
    [() => new RidgeCV({ cv: 3, storeCvResults: true }), 'but cv is 3'],
    [() => new RidgeClassifierCV({ scoring: 'neg_log_loss' }), 'neg_log_loss'],
    [() => new ElasticNet({ positive: true, l1Ratio: 0 }), 'l1Ratio is 0'],
    [() => new Ridge({ alpha: [1, 2] }).fit(X, many), 'the number of targets is 3'],
    [() => new RidgeCV({ cv: 23 }).fit(X, one), "'r2' is undefined on every fold"],
    [() => new RidgeCV().fit([[1, 2]], [3]), 'only one sample'],
    [() => new RidgeCV({ cv: new LeaveOneGroupOut() }).fit(X, one), 'needs groups'],
    [async () => (await new RidgeCV().fit(X, one)).cvResults_, 'Set storeCvResults'],
    [() => new LassoCV().fit(X, many), 'takes one value per sample'],
    [
      () => new LassoCV({ cv: new LeaveOneGroupOut() }).fit(X, one, { groups, sampleWeight: groups }),
      'Every test sample of fold 0 has a sampleWeight of 0',
    ],
  ])('%# with a message that says why', async (attempt, message) => {
    await expect((async () => attempt())()).rejects.toThrow(message);
  });
});

it('weighs the samples of a wide ridge alike, however large the means of the features', async () => {
  const X = noiseMatrix(23, 60, 3);
  const labels = Array.from(range(23), (sample) => sample < 6);
  for (let sample = 0; sample < 6; sample++)
    X.setRow(
      sample,
      X.getRow(sample).map((value) => value - 1),
    );
  const fit = (offset) => new RidgeClassifierCV({ classWeight: 'balanced' }).fit(X.clone().add(offset), labels);
  const centred = await fit(0);
  const raw = await fit(1000);
  expectClose(raw.coef_, centred.coef_, 1e-6);
  expect(warnings()).toEqual([]);
});
