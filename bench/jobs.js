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
  smooth_and_detrend: {
    inputs: 'task',
    hasPeer: true,
    run: ({ NiftiMasker }) =>
      new NiftiMasker({ maskImg: 'task_mask.nii.gz', smoothingFwhm: 6, detrend: true, standardize: true }).fitTransform(
        'task8.nii.gz',
      ),
  },
  svc_2_classes: decoding('task2'),
  svc_8_classes: decoding('task8'),
};
