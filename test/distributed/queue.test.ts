import { cpSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { Monitor } from '../../src/core/monitor.js';
import { encodeModel } from '../../src/core/saved-values.js';
import * as voxlearn from '../../src/index.js';
import { mapTasks } from '../../src/parallel/map-tasks.js';
import { OPENBLAS } from '../support/blas.js';
import { EXAMPLES } from '../support/estimator-examples.js';
import { noiseMatrix, study, temporaryFile, temporaryFolder, warnings } from '../support/index.js';
import { head } from '../support/shapes.js';
import { COMMAND } from '../cli/support.js';
import { inRedis, SERVER, start, startCluster, warningsAbout, workerStarter } from './cluster.js';
import { freePort } from './free-port.js';

const { Decoder, MultiNiftiMasker, permutationTestScore, queueExecutor, saveImg } = voxlearn;
const { bold, mask, y, groups } = study({ shape: [9, 8, 7] });

/** Four tasks and then 28, on samples large enough to get a file of their own. */
const permute = (options = {}, run = {}) =>
  permutationTestScore(new Decoder({ mask, ...options }), bold, y, {
    groups,
    nPermutations: 70,
    randomState: 1,
    ...run,
  });
const alone = await permute({ nJobs: 1 });

/** For the tests that do not have to interrupt a batch. */
const FEW = { nPermutations: 10 };
const fewAlone = await permute({ nJobs: 1 }, FEW);

/** Does something once, when the second task has ended. */
function midway(act) {
  let reports = 0;
  return { onProgress: ({ stage }) => stage === 'permutations' && ++reports === 3 && act() };
}

const startWorkerHere = workerStarter(voxlearn.runWorker);
const activeTasks = (url) => inRedis(url, (redis) => redis.llen('bull:voxlearn:active'));

it.each([
  [{ store: 'a' }, 'has no default address'],
  [{ url: 'redis://host' }, 'needs a store'],
  [{ url: 'http://me:secret@host', store: 'a' }, /^queueExecutor was given an address that is not of the form[^@]*$/],
])('refuses the options %j', (options, message) => {
  expect(() => queueExecutor(options)).toThrow(message);
});

it('says at once that no server is there, without the password', async () => {
  const port = await freePort();
  const executor = queueExecutor({ url: `redis://me:secret@127.0.0.1:${port}`, store: temporaryFolder() });
  await expect(permute({ executor })).rejects.toThrow(
    `Cannot reach a queue at redis://127.0.0.1:${port} (ECONNREFUSED)`,
  );
});

it("refuses the user's own code, and names the option", async () => {
  const executor = queueExecutor({ url: `redis://127.0.0.1:${await freePort()}`, store: temporaryFolder() });
  await expect(new Decoder({ mask, executor, scoring: () => 1 }).fit(bold, y)).rejects.toThrow(
    'The option scoring holds',
  );
  const light = new voxlearn.SearchLight({ maskImg: mask, executor, estimator: { fit: () => null } });
  await expect(light.fit(bold, y)).rejects.toThrow('The option estimator holds');
});

describe.skipIf(SERVER === undefined)('on a real server', () => {
  const cleanups = [];
  let url;
  let store;
  beforeAll(async () => {
    const cluster = await startCluster({ onTestFinished: (cleanup) => cleanups.unshift(cleanup) });
    ({ url, store } = cluster);
    await Promise.all([cluster.startWorker(), cluster.startWorker()]);
  }, 60_000);
  afterAll(async () => {
    for (const cleanup of cleanups) await cleanup();
  });

  // This one comes first, while the store is empty.
  it('writes a large input once, sends only references, and leaves nothing else behind', async () => {
    const executor = queueExecutor({ url, store });
    const files = () => readdirSync(join(store, 'arrays')).map((name) => statSync(join(store, 'arrays', name)));
    expect(await permute({ executor }, FEW)).toEqual(fewAlone);
    const [samples] = files();
    expect(await permute({ executor }, FEW)).toEqual(fewAlone);
    expect(files().map(({ ino, size }) => [ino, size])).toEqual([[samples.ino, 48 * 497 * 8]]);
    await vi.waitFor(() => expect(readdirSync(store)).toEqual(['arrays']));
    const keys = await inRedis(url, (redis) => redis.keys('*'));
    expect(keys.filter((key) => /batch-/.test(key))).toEqual([]);
  });

  it('gives every estimator the bits of a single machine', async () => {
    const executor = queueExecutor({ url, store });
    const parallel = Object.entries(EXAMPLES).filter(([name]) => 'executor' in new voxlearn[name]().getParams());
    for (const [name, { options, data, uses }] of parallel) {
      const results = [];
      for (const more of [{}, { executor }]) {
        const estimator = await new voxlearn[name]({ ...options, ...more }).fit(...data(1));
        const used = [];
        for (const use of Object.values(uses)) used.push(await use(estimator, ...data(1)));
        results.push(structuredClone(encodeModel([estimator, used])));
      }
      expect(results[1], name).toEqual(results[0]);
    }
  });

  it("reads files by relative paths, and passes on a task's warnings and errors", async () => {
    const img = head();
    const path = relative('.', temporaryFile('run.nii'));
    img.data[1000] = NaN;
    await saveImg(img, path);
    const masker = new MultiNiftiMasker({
      maskImg: await voxlearn.mathImg(() => 1, { a: await voxlearn.meanImg(head()) }),
    });
    await masker.setParams({ executor: queueExecutor({ url, store }) }).fitTransform([path, path]);
    expect(warnings()).toEqual(['VOXLEARN_NON_FINITE', 'VOXLEARN_NON_FINITE']);
    const cutShort = ({ done }) => done === 0 && writeFileSync(path, readFileSync(path).subarray(0, 9000));
    await expect(masker.transform([path, path], { onProgress: cutShort })).rejects.toThrow(voxlearn.FileError);
  });

  it('reports a task that always throws, and one that is not registered', async () => {
    const job = { shared: {}, inputs: [1], operations: 0, stage: '', nJobs: 1, memory: null, monitor: new Monitor() };
    const send = (name) => mapTasks({ name }, { ...job, executor: queueExecutor({ url, store }) });
    await expect(send('tune')).rejects.toThrow(/could not run the task tune: Cannot read properties of undefined/);
    await expect(send('double')).rejects.toThrow('no task named double');
  });
});

// These mostly wait, for a lock to expire or a process to start or end. Each has a server of its own.
describe.skipIf(SERVER === undefined).concurrent('on real servers, side by side', { timeout: 120_000 }, () => {
  /** Long enough for a worker to get its next task while all the others compute. */
  const IDLE_SECONDS = '8';

  it.for(['SIGKILL', 'SIGTERM'])('survives a worker that gets %s in the middle of a task', async (signal, context) => {
    const { expect } = context;
    const { url, store, startWorker } = await startCluster(context);
    const first = await startWorker();
    async function replace() {
      do first.kill('SIGCONT');
      while ((first.kill('SIGSTOP'), await activeTasks(url)) === 0);
      first.kill(signal);
      await first.kill('SIGCONT');
      await startWorkerHere(context, { url, store });
    }
    expect(await permute({ executor: queueExecutor({ url, store }) }, midway(replace))).toEqual(alone);
  });

  it("refuses another version's tasks", async (context) => {
    const { expect, onTestFinished: onFinished } = context;
    const { url, store, startWorker } = await startCluster(context);
    const other = temporaryFolder(onFinished);
    cpSync('dist', join(other, 'dist'), { recursive: true, filter: (path) => !/assets|browser|\.ts$/.test(path) });
    symlinkSync(resolve('node_modules'), join(other, 'node_modules'));
    writeFileSync(join(other, 'package.json'), JSON.stringify({ type: 'module' }));
    const chunk = join(other, 'dist/chunks/platform.js');
    writeFileSync(chunk, readFileSync(chunk, 'utf8').replace(/VERSION = ".*"/, 'VERSION = "99.0.0"'));
    await startWorker([], { command: join(other, 'dist/bin.js') });
    await expect(permute({ executor: queueExecutor({ url, store }) })).rejects.toThrow('it has voxlearn 99.0.0+');
  });

  it.for([
    ['loses its data', []],
    ['keeps its data', ['--appendonly', 'yes']],
  ])('survives a restart in which the server %s', async ([, flags], context) => {
    const { expect } = context;
    const { url, store, server, startServer } = await startCluster(context, flags);
    await startWorkerHere(context, { url, store });
    const restart = () => server.kill().then(startServer);
    expect(await permute({ executor: queueExecutor({ url, store }) }, midway(restart))).toEqual(alone);
    expect(warningsAbout(url, 'VOXLEARN_QUEUE_INTERRUPTED')).not.toEqual([]);
  });

  it('gives up on a server that stays away, and then resumes from its cached outputs', async (context) => {
    const { expect, onTestFinished: onFinished } = context;
    const { url, store, server, startWorker } = await startCluster(context);
    const worker = await startWorker(['--reconnect-seconds', '1']);
    const executor = queueExecutor({ url, store, reconnectSeconds: 1 });
    const memory = temporaryFolder(onFinished);
    await expect(
      permute(
        { executor, memory },
        midway(() => server.kill()),
      ),
    ).rejects.toThrow('has been gone for 1 s');
    expect(await worker.ended).toBe(1);
    const counts = [];
    const counting = { run: (batch) => (counts.push(batch.inputs.length), voxlearn.inlineExecutor().run(batch)) };
    expect(await permute({ executor: counting, memory })).toEqual(alone);
    expect(counts).toHaveLength(1);
    expect(counts[0]).toBeLessThanOrEqual(26);
  });

  it('writes a damaged file of the store again, and names a store that is not shared', async (context) => {
    const { expect, onTestFinished: onFinished } = context;
    const { url, store } = await startCluster(context);
    const first = await startWorkerHere(context, { url, store });
    await permute({ executor: queueExecutor({ url, store }) }, FEW);
    await first.stop();
    const path = join(store, 'arrays', readdirSync(join(store, 'arrays'))[0]);
    writeFileSync(path, readFileSync(path).fill(7, 800, 808));
    await startWorkerHere(context, { url, store });
    expect(await permute({ executor: queueExecutor({ url, store }) }, FEW)).toEqual(fewAlone);
    const elsewhere = queueExecutor({ url, store: temporaryFolder(onFinished) });
    await expect(permute({ executor: elsewhere })).rejects.toThrow('Its store must be the same folder');
  });

  it('warns while there is no worker, and goes on when one comes', async (context) => {
    const { expect } = context;
    const { url, store, startWorker } = await startCluster(context);
    const result = permute({ executor: queueExecutor({ url, store }) }, FEW);
    await vi.waitFor(
      () => expect(warningsAbout(url, 'VOXLEARN_NO_WORKERS')[0]).toContain(`voxlearn worker --queue ${url}`),
      20_000,
    );
    const worker = await startWorker(['--idle-exit', IDLE_SECONDS]);
    expect(await result).toEqual(fewAlone);
    expect(await worker.ended).toBe(0);
  });

  it('takes its tasks back on Ctrl-C, and lets the process end', async (context) => {
    const { expect, onTestFinished: onFinished } = context;
    const { url, store } = await startCluster(context);
    const folder = temporaryFolder(onFinished);
    await saveImg(bold, join(folder, 'bold.nii'));
    await saveImg(mask, join(folder, 'mask.nii'));
    writeFileSync(
      join(folder, 'labels.tsv'),
      ['label\trun', ...y.map((label, row) => `${label}\t${groups[row]}`)].join('\n'),
    );
    const args = [
      COMMAND,
      ...'decode bold.nii --mask mask.nii --labels labels.tsv --out out --queue'.split(' '),
      url,
      '--store',
      store,
    ];
    const caller = start(process.execPath, args, { cwd: folder, onFinished });
    await caller.says('has no worker');
    expect(await caller.kill('SIGINT')).toBe(130);
    expect(await inRedis(url, (redis) => redis.llen('bull:voxlearn:wait'))).toBe(0);
    await startWorkerHere(context, { url, store });
    expect(await start(process.execPath, args, { cwd: folder, onFinished }).ended).toBe(0);
  });

  it('runs the Slurm script as an element of an array would', async (context) => {
    const { expect, onTestFinished: onFinished } = context;
    const { url, store } = await startCluster(context);
    const bin = join(temporaryFolder(onFinished), 'bin');
    mkdirSync(bin);
    symlinkSync(COMMAND, join(bin, 'voxlearn'));
    const env = { ...process.env, PATH: `${bin}:${process.env.PATH}`, SLURM_CPUS_PER_TASK: '1', VOXLEARN_QUEUE: url };
    const result = permute({ executor: queueExecutor({ url, store }) }, FEW);
    const element = start('bash', ['examples/slurm/workers.sbatch', store, IDLE_SECONDS], { env, onFinished });
    await element.says('1 at a time');
    expect(await result).toEqual(fewAlone);
    expect(await element.ended).toBe(0);
  });
});

it.skipIf(SERVER === undefined || OPENBLAS === undefined)(
  'warns of a worker with another BLAS, and keeps nothing of it',
  async () => {
    const { url, store, startWorker } = await startCluster();
    await startWorker(['--blas', OPENBLAS]);
    const memory = temporaryFolder();
    await new Decoder({ memory, executor: queueExecutor({ url, store }) }).fit(noiseMatrix(y.length, 30), y, {
      groups,
    });
    expect(warnings('VOXLEARN_BLAS')).toEqual([
      expect.stringMatching(/computes with OpenBLAS .* this process with WebAssembly/),
    ]);
    expect(readdirSync(memory)).toEqual([]);
  },
);
