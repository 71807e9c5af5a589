import { describe, expect, it } from 'vitest';
import { dot, mean, range } from '../../src/core/arrays.js';
import { Monitor } from '../../src/core/monitor.js';
import { Random } from '../../src/core/random.js';
import { Matrix, multiply, threadExecutor } from '../../src/index.js';
import { rowOf } from '../../src/linalg/rearrange.js';
import { biasCorrection } from '../../src/stats/autocorrelation-bias.js';
import { contrastWeights, dofOf, factorDesign, projectOut } from '../../src/stats/design.js';
import { fDistribution, normSf, tDistribution, normIsf } from '../../src/stats/distributions.js';
import { fitLeastSquares, fTest, tTest } from '../../src/stats/least-squares.js';
import { maxStatisticTest } from '../../src/stats/max-statistic.js';
import { familywiseThreshold, fdrAdjusted, permutationPValues } from '../../src/stats/multiple-testing.js';
import { expectClose, noise, noiseMatrix, recorded } from '../support/index.js';

const expected = recorded('stats');
const rowsOf = (length, rowAt) => Matrix.from(Array.from({ length }, (_, row) => rowAt(row)));

async function fitted(matrix, data, contrast) {
  const design = factorDesign(matrix);
  const weights = contrastWeights(design, Matrix.from(contrast));
  return { design, weights, fit: await fitLeastSquares(design, data, new Monitor()) };
}

describe('distributions', () => {
  it('gives the normal tail and its inverse', () => {
    for (const { z, tail } of expected.normal) {
      expectClose(normSf(z), tail, 1e-9);
      expectClose(normIsf(normSf(z)), z, 1e-12);
    }
    expect([normIsf(0), normIsf(0.5), normIsf(1), normSf(Infinity)]).toEqual([Infinity, 0, -Infinity, 0]);
  });

  it('gives the tail and the z of a t and an F, also where the tail underflows', () => {
    const cases = [...expected.t, ...expected.f];
    expect(cases.filter(({ tail }) => tail === 0).length).toBeGreaterThan(4);
    for (const { dof, dofs, stat, tail, z } of cases) {
      const distribution = dofs ? fDistribution(...dofs) : tDistribution(dof);
      expectClose(distribution.sf(stat), tail, 1e-9);
      expectClose(distribution.z(stat), z, 1e-9);
    }
  });

  it('keeps z finite at both ends, and passes NaN on', () => {
    const t = tDistribution(300);
    const f = fDistribution(2, 300);
    expect([t.z(1e300), t.z(-1e300), f.z(0), f.z(1e300)].every(Number.isFinite)).toBe(true);
    expect([t.z(0), t.sf(0), f.sf(0), t.z(NaN), f.z(NaN)]).toEqual([0, 0.5, 1, NaN, NaN]);
  });
});

describe('least squares', () => {
  it('matches NumPy, with columns of any scale and a large mean', async () => {
    const random = noiseMatrix(14, 3, 2);
    const matrix = rowsOf(14, (row) => [random.get(row, 0), random.get(row, 1) * 1e3, random.get(row, 2) / 1e3, 1]);
    const { design, fit, weights } = await fitted(matrix, noiseMatrix(14, 7).add(1e4), [[1, -2, 0, 0]]);
    expectClose(tTest(fit, weights).effect, expected.leastSquares.effect);
    expectClose(tTest(fit, weights).variance, expected.leastSquares.variance);
    const repeating = rowsOf(3, (row) => [Number(row !== 1), row === 1 ? 0 : -2, Number(row > 0), 0]);
    const { stat, effects } = fTest(fit, contrastWeights(design, repeating));
    expectClose(stat, expected.leastSquares.f);
    expect(effects).toBe(2);
  });

  it('counts the rank of a redundant design, and refuses what it cannot estimate', async () => {
    const matrix = rowsOf(6, (row) => [Number(row < 3), Number(row >= 3), 1, 0]);
    matrix.names = ['patients', 'controls', 'intercept', 'empty'];
    const { design, fit, weights } = await fitted(matrix, new Matrix(6, 1, [1, 2, 3, 5, 6, 7]), [[-1, 1, 0, 0]]);
    expect(dofOf(design)).toBe(4);
    expectClose(tTest(fit, weights).stat, [Math.sqrt(24)]);
    const weigh = (row) => () => contrastWeights(design, Matrix.from([row]));
    expect(weigh([1, 0, 0, 0])).toThrow(/not estimable: the columns 'patients', 'controls', 'intercept' are/);
    expect(weigh([0, 0, 0, 1])).toThrow(/not estimable: the column 'empty' holds only zeros/);
    expect(weigh([0, 0, 0, 0])).toThrow(/is 0 for every column/);
    expect(weigh([1, -1])).toThrow(/has 2 weights, but the design has 4 columns/);
    expect(() => factorDesign(noiseMatrix(3, 3))).toThrow(/leaves nothing to estimate the noise/);
  });

  it('finds nothing in a constant, and a finite t in a perfect fit', async () => {
    const ages = noise(9);
    const data = rowsOf(9, (row) => [0, 1234.567, 3 * ages[row]]);
    const { fit, weights } = await fitted(
      rowsOf(9, (row) => [ages[row], 1]),
      data,
      [[1, 0]],
    );
    const [zero, constant, perfect] = tTest(fit, weights).stat;
    expect(zero).toBe(0);
    expect(Math.abs(constant)).toBeLessThan(1e-3);
    expect(perfect > 1e9 && perfect < Infinity).toBe(true);
  });
});

it('adjusts p-values for the false discovery rate, and leaves NaN out', () => {
  expectClose(fdrAdjusted(Float64Array.of(NaN, ...noise(30).map((value) => value ** 6))), [NaN, ...expected.fdr]);
});

describe('a permutation p-value', () => {
  it('counts the observed score among the permutations', () => {
    expect([...permutationPValues([9, 3.5, 1, NaN], [4, 2, 3, 5])]).toEqual([1 / 5, 3 / 5, 1, NaN]);
  });

  it('counts ties against the score, also those that rounding has broken, and of either sign', () => {
    expect([...permutationPValues([2, 0.1 + 0.2, 0], [2, 0.3, 0])]).toEqual([2 / 4, 3 / 4, 1]);
    expect([...permutationPValues([-0.3], [-0.1 - 0.2, -1])]).toEqual([2 / 3]);
  });

  it('is at most alpha just above the familywise threshold', () => {
    const maxima = Float64Array.from(range(99), (index) => 99 - index);
    // 0.29 × 100 falls just short of 29 in floating point.
    expect([0.01, 0.05, 0.29].map((alpha) => familywiseThreshold(maxima, alpha))).toEqual([99, 95, 71]);
    expect(() => familywiseThreshold(maxima, 0.005)).toThrow(/Set nPermutations to 199 or more/);
  });
});

describe.each([0.203, 0.502])('the correction of an AR(1) coefficient of %f in a short run', (rho) => {
  const length = 40;
  const { basis } = factorDesign(rowsOf(length, (time) => [1, time, Math.sin(time / 2)]));

  it('inverts the expected autocorrelation of the residuals, worked out with whole matrices', () => {
    const square = (entry) =>
      rowsOf(length, (row) => Array.from(range(length), (column) => entry(Math.abs(row - column))));
    const residualMaker = Matrix.eye(length).sub(multiply(basis, basis, { transposeA: true }));
    const covariance = residualMaker.mmul(square((lag) => rho ** lag)).mmul(residualMaker);
    const lagOne = mean(Array.from(range(length - 1), (time) => covariance.get(time, time + 1)));
    const expectedRatio = (lagOne / mean(covariance.diag())) * (1 - 2 / (length - 3 + 2));
    expect(biasCorrection(basis)(expectedRatio)).toBeCloseTo(rho, 4);
  });

  it('recovers it from simulated noise, to within one of the default bins', () => {
    const series = 50_000;
    const random = new Random(2);
    const data = new Matrix(series, length);
    for (let index = 0; index < data.data.length; index++) {
      const innovation = random.normal();
      data.data[index] =
        index % length === 0 ? innovation / Math.sqrt(1 - rho ** 2) : rho * data.data[index - 1] + innovation;
    }
    const residuals = projectOut(basis, data);
    const correlations = Array.from(range(series), (index) => {
      const row = rowOf(residuals, index);
      return dot(row.subarray(1), row) / (length - 1) / (dot(row, row) / length);
    });
    expect(mean(correlations)).toBeLessThan(rho - 0.08);
    expect(Math.abs(biasCorrection(basis)(mean(correlations)) - rho)).toBeLessThan(0.01);
  });
});

describe('the largest statistic', () => {
  const ages = noise(16, 4);
  const groups = rowsOf(16, (row) => [Number(row < 7), ages[row] + Number(row < 7), 1]);
  const defaults = { nPermutations: 99, twoSided: true, exchange: null, blocks: null, randomState: 0, nJobs: 1 };

  function permuted(matrix, data, contrast, plan = {}) {
    const design = factorDesign(matrix);
    const weights = contrastWeights(design, Matrix.from(contrast));
    return maxStatisticTest(design, weights, data, { ...defaults, executor: null, ...plan }, new Monitor());
  }

  it('starts from the t and the F of least squares, over several blocks of columns', async () => {
    const data = noiseMatrix(16, 301);
    const both = rowsOf(2, (row) => [1 - row, row, 0]);
    const { design, fit, weights } = await fitted(groups, data, [[-1, 0, 0]]);
    expectClose((await permuted(groups, data, [[-1, 0, 0]])).stat, tTest(fit, weights).stat);
    expectClose((await permuted(groups, data, both)).stat, fTest(fit, contrastWeights(design, both)).stat);
  });

  it.each([true, false])('draws the maxima that flipping the data gives, with twoSided %s', async (twoSided) => {
    const ones = rowsOf(4, () => [1]);
    const data = noiseMatrix(4, 131);
    const possible = [];
    for (const pattern of range(16)) {
      const flipped = rowsOf(4, (row) => data.getRow(row).map((value) => ((pattern >> row) & 1 ? -value : value)));
      const { fit, weights } = await fitted(ones, flipped, [[1]]);
      possible.push(Math.max(...tTest(fit, weights).stat.map((t) => (twoSided ? Math.abs(t) : t))));
    }
    const { maxima, exchange } = await permuted(ones, data, [[1]], { twoSided, nPermutations: 300 });
    const distinct = (values) => new Set(Array.from(values, (value) => value.toPrecision(8)));
    expect([exchange, distinct(maxima)]).toEqual(['flip', distinct(possible)]);
  });

  it.each([
    ['a difference beside a correlated covariate', [[1, 0, 0]], [0, 5, 100], 'permute'],
    ['a mean beside covariates', [[0, 0, 1]], [3, 5, 0], 'flip'],
  ])('holds the familywise error of %s', async (_, contrast, truth, exchange) => {
    const random = new Random(1);
    const signal = multiply(groups, new Matrix(3, 1, truth)).data;
    let errors = 0;
    for (let study = 0; study < 400; study++) {
      const data = rowsOf(16, (row) => Array.from(range(20), () => signal[row] + random.normal()));
      const test = await permuted(groups, data, contrast, { nPermutations: 39, randomState: study });
      const threshold = familywiseThreshold(test.maxima, 0.1);
      const found = test.pValues.some((p) => p <= 0.1);
      expect([test.exchange, found]).toEqual([exchange, test.stat.some((t) => Math.abs(t) > threshold)]);
      errors += Number(found);
    }
    // 40 are expected, with a standard deviation of 6.
    expect(Math.abs(errors - 40)).toBeLessThan(18);
  });

  it('permutes within blocks only', async () => {
    const paired = rowsOf(6, (row) => [row % 2, Number(row < 2), Number(row >= 2 && row < 4), Number(row >= 4)]);
    const blocks = [0, 2, 4].map((first) => Int32Array.of(first, first + 1));
    const { maxima } = await permuted(paired, noiseMatrix(6, 1), [[1, 0, 0, 0]], { blocks, twoSided: false });
    expect(new Set(Array.from(maxima, (value) => value.toPrecision(8))).size).toBe(2 ** 3);
  });

  it('refuses to permute for a mean, and gives the same bits on threads', async () => {
    const ones = rowsOf(16, () => [1]);
    const data = noiseMatrix(16, 50);
    await expect(permuted(ones, data, [[1]], { exchange: 'permute' })).rejects.toThrow(/Set exchange to 'flip'/);
    const threads = { nPermutations: 300, nJobs: 2, executor: threadExecutor() };
    expect(await permuted(groups, data, [[1, 0, 0]], threads)).toEqual(
      await permuted(groups, data, [[1, 0, 0]], { nPermutations: 300 }),
    );
  });
});
