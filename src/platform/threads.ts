// Starting a thread on worker.ts, and that thread's line to its parent.
import { realpathSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { parentPort, Worker, workerData, type WorkerOptions } from 'node:worker_threads';
import { addressLimit } from './address-space.js';
import { installedFolder, programFile } from './package-folder.js';

export interface Thread {
  post(message: unknown, transfer: ArrayBuffer[]): void;
  /** Whether the thread keeps the process alive. */
  setBusy(isBusy: boolean): void;
  terminate(): void;
}

export interface ThreadListeners {
  readonly onMessage: (message: unknown) => void;
  /** The thread could not start, or has died. */
  readonly onFailure: (error: unknown) => void;
}

/** Tells our threads from an app's own, which may import the library too. */
const THREAD_MARK = 'voxlearn thread';

const WORKER_OPTIONS = {
  workerData: THREAD_MARK,
  // Tasks make little garbage, and the default young generation would add some 30 MiB to each thread.
  resourceLimits: { maxYoungGenerationSizeMb: 12 },
  // Inherited flags such as --input-type would stop a worker from starting.
  execArgv: [],
};

function workerOptions(): WorkerOptions {
  if (addressLimit() === Infinity) return WORKER_OPTIONS;
  // The default range for compiled code takes 512 MiB of address space, of which tasks use a few.
  return { ...WORKER_OPTIONS, resourceLimits: { ...WORKER_OPTIONS.resourceLimits, codeRangeSizeMb: 64 } };
}

async function newWorker(): Promise<Worker> {
  const folder = installedFolder();
  if (folder !== null) return new Worker(join(folder, 'dist/worker.js'), workerOptions());
  const { WORKER_CODE } = await import('./worker-code.js');
  // From there the thread looks for installed packages.
  const origin = `globalThis.__filename = ${JSON.stringify(programFile())};`;
  return new Worker(origin + WORKER_CODE, { ...workerOptions(), eval: true });
}

export async function startThread({ onMessage, onFailure }: ThreadListeners): Promise<Thread> {
  const worker = await newWorker();
  worker.on('message', onMessage).on('messageerror', onFailure).on('error', onFailure);
  worker.on('exit', (code) => onFailure(new Error(`A thread ended with the exit code ${code}.`)));
  return {
    post: (message, transfer) => worker.postMessage(message, transfer),
    setBusy: (isBusy) => (isBusy ? worker.ref() : worker.unref()),
    terminate: () => void worker.terminate(),
  };
}

/** On a thread that `startThread` started, has `listener` called with each message. Elsewhere it does nothing. */
export function listenToParent(listener: (message: unknown, reply: (message: unknown) => void) => void): void {
  if (workerData !== THREAD_MARK) return;
  parentPort?.on('message', (message) => listener(message, (answer) => parentPort?.postMessage(answer)));
}

/** A timer that does not keep the process alive. Returns the function that cancels it. */
export function inBackground(delayMs: number, action: () => void): () => void {
  const timer = setTimeout(action, delayMs).unref();
  return () => clearTimeout(timer);
}

function realPath(path: string): string | null {
  try {
    return realpathSync(path);
  } catch {
    return null;
  }
}

/** A user's module as threads see it. `apart`: their copy of the library is not the one that the module would import. */
export type ModuleLocation =
  { readonly kind: 'apart' } | { readonly kind: 'file' | 'main' | 'missing'; readonly url: string };

export function locateModule(module: string): ModuleLocation {
  if (installedFolder() === null) return { kind: 'apart' };
  const url = isAbsolute(module) ? pathToFileURL(module).href : module;
  const path = url.startsWith('file:') ? realPath(fileURLToPath(url)) : null;
  if (path === null) return { kind: 'missing', url };
  return path === realPath(process.argv.at(1) ?? '') ? { kind: 'main', url: path } : { kind: 'file', url };
}

/** Imports a user's module or an optional package as the program runs. Bundlers leave it alone. */
export async function importModule(url: string): Promise<unknown> {
  return import(/* webpackIgnore: true */ /* @vite-ignore */ url);
}
