// How often the tests and intervals of a cross-validation err, on seeded data in which the truth is known.
//   node bench/cross-validation-errors.js [RUNS]
import * as voxlearn from 'voxlearn';

const { compareEstimators, decodeRegions, evaluateDecoder, interSubjectDecoding } = voxlearn;
const { Matrix, NearestCentroid, Random, RepeatedStratifiedKFold, Ridge } = voxlearn;

const RUNS = Number(process.argv[2] ?? 300);
const random = new Random(1);
const sequence = (length, valueAt) => Array.from({ length }, (_, index) => valueAt(index));
const noise = (rows, columns, signal = () => 0) =>
  Matrix.from(sequence(rows, (row) => sequence(columns, () => random.normal() + signal(row))));
const y = sequence(60, (sample) => sample % 2);
// Noise has no bias to correct, which is warned of.
process.removeAllListeners('warning');

/** A classifier that sees five of the ten features. Both halves are equally good. */
function onHalf(first) {
  const half = (X) => X.subMatrix(0, X.rows - 1, first, first + 4);
  const model = new NearestCentroid();
  return {
    clone: () => onHalf(first),
    fit: (X, labels) => model.fit(half(X), labels),
    predict: (X) => model.predict(half(X)),
  };
}

const pairedTest = (cv, effect) => async () =>
  (
    await compareEstimators(
      onHalf(0),
      onHalf(5),
      noise(60, 10, (sample) => effect * y[sample]),
      y,
      { cv },
    )
  ).pValue < 0.05;

function pooledInterval(samples, features, effect, cv) {
  const cohort = (size) => {
    const X = noise(size, features);
    return [X, sequence(size, (sample) => effect * X.get(sample, 0) + random.normal())];
  };
  const population = cohort(3000);
  return async () => {
    const [X, ages] = cohort(samples);
    const ridge = new Ridge({ alpha: features });
    const [low, high] = (await evaluateDecoder(ridge, X, ages, { cv, nJobs: 1 })).interval;
    const truth = await (await ridge.fit(X, ages)).score(...population);
    return truth < low || truth > high;
  };
}

async function anyRegion() {
  const affine = Matrix.eye(4).to2DArray();
  const atlas = {
    shape: [24, 1, 1],
    affine,
    data: Int32Array.from(sequence(24, (voxel) => 1 + Math.floor(voxel / 6))),
  };
  const bold = { shape: [24, 1, 1, 60], affine, data: noise(60, 24).data };
  const options = { atlas, cv: 2, nPermutations: 19, randomState: random.integer(1e9), nJobs: 1 };
  return (await decodeRegions(new NearestCentroid(), bold, y, options)).regions.some(({ pFwe }) => pFwe <= 0.05);
}

async function betweenSubjects() {
  const subjects = sequence(6, () => noise(60, 6));
  return (await interSubjectDecoding(subjects, y, { cv: 2, estimator: new NearestCentroid(), nJobs: 1 })).pValue < 0.05;
}

const CASES = {
  'paired test, 10 folds, equal effects': pairedTest(10, 0.5),
  'paired test, 10 folds, no effect': pairedTest(10, 0),
  'paired test, 4 × 5 folds, equal effects': pairedTest(new RepeatedStratifiedKFold({ nRepeats: 4 }), 0.5),
  'pooled R², 40 × 5, folds of 4': pooledInterval(40, 5, 1.5, 10),
  'pooled R², 60 × 30, no effect': pooledInterval(60, 30, 0, 5),
  'any of 4 regions, no effect': anyRegion,
  'between 6 subjects, no effect': betweenSubjects,
};

console.log(`The share of ${RUNS} runs that reject a true hypothesis at 5%, or whose 95% interval misses:`);
for (const [name, errs] of Object.entries(CASES)) {
  let errors = 0;
  for (let run = 0; run < RUNS; run++) errors += Number(await errs());
  console.log(`${((100 * errors) / RUNS).toFixed(1).padStart(5)}%  ${name}`);
}
