import { describe, expect, it } from 'vitest';
import { groupTest, prevalenceTest, Random } from '../../src/index.js';
import { expectClose, warnings } from '../support/index.js';

const seq = (length, valueAt) => Array.from({ length }, (_, index) => valueAt(index));
const accuracy = (random, trials, p = 0.5) => seq(trials, () => random.uniform() < p).filter(Boolean).length / trials;
const SCORES = [0.61, 0.58, 0.7, 0.47, 0.66, 0.59, 0.52, 0.44];

describe('groupTest', () => {
  it("gives SciPy's t test and interval, and the p-value of all sign flips", async () => {
    const { mean, low, high, t, uncorrected, pValues } = await groupTest(SCORES, { chance: 0.5 });
    // scipy.stats.ttest_1samp, and permutation_test with permutation_type='samples'.
    expectClose([mean, low, high, t, uncorrected], [0.57125, 0.496149245, 0.646350755, 2.24337928, 0.0298895584]);
    expect(pValues[0]).toBeCloseTo(0.03515625, 2);
    expect(warnings()).toEqual([]);
  });

  it('tests each column on the subjects who have it, against their own chance levels', async () => {
    const chance = SCORES.map((_, subject) => 0.5 + subject / 100);
    const rows = SCORES.map((score, subject) => [score, subject < 2 ? null : score, subject < 3 ? NaN : 1]);
    const all = await groupTest(rows, { chance });
    const rest = await groupTest(SCORES.slice(2), { chance: chance.slice(2) });
    expect([...all.subjects]).toEqual([8, 6, 5]);
    expectClose([all.t[1], all.low[1], all.uncorrected[1]], [rest.t, rest.low, rest.uncorrected]);
    expect([all.mean[2], all.pValues[2]]).toEqual([NaN, NaN]);
    expect(warnings('VOXLEARN_PARTIAL_COVERAGE')).toHaveLength(1);
  });

  it('finds scores that are all alike, and none that are all at chance', async () => {
    const { pValues, t } = await groupTest(
      seq(10, () => [1, Math.fround(1 / 3)]),
      { chance: 1 / 3 },
    );
    expect([pValues[0] < 0.003, pValues[1] > 0.4, t[1]]).toEqual([true, true, 0]);
  });

  it('holds its familywise error rate on accuracies with gaps', async () => {
    const random = new Random(1);
    let falsePositives = 0;
    for (let study = 0; study < 300; study++) {
      const rows = seq(10, (subject) => seq(6, (test) => (test > 2 && subject < 2 ? NaN : accuracy(random, 24))));
      const { pValues } = await groupTest(rows, { chance: 0.5, nPermutations: 99, randomState: study });
      if (pValues.some((p) => p <= 0.05)) falsePositives++;
    }
    // 15 are expected, with a standard deviation of 3.8.
    expect(falsePositives).toBeGreaterThan(5);
    expect(falsePositives).toBeLessThan(25);
  });

  it('refuses what it cannot test, and warns of too few subjects', async () => {
    await expect(groupTest([0.6])).rejects.toThrow('two or more');
    await expect(groupTest(['0.6', '0.7'])).rejects.toThrow("holds '0.6'");
    await expect(groupTest(SCORES, { chance: [0.5, 0.5] })).rejects.toThrow('chance has 2 numbers');
    await groupTest([0.9, 0.8, 0.85], { chance: 0.5 });
    expect(warnings('VOXLEARN_DOUBTFUL_DESIGN')[0]).toContain('under about 0.13');
  });
});

describe('prevalenceTest', () => {
  it('follows the equations of the paper where every subject beats all permutations', async () => {
    const shuffled = seq(12, () => seq(15, (index) => 0.4 + index / 100));
    const { pValues, globalPValues, lowerBound } = await prevalenceTest(
      seq(12, () => 0.7),
      shuffled,
    );
    expectClose(globalPValues, [16 ** -12]);
    expectClose(pValues, [(0.5 / 16 + 0.5) ** 12]);
    expectClose(lowerBound, [(0.05 ** (1 / 12) - 1 / 16) / (1 - 1 / 16)]);
  });

  it('corrects for several tests by the largest minimum of all combinations of labellings', async () => {
    const random = new Random(2);
    const labellings = seq(3, () =>
      seq(4, (row) => seq(3, (test) => random.uniform() + 0.4 * Number(row + test === 0))),
    );
    const minima = (rows) => seq(3, (test) => Math.min(...rows.map((row, subject) => labellings[subject][row][test])));
    const maxima = seq(64, (draw) => Math.max(...minima([draw & 3, (draw >> 2) & 3, draw >> 4])));
    const exact = minima([0, 0, 0]).map((minimum) => maxima.filter((maximum) => maximum >= minimum).length / 64);
    const { globalPValues } = await prevalenceTest(
      labellings.map(([real]) => real),
      labellings.map((rows) => rows.slice(1)),
    );
    exact.forEach((p, test) => expect(Math.abs(globalPValues[test] - p)).toBeLessThan(0.015));
  });

  it('holds its error rate where half the population has a large effect, which a test of the mean finds', async () => {
    const random = new Random(3);
    const rejected = { prevalence: 0, mean: 0, all: 0 };
    for (let study = 0; study < 200; study++) {
      const shuffled = seq(8, () => seq(9, () => seq(2, () => random.normal())));
      const options = { nPermutations: 99, randomState: study };
      const half = seq(8, () => [random.normal() + 5 * Number(random.uniform() < 0.5), random.normal()]);
      if ((await prevalenceTest(half, shuffled, options)).pValues.some((p) => p <= 0.05)) rejected.prevalence++;
      if ((await groupTest(half, options)).pValues[0] <= 0.05) rejected.mean++;
      const all = half.map(([, noise]) => [noise + 5, noise]);
      if ((await prevalenceTest(all, shuffled, options)).pValues[0] <= 0.05) rejected.all++;
    }
    expect(rejected.prevalence).toBeLessThanOrEqual(10);
    expect(rejected.mean).toBeGreaterThan(60);
    expect(rejected.all).toBeGreaterThan(190);
  });

  it('leaves out a subject who lacks a test, and checks the permutations', async () => {
    const shuffled = seq(8, () => seq(9, () => [0.5, 0.5]));
    const { subjects, pValues } = await prevalenceTest(
      seq(8, (subject) => [0.7, subject === 0 ? NaN : 0.7]),
      shuffled,
    );
    expect([[...subjects], pValues[1] < 0.05]).toEqual([[8, 7], true]);
    await expect(prevalenceTest(SCORES, shuffled)).rejects.toThrow('scores has 1 test, but permutationScores[0] has 2');
    await expect(prevalenceTest(SCORES, [[0.5]])).rejects.toThrow('8 subjects');
  });
});

it.each([
  [1, {}, 'from 0 to 1'],
  [1, { chance: 50 }, 'from 0 to 1'],
  [100, {}, 'from 1 to 100'],
  [100, { chance: 0.5 }, 'from 1 to 100'],
  [100, { chance: 50 }, null],
  [1, { chance: 0 }, null],
])('checks that scores out of %d fit the chance level in %j', async (scale, options, finding) => {
  const scores = [0.51, 0.48, 0.5, 0.53, 0.47, 0.52].map((score) => scale * score);
  await groupTest(scores, { ...options, nPermutations: 99 });
  expect(warnings('VOXLEARN_MISLEADING_SCORE')).toEqual(finding === null ? [] : [expect.stringContaining(finding)]);
});
