import { describe, expect, it } from 'vitest';
import {
  compareEdges,
  ConnectivityMeasure,
  Matrix,
  reorderMatrix,
  symMatrixToVec,
  threadExecutor,
  vecToSymMatrix,
} from '../../src/index.js';
import { optimalLeafOrder } from '../../src/connectome/leaf-order.js';
import { Monitor } from '../../src/core/monitor.js';
import { diagnosed, series, withNames } from '../support/cohorts.js';
import { expectClose, noise, noiseMatrix, recorded, temporaryFile, warnings } from '../support/index.js';

const { edges: expected, orders } = recorded('connectome');
const correlations = (X) => new ConnectivityMeasure({ kind: 'correlation', covEstimator: 'empirical' }).fitTransform(X);

describe('compareEdges', () => {
  const each = (valueOf) => Array.from({ length: 18 }, (_, subject) => valueOf(subject));
  const groups = each((s) => s % 2);
  const age = noise(18, 4);
  const site = each((s) => 'ABC'[Math.floor(s / 6)]);
  const values = noiseMatrix(18, 6, 3);
  values.setColumn(
    2,
    each((s) => values.get(s, 2) + 1.5 * groups[s] + age[s]),
  );

  it('gives the t, p and false discovery rate of least squares, for covariates in any form', async () => {
    const table = ['age;site', ...each((s) => `${String(age[s]).replace('.', ',')};${site[s]}`)].join('\r\n');
    const forms = [
      { covariates: { age, site } },
      { covariates: each((s) => ({ age: age[s], site: site[s] })) },
      { covariates: temporaryFile('covariates.csv', `\ufeff${table}`) },
      { covariates: age, blocks: site },
      { covariates: each((s) => [age[s], Number(site[s] === 'A'), Number(site[s] === 'B'), 1]) },
    ];
    for (const options of forms) {
      const { effect, stat, pValues, correctedPValues, dof, significant } = await compareEdges(values, groups, options);
      [effect, stat, pValues, correctedPValues].forEach((found, index) =>
        expectClose(found, Object.values(expected.adjusted)[index]),
      );
      expect([dof, significant.map(({ index }) => index)]).toEqual([13, [2]]);
    }
  });

  it("gives SciPy's one-sided, paired and three-group tests", async () => {
    const check = async (peer, ...data) => {
      const { stat, pValues } = await compareEdges(values, ...data);
      expectClose(stat, peer[0]);
      expectClose(pValues, peer[1]);
    };
    await check(expected.less, groups, { alternative: 'less' });
    await check([expected.less[0].map((t) => -t), expected.less[1]], groups, { alternative: 'greater', reference: 1 });
    await check(expected.paired, groups, { blocks: each((s) => s >> 1) });
    await check(
      expected.three,
      each((s) => s % 3),
    );
  });

  describe('beside all relabellings, by hand', () => {
    const labels = [0, 0, 1, 1, 0, 0, 1, 1];
    const blocks = [...'AAAABBBB'];
    const data = noiseMatrix(8, 3, 2)
      .to2DArray()
      .map(([a, b, c], s) => [a + 1.2 * labels[s], b - 0.9 * labels[s], c]);
    const total = (list) => list.reduce((a, b) => a + b);
    /** Student's t of each edge. Both groups are half of each stratum, so the strata's means can be removed first. */
    const tValues = (y, strata) =>
      [0, 1, 2].map((edge) => {
        const centred = data.map((row, s) => {
          const mates = data.filter((_, other) => strata[other] === strata[s]);
          return row[edge] - total(mates.map((mate) => mate[edge])) / mates.length;
        });
        const effect = total(centred.map((value, s) => (y[s] ? value : -value))) / 4;
        const residual = total(centred.map((value) => value ** 2)) - 2 * effect ** 2;
        return effect / Math.sqrt(residual / (7 - new Set(strata).size) / 2);
      });
    const tails = { 'two-sided': Math.abs, greater: (t) => t, less: (t) => -t };

    it.each(
      Object.keys(tails).flatMap((alternative) => [
        [alternative, null],
        [alternative, blocks],
      ]),
    )('gives the p-values of the maximum statistic: %s (%#)', async (alternative, blocks) => {
      const strata = blocks ?? Array(8).fill('A');
      const maxima = Array.from({ length: 256 }, (_, bits) => labels.map((_, s) => (bits >> s) & 1))
        .filter((y) => total(y) === 4 && (blocks === null || total(y.slice(0, 4)) === 2))
        .map((y) => Math.max(...tValues(y, strata).map(tails[alternative])));
      const observed = tValues(labels, strata);
      const options = { correction: 'max_statistic', alternative, blocks, nPermutations: 20_000 };
      const { stat, correctedPValues } = await compareEdges(data, labels, options);
      expectClose(stat, observed);
      observed.forEach((t, edge) => {
        const exact = maxima.filter((max) => max >= tails[alternative](t) - 1e-9).length / maxima.length;
        // Four standard errors of the share of 20,000 random permutations.
        expect(Math.abs(correctedPValues[edge] - exact)).toBeLessThanOrEqual(
          4 * Math.sqrt((exact * (1 - exact)) / 20_000),
        );
      });
    });
  });

  it("tests Fisher's z of each correlation", async () => {
    const r = values.to2DArray().map((row) => row.map(Math.tanh));
    const { effect, stat } = await compareEdges(r, groups, { covariates: { age, site }, fisherZ: true });
    expectClose([effect, stat], Object.values(expected.adjusted).slice(0, 2));
  });

  it('lists the edges whose corrected p-value is at most alpha, by the size of t, and lays t out as a matrix', async () => {
    const [effects, ts, ps, corrected] = Object.values(expected.adjusted);
    // With the other reference the strongest t is negative.
    const matrices = vecToSymMatrix(values, { diagonal: each(() => [1, 1, 1, 1]) });
    const options = { covariates: { age, site }, reference: 1 };
    const byStrength = [...ts.keys()].sort((a, b) => Math.abs(ts[b]) - Math.abs(ts[a]));
    const { significant } = await compareEdges(matrices, groups, { ...options, alpha: 0.999999 });
    expect(significant.map(({ index }) => index)).toEqual(byStrength);
    expectClose(
      significant.map(({ effect, stat, pValue, correctedPValue }) => [effect, stat, pValue, correctedPValue]),
      byStrength.map((edge) => [-effects[edge], -ts[edge], ps[edge], corrected[edge]]),
    );
    const second = byStrength[1];
    const strict = await compareEdges(matrices, groups, { ...options, alpha: (ps[second] + corrected[second]) / 2 });
    expect(strict.significant.map(({ index }) => index)).toEqual([2]);
    expectClose(
      symMatrixToVec(strict.statMatrix, { discardDiagonal: true }),
      ts.map((t) => -t),
    );
  });

  it('reads the groups before the caller can shuffle them', async () => {
    const labels = [...groups];
    const pending = compareEdges(values, labels, { alternative: 'less' });
    labels.reverse();
    expectClose((await pending).stat, expected.less[0]);
  });

  it.each(['fdr', 'max_statistic'])('finds and names the weakened edges, by %s', async (correction) => {
    const { X, y } = diagnosed(30);
    const matrices = await new ConnectivityMeasure({ kind: 'partial correlation' }).fitTransform(
      X.map((item) => withNames(item, 'abcdef')),
    );
    const result = await compareEdges(matrices, y, { correction, fisherZ: true, alternative: 'less' });
    const strongest = result.significant.slice(0, 5);
    expect(strongest.map(({ name }) => name).sort()).toEqual(['b ~ a', 'c ~ b', 'd ~ c', 'e ~ d', 'f ~ e']);
    for (const { regions, stat } of strongest) expect(result.thresholdedMatrix.get(...regions)).toBe(stat);
    expect(result.thresholdedMatrix.data.filter(Boolean)).toHaveLength(2 * result.significant.length);
    expect((await compareEdges(matrices, y, { correction, alternative: 'greater' })).significant).toEqual([]);
    // The diagonal of the vectors is constant, and must not count as tests.
    const withDiagonal = await compareEdges(symMatrixToVec(matrices), y, {
      correction,
      fisherZ: true,
      alternative: 'less',
    });
    expectClose(
      withDiagonal.correctedPValues.filter((p) => !Number.isNaN(p)),
      result.correctedPValues,
    );
  });

  it('holds the familywise error at alpha when only a covariate of the groups has an effect', async () => {
    const motion = each((s) => groups[s] + age[s]);
    const rate = async (covariates) => {
      let wrong = 0;
      for (let seed = 1; seed <= 200; seed++) {
        const data = noiseMatrix(18, 20, seed).addColumnVector(motion);
        wrong += Number(
          (
            await compareEdges(data, groups, {
              covariates,
              correction: 'max_statistic',
              nPermutations: 99,
              alpha: 0.1,
              randomState: seed,
            })
          ).significant.length > 0,
        );
      }
      return wrong / 200;
    };
    expect(Math.abs((await rate(motion)) - 0.1)).toBeLessThan(0.06);
    expect(await rate(null)).toBeGreaterThan(0.5);
  });

  it('gives the same bits on threads', async () => {
    const options = { correction: 'max_statistic', nPermutations: 600, blocks: site };
    expect(await compareEdges(values, groups, { ...options, executor: threadExecutor() })).toEqual(
      await compareEdges(values, groups, { ...options, nJobs: 1 }),
    );
  });

  it.each([
    [groups.slice(1), {}, '18 subjects, but groups has 17'],
    [age, {}, "label of each subject's group"],
    [groups, { reference: 'control' }, 'the groups are 0, 1'],
    [groups, { covariates: { scanner: groups.map((item) => 'xy'[item]) } }, /not estimable.*scanner: y/],
    [groups, { covariates: { age: each((s) => (s === 4 ? null : s)) } }, "no value for subject 4 in the column 'age'"],
    [
      groups,
      { covariates: { age: each((s) => (s === 4 ? 'ten' : s % 9)) } },
      "looks like numbers, but has the text 'ten'",
    ],
    [groups, { covariates: { id: each((s) => `sub-${s}`) } }, 'identifier'],
    [groups, { covariates: [1, 2] }, 'has 2 values, but there are 18'],
    [groups, { covariates: [] }, 'holds no values'],
    [groups, { covariates: site.with(3, 'a') }, "'A', 'a', which differ only"],
    [each((s) => ['control', 'patient', 'Control '][s % 3]), {}, 'Spell each category in one way'],
    [groups, { fisherZ: true }, 'between −1 and 1'],
    [groups, { correction: 'max_statistic', nPermutations: 10 }, 'Set nPermutations to 19'],
    [each((s) => s % 3), { alternative: 'less' }, 'no direction'],
  ])('refuses bad input %#', async (y, options, message) => {
    await expect(compareEdges(values, y, options)).rejects.toThrow(message);
  });

  it('warns of permutations that it does not use, and of a category of one', async () => {
    await compareEdges(values, groups, { nPermutations: 100, covariates: site.with(3, 'D') });
    expect(warnings()).toEqual(['VOXLEARN_IGNORED_OPTION', 'VOXLEARN_SMALL_CLASS']);
  });
});

describe('reorderMatrix', () => {
  const distancesOf = (rows) =>
    rows.map((a) => rows.map((b) => Math.hypot(...a.map((value, index) => value - b[index]))));
  const lengthOf = (order, distances) =>
    Array.from(order).reduce((total, leaf, index) => total + distances[leaf][order[index - 1] ?? leaf], 0);

  it.each(Object.keys(orders))("finds a path no longer than SciPy's, by %s linkage", async (method) => {
    const [matrix] = await correlations(series(20, 12, 5));
    const { order } = await reorderMatrix(matrix, { method });
    const distances = distancesOf(matrix.to2DArray());
    expect([...order.toSorted()]).toEqual([...Array(12).keys()]);
    expect(lengthOf(order, distances)).toBeLessThanOrEqual(lengthOf(orders[method], distances) + 1e-12);
  });

  it("finds the shortest of all a tree's orders", async () => {
    const tree = [
      [
        [0, 5],
        [3, [8, 1]],
      ],
      [[2, [7, 4]], 6],
    ];
    const all = (node) =>
      typeof node === 'number'
        ? [[node]]
        : all(node[0]).flatMap((a) =>
            all(node[1]).flatMap((b) => [
              [...a, ...b],
              [...b, ...a],
            ]),
          );
    for (let seed = 1; seed < 20; seed++) {
      const distances = distancesOf(noiseMatrix(9, 3, seed).to2DArray());
      const order = await optimalLeafOrder(tree, distances, new Monitor());
      expect(all(tree)).toContainEqual(order);
      expect(lengthOf(order, distances)).toBeCloseTo(
        Math.min(...all(tree).map((item) => lengthOf(item, distances))),
        12,
      );
    }
  });

  it('finds the order of a shuffled chain of 400 regions, on a thread', async () => {
    const indices = Array.from({ length: 400 }, (_, region) => (region * 37) % 400);
    const { order } = await reorderMatrix(indices.map((a) => indices.map((b) => Math.exp(-Math.abs(a - b) / 50))));
    expect(Array.from(order, (region) => indices[region])).toEqual([...indices.keys()]);
  }, 30_000);

  it('brings networks together, with their names', async () => {
    const names = [...'abcabcabc'];
    const given = withNames(Matrix.from(names.map((a) => names.map((b) => Number(a === b)))), names);
    const { matrix, labels, order } = await reorderMatrix(given);
    expect(labels.join('')).toMatch(/^(?:(.)\1\1){3}$/);
    expect([matrix.to2DArray(), matrix.names]).toEqual([given.selection(order, order).to2DArray(), labels]);
    expect((await reorderMatrix([[1]])).labels).toEqual(['0']);
    await expect(reorderMatrix(given, { labels: ['a'] })).rejects.toThrow('1 name, but matrix has 9 regions');
    await expect(reorderMatrix(new Matrix(2, 3))).rejects.toThrow('square');
  });
});
