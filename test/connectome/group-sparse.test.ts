import { readdirSync } from 'node:fs';
import fc from 'fast-check';
import { correlation, determinant, inverse } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { Random } from '../../src/core/random.js';
import {
  cholesky,
  computeAlphaMax,
  GraphicalLasso,
  groupSparseCovariance,
  GroupSparseCovariance,
  GroupSparseCovarianceCV,
  groupSparseCovariancePath,
  groupSparseScores,
  Matrix,
  multiply,
  symMatrixToVec,
} from '../../src/index.js';
import { cohort, series, zScored } from '../support/cohorts.js';
import { expectClose, recorded, temporaryFolder, warnings } from '../support/index.js';

const expected = recorded('connectome');
const EXACT = { tol: 1e-9, maxIter: 5000, standardize: true };
const lengthsOf = (subjects) => subjects.map(({ rows }) => rows);
const fit = (options, subjects = cohort(), more = {}) => new GroupSparseCovariance(options).fit(subjects, more);

/** The largest violation of the conditions under which the subgradient holds 0. */
function violation({ precisions_: precisions, covariances_: covariances }, lengths, alpha) {
  const total = lengths.reduce((a, b) => a + b);
  const gradients = precisions.map((matrix, subject) =>
    inverse(matrix)
      .sub(covariances[subject])
      .mul(lengths[subject] / total),
  );
  let worst = 0;
  gradients[0].apply((row, column) => {
    const [values, gradient] = [precisions, gradients].map((matrices) =>
      matrices.map((matrix) => matrix.get(row, column)),
    );
    const norm = Math.hypot(...values);
    const penalty = values.map((value) => (row === column ? 0 : (alpha * value) / norm));
    const missed =
      norm === 0 ? Math.hypot(...gradient) - alpha : Math.hypot(...gradient.map((value, k) => value - penalty[k]));
    worst = Math.max(worst, missed);
  });
  return worst;
}

describe('the solution', () => {
  it('meets the optimality conditions, for any number of subjects, samples and regions', async () => {
    const lengths = fc.array(fc.integer({ min: 6, max: 40 }), { minLength: 1, maxLength: 4 });
    await fc.assert(
      fc.asyncProperty(
        lengths,
        fc.integer({ min: 2, max: 21 }),
        fc.constantFrom(0.05, 0.2),
        async (samples, regions, alpha) => {
          const model = await fit(
            { alpha, ...EXACT },
            samples.map((rows, seed) => series(rows, regions, seed + 1)),
          );
          expect(model.converged_).toBe(true);
          expect(violation(model, samples, alpha)).toBeLessThan(1e-7);
        },
      ),
    );
  });

  it('follows nilearn sweep by sweep, and is positive definite with an honest gap before it converges', async () => {
    const subjects = cohort(3, 11);
    const options = { alpha: 0.03, standardize: false };
    const early = await fit({ ...options, maxIter: 3 }, subjects);
    const final = await fit({ ...EXACT, ...options }, subjects);
    expectClose(early.precisions_, expected.threeSweeps);
    expect([early.converged_, early.nIter_, warnings()]).toEqual([false, 3, ['VOXLEARN_NOT_CONVERGED']]);
    for (const precision of early.precisions_) expect(precision.isSymmetric() && cholesky(precision).rows).toBe(11);
    const [above, optimum] = [early, final].map((model) =>
      groupSparseScores(model.precisions_, lengthsOf(subjects), model.covariances_, 0.03),
    );
    expect(above.objective - optimum.objective).toBeGreaterThan(1e-4);
    expect(early.dualityGap_).toBeGreaterThanOrEqual(above.objective - optimum.objective);
    expect(above.dualityGap).toBeCloseTo(early.dualityGap_, 10);
  });

  it('is the graphical lasso for one subject, also when a sweep is cut into blocks', async () => {
    const subjects = await zScored([series(200, 601, 3)]);
    const lasso = await new GraphicalLasso({ alpha: 0.4, tol: 1e-6 }).fit(subjects[0]);
    expectClose(
      (await fit({ alpha: 0.4, tol: 1e-6, maxIter: 100 }, subjects)).precisions_[0].data,
      lasso.precision_.data,
      1e-5,
    );
  }, 30_000);

  it('recovers a planted shared graph better than one graphical lasso per subject, at the best alpha of each', async () => {
    const random = new Random(1);
    const size = 20;
    const truth = new Matrix(size, size);
    for (let row = 0; row < size; row++)
      for (let column = 0; column < row; column++)
        if (random.uniform() < 0.1) truth.set(row, column, 1).set(column, row, 1);
    const subjects = Array.from({ length: 10 }, () => {
      const precision = Matrix.from(Matrix.eye(size));
      truth.apply((row, column) => {
        const value = column < row && truth.get(row, column) * (random.uniform() < 0.5 ? -0.25 : 0.25);
        if (value) precision.set(row, column, value).set(column, row, value);
      });
      return multiply(
        new Matrix(
          50,
          size,
          Array.from({ length: 50 * size }, () => random.normal()),
        ),
        inverse(cholesky(precision)),
      );
    });
    const planted = symMatrixToVec(truth, { discardDiagonal: true });
    const dice = (precision) => {
      const found = symMatrixToVec(precision, { discardDiagonal: true }).map((value) => Number(value !== 0));
      const total = (values) => values.reduce((a, b) => a + b);
      return (2 * total(found.map((edge, index) => edge * planted[index]))) / (total(found) + total(planted));
    };
    const scaled = await zScored(subjects);
    const shared = [];
    const separate = [];
    for (let alpha = 0.04; alpha < 0.5; alpha *= 1.15) {
      shared.push(dice((await fit({ alpha, maxIter: 100 }, scaled)).adjacency_));
      const lassos = await Promise.all(scaled.map((matrix) => new GraphicalLasso({ alpha }).fit(matrix)));
      separate.push(lassos.reduce((total, { precision_ }) => total + dice(precision_), 0) / lassos.length);
    }
    expect(Math.max(...shared)).toBeGreaterThan(0.9);
    expect(Math.max(...separate)).toBeLessThan(0.6);
  });

  it('has no edge from alphaMax on, and one just under it', async () => {
    const { alphaMax, alphaMin } = computeAlphaMax((await fit({})).covariances_, lengthsOf(cohort()));
    expectClose([alphaMax, alphaMin], expected.alphaRange);
    const edges = async (alpha) => (await fit({ alpha })).adjacency_.sum() / 2;
    expect([await edges(alphaMax * 1.0001), await edges(alphaMax * 0.9999)]).toEqual([0, 1]);
  });
});

describe('units', () => {
  const rescaled = (factor) =>
    cohort().map((matrix) => matrix.clone().mulRowVector([1, factor, 1, 1, 1 / factor, 1, 1]));

  it.each([GroupSparseCovariance, GroupSparseCovarianceCV])(
    'change nothing under standardize, in %o',
    async (Class) => {
      const [plain, other] = await Promise.all(
        [1, 1000].map((factor) => new Class({ standardize: true, maxIter: 100 }).fit(rescaled(factor))),
      );
      expect(other.adjacency_).toEqual(plain.adjacency_);
      expectClose(other.precisions_, plain.precisions_);
      expect(warnings()).toEqual([]);
    },
  );

  it('otherwise change the edges, with a warning', async () => {
    expect((await fit({ maxIter: 500 }, rescaled(30))).adjacency_).not.toEqual(
      (await fit({ standardize: false, maxIter: 500 })).adjacency_,
    );
    expect(warnings('VOXLEARN_UNSCALED_SERIES')).toEqual([
      expect.stringMatching(/subject 0, region 0.*standardize: true/),
    ]);
  });

  it('do not end a fit at once when they make every precision small', async () => {
    const large = await fit(
      { alpha: 0.05e6, maxIter: 100 },
      cohort().map((matrix) => matrix.clone().mul(1000)),
    );
    const exact = await fit({ ...EXACT, alpha: 0.05, standardize: false });
    expectClose(
      large.precisions_.map((matrix) => matrix.mul(1e6)),
      exact.precisions_,
      0.03,
    );
  });
});

it('starts warm from its last fit or from given precisions, and checks them', async () => {
  const model = await fit({ alpha: 0.05, ...EXACT, warmStart: true });
  const { nIter_: cold, precisions_: precisionsInit } = model;
  expect([cold > 10, (await model.fit(cohort())).nIter_]).toEqual([true, 1]);
  expect((await fit({ alpha: 0.05, ...EXACT }, cohort(), { precisionsInit })).nIter_).toBe(1);
  await expect(model.fit(cohort(3))).rejects.toThrow('last fit had 4 subjects × 7 regions');
  await expect(fit({}, cohort(3), { precisionsInit })).rejects.toThrow('4 matrices for 3 subjects');
  precisionsInit[2].set(0, 0, -1);
  await expect(fit({}, cohort(), { precisionsInit })).rejects.toThrow('precisionsInit[2] is not positive definite');
});

it('keeps a solution in the cache for the same data and options only', async () => {
  const memory = temporaryFolder();
  const reports = [];
  const first = await fit({ memory });
  expect((await fit({ memory }, cohort(), { onProgress: (report) => reports.push(report) })).precisions_).toEqual(
    first.precisions_,
  );
  await fit({ memory, alpha: 0.2 });
  await fit({ memory }, cohort(4, 7, 2));
  expect([reports, readdirSync(memory).length]).toEqual([[], 3]);
});

it("gives nilearn's path and its held-out scores", async () => {
  const path = await groupSparseCovariancePath(cohort(), [0.2, 0.05], { ...EXACT, testSubjs: cohort(4, 7, 9) });
  expectClose(path.precisions[1], expected.path.last);
  expectClose(path.scores, expected.path.scores);
  expectClose(await (await fit({ alpha: 0.05, ...EXACT })).score(cohort(4, 7, 9)), expected.path.scores[1]);
  await expect(groupSparseCovariancePath(cohort(), [0.1, -1])).rejects.toThrow('alphas is [ 0.1, -1 ]');
});

it('scores precisions as by hand', () => {
  const precisions = [
    [
      [2, 1],
      [1, 2],
    ],
    [
      [3, 0],
      [0, 1],
    ],
  ];
  const covariances = [
    [
      [1, 0.5],
      [0.5, 1],
    ],
    [
      [1, 0],
      [0, 1],
    ],
  ];
  const { logLikelihood, objective } = groupSparseScores(precisions, [10, 30], covariances, 0.2);
  const byHand = 0.25 * (Math.log(3) - 5) + 0.75 * (Math.log(3) - 4);
  expectClose([logLikelihood, objective], [byHand, 0.2 * 2 - byHand]);
});

it("weighs a path's held-out scores by the training samples, as by hand", async () => {
  const testSubjs = [series(9, 4, 3), series(40, 4, 4)];
  const options = { ...EXACT, testSubjs };
  const { precisions, scores } = await groupSparseCovariancePath([series(30, 4, 1), series(10, 4, 2)], [0.1], options);
  const [first, second] = precisions[0].map(
    (precision, subject) => Math.log(determinant(precision)) - correlation(testSubjs[subject]).mmul(precision).trace(),
  );
  expectClose(scores, [0.75 * first + 0.25 * second]);
});

it('gives the partial correlations of its precisions', async () => {
  const { precisions_, partialCorrelations_ } = await fit({ alpha: 0, standardize: false }, [
    [
      [1, 1],
      [2, 3],
      [3, 2],
    ],
  ]);
  expectClose(precisions_[0], [2, -1, -1, 2]);
  expectClose(partialCorrelations_[0], [1, 0.5, 0.5, 1]);
});

it('lets a probe end the fit', async () => {
  const seen = [];
  const probeFunction = ({ iteration }) => seen.push(iteration) > 3;
  const { precisions } = await groupSparseCovariance(cohort(3, 11), 0.03, { probeFunction, standardize: false });
  expectClose(precisions, expected.threeSweeps);
  expect([seen, warnings()]).toEqual([[0, 1, 2, 3], []]);
});

it.each(expected.crossValidated)("chooses nilearn's alpha with $options", async ({ options, ...peer }) => {
  const model = await new GroupSparseCovarianceCV(options).fit(await zScored(cohort()));
  expectClose(model.cvAlphas_, peer.alphas);
  expectClose(model.cvScores_, peer.scores);
  expectClose(model.alpha_, peer.alpha);
  expectClose(model.precisions_[0], peer.precision);
});

it('chooses alpha in the units of unscaled series', async () => {
  const alphaAt = async (factor) =>
    (await new GroupSparseCovarianceCV({ standardize: false }).fit(cohort().map((matrix) => matrix.mul(factor))))
      .alpha_;
  expect((await alphaAt(1000)) / (await alphaAt(100))).toBeCloseTo(100, 5);
});

it('refuses one region, a singular covariance at alpha 0, and a cohort over the limit', async () => {
  await expect(fit({}, cohort(2, 1))).rejects.toThrow('at least 2');
  await expect(fit({ alpha: 0 }, [series(30, 7, 1), series(5, 7, 2)])).rejects.toThrow(
    /subject 1 is singular.*alpha above 0/,
  );
  await expect(fit({}, Array(5).fill(series(3, 5000, 1)))).rejects.toThrow('over the limit');
});
