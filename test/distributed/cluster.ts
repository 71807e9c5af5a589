// A real Redis on a free port of the loopback, and real worker processes.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { Redis } from 'ioredis';
import { onTestFinished } from 'vitest';
import { COMMAND } from '../cli/support.js';
import { temporaryFolder, warnings } from '../support/index.js';
import { freePort } from './free-port.js';

export const SERVER = ['redis-server', 'valkey-server'].find((name) => spawnSync(name, ['--version']).status === 0);
if (SERVER === undefined)
  console.warn('Neither redis-server nor valkey-server is installed, so the queue is not tested.');

/** A process that ends with the test. `says` waits for some text in its output. */
export function start(program, args, { onFinished = onTestFinished, ...options } = {}) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  const ended = once(child, 'close').then(([code]) => code);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => child.emit('said', (output += text)));
  const kill = (signal = 'SIGKILL') => (child.kill(signal), ended);
  onFinished(() => kill());
  async function says(text) {
    const tooSoon = ended.then(() => output.includes(text) || Promise.reject(new Error(`It ended, with: ${output}`)));
    tooSoon.catch(() => null);
    while (!output.includes(text)) await Promise.race([once(child, 'said'), tooSoon]);
  }
  return { says, kill, ended, output: () => output };
}

/**
 * A concurrent test must give its context, since vitest cannot tell by itself which test is calling.
 * `serverFlags` may be a function of the port.
 */
export async function startCluster({ onTestFinished: onFinished } = { onTestFinished }, serverFlags = []) {
  const port = await freePort();
  const store = temporaryFolder(onFinished);
  const url = `redis://127.0.0.1:${port}`;
  const flags = typeof serverFlags === 'function' ? serverFlags(port) : serverFlags;
  async function startServer() {
    const args = ['--bind', '127.0.0.1', '--port', port, '--save', '', '--dir', store, ...flags];
    const server = start(SERVER, args, { onFinished });
    await server.says('Ready to accept');
    return server;
  }
  async function startWorker(flags = [], { command = COMMAND, cwd = temporaryFolder(onFinished) } = {}) {
    const args = [command, 'worker', '--queue', url, '--store', store, '--n-jobs', '1', ...flags];
    const worker = start(process.execPath, args, { cwd, onFinished });
    await worker.says('Waiting for tasks');
    return worker;
  }
  return { url, store, server: await startServer(), startServer, startWorker };
}

export async function inRedis(url, ask) {
  const redis = new Redis(url);
  try {
    return await ask(redis);
  } finally {
    redis.disconnect();
  }
}

/** For tests that run side by side: the warnings with a code that name one server. */
export const warningsAbout = (url, code) => warnings(code).filter((message) => message.includes(`${url} `));

/** Starts workers in this process, which costs far less than one of their own. Each ends with its test. */
export function workerStarter(runWorker) {
  return ({ onTestFinished: onFinished }, queue) =>
    new Promise((resolve, reject) => {
      const aborter = new AbortController();
      const stop = () => (aborter.abort(), ended);
      const onReady = () => resolve({ stop });
      const ended = runWorker({ ...queue, nJobs: 1, signal: aborter.signal, onReady }).catch(reject);
      onFinished(stop);
    });
}
