// Under a cap on address space, the command runs in a second Node that has no guard regions. That can only be asked for
// when Node starts.
import { constants } from 'node:os';
import { addressLimit, GUARDED_BYTES, NO_GUARDS_FLAG } from '../platform/address-space.js';
import { countCores } from '../platform/cores.js';

const MARK = 'VOXLEARN_RELAUNCHED';
const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** Under a cap that holds this many guarded memories for each thread, the faster code without bounds checks is kept. */
const AMPLE_MEMORIES = 3;
/** A signal to the whole process group reaches the second Node by itself, and must get there before our message does. */
const RELAY_MS = 100;

export function needsRelaunch(): boolean {
  if (addressLimit() === Infinity || addressLimit() >= AMPLE_MEMORIES * (countCores() + 1) * GUARDED_BYTES)
    return false;
  const isDone = MARK in process.env || [...process.execArgv, process.env.NODE_OPTIONS].join().includes(NO_GUARDS_FLAG);
  return !isDone && process.allowedNodeEnvironmentFlags.has(NO_GUARDS_FLAG);
}

/** Resolves to the second Node's exit code. */
export async function relaunch(): Promise<number> {
  const { spawn } = await import('node:child_process');
  const child = spawn(process.execPath, [NO_GUARDS_FLAG, ...process.execArgv, ...process.argv.slice(1)], {
    stdio: ['inherit', 'inherit', 'inherit', 'ipc'],
    env: { ...process.env, [MARK]: '1' },
  });
  // The first signal goes as a message, since getting it twice would end the command without its clean-up.
  for (const signal of SIGNALS) {
    process.once(signal, () => {
      setTimeout(() => child.send(signal, () => null), RELAY_MS);
      process.on(signal, () => child.kill('SIGKILL'));
    });
  }
  return new Promise((resolve, reject) => {
    child
      .on('error', reject)
      .on('exit', (code, signal) => resolve(code ?? 128 + constants.signals[signal ?? 'SIGKILL']));
  });
}

/** In the second Node: takes the first one's signals for its own, and stops if that one is killed. */
export function followLauncher(): void {
  if (!(MARK in process.env) || process.send === undefined) return;
  Reflect.deleteProperty(process.env, MARK);
  process.on('message', (signal) => process.emit(signal as NodeJS.Signals));
  process.on('disconnect', () => process.emit('SIGTERM'));
}
