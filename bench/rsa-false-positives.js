// How often each test of representational similarity analysis errs on seeded noise, and what crossnobis averages there.
//   node bench/rsa-false-positives.js [SIMULATIONS]
import * as voxlearn from 'voxlearn';

const { categoricalRdm, computeRdm, evaluateRdmModels, featureRdm, Matrix, permutationTestRdm, Random } = voxlearn;
const SIMULATIONS = Number(process.argv[2] ?? 1000);
const CONDITIONS = 12;
const SUBJECTS = 10;

const random = new Random(0);
const listOf = (length, valueAt) => Array.from({ length }, (_, index) => valueAt(index));
const normals = (rows, columns) =>
  new Matrix(
    rows,
    columns,
    new Float64Array(rows * columns).map(() => random.normal()),
  );
const mean = (values) => values.reduce((a, b) => a + b) / values.length;

const y = listOf(4 * CONDITIONS, (sample) => sample % CONDITIONS);
const groups = listOf(4 * CONDITIONS, (sample) => Math.floor(sample / CONDITIONS));
const models = {
  halves: categoricalRdm(listOf(CONDITIONS, (condition) => condition % 2)),
  order: featureRdm(listOf(CONDITIONS, (condition) => condition)),
};
const noiseRdm = (method) => computeRdm(normals(y.length, 10), y, { method, groups });

function meanDistance(noiseOf) {
  const means = listOf(SIMULATIONS, () => {
    const X = normals(y.length, 40);
    return (
      (mean(computeRdm(X, y, { method: 'crossnobis', groups, noise: noiseOf(X) }).data) * CONDITIONS) / (CONDITIONS - 1)
    );
  });
  const centre = mean(means);
  return `${centre.toFixed(4)} ± ${Math.sqrt(mean(means.map((value) => (value - centre) ** 2)) / SIMULATIONS).toFixed(4)}`;
}

/** `test` gives lists of corrected p-values by name; a list errs if any of them is at most 0.05. */
async function ratesOf(test, simulations = SIMULATIONS) {
  const counts = {};
  for (let simulation = 0; simulation < simulations; simulation++) {
    for (const [name, pValues] of Object.entries(await test(simulation)))
      counts[name] = (counts[name] ?? 0) + Number(pValues.some((p) => p <= 0.05));
  }
  return Object.fromEntries(
    Object.entries(counts).map(([name, errors]) => [name, `${((100 * errors) / simulations).toFixed(1)}%`]),
  );
}

function familiesOf({ models: results, differences }) {
  return {
    chance: results.map(({ pValue }) => pValue),
    between: differences.map(({ pValue }) => pValue),
    ceiling: results.map(({ ceilingPValue }) => ceilingPValue),
  };
}

const acrossSubjects = (distance, method) => async () =>
  familiesOf(
    await evaluateRdmModels(
      listOf(SUBJECTS, () => noiseRdm(distance)),
      models,
      { method },
    ),
  );

/** The subjects share a geometry, which has nothing to do with the models: each simulation draws new conditions. */
const acrossConditions = (generalizeTo) => async (randomState) => {
  const shared = normals(CONDITIONS, 6);
  const rdms = listOf(SUBJECTS, () => computeRdm(normals(CONDITIONS, 6).add(shared)));
  const unrelated = listOf(2, () => computeRdm(normals(CONDITIONS, 6)));
  const { chance, between } = familiesOf(
    await evaluateRdmModels(rdms, unrelated, { method: 'corr', generalizeTo, nBootstraps: 50, randomState }),
  );
  return { chance, between };
};

const permutations = (method, controls) => async (randomState) => {
  const rdm = controls ? noiseRdm('euclidean').add(controls.clone().mul(0.1)) : noiseRdm('correlation');
  const tested = controls ? featureRdm(listOf(CONDITIONS, (condition) => condition >> 2)) : models;
  return {
    chance: (await permutationTestRdm(rdm, tested, { method, controls, nPermutations: 99, randomState }))
      .correctedPValues,
  };
};

console.log('The mean crossnobis distance of noise, with its standard error:');
console.table({
  'no precision': meanDistance(() => null),
  diag: meanDistance(() => 'diag'),
  shrinkage_diag: meanDistance(() => 'shrinkage_diag'),
  'a matrix from the same repetitions': meanDistance((X) => voxlearn.noisePrecision(X, y)),
});

console.log('The share of the simulations with a false positive, at a corrected p of 0.05:');
console.table({
  'subjects, correlation, tau-a': await ratesOf(acrossSubjects('correlation', 'tau-a')),
  'subjects, crossnobis, corr': await ratesOf(acrossSubjects('crossnobis', 'corr')),
  'subjects, crossnobis, cosine_cov': await ratesOf(acrossSubjects('crossnobis', 'cosine_cov')),
  'new conditions, bootstrap of both': await ratesOf(acrossConditions('both'), SIMULATIONS / 2),
  'new conditions, bootstrap of conditions': await ratesOf(acrossConditions('conditions'), SIMULATIONS / 2),
  'new conditions, test across subjects': await ratesOf(acrossConditions('subjects')),
  'permutations, spearman': await ratesOf(permutations('spearman', null)),
  'permutations, partial corr': await ratesOf(permutations('corr', models.order)),
});
