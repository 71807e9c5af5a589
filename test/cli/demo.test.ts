import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { loadImg, saveImg } from '../../src/index.js';
import { study, temporaryFile, temporaryFolder } from '../support/index.js';

function demo(...args) {
  const out = temporaryFolder();
  return { out, ...spawnSync(process.execPath, ['examples/demo.js', ...args, '--out', out], { encoding: 'utf8' }) };
}

async function usersFiles(header = 'Label;Run', runOf = (group) => group) {
  const { bold, mask, y, groups } = study({ classes: 4, effect: 1.5 });
  const paths = [temporaryFile('bold.nii.gz'), temporaryFile('mask.nii')];
  await Promise.all([saveImg(bold, paths[0]), saveImg(mask, paths[1])]);
  const rows = y.map((code, volume) => `${['rest', 'face', 'house', 'cat'][code]};${runOf(groups[volume], code)}`);
  return [...paths, temporaryFile('labels.csv', [header, ...rows].join('\r\n'))];
}

it('decodes the simulated study, and writes the weight map', async () => {
  const { stdout, stderr, out } = demo();
  expect(stderr).toBe('');
  expect(Number(/Accuracy: +([\d.]+)%/.exec(stdout)[1])).toBeGreaterThan(75);
  expect(stdout).toContain('Chance level: 50.0%');
  expect((await loadImg(join(out, 'weights.nii.gz'))).shape).toHaveLength(3);
});

it("decodes a user's files, without rest or with chosen classes", async () => {
  const files = await usersFiles();
  expect(demo(...files).stdout).toMatch(
    /cat, face, house\n.*36 of 48 volumes.*\nAccuracy: +100.0%.*\nChance level: 33.3%/,
  );
  expect(demo(...files, '--classes', 'face,rest').stdout).toContain('24 of 48 volumes');
});

it('decodes runs that each hold one class, and refuses a single run', async () => {
  const { stdout, stderr } = demo(...(await usersFiles('label;run', (group, code) => 4 * group + code)));
  expect(stdout).toMatch(/Accuracy: +100.0%/);
  expect(stderr.trim().split('\n')).toEqual([expect.stringContaining("keeps 22 of the mask's 205 voxels")]);
  expect(demo(...(await usersFiles('label;run', () => 1))).stderr).toContain('all from one run');
});

it('explains a mistake without a stack trace', async () => {
  const { status, stderr } = demo(...(await usersFiles('stimulus;run')));
  expect([status, stderr.trim().split('\n')]).toEqual([
    1,
    [expect.stringContaining('needs a column named label. It has: stimulus, run')],
  ]);
  expect(demo('one.nii').stderr).toContain('Usage:');
});
