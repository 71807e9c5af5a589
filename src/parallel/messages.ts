// What passes between an executor and a worker, and the worker's side of the exchange.
import { DataError, FileError, NotFittedError, OptionError, VoxlearnError } from '../core/errors.js';
import { Monitor } from '../core/monitor.js';
import { packEstimators, unpackEstimators } from '../core/packing.js';
import { classRegistry, isRegisteredName, REGISTERED_PREFIX, Registry } from '../core/registry.js';
import { adopt } from '../core/shared-memory.js';
import { holdWarnings, warn, type Warning } from '../core/warnings.js';
import { followBlas } from '../linalg/blas/switch.js';
import type { Task } from './executor.js';

export type AnyTask = Task<never, never, unknown>;

/** The tasks that other packages have registered. */
export const taskRegistry = new Registry<AnyTask>();

/** The modules that a thread must import to know the classes and tasks that are registered here. */
export function registeredModules(): string[] {
  return [...new Set(classRegistry.modules())];
}

export interface Request {
  readonly task: string;
  /** The same for all tasks of a batch. */
  readonly batch: string;
  readonly shared: unknown;
  readonly input: unknown;
  /** Always those of the process that owns the thread. A queue never carries them. */
  readonly modules?: readonly string[];
  /** The path of that process's BLAS, likewise. */
  readonly blas?: string | null;
}

interface Failure {
  readonly name: string;
  readonly message: string;
}

export type Reply = { readonly warnings: Warning[] } & ({ readonly output: unknown } | { readonly failure: Failure });

let isWorker = false;
let latestBatch: string | null = null;

export function runsInWorker(): boolean {
  return isWorker;
}

function findTask(name: string, builtInTasks: readonly AnyTask[]): AnyTask {
  const task = taskRegistry.named(name) ?? builtInTasks.find((known) => known.name === name);
  if (task !== undefined) return task;
  throw new Error(
    isRegisteredName(name)
      ? `The task ${name.slice(REGISTERED_PREFIX.length)} is not registered on the worker. Start it with --import and the module that registers the task.`
      : `The worker has no task named ${name}.`,
  );
}

export async function answer(request: Request, builtInTasks: readonly AnyTask[]): Promise<Reply> {
  isWorker = true;
  const warnings = holdWarnings();
  followBlas(request.blas ?? null);
  for (const module of request.modules ?? []) await import(module);
  const task = findTask(request.task, builtInTasks);
  // Weighing the same memory again for each task would only set off needless collections.
  const shared = request.batch === latestBatch ? request.shared : adopt(request.shared);
  latestBatch = request.batch;
  const [ownShared, ownInput] = unpackEstimators([shared, request.input]) as [never, never];
  try {
    return { warnings, output: packEstimators(await task.run(ownShared, ownInput, new Monitor())) };
  } catch (error) {
    // An error loses its class between threads, so ours travel by name.
    if (!(error instanceof VoxlearnError)) throw error;
    return { warnings, failure: { name: error.name, message: error.message } };
  }
}

/** The task's output, after its warnings and its error have been raised again on this side. */
export function openReply(reply: Reply): unknown {
  for (const { code, message } of reply.warnings) warn(code, message);
  if ('output' in reply) return unpackEstimators(reply.output);
  const { name, message } = reply.failure;
  const candidates = [DataError, FileError, NotFittedError, OptionError].map((type) => new type(message));
  throw candidates.find((error) => error.name === name) ?? new VoxlearnError(message);
}
