// A permutation test on one-core workers, through a real Redis on this machine.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { fileURLToPath } from 'node:url';

const COMMAND = fileURLToPath(new URL('../dist/bin.js', import.meta.url));
const CAN_PIN = spawnSync('taskset', ['--cpu-list', '1', 'true']).status === 0;
const HAS_REDIS = spawnSync('redis-server', ['--version']).status === 0;

/** Starts a process that ends with this one, and waits until it has said something. */
async function start(program, args, stream, text) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  process.once('exit', () => child.kill('SIGKILL'));
  const ended = once(child, 'exit').then(() => Promise.reject(new Error(`${program} ended too soon`)));
  for (let said = ''; !said.includes(text);) said += await Promise.race([once(child[stream], 'data'), ended]);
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

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

function permutationsOn(workers) {
  async function run(executor, isSmall) {
    const { Decoder, permutationTestScore, readTable } = await import('voxlearn');
    const rows = await readTable('task2.tsv');
    const options = {
      groups: rows.map(({ run }) => run),
      blocks: false,
      scoring: 'accuracy',
      nPermutations: isSmall ? 10 : 250,
    };
    return permutationTestScore(
      new Decoder({ mask: 'region.nii.gz', executor }),
      'task2.nii.gz',
      rows.map(({ label }) => label),
      options,
    );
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
    async function costOn(where) {
      const start = performance.now();
      const cpu = process.cpuUsage();
      await crossValScore(
        new Decoder({ estimator: 'dummy_classifier', cv: 2, executor: where }),
        y.map((label, row) => [label, row]),
        y,
        { cv },
      );
      const { user, system } = process.cpuUsage(cpu);
      return { wall: (performance.now() - start) / tasks, caller: (user + system) / 1000 / tasks };
    }
    return { here: await costOn(inlineExecutor()), queued: await costOn(executor) };
  },
  note: (_, { here, queued }) =>
    `a task takes ${queued.wall.toFixed(1)} ms, and ${here.wall.toFixed(1)} ms inline; it costs the caller ${queued.caller.toFixed(1)} ms of CPU`,
};

export const QUEUE_JOBS = HAS_REDIS
  ? { queue_1_worker: permutationsOn(1), queue_2_workers: permutationsOn(2), queue_overhead: overhead }
  : {};
