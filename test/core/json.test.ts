import { deepStrictEqual } from 'node:assert';
import { expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { noise, noiseMatrix, study, temporaryFile } from '../support/index.js';

const viaJson = (value) => JSON.parse(JSON.stringify(value));

/** What JSON should give: every typed array and matrix as lists, and null for what is not finite. */
function asLists(value) {
  if (value instanceof vl.Matrix) return asLists(value.to2DArray());
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return Array.from(value, asLists);
  if (typeof value === 'number') return Number.isFinite(value) ? value + 0 : null;
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, asLists(item)]));
}

const X = noiseMatrix(20, 3);
const y = Array.from({ length: 20 }, (_, sample) => sample % 2);
const target = noise(20, 3);
const inline = { nJobs: 1 };

it.each(
  Object.entries({
    evaluateDecoder() {
      const { bold, mask, y: labels, groups } = study({ samples: 16 });
      return vl.evaluateDecoder(new vl.Decoder({ mask, ...inline }), bold, labels, { groups, ...inline });
    },
    crossValScore: () => vl.crossValScore(new vl.LinearSVC(), X, y, inline),
    crossValPredict: () => vl.crossValPredict(new vl.Ridge(), X, target, inline),
    permutationTestScore: () => vl.permutationTestScore(new vl.GaussianNB(), X, y, { nPermutations: 3, ...inline }),
    cvResults_: async () =>
      (await new vl.GridSearchCV({ estimator: new vl.Ridge(), paramGrid: { alpha: [1, 2] }, ...inline }).fit(X, target))
        .cvResults_,
    predict: async () => (await new vl.Ridge().fit(X, target)).predict(X),
    split: () => new vl.KFold().split(X),
    fClassif: () => vl.fClassif(X, y),
    recallScore: () => vl.recallScore(y, y, { average: null }),
    reorderMatrix: () => vl.reorderMatrix(vl.gram(noiseMatrix(4, 4))),
    async compareEdges() {
      const series = y.slice(0, 8).map((_, subject) => noiseMatrix(12, 3, subject + 1));
      const connectomes = await new vl.ConnectivityMeasure({ kind: 'correlation', ...inline }).fitTransform(series);
      return vl.compareEdges(connectomes, y.slice(0, 8), inline);
    },
  }),
)('gives plain lists in JSON: %s', async (_, compute) => {
  const result = await compute();
  expect(viaJson(result)).toEqual(asLists(result));
});

it('leaves a typed array what it was, also in a loaded model', async () => {
  const path = temporaryFile('scaler.vxl');
  await (
    await new vl.StandardScaler().fit([
      [1, 2],
      [3, 6],
    ])
  ).save(path);
  const { mean_ } = await vl.load(path);
  expect(JSON.stringify(mean_)).toBe('[2,4]');
  deepStrictEqual(mean_, Float64Array.of(2, 4));
  deepStrictEqual(structuredClone(mean_), Float64Array.of(2, 4));
  expect(JSON.stringify(Float64Array.of(2))).toBe('{"0":2}');
});

it('takes a matrix back from JSON, with its missing values', () => {
  const matrix = new vl.Matrix(2, 2, [0.1, NaN, -3, 4]);
  expect(vl.Matrix.from(viaJson(matrix))).toEqual(matrix);
});
