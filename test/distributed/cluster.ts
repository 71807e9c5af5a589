// A real Redis on a free port of the loopback, and real worker processes.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { COMMAND } from '../cli/support.js';
import { temporaryFolder } from '../support/index.js';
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

/** A concurrent test must give its context, since vitest cannot tell by itself which test is calling. */
export async function startCluster({ onTestFinished: onFinished } = { onTestFinished }, serverFlags = []) {
  const port = await freePort();
  const store = temporaryFolder(onFinished);
  const url = `redis://127.0.0.1:${port}`;
  async function startServer() {
    const args = ['--bind', '127.0.0.1', '--port', port, '--save', '', '--dir', store, ...serverFlags];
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
