import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import * as vl from '../../src/index.js';
import { folderWith } from '../glm/inputs.js';
import { temporaryFile, warnings } from '../support/index.js';

function breakLink(path) {
  rmSync(path, { recursive: true, force: true });
  symlinkSync('.git/annex/objects/Xx/MD5E-s1--ab', path);
  return path;
}

describe.each([
  ['bold.nii.gz', vl.loadImg],
  ['bold.img', vl.loadImg],
  ['brain.mgz', vl.loadImg],
  ['rest.dtseries.nii', vl.loadCifti],
  ['lh.pial', vl.loadSurfMesh],
  ['left.func.gii', vl.loadSurfData],
  ['events.tsv', vl.readTable],
  ['model.vxl', vl.load],
])('%s', (name, read) => {
  it('is named as a broken link or as a pointer', async () => {
    const link = breakLink(temporaryFile(name));
    await expect(read(link)).rejects.toThrow(`datalad get ${link}`);
    await expect(read(temporaryFile(name, '/annex/objects/MD5E-s1--ab\n'))).rejects.toThrow(
      /annex pointer.*datalad get/,
    );
    const lfs = 'version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 1\n';
    await expect(read(temporaryFile(name, lfs))).rejects.toThrow(/git lfs pull/);
  });
});

it('names the folder that is broken on the way to a file, and no link for a file that is just missing', async () => {
  const folder = breakLink(temporaryFile('sub-1'));
  await expect(vl.loadImg(join(folder, 'func', 'bold.nii'))).rejects.toThrow(`${folder} is a broken link`);
  await expect(vl.loadImg(temporaryFile('bold.nii'))).rejects.toThrow('there is no such file');
});

describe('in a BIDS data set', () => {
  const DERIVED = 'derivatives/fmriprep';
  const runs = ['1', '2'].flatMap((subject) =>
    ['a', 'b'].map(
      (session) =>
        `${DERIVED}/sub-${subject}/ses-${session}/func/sub-${subject}_ses-${session}_task-x_space-T1w_bold.nii`,
    ),
  );
  const study = () =>
    folderWith({
      'task-x_bold.json': { RepetitionTime: 2 },
      'task-x_events.tsv': '',
      ...Object.fromEntries(runs.map((path) => [path, ''])),
    });
  const find = (root, options) => vl.firstLevelFromBids(root, 'x', 'T1w', { confoundsStrategy: null, ...options });

  it.each(['derivatives', DERIVED, 'sub-2', 'task-x_bold.json'])('a broken %s is named', async (name) => {
    const root = study();
    const link = breakLink(join(root, name));
    await expect(find(root)).rejects.toThrow(`datalad get ${link}\``);
  });

  it.each([
    ['sub-2', 2],
    ['sub-2/ses-b', 3],
    ['sub-2/ses-b/func', 3],
  ])('a broken %s is left out with a warning, unless it is asked for', async (name, found) => {
    const root = study();
    const link = breakLink(join(root, DERIVED, name));
    const paths = runs.slice(0, found).map((run) => join(root, run));
    expect((await find(root)).imgs.flat()).toEqual(paths);
    expect(await vl.getBidsFiles(join(root, DERIVED))).toEqual(paths);
    const advice = `datalad get ${link}\``;
    expect(warnings('VOXLEARN_SKIPPED_RUNS')).toEqual(Array(2).fill(expect.stringContaining(advice)));
    await expect(find(root, { subLabels: ['2'], imgFilters: { ses: 'b' } })).rejects.toThrow(advice);
  });

  it('what is left out need not be fetched', async () => {
    const root = study();
    for (const name of ['sub-2', 'sub-1/ses-b', 'sub-1.html', 'sub-1/sub-1_scans.tsv'])
      breakLink(join(root, DERIVED, name));
    const { imgs } = await find(root, { excludeSubjects: ['2'], imgFilters: { ses: 'a' } });
    expect(imgs).toEqual([[join(root, runs[0])]]);
    expect(await vl.getBidsFiles(join(root, DERIVED), { subLabel: '1', filters: { ses: 'a' } })).toEqual(imgs[0]);
    expect(warnings('VOXLEARN_SKIPPED_RUNS')).toEqual([]);
  });

  it("a subject's empty folder gets the same advice", async () => {
    const root = study();
    mkdirSync(join(root, DERIVED, 'sub-3'));
    await expect(find(root)).rejects.toThrow(/sub-3 has no run.*datalad get/);
  });
});
