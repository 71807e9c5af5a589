import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import * as voxlearn from '../../src/index.js';
import { cohort, series, withNames } from '../support/cohorts.js';
import { expectClose, noiseMatrix, recorded, temporaryFile, warnings } from '../support/index.js';

const {
  ConnectivityMeasure,
  covToCorr,
  EmpiricalCovariance,
  gram,
  LedoitWolf,
  Matrix,
  multiply,
  precToPartial,
  symMatrixToVec,
  vecToSymMatrix,
} = voxlearn;
const expected = recorded('connectome');
const measure = (options, subjects = cohort(), more = {}) =>
  new ConnectivityMeasure(options).fitTransform(subjects, more);

it.each(expected.measures)("gives nilearn's $kind with $name", async ({ kind, name, ...peer }) => {
  const covEstimator = new voxlearn[name](name === 'GraphicalLasso' ? { alpha: 0.1, tol: 1e-10 } : {});
  const model = await new ConnectivityMeasure({ kind, covEstimator, vectorize: true }).fit(cohort());
  const vectors = await model.transform(cohort(2, 7, 9));
  const tolerance = kind === 'tangent' ? 5e-5 : 1e-7;
  expectClose(vectors, peer.vectors, tolerance);
  expectClose(model.mean_, peer.mean, tolerance);
  expectClose(model.whitening_, peer.whitening, tolerance);
  expectClose(model.inverseTransform(vectors)[0], peer.back);
});

describe('the tangent space', () => {
  it('is centred on the cohort, for any size, and the same from fitTransform as from transform', async () => {
    await fc.assert(
      fc.asyncProperty(fc.integer({ min: 2, max: 6 }), fc.integer({ min: 1, max: 23 }), async (subjects, regions) => {
        const model = new ConnectivityMeasure({ kind: 'tangent', vectorize: true });
        const X = cohort(subjects, regions);
        const vectors = await model.fitTransform(X);
        expect(Math.hypot(...vectors.mean('column')) / regions).toBeLessThan(5e-6);
        expect(await model.transform(X)).toEqual(vectors);
      }),
    );
  });

  it('finds the mean of covariances that lie far apart', async () => {
    const X = [1, 2, 3, 4, 5].map((seed) =>
      multiply(noiseMatrix(14, 12, seed), noiseMatrix(12, 12, seed + 9)).mul(10 ** seed),
    );
    const vectors = await measure({ kind: 'tangent', covEstimator: 'empirical', vectorize: true }, X);
    expect(Math.hypot(...vectors.mean('column'))).toBeLessThan(1e-4);
    expect(warnings()).toEqual([]);
  });

  it('takes one new subject, but not a cohort of one', async () => {
    const model = await new ConnectivityMeasure({ kind: 'tangent' }).fit(cohort());
    expect(await model.transform(cohort()[1])).toEqual([(await model.transform(cohort()))[1]]);
    expectClose(model.inverseTransform(await model.transform(cohort())), await measure({}));
    await expect(model.fitTransform(cohort(1))).rejects.toThrow('group of one');
    await expect(model.setParams({ kind: 'precision' }).transform(cohort())).rejects.toThrow('Fit it again');
  });
});

it('says how far it shrank, and gives plain correlations on request', async () => {
  const model = await new ConnectivityMeasure().fit(cohort());
  expect(model.shrinkage_[1]).toBe((await new LedoitWolf().fit(cohort()[1])).shrinkage_);
  const [plain] = await measure({ kind: 'correlation', covEstimator: 'empirical' }, [
    [1, 1],
    [2, 3],
    [3, 2],
  ]);
  expectClose(plain, [1, 0.5, 0.5, 1]);
  expect((await new ConnectivityMeasure({ covEstimator: 'graphical_lasso' }).fit(cohort())).shrinkage_).toBeNull();
});

it("standardizes for 'zscore_sample' as for true", async () => {
  const [named, flagged, raw] = await Promise.all(
    ['zscore_sample', true, false].map((standardize) => measure({ kind: 'correlation', standardize })),
  );
  expect(named).toEqual(flagged);
  expect(raw).not.toEqual(flagged);
});

it("keeps a graphical lasso's exact zeros", async () => {
  const [partial] = await measure({
    kind: 'partial correlation',
    covEstimator: new voxlearn.GraphicalLasso({ alpha: 0.3 }),
  });
  expect(partial.data.filter((value) => Object.is(value, 0)).length).toBeGreaterThan(10);
});

it("calls the user's own estimator, and checks what it gives", async () => {
  const custom = (covarianceOf) => ({
    covariance_: null,
    fit(X) {
      this.covariance_ = covarianceOf(X);
    },
  });
  const products = cohort().map((X) => gram(X, { of: 'columns' }));
  expect(await measure({ covEstimator: custom((X) => gram(X, { of: 'columns' })) })).toEqual(products);
  await expect(measure({ covEstimator: custom(() => [[1]]) })).rejects.toThrow('one for each of the 7 regions');
  await expect(measure({ covEstimator: custom(() => undefined) })).rejects.toThrow(
    "covEstimator's covariance_ for subject 0",
  );
});

it('takes rows, float32 and tables as it takes matrices', async () => {
  const X = cohort(2, 3).map(({ rows, columns, data }) => new Matrix(rows, columns, Float32Array.from(data)));
  const paths = X.map((matrix) =>
    temporaryFile(
      'series.csv',
      ['a;b;c', ...matrix.to2DArray().map((row) => row.join(';').replaceAll('.', ','))].join('\r\n'),
    ),
  );
  const wanted = await measure(
    {},
    X.map((matrix) => matrix.to2DArray()),
  );
  expect(await measure({}, X)).toEqual(wanted);
  expect(await measure({}, paths)).toEqual(wanted.map((matrix) => withNames(matrix, 'abc')));
});

it("names edges by the series' regions", async () => {
  const X = cohort(3, 3).map((matrix) => withNames(matrix, 'abc'));
  const model = new ConnectivityMeasure({ kind: 'correlation', vectorize: true, discardDiagonal: true });
  const vectors = await model.fitTransform(X);
  expect([vectors.names, model.getFeatureNamesOut()]).toEqual(Array(2).fill(['b ~ a', 'c ~ a', 'c ~ b']));
  expect(model.inverseTransform(vectors)).toEqual(await measure({ kind: 'correlation' }, X));
  await expect(model.transform(withNames(X[0], 'acb'))).rejects.toThrow(
    "Region 1 is 'c' in subject 0, but 'b' in the fit",
  );
});

describe('vectors', () => {
  it("have nilearn's order and scale, and give their matrices back", async () => {
    const matrix = (await new EmpiricalCovariance().fit(series(9, 4, 1))).covariance_.mul(9 / 8);
    expectClose(symMatrixToVec(matrix), expected.vector);
    expectClose(vecToSymMatrix(symMatrixToVec(matrix)), matrix);
    const diagonal = Array(2).fill(matrix.diag().map((value) => value / Math.SQRT2));
    expectClose(vecToSymMatrix(symMatrixToVec([matrix, matrix.to2DArray()], { discardDiagonal: true }), { diagonal }), [
      matrix,
      matrix,
    ]);
  });

  it('are refused in a shape that fits no matrix', async () => {
    expect(() => vecToSymMatrix([1, 2, 3, 4])).toThrow('nearest lengths are 3 and 6');
    expect(() => vecToSymMatrix([1, 2, 3], { diagonal: [1, 1] })).toThrow('must be 1 × 3');
    expect(() =>
      symMatrixToVec([
        [1, 2],
        [3, 4],
      ]),
    ).toThrow('symmetric');
    const model = await new ConnectivityMeasure({ vectorize: true, discardDiagonal: true }).fit(cohort(2, 3));
    expect(() => model.inverseTransform([[1, 2]])).toThrow('3 regions without their diagonal have 3');
    expect(() => model.inverseTransform([[1, 2, 3]])).toThrow('Pass { diagonal }');
  });

  it("lose their confounds as in nilearn, with a warning of the trend over the subjects' order", async () => {
    const options = { kind: 'correlation', vectorize: true, discardDiagonal: true };
    const confounds = noiseMatrix(8, 2);
    expectClose(await measure(options, cohort(8, 4), { confounds }), expected.deconfounded);
    const cleanArgs = { detrend: false, standardize: false };
    expectClose(
      await measure({ ...options, cleanArgs }, cohort(8, 4), { confounds }),
      await voxlearn.clean(await measure(options, cohort(8, 4)), { ...cleanArgs, confounds }),
    );
    expect(warnings()).toEqual(['VOXLEARN_SUBJECT_ORDER']);
    await expect(measure({}, cohort(8), { confounds })).rejects.toThrow('Set vectorize: true');
    await expect(measure(options, cohort(7), { confounds })).rejects.toThrow('7 subjects, but confounds has 8 rows');
    await expect(measure(options, cohort(8), { confounds: confounds.set(0, 1, NaN) })).rejects.toThrow(
      'subject 0 in column 1',
    );
  });
});

it('converts covariances and precisions', () => {
  expectClose(
    covToCorr([
      [4, 3],
      [3, 9],
    ]),
    [1, 0.5, 0.5, 1],
  );
  expectClose(
    precToPartial([
      [4, 3],
      [3, 9],
    ]),
    [1, -0.5, -0.5, 1],
  );
  expect(() =>
    covToCorr([
      [1, 0],
      [0, 0],
    ]),
  ).toThrow('region 1');
});

describe.each(['ConnectivityMeasure', 'GroupSparseCovariance', 'GroupSparseCovarianceCV'])(
  'bad input to %s',
  (name) => {
    const refusal = (subjects) => expect(new voxlearn[name]().fit(subjects)).rejects;
    const spoilt = (change) =>
      cohort(3, 4).map((matrix, subject) => withNames(subject === 2 ? change(matrix) : matrix, 'abcd'));

    it('is named by subject and region', async () => {
      await refusal(spoilt((matrix) => matrix.set(5, 1, NaN))).toThrow(
        "In subject 2, region 1 ('b') is NaN at sample 5",
      );
      await refusal(spoilt((matrix) => matrix.setColumn(3, Array(50).fill(0.1)))).toThrow(
        "In subject 2, region 3 ('d') is constant",
      );
      await refusal(spoilt((matrix) => matrix.mulColumn(0, 1e200))).toThrow(/subject 2, region 0.*Rescale/);
      await refusal([withNames(series(9, 3, 1), 'abc'), withNames(series(8, 2, 1), 'ac')]).toThrow(
        "subject 1 has 2, but subject 0 has 3. Only subject 0 has the region 'b'. Use one atlas",
      );
      await refusal([withNames(series(9, 3, 1), 'abc'), withNames(series(9, 3, 2), 'bac')]).toThrow('same order');
    });

    it('is recognised as transposed, empty, an image or voxels', async () => {
      await refusal(cohort().map((matrix) => matrix.transpose())).toThrow(
        'Every subject has 7 rows, so the series may be transposed',
      );
      await refusal([series(9, 3, 1), series(9, 3, 1).transpose()]).toThrow('One of the two may be transposed');
      await refusal([]).toThrow('empty');
      await refusal([series(1, 3, 1)]).toThrow('1 sample in subject 0');
      await refusal(['bold.nii.gz']).toThrow('with a masker');
      await refusal([new Matrix(3, 60_000)]).toThrow('from 1 to 5000 regions');
    });
  },
);

it.each(['precision', 'partial correlation', 'tangent'])('names what makes an empirical %s singular', async (kind) => {
  const repeated = series(40, 5, 2);
  repeated.setColumn(
    4,
    repeated.getColumn(1).map((value) => Math.fround(3 * value)),
  );
  const options = { kind, covEstimator: 'empirical' };
  await expect(measure(options, [series(40, 5, 1), repeated])).rejects.toThrow(
    /subject 1 is singular.*region [14] .*repeated/,
  );
  await expect(measure(options, [series(40, 5, 1), series(4, 5, 1)])).rejects.toThrow(
    '4 samples are too few for 5 regions',
  );
  const wide = await measure({ kind }, [series(10, 30, 1), series(12, 30, 2)]);
  expect(wide.every((matrix) => matrix.isSymmetric() && matrix.data.every(Number.isFinite))).toBe(true);
  expect(warnings()).toEqual([]);
});
