// How often the tests of edges and of maps err at 5%, on seeded data without any effect.
//   node bench/edge-errors.js [STUDIES]
import { compareEdges, ConnectivityMeasure, CPM, Matrix, multiply, Random, spinTest } from 'voxlearn';

const STUDIES = Number(process.argv[2] ?? 500);
const SUBJECTS = 30;
const REGIONS = 20;
const nPermutations = 99;
const random = new Random(0);
const draw = (rows, columns) =>
  new Matrix(
    rows,
    columns,
    new Float64Array(rows * columns).map(() => random.normal()),
  );

/** Correlations of regions that share four networks, so that the edges depend on one another as real ones do. */
function connectomes() {
  const loadings = draw(4, REGIONS);
  const cohort = Array.from({ length: SUBJECTS }, () => multiply(draw(40, 4), loadings).add(draw(40, REGIONS)));
  return new ConnectivityMeasure({ kind: 'correlation', vectorize: true, discardDiagonal: true }).fitTransform(cohort);
}

const POINTS = 500;
const left = Array.from({ length: POINTS }, (_, point) => {
  const z = 1 - (2 * point + 1) / POINTS;
  return [Math.sqrt(1 - z * z) * Math.cos(2.39996 * point), Math.sqrt(1 - z * z) * Math.sin(2.39996 * point), z];
});
const sphere = { left, right: left.map(([x, y, z]) => [-x, y, z]) };
const isWall = left.map(([x]) => x > 0.8);
const centres = left.filter((_, point) => point % 11 === 0 && !isWall[point]);
const cosines = multiply(left, centres, { transposeB: true });
const labels = left.map((_, point) => (isWall[point] ? 0 : 1 + cosines.maxRowIndex(point)[1]));

/** A smooth map that the hemispheres mirror, without the tenth of each that is its medial wall. */
function smoothMap() {
  const phases = Array.from({ length: 12 }, () => 2 * Math.PI * random.uniform());
  const waves = multiply(left, draw(3, phases.length).mul(2)).addRowVector(phases).cos().sum('row');
  return waves.map((value, point) => (isWall[point] ? NaN : value));
}

function parcelMeans(map) {
  return centres.map((_, parcel) => {
    const values = map.filter((_, point) => labels[point] === parcel + 1);
    return values.reduce((total, value) => total + value) / values.length;
  });
}

const both = (half) => [...half, ...half];
const errors = {};
const tally = (test, pValue) => (errors[test] = (errors[test] ?? 0) + Number(pValue <= 0.05));
process.removeAllListeners('warning');

for (let study = 0; study < STUDIES; study++) {
  const seeded = { nPermutations, randomState: study };
  const edges = await connectomes();
  const groups = Array.from({ length: SUBJECTS }, (_, subject) => subject % 2);
  for (const measure of ['extent', 'intensity']) {
    const options = { ...seeded, correction: 'nbs', threshold: 2.5, measure, nRegions: REGIONS };
    tally(
      `network-based statistic, by ${measure}`,
      (await compareEdges(edges, groups, options)).components[0]?.pValue ?? 1,
    );
  }
  tally('CPM', (await new CPM({ ...seeded, threshold: 0.05 }).fit(edges, draw(SUBJECTS, 1).data)).pValue_);
  const maps = [smoothMap(), smoothMap()];
  tally('spins of vertices', (await spinTest(...maps.map(both), { ...seeded, sphere })).pValue);
  const parcels = maps.map((map) => both(parcelMeans(map)));
  tally('spins of parcels', (await spinTest(...parcels, { ...seeded, sphere, parcellation: both(labels) })).pValue);
}

console.log(`The share of ${STUDIES} studies that find something at an alpha of 5%:`);
console.table(
  Object.entries(errors).map(([test, count]) => ({ test, rate: `${((100 * count) / STUDIES).toFixed(1)}%` })),
);
