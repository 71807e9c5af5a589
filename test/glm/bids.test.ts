import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { describe, expect, it } from 'vitest';
import { mean } from '../../src/core/arrays.js';
import {
  FirstLevelModel,
  firstLevelFromBids,
  getBidsFiles,
  getBidsMetadata,
  parseBidsFilename,
  saveImg,
  saveSurfaceImg,
  simulateBidsStudy,
} from '../../src/index.js';
import { noiseMatrix, temporaryFolder, warnings } from '../support/index.js';
import { onRings } from '../support/shapes.js';
import { events, folderWith, run } from './inputs.js';

const RAW = {
  'task-a_bold.json': { RepetitionTime: 2, EchoTime: 0.03 },
  'task-b_bold.json': { RepetitionTime: 9 },
  'task-a_events.tsv': '',
  'sub-10/func/sub-10_task-a_bold.nii.gz': '',
  'sub-10/sub-10_task-a_bold.json': { RepetitionTime: 1.5 },
  'sub-2/ses-x/func/sub-2_ses-x_task-a_run-10_bold.nii': '',
  'sub-2/ses-x/func/sub-2_ses-x_task-a_run-2_bold.nii': '',
  'sub-2/ses-x/func/sub-2_ses-x_task-a_run-02_events.tsv': '',
  'sub-2/ses-x/func/._sub-2_ses-x_task-a_run-2_bold.nii': '',
  'sub-2/ses-x/anat/sub-2_ses-x_T1w.nii': '',
};
const DERIVED = 'derivatives/fmriprep/sub-10/func/sub-10_task-a';
const IN_MNI = `${DERIVED}_space-MNI152NLin2009cAsym`;
const PREPARED = {
  ...RAW,
  'derivatives/fmriprep/sub-10.html': '',
  [`${IN_MNI}_desc-preproc_bold.nii.gz`]: '',
  [`${IN_MNI}_desc-preproc_bold.json`]: { StartTime: 0.75 },
  [`${DERIVED}_desc-confounds_timeseries.tsv`]: 'csf\tdvars\n1\tn/a\n2\t5\n',
};

it('parses a name', () => {
  expect(parseBidsFilename('a.b/sub-01_acq-1.5T_odd_bold.nii.gz')).toMatchObject({
    suffix: 'bold',
    extension: 'nii.gz',
    entities: { sub: '01', acq: '1.5T', odd: null },
  });
});

it('finds files in order, with sessions and without', async () => {
  const root = folderWith(RAW);
  const found = async (options) => (await getBidsFiles(root, options)).map((path) => basename(path));
  expect(await found({ fileTag: 'bold', fileType: 'nii*' })).toEqual([
    'sub-2_ses-x_task-a_run-2_bold.nii',
    'sub-2_ses-x_task-a_run-10_bold.nii',
    'sub-10_task-a_bold.nii.gz',
  ]);
  expect(await found({ filters: [['ses', '']] })).toEqual(['sub-10_task-a_bold.nii.gz']);
  expect(await found({ subLabel: '2', modalityFolder: 'anat' })).toEqual(['sub-2_ses-x_T1w.nii']);
  expect(await found({ subFolder: false, filters: { task: 'b' } })).toEqual(['task-b_bold.json']);
  await expect(getBidsFiles(join(root, 'none'))).rejects.toThrow(/is not a folder/);
});

it('inherits sidecars, and names one that is damaged', async () => {
  const path = 'sub-10/func/sub-10_task-a_bold.nii.gz';
  expect(await getBidsMetadata(join(folderWith(RAW), path))).toEqual({ RepetitionTime: 1.5, EchoTime: 0.03 });
  const damaged = folderWith({ ...RAW, 'task-a_bold.json': '{"a": 1,}' });
  await expect(getBidsMetadata(join(damaged, path))).rejects.toThrow(/task-a_bold.json is not valid JSON/);
});

describe('firstLevelFromBids', () => {
  const timings = ({ models }) =>
    models.map((model) => model.getParams()).map((params) => [params.subjectLabel, params.tr, params.sliceTimeRef]);

  it("takes raw data, with each subject's own timing and each run's own events", async () => {
    const root = folderWith(RAW);
    const found = await firstLevelFromBids(root, 'a');
    expect(timings(found)).toEqual([
      ['2', 2, 0],
      ['10', 1.5, 0],
    ]);
    expect(found.events.flat().map((path) => basename(path))).toEqual([
      'sub-2_ses-x_task-a_run-02_events.tsv',
      'task-a_events.tsv',
      'task-a_events.tsv',
    ]);
    expect([found.confounds, warnings()]).toEqual([[[null, null], [null]], []]);
    expect(
      (await firstLevelFromBids(root, 'a', { excludeSubjects: ['sub-10'], imgFilters: { run: 10 } })).imgs.flat(),
    ).toHaveLength(1);
  });

  it('takes derivatives, whose StartTime sets sliceTimeRef', async () => {
    const root = folderWith(PREPARED);
    const found = await firstLevelFromBids(root, 'a');
    expect([timings(found), relative(root, found.imgs[0][0])]).toEqual([
      [['10', 1.5, 0.5]],
      `${IN_MNI}_desc-preproc_bold.nii.gz`,
    ]);
    expect([...found.confounds[0][0].data]).toEqual([1, 0, 2, 5]);
    expect(warnings('VOXLEARN_DOUBTFUL_DESIGN')).toEqual([expect.stringContaining('Every column')]);
    expect((await firstLevelFromBids(root, 'a', { derivativesFolder: null })).models).toHaveLength(2);
  });

  it('takes runs on a surface', async () => {
    const root = folderWith(PREPARED);
    const img = onRings(noiseMatrix(96, 4));
    const stem = join(root, DERIVED);
    await saveSurfaceImg(img, {
      data: { left: `${stem}_hemi-L_space-fs_bold.func.gii`, right: `${stem}_hemi-R_space-fs_bold.func.gii` },
    });
    const { imgs } = await firstLevelFromBids(root, 'a', 'fs', { mesh: img.mesh });
    expect(imgs[0][0].data.right.get(3, 2)).toBeCloseTo(img.data.right.get(3, 2));
    await expect(firstLevelFromBids(root, 'a', 'fs')).rejects.toThrow(/Give its mesh/);
  });

  it.each([
    [{}, { tr: 2 }, /tr is 2, but .*sub-10_task-a_bold.json has a RepetitionTime of 1.5/],
    [{}, { spaceLabel: 'T1w' }, /its spaces 'MNI152NLin2009cAsym'/],
    [{}, { subLabels: ['2'] }, /subLabels has '2', but the subjects/],
    [{}, { maskImg: 'derivatives' }, /no …_desc-brain_mask/],
    [{ [`${IN_MNI}_desc-other_bold.nii.gz`]: '' }, {}, /Choose one with imgFilters: { desc:/],
    [{ [`${DERIVED}_desc-confounds_timeseries.tsv`]: null }, {}, /has no confounds file.*confoundsStrategy: null/],
    [{ 'task-a_events.tsv': null }, {}, /has no …_events.tsv/],
    [{ [`${IN_MNI}_desc-preproc_bold.json`]: { StartTime: 750 } }, {}, /StartTime of 750 s, after the tr/],
  ])('refuses %j with %j', async (changes, options, message) => {
    const files = Object.entries({ ...PREPARED, ...changes }).filter(([, content]) => content !== null);
    await expect(firstLevelFromBids(folderWith(Object.fromEntries(files)), 'a', options)).rejects.toThrow(message);
  });
});

it("lets a model read its tr from a run's sidecar, and holds it to that", async () => {
  const root = folderWith({ 'sub-1_bold.json': { RepetitionTime: 2, StartTime: 1 } });
  const path = join(root, 'sub-1_bold.nii');
  await saveImg(run(), path);
  const designOf = async (img, tr) =>
    (await new FirstLevelModel({ tr, maskImg: false }).fit(img, events())).designMatrices_;
  expect(await designOf(path, null)).toEqual(await designOf(run(), 2));
  expect(warnings('VOXLEARN_DOUBTFUL_DESIGN')).toEqual([expect.stringContaining('Set sliceTimeRef to 0.5')]);
  await expect(designOf(path, 2.5)).rejects.toThrow(/RepetitionTime of 2 s/);
});

it('simulates a study whose effects the model recovers, the same for a seed', async () => {
  const root = temporaryFolder();
  const again = temporaryFolder();
  const options = { nSubjects: 1, voxelSize: 12, effectSize: 3 };
  const { task, regions } = await simulateBidsStudy(root, options);
  const found = await firstLevelFromBids(root, task, {
    maskImg: 'derivatives',
    confoundsStrategy: ['scrub', 'motion'],
    confoundsMotion: 'basic',
  });
  const model = await found.models[0].fit(found.imgs[0], found.events[0], {
    confounds: found.confounds[0],
    sampleMasks: found.sampleMasks[0],
  });
  const { data } = await model.computeContrast('face', { outputType: 'effect_size' });
  // Three standard deviations of the noise are 6% of the baseline.
  expect(Math.abs(mean(data.filter((_, voxel) => regions.face.data[voxel])) - 6)).toBeLessThan(1.5);
  expect(Math.abs(mean(data.filter((_, voxel) => regions.house.data[voxel])))).toBeLessThan(0.5);
  await simulateBidsStudy(again, options);
  expect(readFileSync(found.imgs[0][1].replace(root, again)).equals(readFileSync(found.imgs[0][1]))).toBe(true);
  await expect(simulateBidsStudy(root)).rejects.toThrow(/is not empty/);
});

it('runs the example from a BIDS folder to group maps and a decoder', () => {
  const { stdout, stderr } = spawnSync(process.execPath, ['examples/glm.js', temporaryFolder()], { encoding: 'utf8' });
  expect(stderr).toBe('');
  expect(stdout).toMatch(/'face area'[^]*'house area'[^]*Patients against controls: 0 voxels/);
  expect(Number(/sub-01: (\d+)%/.exec(stdout)[1])).toBeGreaterThan(75);
}, 60_000);
