import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { Monitor } from '../../src/core/monitor.js';
import { warn } from '../../src/core/warnings.js';
import { Decoder, inlineExecutor, permutationTestScore, simulateStudy } from '../../src/index.js';
import { mapTasks } from '../../src/parallel/map-tasks.js';
import { temporaryFolder, warnings } from '../support/index.js';

function counting() {
  const ran = [];
  const task = {
    name: 'scale',
    run: (factor, input) => (ran.push(input), input === 2 && warn('VOXLEARN_NON_FINITE', 'two'), factor * input),
  };
  const memory = temporaryFolder();
  const run = (shared, inputs) =>
    mapTasks(task, {
      shared,
      inputs,
      memory,
      nJobs: 1,
      executor: null,
      operations: 0,
      stage: '',
      monitor: new Monitor(),
    });
  return { ran, run, memory };
}

it('runs only what it has not kept, and repeats the warnings of the rest', async () => {
  const { ran, run } = counting();
  expect([await run(10, [1, 2]), await run(10, [3, 2, 1]), await run(5, [1])]).toEqual([[10, 20], [30, 20, 10], [5]]);
  expect(ran).toEqual([1, 2, 3, 1]);
  expect(warnings('VOXLEARN_NON_FINITE')).toEqual(['two', 'two']);
});

it('runs a task again whose file is damaged', async () => {
  const { ran, run, memory } = counting();
  await run(10, [1]);
  const path = join(memory, readdirSync(memory)[0]);
  writeFileSync(path, readFileSync(path, 'latin1').replace('10', '11'), 'latin1');
  expect([await run(10, [1]), await run(10, [1]), ran, warnings()]).toEqual([
    [10],
    [10],
    [1, 1],
    ['VOXLEARN_DAMAGED_CACHE'],
  ]);
});

it('takes up a job on threads whose process was killed', async () => {
  const memory = temporaryFolder();
  const layout = { nSubjects: 1, nRuns: 4, voxelSize: 16, volumesPerBlock: 4 };
  const script = `
    import { Decoder, permutationTestScore, simulateStudy, threadExecutor } from 'voxlearn';
    const { mask, subjects: [{ bold, labels, runs }] } = await simulateStudy(${JSON.stringify(layout)});
    const onProgress = ({ stage, done }) => stage === 'permutations' && done >= 20 && process.kill(process.pid, 'SIGKILL');
    const decoder = new Decoder({ mask, memory: process.argv[1], executor: threadExecutor() });
    await permutationTestScore(decoder, bold, labels, { groups: runs, nPermutations: 40, onProgress });`;
  expect(spawnSync(process.execPath, ['--input-type=module', '--eval', script, memory]).signal).toBe('SIGKILL');

  const {
    mask,
    subjects: [{ bold, labels, runs }],
  } = await simulateStudy(layout);
  const sent = [];
  const executor = { run: (batch) => (sent.push(batch.inputs.length), inlineExecutor().run(batch)) };
  const test = (options) =>
    permutationTestScore(new Decoder({ mask, executor, ...options }), bold, labels, {
      groups: runs,
      nPermutations: 40,
    });
  expect(await test({ memory })).toEqual(await test({}));
  const [left, ...whole] = sent;
  expect(whole).toEqual([4, 16]);
  expect(left).toBeLessThanOrEqual(8);
});
