// A task that takes so many MiB of its thread's workspace. It touches only the end, so it costs no real memory.
import { isMainThread } from 'node:worker_threads';
import { inWorkspace } from '../../dist/chunks/linalg.js';
import { Estimator, register } from '../../dist/index.js';

export const largeWorkspaceTask = {
  name: 'fill',
  run: (_, mebibytes) =>
    inWorkspace((workspace) => ({
      isMainThread,
      last: workspace
        .floats('float64', mebibytes * 2 ** 17)
        .fill(7, -1)
        .at(-1),
    })),
};

register(class LargeWorkspace extends Estimator {}, { module: import.meta.url, tasks: [largeWorkspaceTask] });
