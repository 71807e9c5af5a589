// Each job runs from files to its result. `inputs` names a set in inputs.js; `hasPeer`, a job of that name in peer.py.

function decoding(task) {
  async function run({ Decoder, LeaveOneGroupOut, readTable }) {
    const rows = await readTable(`${task}.tsv`);
    const decoder = new Decoder({ mask: 'task_mask.nii.gz', cv: new LeaveOneGroupOut() });
    await decoder.fit(
      `${task}.nii.gz`,
      rows.map(({ label }) => label),
      { groups: rows.map(({ run }) => run) },
    );
    return decoder.coef_;
  }
  return { inputs: 'task', hasPeer: true, run };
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

function gramKernel(type) {
  const [rows, columns] = [1000, 10_000];
  async function prepare() {
    const { gram, Matrix } = await import('voxlearn');
    const matrix = new Matrix(
      rows,
      columns,
      new type(rows * columns).map((_, index) => Math.sin(index)),
    );
    gram(matrix);
    return () => gram(matrix);
  }
  const note = (seconds) => `${((rows * rows * columns) / seconds / 1e9).toFixed(0)} GFLOP/s on one core`;
  return { prepare, run: (multiply) => multiply(), note };
}

export const JOBS = {
  import: { prepare: () => null, run: () => import('voxlearn') },
  gram_float32: gramKernel(Float32Array),
  gram_float64: gramKernel(Float64Array),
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
  svc_2_classes: decoding('task2'),
  svc_8_classes: decoding('task8'),
};
