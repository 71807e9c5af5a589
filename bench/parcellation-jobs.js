const OPTIONS = { mask: 'rest_mask.nii.gz', standardize: 'zscore_sample' };

/** Parcels are compared by the share of the variance that they explain, worked out after the clock has stopped. */
function parcellation(method, nParcels, subjects = 1) {
  async function run({ Parcellations }, isSmall) {
    const model = new Parcellations({ method, nParcels: isSmall ? 20 : nParcels, ...OPTIONS });
    return model.fit(Array(subjects).fill('rest.nii.gz'));
  }
  const explainedVariance = (model) => model.explainedVariance('rest.nii.gz');
  return { inputs: 'rest', hasPeer: subjects === 1, run, explainedVariance };
}

function wardAt(millimetres) {
  const run = ({ Parcellations }) =>
    new Parcellations({ ...OPTIONS, method: 'ward', nParcels: 100, mask: `mask${millimetres}.nii` }).fit(
      `run${millimetres}.nii`,
    );
  function note(seconds, { maskImg_ }) {
    const voxels = maskImg_.data.reduce((count, inside) => count + inside, 0);
    return `${voxels} voxels, ${((1e6 * seconds) / (voxels * Math.log2(voxels))).toFixed(2)} µs per n log₂ n`;
  }
  return { inputs: 'grids', run, note };
}

/** A job on made-up points. `load` gives a function of voxlearn's `Matrix` of them and of their rows. */
function onPoints(rows, columns, load) {
  async function prepare() {
    const voxlearn = await import('voxlearn');
    const values = new Float64Array(rows * columns).map((_, index) => Math.sin(index ** 2));
    const points = new voxlearn.Matrix(rows, columns, values).to2DArray();
    const cluster = await load(voxlearn);
    return () => cluster(points);
  }
  return { prepare, run: (cluster) => Promise.resolve(cluster()).then(() => ({})) };
}

/** Twenty maps from four runs. They are compared as parcels are. */
function decomposition(name) {
  const run = (voxlearn, isSmall) =>
    new voxlearn[name]({ ...OPTIONS, ...(isSmall && name === 'DictLearning' && { alpha: 1 }), randomState: 0 }).fit(
      Array(4).fill('rest.nii.gz'),
    );
  return { inputs: 'rest', hasPeer: true, run, explainedVariance: (model) => model.score('rest.nii.gz') };
}

const onRest = (run) => ({ inputs: 'rest', run });

export const PARCELLATION_JOBS = {
  canica_20: decomposition('CanICA'),
  dictionary_20: decomposition('DictLearning'),
  dual_regression_40: onRest(({ dualRegression }) => dualRegression('rest.nii.gz', 'rest_maps.nii.gz', OPTIONS)),
  individual_parcels: onRest(({ IndividualParcels }) =>
    new IndividualParcels({ labelsImg: 'rest_atlas.nii.gz' }).fit('rest.nii.gz'),
  ),
  select_size: onRest(({ selectParcellation }) =>
    selectParcellation('rest.nii.gz', { ...OPTIONS, methods: ['ward'], nParcels: [50, 200] }),
  ),
  ward_1000: parcellation('ward', 1000),
  rena_5000: parcellation('rena', 5000),
  kmeans_200: parcellation('kmeans', 200),
  hierarchical_kmeans_200: parcellation('hierarchical_kmeans', 200),
  ward_2_subjects: parcellation('ward', 1000, 2),
  ward_20_subjects: parcellation('ward', 1000, 20),
  ward_4_mm: wardAt(4),
  ward_3_mm: wardAt(3),
  ward_2_mm: wardAt(2),
  linkage: onPoints(
    1000,
    50,
    ({ AgglomerativeClustering }) =>
      (points) =>
        new AgglomerativeClustering().fit(points),
  ),
  linkage_on_ml_hclust: onPoints(1000, 50, async () => {
    const { agnes } = await import('ml-hclust');
    return (points) => agnes(points, { method: 'ward2' });
  }),
  lloyd: onPoints(
    5000,
    200,
    ({ KMeans }) =>
      (points) =>
        new KMeans({ nClusters: 200, init: points.slice(0, 200) }).fit(points),
  ),
  lloyd_on_ml_kmeans: onPoints(5000, 200, async () => {
    const { kmeans } = await import('ml-kmeans');
    return (points) => kmeans(points, 200, { initialization: points.slice(0, 200) });
  }),
};
