import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { range } from '../../src/core/arrays.js';
import { Monitor } from '../../src/core/monitor.js';
import { tuneTask } from '../../src/decoding/tuning.js';
import { DataError, inlineExecutor, threadExecutor } from '../../src/index.js';
import { modelGridOf } from '../../src/models/model-grid.js';
import { mapTasks } from '../../src/parallel/map-tasks.js';
import { noiseMatrix } from '../support/index.js';

function job(executor, monitor = new Monitor(), rows = 40) {
  const { columns, data } = noiseMatrix(rows, 400);
  const problem = (shift) => ({
    train: range(30),
    test: range(40).slice(30),
    positive: shift % 3,
    features: range(400 - 40 * shift),
  });
  const y = { classes: [0, 1, 2], values: Float64Array.from(range(40), (sample) => sample % 3) };
  const grid = modelGridOf({ estimator: 'svc', estimatorArgs: null, paramGrid: {} });
  const shared = { dataset: { X: { rows, columns, data }, y }, grid, scoring: 'roc_auc' };
  return {
    shared,
    inputs: [0, 1, 2, 3, 4].map((shift) => [problem(shift)]),
    operations: 0,
    stage: 'work',
    nJobs: 2,
    executor,
    monitor,
  };
}

describe.each([
  ['inline', inlineExecutor()],
  ['threads', threadExecutor()],
])('%s', (_, executor) => {
  it('gives the outputs in the order of the inputs, and counts them', async () => {
    const counts = [];
    const work = job(executor, new Monitor(null, [({ done }) => counts.push(done)]));
    expect(await mapTasks(tuneTask, work)).toEqual(
      await Promise.all(work.inputs.map((input) => tuneTask.run(work.shared, input))),
    );
    expect(counts).toEqual([0, 1, 2, 3, 4, 5]);
  });

  it("passes on a task's error with its class", async () => {
    const work = job(executor);
    work.inputs[3][0].train = new Int32Array(40_000);
    await expect(mapTasks(tuneTask, work)).rejects.toThrow(DataError);
  });

  it('stops on an abort, and works again afterwards', async () => {
    const controller = new AbortController();
    const monitor = new Monitor(controller.signal, [({ done }) => done === 1 && controller.abort(new Error('enough'))]);
    await expect(mapTasks(tuneTask, job(executor, monitor))).rejects.toThrow('enough');
    expect(await mapTasks(tuneTask, job(executor))).toHaveLength(5);
  });
});

it('runs a small job inline, and lets threads run registered tasks only', async () => {
  const double = { name: 'double', run: (_, input) => 2 * input };
  expect(await mapTasks(double, { ...job(null), inputs: [1, 2] })).toEqual([2, 4]);
  await expect(mapTasks(double, { ...job(threadExecutor()), inputs: [1] })).rejects.toThrow('no task named double');
});

it('lets the process end while the pool is idle', async () => {
  const script = `
    import { Decoder, simulateStudy, threadExecutor } from 'voxlearn';
    const { mask, subjects: [{ bold, labels }] } = await simulateStudy({ nSubjects: 1, nRuns: 2, voxelSize: 16 });
    await new Decoder({ mask, cv: 2, executor: threadExecutor() }).fit(bold, labels);
    process.once('beforeExit', () => console.log(process.report.getReport().workers.length > 0));`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '--eval', script]);
  // The event loop ran dry while the threads were still there.
  expect(stdout.trim()).toBe('true');
});
