import { expect, it } from 'vitest';
import {
  CPM,
  crossValPredict,
  crossValScore,
  GridSearchCV,
  permutationTestScore,
  Pipeline,
  StandardScaler,
} from '../../src/index.js';
import { expectClose, noise, noiseMatrix, recorded, warnings } from '../support/index.js';

const peer = recorded('edges').cpm;
const X = noiseMatrix(24, 30, 2);
const y = noise(24, 3).map((age, subject) => {
  const [a, b, c, d, e] = X.getRow(subject);
  return a + b + c - d - e + age;
});

/** Fitted fold by fold, as any estimator is. */
class PlainCPM extends CPM {}

it.each([
  { network: 'both', method: 'pearson' },
  { network: 'negative', method: 'pearson' },
  { network: 'difference', method: 'spearman' },
])('predicts as the protocol does, in every way of running it: %o', async (rule) => {
  const options = { threshold: 0.2, ...rule };
  const { predicted, consensus } = peer[rule.network];
  expectClose(await crossValPredict(new CPM(options), X, y, { cv: 4 }), predicted);
  expectClose(await crossValPredict(new PlainCPM(options), X, y, { cv: 4 }), predicted);
  const cpm = await new CPM({ ...options, cv: 4 }).fit(X, y);
  expectClose(cpm.cvPredictions_, predicted);
  expectClose(
    cpm.consensusEdges_,
    rule.network === 'negative' ? consensus.map((sign) => Math.min(0, sign)) : consensus,
  );
  expect(cpm.consensusEdges_.some(Boolean)).toBe(true);
});

it('shares products between permutations without changing them, with far-off, constant and repeated values', async () => {
  const wide = noiseMatrix(24, 600, 5)
    .add(1000)
    .setColumn(7, new Array(24).fill(3))
    .setColumn(8, new Array(24).fill(0).with(2, 1));
  const all = [...y.keys()];
  const cv = [
    { train: all.slice(6), test: all.slice(0, 6) },
    { train: [0, 0, 1, 1, ...all.slice(2, 15)], test: all.slice(18) },
  ];
  const [fast, plain] = await Promise.all(
    [CPM, PlainCPM].map((Class) =>
      permutationTestScore(new Class({ threshold: 0.1 }), wide, y, { cv, nPermutations: 4 }),
    ),
  );
  expectClose([fast.score, ...fast.permutationScores], [plain.score, ...plain.permutationScores]);
});

it('finds a real relation, and holds its false-positive rate without one', async () => {
  const strong = noiseMatrix(24, 30, 8).addColumnVector(y);
  expect((await new CPM({ nPermutations: 99 }).fit(strong, y)).pValue_).toBe(0.01);
  let errors = 0;
  for (let study = 0; study < 150; study++) {
    const cpm = new CPM({ threshold: 0.2, cv: 3, nPermutations: 19, randomState: study });
    errors += Number((await cpm.fit(noiseMatrix(18, 20, study + 1), noise(18, study + 500))).pValue_ <= 0.2);
  }
  // 30 are expected, with a standard deviation of 5.
  expect(errors).toBeGreaterThan(17);
  expect(errors).toBeLessThan(43);
});

it('holds groups out whole, and works in pipelines and searches', async () => {
  const groups = Array.from(y, (_, subject) => subject % 3);
  const cpm = new CPM({ threshold: 0.2, consensus: 0.5 });
  expectClose((await cpm.fit(X, y, { groups })).cvPredictions_, await crossValPredict(cpm, X, y, { groups }));
  const { positive } = cpm.selectionFrequency_;
  expect(Array.from(cpm.consensusEdges_, (sign) => sign > 0)).toEqual(Array.from(positive, (share) => share > 0.5));
  expect(
    await crossValScore(new Pipeline([new StandardScaler(), cpm]), X, y, { groups: groups.map(Boolean) }),
  ).toHaveLength(2);
  const search = await new GridSearchCV({ estimator: cpm, paramGrid: { threshold: [1e-9, 0.2] }, cv: 4 }).fit(
    noiseMatrix(24, 30, 8).addColumnVector(y),
    y,
  );
  expect(search.bestParams_).toEqual({ threshold: 0.2 });
});

it('predicts the mean, with a warning, if no edge passes; and refuses what it cannot fit', async () => {
  const cpm = await new CPM({ threshold: 1e-12 }).fit(X, y);
  expectClose((await cpm.predict(X))[0], y.reduce((a, b) => a + b) / 24);
  expect(warnings()).toEqual(['VOXLEARN_EMPTY_RESULT']);
  expect(() => new CPM({ threshold: 3.1 })).toThrow('a p-value');
  await expect(cpm.fit([X, X], [1, 2])).rejects.toThrow('symMatrixToVec');
  await expect(cpm.fit(X, new Float64Array(24))).rejects.toThrow('whose targets differ');
  await expect(crossValPredict(cpm, noiseMatrix(4, 5), noise(4), { cv: 2 })).rejects.toThrow('trains on 2 of the 4');
});

it('reports what the fit did', async () => {
  const cpm = await new CPM({ threshold: 0.2, cv: 4, nPermutations: 19, method: 'spearman' }).fit(X, y);
  const { methods } = await cpm.setParams({ threshold: 0.5 }).generateReport();
  expect(methods).toMatch(/Spearman .* p < 0\.2 .* 4 cross-validation folds.* 19 permutations/);
  await expect(cpm.generateReport({ nodeCoords: noiseMatrix(5, 3) })).rejects.toThrow(
    'nodeCoords stands for 5 regions',
  );
});
