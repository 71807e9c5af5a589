import { describe, expect, it } from 'vitest';
import {
  connectivityProfiles,
  Decoder,
  interSubjectDecoding,
  KFold,
  Matrix,
  multiply,
  NiftiMasker,
  PairwiseAlignment,
  reconstructionRatio,
  scoreVoxelwise,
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
    const guess = [
      [0, 1, 0.1],
      [0, 2, 0.2],
      [0, 3, 0.1],
    ];
    expect([...(await scoreVoxelwise(flat, guess))].slice(0, 2)).toEqual([1, 0]);
    expect([...(await scoreVoxelwise(flat, guess, 'R2'))]).toEqual([1, 0, 0]);
    expect([...(await scoreVoxelwise(flat, guess, 'corr'))]).toEqual([NaN, NaN, NaN]);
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
    const own = subjects.map((data, place) => rowsOf(data, place, 30));
    const labels = seeds.map((_, place) => y.slice(place, 30));
    const decoder = new Decoder({ estimator: 'ridge_classifier' });
    const result = await interSubjectDecoding(own, labels, { alignOn: film, decoder });
    expect(result.aligned).toBeGreaterThan(0.9);
    expect(result.withinSubject).toBeNull();
    await expect(interSubjectDecoding(own, labels)).rejects.toThrow('differ in their labels');
  });

  it('refuses to test on samples that learn the alignment, by their place or as copies', async () => {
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
