import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import {
  Decoder,
  evaluateDecoder,
  GroupKFold,
  indexImg,
  load,
  loadImg,
  permutationTestScore,
  readTable,
} from '../../src/index.js';
import { ages, expectClose, study } from '../support/index.js';
import { workspace, tsv } from './support.js';

const { bold, mask, y, groups } = study({ classes: 3, effect: 0.7, size: 12 });
const NAMES = ['=1+1', '</script><b>', '../house'];
const files = {
  'bold.nii.gz': bold,
  'mask.nii': mask,
  'labels.tsv': tsv([['label', 'run', 'age'], ...y.map((code, row) => [NAMES[code], groups[row], ages(bold)[row]])]),
};
files['misspelt.tsv'] = files['labels.tsv'].replace('house', 'HOUSE.');
const BLOCKS = y.map((_, row) => (Math.floor(row / 6) % 2 ? 'house' : 'face'));
files['blocks.tsv'] = tsv([
  ['label', 'run', 'half'],
  ...BLOCKS.map((label, row) => [label, groups[row], groups[row] >> 1]),
]);
const DECODE = 'decode bold.nii.gz --mask mask.nii --labels labels.tsv';
const inProcess = (contents) => workspace(contents, { inProcess: true });

it("gives the library's results, and records what it read and how", async () => {
  const { voxlearn, path, list, read } = await workspace({
    ...files,
    'options.json': '\ufeff{ "smoothing_fwhm": 9, "estimator": "ridge_classifier" }',
  });
  const { status, stdout } = await voxlearn(
    `${DECODE} --classes ../house,=1+1 --options options.json --estimator svc --param-grid {"C":[2]} --permutations 9 --json`,
  );
  expect([status, list('results')]).toEqual([
    0,
    ['model.vxl', 'pattern.nii.gz', 'predictions.tsv', 'record.json', 'report.html', 'scores.tsv', 'weights.nii.gz'],
  ]);

  const selected = [...y.keys()].filter((row) => y[row] !== 1);
  const data = [
    await indexImg(bold, selected),
    selected.map((row) => NAMES[y[row]]),
    { groups: selected.map((row) => groups[row]) },
  ];
  const decoder = new Decoder({ mask, smoothingFwhm: 9, paramGrid: { C: [2] } });
  const { score, interval } = await evaluateDecoder(decoder, ...data);
  expect(JSON.parse(stdout)).toMatchObject({
    classes: ['../house', '=1+1'],
    samples: 32,
    score,
    interval,
    chance: 0.5,
    pValue: 0.1,
  });
  expectClose(await loadImg(path('results/weights.nii.gz')), (await decoder.fit(...data)).coefImg_['../house']);
  expect((await load(path('results/model.vxl'))).coef_.data).toEqual(decoder.coef_.data);

  const { options, inputs } = JSON.parse(read('results/record.json'));
  expect(options).toMatchObject({ smoothingFwhm: 9, estimator: 'svc' });
  expect(inputs).toHaveLength(4);
  expect(inputs[0].sha256).toBe(
    createHash('sha256')
      .update(readFileSync(path('bold.nii.gz')))
      .digest('hex'),
  );
});

it("keeps users' labels text in file names, tables and pages, and applies the model", async () => {
  const { voxlearn, list, read, path } = await inProcess(files);
  await voxlearn(DECODE);
  expect(list('results').filter((name) => name.startsWith('weights'))).toEqual([
    'weights__1+1.nii.gz',
    'weights__house.nii.gz',
    'weights__script_b_.nii.gz',
  ]);
  expect(read('results/predictions.tsv')).toContain("0\t0\t'=1+1\t");
  expect(read('results/report.html')).not.toContain('</script><b>');
  const { stdout } = await voxlearn('predict results/model.vxl bold.nii.gz --json');
  expect(JSON.parse(stdout).predictions).toEqual(await (await load(path('results/model.vxl'))).predict(bold));
  expect(Object.keys((await readTable(path('predictions/predictions.tsv')))[0])).toHaveLength(6);
});

it('replaces results only with --force, and then leaves none of the old ones', async () => {
  const { voxlearn, list, path, read } = await workspace(files);
  await voxlearn(DECODE);
  writeFileSync(path('results/notes.txt'), 'mine');
  const before = [list('results'), read('results/record.json')];
  expect(await voxlearn(DECODE)).toMatchObject({ status: 1, stderr: expect.stringContaining('add --force') });
  expect((await voxlearn(`${DECODE} --force --classes cat,dog`)).status).toBe(1);
  expect([list('results'), read('results/record.json')]).toEqual(before);
  expect((await voxlearn(`${DECODE} --force --label-column age`)).stdout).toMatch(/R²: +0\.\d+ on held-out runs/);
  expect(list('results').filter((name) => /weights|notes/.test(name))).toEqual(['notes.txt', 'weights.nii.gz']);
});

it('warns that a block design is shuffled volume by volume, also of two runs, and shuffles blocks if asked', async () => {
  const { voxlearn } = await inProcess(files);
  const line = `${DECODE.replace('labels.tsv', 'blocks.tsv')} --permutations 9 --json --force`;
  expect((await voxlearn(`${line} --run-column half`)).stderr).toContain('makes the p-value too small');
  const { stdout, stderr } = await voxlearn(`${line} --blocks`);
  expect(stderr).not.toContain('makes the p-value too small');
  const options = { groups, blocks: true, scoring: 'accuracy', nPermutations: 9 };
  expect(JSON.parse(stdout).pValue).toBe(
    (await permutationTestScore(new Decoder({ mask }), bold, BLOCKS, options)).pValue,
  );
});

it('takes whole numbers for a regression if the estimator is a regressor', async () => {
  const { voxlearn } = await inProcess({
    ...files,
    'years.tsv': tsv([['age'], ...ages(bold).map((age) => [Math.round(age)])]),
  });
  const { stdout } = await voxlearn(`${DECODE.replace('labels.tsv', 'years.tsv')} --estimator ridge --json`);
  expect(JSON.parse(stdout)).toMatchObject({ scoring: 'r2', classes: null });
});

it('does not call a score held-out runs if the folds split them', async () => {
  const { voxlearn } = await inProcess(files);
  expect((await voxlearn(`${DECODE} --folds 3`)).stdout).toContain('on held-out volumes');
});

it.each([
  [
    `${DECODE.replace('labels.tsv', 'blocks.tsv')} --run-column half --folds 5`,
    2,
    '--folds cannot be used with two runs',
  ],
  [`${DECODE} --blocks`, 2, '--blocks says what --permutations shuffles'],
  [`${DECODE} --smoothing-fwhm wide`, 2, "--smoothing-fwhm is 'wide', but it must be"],
  [`${DECODE} --smoothing-fwmh 4`, 2, 'Did you mean --smoothing-fwhm?'],
  [`${DECODE} --clustering-percentile 5`, 2, '--clustering-percentile cannot be used'],
  [`${DECODE} --high-pass 0.01 --tr 2`, 2, 'A filter needs one whole run'],
  [`${DECODE} --options labels.tsv`, 1, 'labels.tsv is not JSON'],
  [`${DECODE} --run-column session`, 1, 'needs a column named session. It has: label, run, age'],
  [`${DECODE} --queue redis://127.0.0.1:1`, 2, '--store is needed'],
  [DECODE.replace('labels.tsv', 'misspelt.tsv --classes ../house,=1+1'), 1, "'../HOUSE.', '../house' look like one"],
  ['decode bold.nii.gz', 2, '--labels is needed'],
  ['decode mask.nii --labels labels.tsv', 1, 'mask.nii has 1 volume, but labels.tsv has 48 rows'],
  ['decode gone.nii --labels labels.tsv', 1, 'Cannot read gone.nii'],
  ['predict mask.nii bold.nii.gz', 1, 'not a saved voxlearn model'],
  ['decoed', 2, 'Did you mean decode?'],
])('explains "%s" without a stack, and leaves no folder', async (line, code, message) => {
  const { voxlearn, path } = await inProcess(files);
  const { status, stdout, stderr } = await voxlearn(`${line} --json`);
  expect([status, stderr, JSON.parse(stdout).error.message]).toEqual([
    code,
    expect.stringContaining(message),
    expect.stringContaining(message),
  ]);
  expect(stderr).not.toContain('    at ');
  expect(existsSync(path('results'))).toBe(false);
});

it('holds out whole subjects in a few folds with --group-folds', async () => {
  const subjects = y.map((_, row) => Math.floor(row / 6));
  const { voxlearn } = await inProcess({
    ...files,
    'labels.tsv': tsv([['label', 'run'], ...y.map((code, row) => [code, subjects[row]])]),
  });
  const cv = new GroupKFold({ nSplits: 3 });
  const { score } = await evaluateDecoder(new Decoder({ mask, cv }), bold, y, { groups: subjects, cv });
  const { stdout } = await voxlearn(`${DECODE} --group-folds 3 --json`);
  expect(JSON.parse(stdout)).toMatchObject({ score, warnings: [] });
  expect((await voxlearn(`${DECODE} --group-folds 8 --force`)).stderr).toContain('8 runs are too few');
});
