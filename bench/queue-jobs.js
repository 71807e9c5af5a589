// A permutation test on one-core workers, through a real Redis on this machine.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { freePort } from '../test/distributed/free-port.js';
import { labelsOf } from './labels.js';

const COMMAND = fileURLToPath(new URL('../dist/bin.js', import.meta.url));
const CAN_PIN = spawnSync('taskset', ['--cpu-list', '1', 'true']).status === 0;
const HAS_REDIS = spawnSync('redis-server', ['--version']).status === 0;

/** Starts a process that ends with this one, and waits until `text` appears in one of its streams. */
async function start(program, args, stream, text) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  process.once('exit', () => child.kill('SIGKILL'));
  const ended = once(child, 'exit').then(() => Promise.reject(new Error(`${program} ended too soon`)));
  for (let output = ''; !output.includes(text);) output += await Promise.race([once(child[stream], 'data'), ended]);
  for (const handle of [child, child.stdout, child.stderr]) handle.unref();
}

async function startQueue(workers) {
  const port = await freePort();
  const store = 'store';
  const url = `redis://127.0.0.1:${port}`;
  await start('redis-server', ['--bind', '127.0.0.1', '--port', port, '--save', ''], 'stdout', 'Ready to accept');
  for (let core = 0; core < workers; core++) {
    // Unpinned, a lone worker would compile and collect garbage on the other core.
    const line = [process.execPath, COMMAND, 'worker', '--queue', url, '--store', store, '--n-jobs', '1'];
    const [program, ...args] = CAN_PIN ? ['taskset', '--cpu-list', core, ...line] : line;
    await start(program, args, 'stderr', 'Waiting');
  }
  return (await import('voxlearn')).queueExecutor({ url, store });
}

function permutationsOn(workers) {
  async function run(executor, isSmall) {
    const voxlearn = await import('voxlearn');
    const { Decoder, permutationTestScore } = voxlearn;
    const { y, groups } = await labelsOf(voxlearn, 'task2');
    const options = {
      groups,
      blocks: false,
      scoring: 'accuracy',
      nPermutations: isSmall ? 10 : 250,
    };
    return permutationTestScore(new Decoder({ mask: 'region.nii.gz', executor }), 'task2.nii.gz', y, options);
  }
  return { inputs: 'task', prepare: () => startQueue(workers), run };
}

/** Tasks with next to nothing to do: each is a fold of a decoder that only guesses. */
const overhead = {
  prepare: () => startQueue(1),
  async run(executor, isSmall) {
    const { crossValScore, Decoder, inlineExecutor, StratifiedShuffleSplit } = await import('voxlearn');
    const tasks = isSmall ? 50 : 2000;
    const y = [0, 1, 0, 1, 0, 1, 0, 1];
    const cv = new StratifiedShuffleSplit({ nSplits: tasks, testSize: 2, randomState: 0 });
    async function costOn(taskExecutor) {
      const start = performance.now();
      const cpu = process.cpuUsage();
      await crossValScore(
        new Decoder({ estimator: 'dummy_classifier', cv: 2, executor: taskExecutor }),
        y.map((label, row) => [label, row]),
        y,
        { cv },
      );
      const { user, system } = process.cpuUsage(cpu);
      return { wall: (performance.now() - start) / tasks, caller: (user + system) / 1000 / tasks };
    }
    return { inline: await costOn(inlineExecutor()), queued: await costOn(executor) };
  },
  note: (_, { inline, queued }) =>
    `a task takes ${queued.wall.toFixed(1)} ms, and ${inline.wall.toFixed(1)} ms inline; it costs the caller ${queued.caller.toFixed(1)} ms of CPU`,
};

export const QUEUE_JOBS = HAS_REDIS
  ? { queue_1_worker: permutationsOn(1), queue_2_workers: permutationsOn(2), queue_overhead: overhead }
  : {};
