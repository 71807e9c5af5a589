// Jobs on region time series. They start from matrices in memory, since reading tables would take longer than some do.
import { readFileSync, writeFileSync } from 'node:fs';

const SUBJECTS = 100;

/** Z-scored series in which each region mixes 12 networks with noise of its own. Sizes first, then float64 values. */
export async function saveSeries(isSmall) {
  // Imported here, so that the job that times the import finds nothing loaded.
  const { clean, Matrix, multiply } = await import('voxlearn');
  const { default: seedrandom } = await import('seedrandom');
  const [samples, regions] = isSmall ? [60, 20] : [176, 200];
  const random = seedrandom('series');
  const draw = (rows, columns) =>
    new Matrix(
      rows,
      columns,
      new Float64Array(rows * columns).map(() => random() + random() - 1),
    );
  const loadings = draw(12, regions).pow(3).mul(4);
  const parts = [Float64Array.of(samples, regions)];
  for (let subject = 0; subject < SUBJECTS; subject++) {
    const series = multiply(draw(samples, 12), draw(12, regions).mul(0.3).add(loadings)).add(draw(samples, regions));
    parts.push((await clean(series, { detrend: false, standardize: 'zscore' })).data);
  }
  writeFileSync('series.bin', Buffer.concat(parts.map((part) => Buffer.from(part.slice().buffer))));
}

/** `compute` gets voxlearn and the first `subjects` series, cut to `maxRegions` regions. */
function onSeries(subjects, compute, { maxRegions = Infinity, hasPeer = true } = {}) {
  async function prepare() {
    const voxlearn = await import('voxlearn');
    const bytes = readFileSync('series.bin');
    const values = new Float64Array(bytes.buffer, bytes.byteOffset, bytes.length / 8);
    const [samples, regions] = values;
    const cohort = Array.from({ length: subjects }, (_, subject) => {
      const start = 2 + subject * samples * regions;
      const series = new voxlearn.Matrix(samples, regions, values.subarray(start, start + samples * regions));
      return maxRegions < regions ? voxlearn.Matrix.from(series.subMatrix(0, samples - 1, 0, maxRegions - 1)) : series;
    });
    return () => compute(voxlearn, cohort);
  }
  return { inputs: 'series', hasPeer, prepare, run: (start) => start() };
}

const measuring = (kind) =>
  onSeries(SUBJECTS, ({ ConnectivityMeasure }, cohort) =>
    new ConnectivityMeasure({ kind, vectorize: true }).fitTransform(cohort),
  );

export const CONNECTOME_JOBS = {
  group_sparse: onSeries(
    20,
    async ({ GroupSparseCovariance }, cohort) =>
      (await new GroupSparseCovariance({ alpha: 0.05 }).fit(cohort)).precisions_[0],
  ),
  group_sparse_cv: onSeries(
    5,
    async ({ GroupSparseCovarianceCV }, cohort) => (await new GroupSparseCovarianceCV().fit(cohort)).precisions_[0],
    { maxRegions: 20 },
  ),
  graphical_lasso: onSeries(10, ({ ConnectivityMeasure, GraphicalLasso }, cohort) => {
    const covEstimator = new GraphicalLasso({ alpha: 0.2 });
    return new ConnectivityMeasure({ kind: 'precision', covEstimator, vectorize: true }).fitTransform(cohort);
  }),
  correlation: measuring('correlation'),
  tangent: measuring('tangent'),
  edge_permutations: onSeries(SUBJECTS, async ({ compareEdges, ConnectivityMeasure }, cohort) => {
    const matrices = await new ConnectivityMeasure({ kind: 'correlation' }).fitTransform(cohort);
    const groups = cohort.map((_, subject) => subject % 2);
    const covariates = cohort.map((_, subject) => Math.sin(subject));
    return { data: (await compareEdges(matrices, groups, { covariates, correction: 'max_statistic' })).stat };
  }),
  network_based_statistic: onSeries(
    40,
    async ({ compareEdges, ConnectivityMeasure }, cohort) => {
      const matrices = await new ConnectivityMeasure({ kind: 'correlation' }).fitTransform(cohort);
      const groups = cohort.map((_, subject) => subject % 2);
      return { data: (await compareEdges(matrices, groups, { correction: 'nbs', threshold: 3 })).nullDistribution };
    },
    { hasPeer: false },
  ),
  cpm_permutations: onSeries(
    SUBJECTS,
    async ({ ConnectivityMeasure, CPM }, cohort) => {
      const edges = await new ConnectivityMeasure({
        kind: 'correlation',
        vectorize: true,
        discardDiagonal: true,
      }).fitTransform(cohort);
      const scores = cohort.map((_, subject) => Math.sin(subject));
      return { data: (await new CPM({ cv: 10, nPermutations: 1000 }).fit(edges, scores)).permutationScores_ };
    },
    { hasPeer: false },
  ),
  gradients: onSeries(
    SUBJECTS,
    async ({ ConnectivityMeasure, GradientMaps }, cohort) => {
      const matrices = await new ConnectivityMeasure({ kind: 'correlation' }).fitTransform(cohort);
      return (await new GradientMaps({ alignment: 'procrustes', sparsity: 0.8 }).fit(matrices)).reference_;
    },
    { hasPeer: false },
  ),
  spins: onSeries(
    0,
    async ({ loadFsaverage, loadFsaverageData, spinTest }) => {
      const maps = await Promise.all(['sulcal', 'thickness'].map((dataType) => loadFsaverageData({ dataType })));
      return { data: (await spinTest(...maps, { sphere: (await loadFsaverage()).sphere })).nullDistribution };
    },
    { hasPeer: false },
  ),
};
