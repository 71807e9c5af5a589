import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { magnitude, sum } from '../../src/core/arrays.js';
import { load, Matrix, multiply, SVC, SVR } from '../../src/index.js';
import { RbfModel } from '../../src/models/svm/svc.js';
import { expectClose, noiseMatrix, temporaryFile, warnings } from '../support/index.js';
import { outputsAlongPath, samples } from './margin-data.js';

/** The largest violation of the Karush–Kuhn–Tucker conditions of one machine, in the units of its outputs. */
async function violationOf(model, { X, y, sampleWeight }) {
  const { C, epsilon } = model.getParams();
  const isRegression = model instanceof SVR;
  const outputs = await (isRegression ? model.predict(X) : model.decisionFunction(X));
  const beta = new Float64Array(X.rows);
  const { data } = model.dualCoef_;
  model.support_.forEach((sample, index) => (beta[sample] = data[index]));
  const violations = Array.from(beta, (value, sample) => {
    const bound = C * (sampleWeight?.[sample] ?? 1);
    const sign = isRegression ? Math.sign(value || y[sample] - outputs[sample]) : 2 * y[sample] - 1;
    const loss = isRegression ? sign * (y[sample] - outputs[sample]) - epsilon : 1 - sign * outputs[sample];
    if (sign * value < 0 || sign * value > bound * (1 + 1e-12)) return Infinity;
    return Math.max(0, sign * value < bound ? loss : 0, value === 0 ? 0 : -loss);
  });
  return Math.max(magnitude(violations), Math.abs(sum(beta)) / (magnitude(beta) || 1));
}

async function expectOptimal(options, shape, tolerance = 1e-6) {
  const data = samples(shape);
  const model = new (shape.classes === 0 ? SVR : SVC)(options);
  await model.fit(data.X, data.y, { sampleWeight: data.sampleWeight });
  expect(await violationOf(model, data)).toBeLessThan(tolerance);
  expect(warnings()).toEqual([]);
  return model;
}

describe('the optimality conditions', () => {
  it('hold for any shape, kernel and C', async () => {
    const shape = fc.record({
      rows: fc.integer({ min: 8, max: 90 }),
      columns: fc.integer({ min: 2, max: 60 }),
      classes: fc.constantFrom(0, 2),
      weighted: fc.boolean(),
      duplicates: fc.boolean(),
      float32: fc.boolean(),
      seed: fc.integer({ min: 1, max: 99 }),
    });
    const options = fc.record({
      kernel: fc.constantFrom('linear', 'rbf', 'poly'),
      C: fc.constantFrom(0.001, 0.1, 1, 1000),
    });
    await fc.assert(
      fc.asyncProperty(options, shape, async (...args) => void (await expectOptimal(...args, 1e-5))),
      { numRuns: 120, seed: 1 },
    );
  });

  it.each([
    ['raw values, wide', { kernel: 'linear' }, { rows: 40, columns: 200, raw: true, float32: true }],
    ['raw values, tall', { kernel: 'linear' }, { rows: 200, columns: 5, raw: true }],
    ['a kernel that is nearly singular', { C: 1e5 }, { rows: 200, columns: 2 }],
    ['a classifier of several working sets', {}, { rows: 2200, columns: 3, weighted: true }],
    ['a regression of several working sets', {}, { rows: 1300, columns: 3, classes: 0 }],
  ])('hold for %s', (_, options, shape) => expectOptimal(options, shape));

  it('make the weights of a tall linear model the sum of its support vectors', async () => {
    const model = await expectOptimal({ kernel: 'linear' }, { rows: 300, columns: 6 });
    expectClose(multiply(model.dualCoef_, model.supportVectors_), model.coef_, 1e-6);
  });
});

describe('SVC', () => {
  const { X, y, newX } = samples({ rows: 40, columns: 5, classes: 3 });
  const binary = y.map((code) => code > 0);

  it('takes a precomputed kernel', async () => {
    const linear = await new SVC({ kernel: 'linear' }).fit(X, y);
    const model = await new SVC({ kernel: 'precomputed' }).fit(multiply(X, X, { transposeB: true }), y);
    const outputs = await model.decisionFunction(multiply(newX, X, { transposeB: true }));
    expectClose(outputs, await linear.decisionFunction(newX), 1e-6);
    expect(model.support_).toEqual(linear.support_);
    await expect(model.fit(X, y)).rejects.toThrow("The kernel is 'precomputed', but X is 40 × 5");
    await expect(model.fit(noiseMatrix(40, 40), y)).rejects.toThrow('symmetric');
  });

  it('keeps a column for each class for the scores, whatever the shape of its decision function', async () => {
    const four = samples({ rows: 40, columns: 5, classes: 4 });
    const model = await new SVC({ decisionFunctionShape: 'ovo' }).fit(four.X, four.y);
    expect((await model.decisionFunction(newX)).columns).toBe(6);
    expect(model.outputs(newX).columns).toBe(4);
  });

  it('saves a model with a kernel, which has no weights', async () => {
    const model = await new SVC().fit(X, y);
    const path = temporaryFile('svc.vxl');
    await model.save(path);
    expect(await (await load(path)).decisionFunction(newX)).toEqual(await model.decisionFunction(newX));
    expect(() => model.coef_).toThrow("has the kernel 'rbf', so it has no coef_");
  });

  it('comes near the optimum with ml-svm, which takes no weights', async () => {
    const model = await new SVC({ solver: 'ml-svm', randomState: 0, decisionFunctionShape: 'ovo' }).fit(X, y);
    const exact = await new SVC({ decisionFunctionShape: 'ovo' }).fit(X, y);
    expectClose(await model.decisionFunction(newX), await exact.decisionFunction(newX), 0.02);
    await expect(model.fit(X, y, { sampleWeight: y })).rejects.toThrow('does not take it');
    await expect(model.setParams({ maxIter: 1 }).fit(X, y)).rejects.toThrow('did not converge in 1 passes');
    expect(() => model.setParams({ classWeight: 'balanced' })).toThrow('takes no weights');
  });

  it('opens the RBF model of format 1', async () => {
    const fields = {
      supportVectors: Matrix.from([
        [0, 0],
        [1, 2],
      ]),
      multipliers: Float64Array.of(2, -2),
      bias: 0.25,
      gamma: 0.5,
    };
    const model = RbfModel.fromSaved(fields, 1);
    expectClose(await model.decisionFunction([[1, 0]]), [0.25 + 2 * Math.exp(-0.5) - 2 * Math.exp(-2)], 1e-15);
    expect(
      await model.predict([
        [0, 0],
        [1, 2],
      ]),
    ).toEqual([1, -1]);
    expect(model.dualCoef_.to2DArray()).toEqual([[-2, 2]]);
    expect(() => model.support_).toThrow('Fit it again');
  });

  it('warns when maxIter stops it', async () => {
    await new SVC({ maxIter: 3 }).fit(X, binary);
    await new SVR({ kernel: 'linear', maxIter: 2 }).fit(X, y);
    expect(warnings()).toEqual(['VOXLEARN_NOT_CONVERGED', 'VOXLEARN_NOT_CONVERGED']);
  });

  it('refuses what it cannot do', async () => {
    expect(() => new SVC({ breakTies: true, decisionFunctionShape: 'ovo' })).toThrow('breakTies is true');
    expect(() => new SVC({ probability: true })).toThrow('use LogisticRegression');
    await expect(new SVC().fit(X, y, { sampleWeight: y })).rejects.toThrow('Every sample of the class 0');
    await expect(new SVC({ kernel: 'poly', gamma: 1e9, degree: 60 }).fit(X, y)).rejects.toThrow('overflows');
  });
});

describe('the fast path', () => {
  it.each([
    ['gram', 30],
    ['dense', 4],
  ])('gives what fit does, on %s features', async (form, columns) => {
    for (const [Model, classes] of [
      [SVC, 2],
      [SVR, 0],
    ]) {
      const { X, y } = samples({ rows: 41, columns, classes });
      const Cs = [1, 0.05];
      const [path] = outputsAlongPath(new Model({ kernel: 'linear' }), X, y, classes, form, Cs);
      for (const [index, C] of Cs.entries()) {
        expectClose(path[index].outputs, (await new Model({ kernel: 'linear', C }).fit(X, y)).outputs(X), 1e-6);
      }
    }
  });

  it('is not offered for a kernel, or for pairs of classes', () => {
    expect([new SVC().pathSolver(2), new SVR().pathSolver(0), new SVC({ kernel: 'linear' }).pathSolver(3)]).toEqual([
      null,
      null,
      null,
    ]);
  });
});

it.each([
  [null, [1, 1, 1]],
  ['balanced', [2 / 3, 1, 2]],
  [{ b: 3 }, [1, 3, 1]],
])("has scikit-learn's classWeight_ for %j", async (classWeight, expected) => {
  const X = [[0], [1], [2], [3], [4], [5]];
  const model = await new SVC({ classWeight }).fit(X, [...'aaabbc'], { sampleWeight: [1, 1, 1, 2, 4, 1] });
  expectClose(model.classWeight_, expected, 1e-15);
});

it("advises a decoder's user of a way round ml-svm that a decoder takes", async () => {
  expect(() => new SVC({ solver: 'ml-svm', classWeight: 'balanced' })).toThrow('estimator: new SVC()');
  const fit = new SVC({ solver: 'ml-svm', maxIter: 1, randomState: 0 }).fit([[0], [1], [2], [3]], [0, 1, 0, 1]);
  await expect(fit).rejects.toThrow('estimator: new SVC()');
});
