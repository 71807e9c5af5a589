import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { decodeStudy, inlineExecutor, loadImg, saveImg, simulateBidsStudy, threadExecutor } from '../../src/index.js';
import { image, temporaryFolder, warnings } from '../support/index.js';
import { atlas, boldOf, everything, mesh, onMesh, seq, tinyStudy } from './support.js';

const QUICK = { nSignFlips: 499, nJobs: 1 };

/** An executor that notes which subjects it is given. */
function noting(subjects) {
  return {
    run: (batch) => (subjects.push(...batch.inputs.map(({ subject }) => subject)), inlineExecutor().run(batch)),
  };
}

it("finds the planted regions and no others in twelve subjects' fMRIPrep derivatives", async () => {
  const folder = join(temporaryFolder(), 'study');
  const { mask, regions } = await simulateBidsStudy(folder, {
    nSubjects: 12,
    nRuns: 3,
    trialsPerClass: 4,
    voxelSize: 16,
  });
  const labels = mask.data.map(
    (inside, voxel) =>
      inside && (regions.face.data[voxel] ? 1 : regions.house.data[voxel] ? 2 : 3 + (Math.floor(voxel / 100) % 6)),
  );
  const { group, subjects, chance, regionMaps } = await decodeStudy(folder, {
    atlas: image(mask.shape, labels, mask.affine),
    ...QUICK,
  });
  expect(group.filter(({ pValue }) => pValue <= 0.05).map(({ index }) => index)).toEqual([1, 2]);
  expect([group.length, subjects.length, chance, warnings()]).toEqual([8, 12, 0.5, []]);
  expect(subjects[0].record).toMatchObject({ runs: 3, trials: 24, censored: 3, mask: 'derivatives' });
  expect(subjects[0].record.confounds).toHaveLength(8);
  expect(Array.from(regionMaps.thresholdedImg.data, Boolean)).toEqual(
    Array.from(labels, (label) => label === 1 || label === 2),
  );
});

it('gives the same scores on threads as inline, with a p-value for each subject and the prevalence', async () => {
  const folder = await tinyStudy(6);
  const options = {
    ...QUICK,
    mask: everything,
    prevalence: true,
    gamma: 0.2,
    nPermutations: 4,
    paramGrid: {},
    screeningPercentile: 100,
  };
  const inline = await decodeStudy(folder, options);
  const threads = await decodeStudy(folder, { ...options, executor: threadExecutor() });
  expect(threads.group).toEqual(inline.group);
  expect(threads.subjects[5].maps().weights.data).toEqual(inline.subjects[5].maps().weights.data);
  expect(inline.subjects.map(({ pValue }) => pValue)).toEqual(seq(6, () => 0.2));
  expect(inline.group[0].score).toBeGreaterThan(0.9);
  expect(inline.group[0].prevalencePValue).toBeCloseTo((0.8 / 5 + 0.2) ** 6, 10);
  expect((await inline.generateReport({ bgImg: null })).methods).toMatch(
    /raw runs of the task look.*nested.*499 sign flips.*Allefeld/,
  );
});

it('says which C the search chose for the maps', async () => {
  const result = await decodeStudy(await tinyStudy(2), { ...QUICK, mask: everything, paramGrid: { C: [2, 3] } });
  const { runs, hyperparameters } = result.subjects[0].record;
  expect(hyperparameters).toEqual(seq(runs, () => ({ name: 'C', value: expect.toBeOneOf([2, 3]) })));
  expect((await result.generateReport({ bgImg: null })).methods).toMatch(/all of a subject's runs, with C = [23] /);
});

it.each(['searchlight', 'atlas'])('maps by %s on surfaces', async (kind) => {
  const folder = await tinyStudy(7, { surfaces: true });
  const where =
    kind === 'atlas'
      ? { atlas: onMesh(1, (vertex) => 1 + ((vertex % 8) >> 1)) }
      : { searchlight: 4.5, correction: 'cluster' };
  const outputFolder = kind === 'atlas' ? null : join(folder, 'derivatives', 'decoding');
  const result = await decodeStudy(folder, { mesh, ...where, outputFolder, ...QUICK });
  const { groupMaps, regionMaps, group } = result;
  const columns = Array.from((groupMaps ?? regionMaps).thresholdedImg.data.right.data.subarray(8, 16), Boolean);
  // A searchlight reaches one column further.
  expect(columns).toEqual(seq(8, (x) => x < (kind === 'atlas' ? 2 : 3)));
  expect(group).toHaveLength(kind === 'atlas' ? 8 : 0);
  if (outputFolder === null) {
    expect((await result.generateReport()).methods).toMatch(/z-scored .* from the vertices of each of 8 regions by /);
    return;
  }
  expect(
    readdirSync(join(outputFolder, 'sub-1/func')).filter((name) => /_hemi-[LR]_space-fsaverage_.*func.gii/.test(name)),
  ).toHaveLength(2);
});

it('names a subject who fails, keeps the others, and then runs only what is new or has changed', async () => {
  const folder = await tinyStudy(4);
  const ran = [];
  const options = { ...QUICK, mask: everything, atlas, memory: temporaryFolder(), executor: noting(ran) };
  const sound = readFileSync(boldOf(folder, 3));
  writeFileSync(boldOf(folder, 3), sound.subarray(0, 2000));
  const { failed, subjects } = await decodeStudy(folder, options);
  expect([failed, subjects.map(({ subject }) => subject)]).toEqual([
    [{ subject: '3', message: expect.stringContaining('sub-3_task-look_run-1') }],
    ['1', '2', '4'],
  ]);
  expect(warnings('VOXLEARN_FAILED_SUBJECT')).toEqual([expect.stringMatching(/^sub-3 failed/)]);
  await decodeStudy(folder, { ...options, alpha: 0.2 });
  writeFileSync(boldOf(folder, 3), sound);
  rmSync(boldOf(folder, 1, 3));
  const mended = await decodeStudy(folder, options);
  expect([ran.join(''), mended.failed, mended.subjects[0].samples]).toEqual(['1234' + '3' + '13', [], 16]);
});

it("gives the subjects' like warnings once, and no group map of subjects on different grids", async () => {
  const folder = await tinyStudy(3);
  for (const run of [1, 2, 3]) {
    const { shape, data } = await loadImg(boldOf(folder, 2, run));
    await saveImg(image(shape, data), boldOf(folder, 2, run));
  }
  for (const subject of [1, 2, 3]) {
    const mask = subject === 2 ? image(everything.shape, everything.data) : everything;
    await saveImg(mask, boldOf(folder, subject).replace('_run-1', '').replace('_bold', '_desc-brain_mask'));
  }
  writeFileSync(
    join(folder, 'task-look_events.tsv'),
    `${readFileSync(join(folder, 'task-look_events.tsv'), 'utf8')}\n97.9\t0.1\tface`,
  );
  const { groupMaps, subjects } = await decodeStudy(folder, {
    ...QUICK,
    searchlight: 5,
    estimator: 'gaussian_nb',
  });
  expect([groupMaps, subjects.length]).toEqual([null, 3]);
  expect(warnings('VOXLEARN_UNKNOWN_SPACE')).toEqual([expect.stringContaining('but sub-2 has')]);
  expect(warnings('VOXLEARN_DROPPED_EVENTS')).toEqual([
    expect.stringMatching(/^sub-1: .* Likewise for sub-2, sub-3\.$/),
  ]);
});

it('refuses bad options before it reads a run, and a study in which all fail', async () => {
  const folder = await tinyStudy(2);
  const refusal = (options) => expect(decodeStudy(folder, { mask: everything, nJobs: 1, ...options })).rejects;
  await refusal({ atlas, searchlight: true }).toThrow('two analyses');
  await refusal({ correction: 'tfce' }).toThrow('it is for a searchlight');
  await refusal({ classes: ['face'] }).toThrow('two classes or more');
  await refusal({ outputFolder: folder }).toThrow('holds the data');
  await refusal({ classes: ['face', 'hous'] }).toThrow(/sub-1: .*'hous'.* other 1 subject failed too/);
  await refusal({ imgFilters: { run: 1 } }).toThrow('all from one run');
});

it('takes the only space of volumes beside surfaces, and keeps the interval within 0 and 1', async () => {
  const folder = await tinyStudy(3);
  const derivatives = join(folder, 'derivatives/fmriprep');
  mkdirSync(derivatives, { recursive: true });
  for (const subject of ['sub-1', 'sub-2', 'sub-3']) {
    renameSync(join(folder, subject), join(derivatives, subject));
    mkdirSync(join(folder, subject));
  }
  writeFileSync(boldOf(derivatives, 1).replace('space-MNI_bold.nii', 'hemi-L_space-fsaverage_bold.func.gii'), '');
  const options = { ...QUICK, mask: everything, atlas, confoundsStrategy: null, sliceTimeRef: 0 };
  const { group } = await decodeStudy(folder, options);
  expect(group[0].score).toBeGreaterThan(0.8);
  expect(group.flatMap(({ interval }) => interval).filter((end) => end < 0 || end > 1)).toEqual([]);
  writeFileSync(boldOf(derivatives, 1).replace('space-MNI', 'space-T1w'), '');
  await expect(decodeStudy(folder, options)).rejects.toThrow('Set spaceLabel to one of them');
});
