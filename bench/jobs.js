// Each job runs from files to its result. `inputs` names a set in inputs.js; `hasPeer`, a job of that name in peer.py.
import { ALIGNMENT_JOBS } from './alignment-jobs.js';
import { BROWSER_JOBS } from './browser-jobs.js';
import { CONNECTOME_JOBS } from './connectome-jobs.js';
import { FIGURE_JOBS } from './figure-jobs.js';
import { PARCELLATION_JOBS } from './parcellation-jobs.js';
import { RSA_JOBS } from './rsa-jobs.js';
import { QUEUE_JOBS } from './queue-jobs.js';
import { STUDY_JOBS } from './study-jobs.js';
import { GLM_JOBS } from './glm-jobs.js';
import { labelsOf } from './labels.js';
import { serverJobs } from './server-jobs.js';

function decoding(task, estimator = 'svc') {
  async function run(voxlearn) {
    const { y, groups } = await labelsOf(voxlearn, task);
    const decoder = new voxlearn.Decoder({ estimator, mask: 'task_mask.nii.gz', cv: new voxlearn.LeaveOneGroupOut() });
    return (await decoder.fit(`${task}.nii.gz`, y, { groups })).coef_;
  }
  return { inputs: 'task', hasPeer: true, run };
}

/** The score that `voxlearn decode` reports. The peer fits one of the outer folds, and its time is scaled up. */
const nestedScore = {
  inputs: 'task',
  hasPeer: true,
  async run(voxlearn) {
    const { y, groups } = await labelsOf(voxlearn, 'task8');
    const decoder = new voxlearn.Decoder({ mask: 'task_mask.nii.gz', cv: new voxlearn.LeaveOneGroupOut() });
    return voxlearn.evaluateDecoder(decoder, 'task8.nii.gz', y, { groups });
  },
  note: (_, { score }) => `accuracy ${score.toFixed(3)}`,
};

function regression(estimator) {
  async function run({ DecoderRegressor, readMatrix }) {
    const decoder = new DecoderRegressor({ estimator, mask: 'task_mask.nii.gz' });
    return (await decoder.fit('task2.nii.gz', (await readMatrix('values.tsv')).data)).coef_;
  }
  return { inputs: 'task', hasPeer: true, run };
}

function searchlight(centres, options = {}) {
  async function run(voxlearn) {
    const { y, groups } = await labelsOf(voxlearn, 'task2');
    const cv = new voxlearn.GroupKFold({ nSplits: 4 });
    const light = new voxlearn.SearchLight({
      maskImg: 'task_mask.nii.gz',
      processMaskImg: `${centres}.nii.gz`,
      radius: 8,
      cv,
      ...options,
    });
    return { data: (await light.fit('clean2.nii.gz', y, { groups, blocks: true })).maskedScores_ };
  }
  return { inputs: 'task', hasPeer: centres === 'slab', run, note: (_, { data }) => `${data.length} centres` };
}

/** The peer's loop is too slow to finish, so it runs 20 of the 1,000 permutations, and its time is scaled up. */
const permutations = {
  inputs: 'task',
  hasPeer: true,
  async run(voxlearn, isSmall) {
    const { y, groups } = await labelsOf(voxlearn, 'task2');
    const options = { groups, blocks: false, scoring: 'accuracy', nPermutations: isSmall ? 20 : 1000 };
    const { score } = await voxlearn.permutationTestScore(
      new voxlearn.Decoder({ mask: 'region.nii.gz' }),
      'task2.nii.gz',
      y,
      options,
    );
    return { data: [score] };
  },
};

function encoding(estimator) {
  async function run({ VoxelwiseEncoder }) {
    const alphas = estimator === 'ridge' ? [0.1, 1, 10, 100, 1e3, 1e4] : null;
    return {
      data: (
        await new VoxelwiseEncoder({ estimator, alphas, mask: 'task_mask.nii.gz' }).fit('clean2.nii.gz', 'features.tsv')
      ).r2_,
    };
  }
  return { inputs: 'task', hasPeer: estimator === 'ridge', run };
}

const CLEANING = { detrend: true, standardize: 'zscore_sample' };

function masking(name, options, confounds = null) {
  const run = (voxlearn) => new voxlearn[name]({ ...options, ...CLEANING }).fitTransform('rest.nii.gz', { confounds });
  return { inputs: 'rest', hasPeer: true, run };
}

/** Memory must not grow with the run, and time only in proportion. */
function longRun(volumes) {
  async function run({ NiftiLabelsMasker }) {
    const masker = new NiftiLabelsMasker({ labelsImg: 'long_atlas.nii.gz', ...CLEANING });
    await masker.fitTransform(`long${volumes}.nii.gz`);
    return { bytes: volumes * masker.labelsImg_.data.length * Int16Array.BYTES_PER_ELEMENT };
  }
  const note = (seconds, { bytes }) =>
    `${(bytes / 2 ** 30).toFixed(2)} GiB of voxels, ${((1000 * seconds) / volumes).toFixed(2)} ms a volume`;
  return { inputs: 'long', run, note };
}

/** One Gram matrix on one core, after a first one that warms the code up. `compute` gets voxlearn and the matrix. */
function gramKernel(type, columns, compute = ({ gram }, matrix) => gram(matrix)) {
  const rows = 1000;
  async function prepare() {
    const voxlearn = await import('voxlearn');
    const matrix = new voxlearn.Matrix(
      rows,
      columns,
      new type(rows * columns).map((_, index) => Math.sin(index)),
    );
    compute(voxlearn, matrix);
    return () => compute(voxlearn, matrix);
  }
  const operations = rows * rows * columns;
  const note = (seconds) => `${(operations / seconds / 1e9).toPrecision(2)} GFLOP/s`;
  return { prepare, run: (again) => (again(), {}), operations, note };
}

/** What the SVC would cost on ml-svm: one of the 288 fits of svc_8_classes, on a fifth of the voxels. */
const oneFitOnMlSvm = {
  inputs: 'task',
  async prepare() {
    const [{ NiftiMasker, readTable }, { default: SVM }] = await Promise.all([import('voxlearn'), import('ml-svm')]);
    const signals = await new NiftiMasker({ maskImg: 'task_mask.nii.gz', standardize: true }).fitTransform(
      'task8.nii.gz',
    );
    const table = (await readTable('task8.tsv')).filter(({ run }) => run > 0);
    const rows = signals
      .to2DArray()
      .slice(-table.length)
      .map((row) => row.filter((_, voxel) => voxel % 5 === 0));
    return () =>
      new SVM({ C: 1, whitening: false }).train(
        rows,
        table.map(({ label }) => (label === 'a' ? 1 : -1)),
      );
  },
  run: (train) => train() ?? {},
};

export const JOBS = {
  import: { prepare: () => null, run: () => import('voxlearn') },
  gram_float32: gramKernel(Float32Array, 10_000),
  gram_float64: gramKernel(Float64Array, 10_000),
  // The products that a Matrix inherits are ml-matrix's.
  gram_on_ml_matrix: gramKernel(Float64Array, 500, (_, matrix) => matrix.transpose().gram()),
  clean_voxels: masking(
    'NiftiMasker',
    { maskImg: 'rest_mask.nii.gz', smoothingFwhm: 6, lowPass: 0.1, highPass: 0.01, tr: 2 },
    'confounds.csv',
  ),
  resample_voxels: masking('NiftiMasker', {
    maskImg: 'rest_mask.nii.gz',
    targetAffine: [
      [4.1, 0, 0],
      [0, 4.1, 0],
      [0, 0, 4.1],
    ],
  }),
  atlas_signals: masking('NiftiLabelsMasker', { labelsImg: 'rest_atlas.nii.gz' }),
  map_signals: masking('NiftiMapsMasker', { mapsImg: 'rest_maps.nii.gz' }),
  atlas_8_subjects: {
    inputs: 'rest',
    hasPeer: true,
    async run({ MultiNiftiLabelsMasker }) {
      const masker = new MultiNiftiLabelsMasker({ labelsImg: 'rest_atlas.nii.gz', ...CLEANING });
      return (await masker.fitTransform(Array(8).fill('rest.nii.gz'))).at(-1);
    },
  },
  atlas_330_volumes: longRun(330),
  atlas_3300_volumes: longRun(3300),
  one_fit_on_ml_svm: oneFitOnMlSvm,
  svc_2_classes: decoding('task2'),
  svc_8_classes: decoding('task8'),
  svc_8_classes_nested: nestedScore,
  svc_l1_2_classes: decoding('task2', 'svc_l1'),
  logistic_2_classes: decoding('task2', 'logistic'),
  ridge_8_classes: decoding('task8', 'ridge_classifier'),
  svr: regression('svr'),
  lasso: regression('lasso'),
  searchlight_slab: searchlight('slab'),
  searchlight_brain: searchlight('task_mask'),
  naive_bayes_100_maps: searchlight('task_mask', { estimator: 'gaussian_nb', nPermutations: 99 }),
  permutations,
  encoder_ridge: encoding('ridge'),
  encoder_lasso: encoding('lasso'),
  ...CONNECTOME_JOBS,
  ...GLM_JOBS,
  ...STUDY_JOBS,
  ...FIGURE_JOBS,
  ...PARCELLATION_JOBS,
  ...QUEUE_JOBS,
  ...ALIGNMENT_JOBS,
  ...RSA_JOBS,
  ...BROWSER_JOBS,
};

Object.assign(JOBS, serverJobs(JOBS));
