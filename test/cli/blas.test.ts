import { expect, it, onTestFinished, vi } from 'vitest';
import { OPENBLAS, restoreBlas } from '../support/blas.js';
import { study } from '../support/index.js';
import { tsv, workspace } from './support.js';

const { bold, mask, y, groups } = study({ classes: 2, size: 8 });
const files = {
  'bold.nii': bold,
  'mask.nii': mask,
  'labels.tsv': tsv([['label', 'run'], ...y.map((code, row) => [['face', 'house'][code], groups[row]])]),
};
const DECODE = 'decode bold.nii --mask mask.nii --labels labels.tsv';

it.skipIf(OPENBLAS === undefined)('names the library in record.json', async () => {
  restoreBlas();
  const { voxlearn, read } = await workspace(files, { inProcess: true });
  await voxlearn(`${DECODE} --blas ${OPENBLAS}`);
  expect(JSON.parse(read('results/record.json')).versions.blas).toMatch(/^OpenBLAS \d/);
});

it('refuses a bad VOXLEARN_BLAS at once, and blames no fold for it', async () => {
  vi.stubEnv('VOXLEARN_BLAS', '/no/such/libblas.so');
  onTestFinished(() => void vi.unstubAllEnvs());
  const { stderr } = await (await workspace(files)).voxlearn(DECODE);
  expect(stderr).toMatch(/^Error: VOXLEARN_BLAS = '\/no\/such\/libblas.so' cannot be used/);
});
