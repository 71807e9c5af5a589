import { count } from '../../core/wording.js';
import { addressOf } from '../../distributed/address.js';
import { runWorker, workerOptions } from '../../distributed/queue-worker.js';
import { threadsFor } from '../../parallel/cores.js';
import { required } from '../flag-values.js';
import type { Command } from '../command.js';
import { QUEUE_HELP, queueFlags } from '../common-options.js';

const { nJobs, idleExit, reconnectSeconds } = workerOptions;
const commandOptions = { ...queueFlags, nJobs, idleExit, reconnectSeconds };

export const worker: Command = {
  name: 'worker',
  description: "Run a queue's tasks.",
  arguments: '',
  options: commandOptions,
  help: {
    nJobs: 'how many tasks to run at once; -1 is one for each core that the process may use',
    idleExit: 'end after this many seconds without a task',
    reconnectSeconds: 'how long to wait for a server that has gone away',
  },
  tables: () => ({}),
  out: null,
  async run({ flags, run: { signal }, log }) {
    const { queue, store, ...settings } = flags.resolve(commandOptions);
    const url = required(queue ?? process.env.VOXLEARN_QUEUE ?? null, 'queue', QUEUE_HELP.queue);
    const onReady = (): void =>
      log(`Waiting for tasks from ${addressOf(url)}, to run ${threadsFor(settings.nJobs)} at a time.`);
    const tasks = await runWorker({
      url,
      store: required(store, 'store', QUEUE_HELP.store),
      ...settings,
      signal,
      onReady,
    });
    return { figures: { tasks }, lines: { Done: count(tasks, 'task') } };
  },
};
