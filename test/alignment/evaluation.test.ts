import { describe, expect, it } from 'vitest';
import {
  connectivityProfiles,
  Decoder,
  interSubjectDecoding,
  KFold,
  LinearSVC,
  Matrix,
  multiply,
  NiftiMasker,
  PairwiseAlignment,
  Pipeline,
  reconstructionRatio,
  Ridge,
  scoreVoxelwise,
  StandardScaler,
} from '../../src/index.js';
import { expectClose, image, noise, noiseMatrix, recorded, scaling, warnings } from '../support/index.js';
import {
  columnsOf,
  GRID,
  GRID_MASK as mask,
  mapped,
  rowsOf,
  shuffledWithin,
  single,
  viewer,
  viewerImage,
} from '../support/viewers.js';

describe('scoreVoxelwise', () => {
  const truth = viewer(12, 6, 1);
  const errors = noise(72, 4);
  const predicted = mapped(truth, (value, index) => value + (errors[index] * (index % 6)) / 2);

  it.each(Object.entries(recorded('alignment').scores))('%s', async (loss, expected) => {
    expectClose(await scoreVoxelwise(truth, predicted, loss, { floor: -Infinity }), expected);
    expectClose(
      await scoreVoxelwise(truth, predicted, { loss }),
      expected.map((score) => Math.max(-1, score)),
    );
    const average = expected.reduce((total, score) => total + score) / 6;
    expectClose(
      await scoreVoxelwise(truth, predicted, loss, { multioutput: 'uniform_average' }),
      Math.max(-1, average),
    );
  });

  it('gives a constant voxel no credit for a wrong prediction', async () => {
    const flat = [
      [0, 0, 0.1],
      [0, 0, 0.1],
      [0, 0, 0.1],
    ];
    const predicted = [
      [0, 1, 0.1],
      [0, 2, 0.2],
      [0, 3, 0.1],
    ];
    expect([...(await scoreVoxelwise(flat, predicted))].slice(0, 2)).toEqual([1, 0]);
    expect([...(await scoreVoxelwise(flat, predicted, 'R2'))]).toEqual([1, 0, 0]);
    expect([...(await scoreVoxelwise(flat, predicted, 'corr'))]).toEqual([NaN, NaN, NaN]);
    expect(warnings()).toEqual(['VOXLEARN_UNDEFINED_SCORE']);
  });

  it('leaves a constant voxel out of the mean correlation', async () => {
    const columns = (...values) => Matrix.from(values).transpose();
    const pair = [columns([1, 2, 3], [5, 5, 5], [1, 2, 3]), columns([1, 3, 2], [1, 2, 3], [2, 4, 6])];
    expectClose(await scoreVoxelwise(...pair, 'corr', { multioutput: 'uniform_average' }), (0.5 + 1) / 2);
    expect(warnings()).toEqual(['VOXLEARN_UNDEFINED_SCORE']);
  });

  it('reads images through a mask', async () => {
    const pair = [viewerImage(5, 1), viewerImage(5, 2)];
    const masker = await new NiftiMasker({ maskImg: mask }).fit();
    const expected = await scoreVoxelwise(await masker.transform(pair[0]), await masker.transform(pair[1]), 'corr');
    expect(await scoreVoxelwise(...pair, 'corr', { masker: mask })).toEqual(expected);
    await expect(scoreVoxelwise(...pair)).rejects.toThrow('Set masker');
  });

  it('refuses what it cannot score', async () => {
    await expect(scoreVoxelwise(truth, rowsOf(truth, 0, 3))).rejects.toThrow(
      'truth has 12 samples, but predicted has 3',
    );
    await expect(scoreVoxelwise(truth, viewer(12, 5, 1))).rejects.toThrow('predicted has 5 voxels');
    await expect(scoreVoxelwise([[1]], [[2]], 'R2')).rejects.toThrow('at least 2 samples');
    await expect(scoreVoxelwise(truth, truth, 'mse')).rejects.toThrow("loss is 'mse'");
  });

  it('gives the share of the error that an alignment removes', () => {
    expect(reconstructionRatio(0.75, 0.5)).toBe(0.5);
    expectClose(reconstructionRatio(0.8, 0.2), 0.75);
    expect([...reconstructionRatio([0, 1], [0.5, 1])]).toEqual([-1, 0]);
    expect(() => reconstructionRatio([0, 1], [0.5])).toThrow('aligned has 2 scores');
  });
});

describe('interSubjectDecoding', () => {
  const y = Array.from({ length: 36 }, (_, sample) => 'abc'[sample % 3]);
  const groups = y.map((_, sample) => Math.floor(sample / 12));
  const orderOf = (seed) => shuffledWithin(Array(30).fill(0), seed);
  const patterns = noiseMatrix(3, 30, 77);
  const seeds = [1, 2, 3, 4, 5];
  const responses = (seed, effect) =>
    columnsOf(
      mapped(noiseMatrix(36, 30, 10 + seed), (value, index) => value + effect * patterns.data[index % 90]),
      orderOf(seed),
    );
  const subjects = seeds.map((seed) => responses(seed, 1));
  const film = seeds.map((seed) => columnsOf(noiseMatrix(50, 30, 99), orderOf(seed)));

  it('shows what alignment recovers of shuffled voxels', async () => {
    const reports = [];
    const result = await interSubjectDecoding(subjects, y, { groups, onProgress: (report) => reports.push(report) });
    expect(result.aligned).toBeGreaterThan(0.9);
    expect(result.withinSubject).toBeGreaterThan(0.9);
    expect(result.unaligned).toBeLessThan(0.6);
    expect(result.chance).toBeCloseTo(1 / 3);
    expectClose(
      Object.values(result.subjects).reduce((total, { aligned }) => total + aligned / 5, 0),
      result.aligned,
    );
    expect(reports.at(-1).done).toBe(reports.at(-1).total);
    expect(warnings()).toEqual([]);
  });

  it('stays at chance on noise, which an alignment on the test samples would not', async () => {
    const { aligned } = await interSubjectDecoding(
      seeds.map((seed) => responses(seed, 0)),
      y,
      { groups },
    );
    expect(Math.abs(aligned - 1 / 3)).toBeLessThan(0.1);
  });

  it('scores the identity as no alignment', async () => {
    const { aligned, unaligned } = await interSubjectDecoding(subjects, y, { groups, method: 'identity' });
    expect(aligned).toBe(unaligned);
  });

  it('aligns on other data, for subjects with samples of their own, and with any decoder', async () => {
    const unequal = subjects.map((data, index) => rowsOf(data, index, 30));
    const labels = seeds.map((_, index) => y.slice(index, 30));
    const decoder = new Decoder({ estimator: 'ridge_classifier' });
    const result = await interSubjectDecoding(unequal, labels, { alignOn: film, decoder });
    expect(result.aligned).toBeGreaterThan(0.9);
    expect(result.withinSubject).toBeNull();
    await expect(interSubjectDecoding(unequal, labels)).rejects.toThrow('differ in their labels');
  });

  it('takes any classifier, and gives it the subjects or the runs as groups', async () => {
    const seen = new Set();
    const constant = {
      clone: () => constant,
      fit: (X, labels, { groups }) => seen.add([...new Set(groups)].join()),
      predict: ({ rows }) => Array(rows).fill('b'),
    };
    const { aligned } = await interSubjectDecoding({ p: subjects[0], q: subjects[1], r: subjects[2] }, y, {
      groups,
      estimator: constant,
    });
    expect([aligned, [...seen].sort()]).toEqual([1 / 3, ['0,1', '0,2', '1,2', 'p,q', 'p,r', 'q,r']]);
    const estimator = new Pipeline([new StandardScaler(), new LinearSVC()]);
    expect((await interSubjectDecoding(subjects, y, { alignOn: film, estimator })).aligned).toBeGreaterThan(0.9);
  });

  it('refuses two classifiers, a regressor, and predictions of the wrong length', async () => {
    const decode = (options) => expect(interSubjectDecoding(subjects, y, { groups, ...options })).rejects;
    await decode({ estimator: new LinearSVC(), decoder: new LinearSVC() }).toThrow('they are one option');
    await decode({ estimator: new Ridge() }).toThrow('but it must be');
    await decode({ estimator: 'ridge' }).toThrow("'ridge_classifier'");
    const short = { clone: () => short, fit() {}, predict: () => ['a'] };
    await decode({ estimator: short }).toThrow('a label for each of the 12 samples');
  });

  it('refuses to test on samples that the alignment is fitted to, by their index or as copies', async () => {
    const cv = [{ train: [...Array(24).keys()], test: [23, 24, 25] }];
    await expect(interSubjectDecoding(subjects, y, { cv })).rejects.toThrow(
      '1 test sample of subjects[0], such as sample 23',
    );
    await expect(
      interSubjectDecoding(subjects, y, { alignOn: subjects.map((data) => single(rowsOf(data, 30, 36))) }),
    ).rejects.toThrow(/6 test samples .* in alignOn too/);
  });

  it('warns of folds that split a run, and refuses other bad input', async () => {
    await interSubjectDecoding(subjects.slice(0, 2), y, { groups, cv: new KFold({ nSplits: 2 }) });
    expect(warnings()).toEqual(['VOXLEARN_LEAKY_FOLD']);
    await expect(interSubjectDecoding(subjects, y.slice(1))).rejects.toThrow('has 36 samples, but y has 35 labels');
    await expect(interSubjectDecoding(subjects.slice(0, 1), y)).rejects.toThrow('at least 2');
    await expect(interSubjectDecoding(subjects, y, { alignOn: film.slice(1) })).rejects.toThrow(
      'alignOn has the subjects',
    );
    await expect(interSubjectDecoding(subjects, y, { alignOn: film, groups })).rejects.toThrow(
      'Leave cv and groups out',
    );
    await expect(interSubjectDecoding(subjects, y, { signal: AbortSignal.abort() })).rejects.toThrow('aborted');
  });
});

describe('interSubjectDecoding beside scikit-learn', () => {
  const { y, ...expected } = recorded('inter_subject');
  const groups = y.map((_, sample) => Math.floor(sample / 24));
  const patterns = noiseMatrix(3, 8, 77).to2DArray();
  // As in `record_inter_subject.py`.
  const tasks = [];
  const films = [];
  for (const seed of [0, 1, 2, 3]) {
    const mixing = noiseMatrix(8, 8, 30 + seed)
      .mul(0.7)
      .add(Matrix.eye(8));
    const responses = multiply(Matrix.from(y.map((label) => patterns[label])), mixing);
    tasks.push(responses.add(noiseMatrix(72, 8, 10 + seed).mul(3)).mul(10));
    films.push(multiply(noiseMatrix(40, 8, 99), mixing).add(noiseMatrix(40, 8, 20 + seed)));
  }
  const samples = [...y.keys()];
  const ends = [72, 60, 24, 18];

  it.each([
    ['byRun', tasks, y, { groups }],
    ['firstRun', tasks, y, { cv: [{ train: samples.slice(24), test: samples.slice(0, 24) }] }],
    ['byRun', tasks, y, { groups, estimator: 'svc' }],
    ['ridge', tasks, y, { groups, estimator: 'ridge_classifier' }],
    ['unscaled', tasks, y, { groups, estimator: new LinearSVC({ C: 0.01 }) }],
    [
      'onFilm',
      tasks.map((task, index) => rowsOf(task, 0, ends[index])),
      ends.map((end) => y.slice(0, end)),
      { alignOn: films },
    ],
  ])('gives its accuracies and the chance level (%#)', async (name, subjects, labels, options) => {
    const result = await interSubjectDecoding(subjects, labels, options);
    const names = ['aligned', 'unaligned', ...(options.alignOn ? [] : ['withinSubject'])];
    for (const key of names)
      expectClose(
        Object.values(result.subjects).map((subject) => subject[key]),
        expected[name].map((subject) => subject[key]),
      );
    for (const key of [...names, 'chance'])
      expectClose(
        result[key],
        expected[name].reduce((total, subject) => total + subject[key] / 4, 0),
      );
  });
});

describe('connectivityProfiles', () => {
  it("correlates each voxel with each region's standardized mean", async () => {
    const signals = viewer(20, 6, 1);
    const seeds = ['b', 'b', 'a', 'b', 'a', 'a'];
    const scores = Matrix.from(signals.clone().center('column').scale('column'));
    const inFirst = scores.to2DArray().map((row) => Array(6).fill(row[2] + row[4] + row[5]));
    const expected = await scoreVoxelwise(signals, inFirst, 'corr');
    expectClose((await connectivityProfiles(signals, seeds, { detrend: false })).getRow(0), expected);
    expectClose(
      (await connectivityProfiles({ a: signals }, seeds, { detrend: false, fisherZ: true })).a.getRow(0),
      expected.map(Math.atanh),
    );
    const drifting = mapped(signals, (value, index) => value + Math.floor(index / 6));
    expectClose(await connectivityProfiles(drifting, seeds), await connectivityProfiles(signals, seeds));
  });

  it('aligns subjects whose time courses have nothing in common', async () => {
    const seeds = Array.from({ length: 96 }, (_, voxel) => voxel % 16);
    const wiring = noiseMatrix(20, 96, 5);
    const order = shuffledWithin(seeds, 3);
    const rest = [
      multiply(noiseMatrix(900, 20, 1), wiring),
      columnsOf(multiply(noiseMatrix(700, 20, 2), wiring), order),
    ];
    const fitted = await new PairwiseAlignment({ method: 'permutation', labels: seeds }).fit(
      ...(await connectivityProfiles(rest, seeds)),
    );
    const task = noiseMatrix(2, 96, 8);
    expect(await fitted.transform(task)).toEqual(columnsOf(task, order));
  });

  it('gives images for images', async () => {
    const img = viewerImage(20, 1);
    const atlas = image(GRID, (x) => x + 1, scaling(3));
    const masker = await new NiftiMasker({ maskImg: mask }).fit();
    const [profiles] = await connectivityProfiles([img], atlas, { mask });
    expect(profiles.shape).toEqual([...GRID, 5]);
    expectClose(
      await masker.transform(profiles),
      await connectivityProfiles(await masker.transform(img), (await masker.transform(atlas)).data),
    );
  });

  it('gives 0 for a constant voxel, and refuses too little', async () => {
    const signals = mapped(viewer(20, 4, 1), (value, index) => (index % 4 === 0 ? 3 : value));
    expect((await connectivityProfiles(signals, [1, 1, 2, 2])).getColumn(0)).toEqual([0, 0]);
    expect(warnings()).toEqual([]);
    await expect(connectivityProfiles(signals, [1, 2])).rejects.toThrow('seeds has 2 entries');
    await expect(connectivityProfiles(signals, [1, 1, 1, 1])).rejects.toThrow('only one region');
    await expect(connectivityProfiles(rowsOf(signals, 0, 2), [1, 1, 2, 2])).rejects.toThrow('too few');
  });
});
