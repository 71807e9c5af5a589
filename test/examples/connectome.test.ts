import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { diagnosed } from '../support/cohorts.js';
import { temporaryFile, temporaryFolder } from '../support/index.js';

const example = (...args) => spawnSync(process.execPath, ['examples/connectome.js', ...args], { encoding: 'utf8' });

it('diagnoses the simulated cohort from its images, and finds the planted edges', () => {
  const { stdout, stderr } = example();
  expect(stderr).toBe('');
  expect(Number(/tangent +accuracy ([\d.]+)%/.exec(stdout)[1])).toBeGreaterThan(75);
  expect(stdout).toMatch(
    /4 of 66\n(?: +(?:right \w+ front ~ left \w+ back|left \w+ back ~ right \w+ front): -.*\n){4}/,
  );
}, 30_000);

it("reads a user's series, and explains a mistake without a stack trace", () => {
  const { X, y } = diagnosed();
  const folder = temporaryFolder();
  X.forEach((own, subject) => writeFileSync(join(folder, `sub-${subject}_rois.csv`), own.to2DArray().join('\n')));
  const table = temporaryFile(
    'participants.csv',
    ['participant_id,group,age', ...y.map((group, subject) => `sub-${subject},${group},${subject % 7}`)].join('\n'),
  );
  expect(example(table, folder, '--covariates', 'age').stdout).toMatch(/tangent +accuracy 100.0%/);
  const { status, stderr } = example(table, folder, '--group', 'diagnosis');
  expect([status, stderr.trim().split('\n')]).toEqual([1, [expect.stringContaining('has no column diagnosis')]]);
}, 30_000);
