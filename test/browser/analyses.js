// What both Node and a page run. Each takes the library and the study's Files, and gives what JSON can hold.

const listOf = ({ data }) => Array.from(data);

async function fitDecoder(voxlearn, { bold, mask, table }, options = {}, fitOptions = {}) {
  const rows = await voxlearn.readTable(table);
  const decoder = new voxlearn.Decoder({ mask, cv: 2, executor: voxlearn.threadExecutor(), ...options });
  const labels = rows.map(({ label }) => label);
  return decoder.fit(bold, labels, { groups: rows.map(({ run }) => run), ...fitOptions });
}

/** These use only arithmetic that IEEE 754 fixes, so that every engine gives the same bits. */
export const EXACT = {
  async decoder(voxlearn, files) {
    const fitted = await fitDecoder(voxlearn, files);
    const loaded = await voxlearn.load(new Blob([await fitted.toBytes()]));
    return { weights: listOf(loaded.coef_), scores: loaded.cvScores_, labels: await loaded.predict(files.bold) };
  },
  async parcellation(voxlearn, { bold, mask }) {
    const options = { method: 'ward', nParcels: 8, mask, smoothingFwhm: null, executor: voxlearn.threadExecutor() };
    return listOf((await new voxlearn.Parcellations(options).fit([bold, bold])).labelsImg_);
  },
  async template(voxlearn) {
    return (await voxlearn.loadMni152BrainMask()).data.reduce((total, value) => total + value, 0);
  },
  async messages(voxlearn) {
    const values = ["it's", [1, [2, [3]]], new Float32Array(9), { a: null, 'b c': -0 }];
    return Promise.all(values.map((cv) => voxlearn.loadMni152BrainMask({ threshold: cv }).catch(String)));
  },
};

export const TO_ROUNDING = {
  async connectome(voxlearn, { bold, mask }) {
    const signals = await new voxlearn.NiftiMasker({ maskImg: mask, smoothingFwhm: 20 }).fitTransform(bold);
    const subjects = [0, 9, 18].map((first) => signals.to2DArray().map((row) => row.slice(first, first + 4)));
    return listOf(await new voxlearn.ConnectivityMeasure({ kind: 'tangent', vectorize: true }).fitTransform(subjects));
  },
  async confounds(voxlearn, { bold, mask }) {
    const { length } = (await new voxlearn.NiftiMasker({ maskImg: mask }).fitTransform(bold)).getColumn(0);
    const motion = Array.from({ length }, (_, volume) => volume % 7);
    const masker = new voxlearn.MultiNiftiMasker({ maskImg: mask, executor: voxlearn.threadExecutor() });
    const [, second] = await masker.fitTransform([bold, bold], { confounds: [null, motion] });
    return second.getColumn(0);
  },
  async glm(voxlearn, { bold, mask }) {
    const events = [4, 30].map((onset) => ({ onset, duration: 10, trial_type: 'task' }));
    const model = new voxlearn.FirstLevelModel({ maskImg: mask, tr: 2, executor: voxlearn.threadExecutor() });
    return listOf(await (await model.fit(bold, { events })).computeContrast('task'));
  },
  async alignment(voxlearn) {
    const [source, target] = [0, 1].map((seed) => {
      const random = new voxlearn.Random(seed);
      return new voxlearn.Matrix(
        12,
        4,
        Float64Array.from({ length: 48 }, () => random.normal()),
      );
    });
    return listOf(await (await new voxlearn.Procrustes().fit(source, target)).transform(source));
  },
};

export const IN_A_PAGE = {
  async drawing(voxlearn, files) {
    const figure = await voxlearn.plotMatrix([
      [1, 0.3],
      [0.3, 1],
    ]);
    const report = await (await fitDecoder(voxlearn, files)).generateReport();
    const { width } = await globalThis.createImageBitmap(new Blob([await figure.toPng({ dpi: 30 })]));
    return { width, methods: report.methods, html: await new Blob([await report.toBytes()]).text() };
  },

  /** The abort comes from a timer, which fires only if the page's own thread is free. */
  async abort(voxlearn, files) {
    const controller = new AbortController();
    const onProgress = ({ stage }) => stage === 'fitting' && void setTimeout(() => controller.abort('enough'));
    const cv = new voxlearn.StratifiedShuffleSplit({ nSplits: 200 });
    return fitDecoder(voxlearn, files, { cv }, { signal: controller.signal, onProgress }).catch((reason) => reason);
  },

  /** Only the first of two fits that overlap in time has cause to warn. */
  async overlappingWarnings(voxlearn, files) {
    const fits = [{ estimator: 'logistic', estimatorArgs: { maxIter: 1 } }, {}].map((options) =>
      fitDecoder(voxlearn, files, options),
    );
    return (await Promise.all(fits)).map((fitted) => [
      ...new Set((fitted.toSaved().warnings ?? []).map(({ code }) => code)),
    ]);
  },

  async refusals(voxlearn, files) {
    const calls = [
      () => voxlearn.loadImg('bold.nii.gz'),
      async () => voxlearn.saveImg(await voxlearn.loadImg(files.mask), 'mask.nii'),
      () => fitDecoder(voxlearn, files, { memory: 'cache' }),
      () => voxlearn.firstLevelFromBids('study', 'faces'),
      () => voxlearn.simulateBidsStudy('study'),
      async () => voxlearn.queueExecutor({ store: 'store' }),
      async () => voxlearn.useBlas('libopenblas.so.0'),
    ];
    return Promise.all(calls.map((call) => call().catch(({ message }) => message)));
  },

  missingFiles(voxlearn, files) {
    const calls = [voxlearn.loadMni152Template(), fitDecoder(voxlearn, files)];
    return Promise.all(calls.map((call) => call.catch(({ message }) => message)));
  },
};
