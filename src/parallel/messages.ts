// What passes between an executor and a worker, and the worker's side of the exchange.
import { DataError, FileError, NotFittedError, OptionError, VoxlearnError } from '../core/errors.js';
import { Monitor } from '../core/monitor.js';
import { packEstimators, unpackEstimators } from '../core/packing.js';
import { classRegistry, isRegisteredName, REGISTERED_PREFIX, Registry } from '../core/registry.js';
import { adopt } from '../core/shared-memory.js';
import { holdWarnings, warn, type Warning } from '../core/warnings.js';
import { followBlas } from '../linalg/blas/switch.js';
import { reserveForTasks, wasReservationRaised } from '../linalg/reservation.js';
import { discardWorkspace } from '../linalg/workspace.js';
import { importModule } from '../platform/threads.js';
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
  /** Left out if the thread was told to keep it with an earlier task of the batch. */
  readonly shared?: unknown;
  /** Set where `shared` is copied to each thread, for want of shared memory. */
  readonly keepsShared?: boolean;
  readonly input: unknown;
  /** Always those of the process that owns the thread. A queue never carries them. */
  readonly modules?: readonly string[];
  /** The path of that process's BLAS, likewise. */
  readonly blas?: string | null;
}

/** Has a thread load a task, if one is named, and the BLAS, while the caller still reads the data. */
export interface WarmUp {
  readonly expected: string | null;
  readonly blas?: string | null;
}

/** What a thread loads on demand. */
export interface Library {
  readonly tasks: Readonly<Record<string, () => Promise<AnyTask>>>;
  /** Makes every built-in class known. */
  loadClasses(): Promise<unknown>;
}

interface Failure {
  readonly name: string;
  readonly message: string;
}

export type Reply = { readonly warnings: Warning[] } & ({ readonly output: unknown } | { readonly failure: Failure });

let isWorker = false;
let latestBatch: string | null = null;
let keptShared: unknown;

export function runsInWorker(): boolean {
  return isWorker;
}

async function findTask(name: string, { tasks }: Library): Promise<AnyTask> {
  const task = taskRegistry.named(name) ?? (Object.hasOwn(tasks, name) ? await tasks[name]() : undefined);
  if (task !== undefined) return task;
  throw new Error(
    isRegisteredName(name)
      ? `The task ${name.slice(REGISTERED_PREFIX.length)} is not registered on the worker. Start it with --import and the module that registers the task.`
      : `The worker has no task named ${name}.`,
  );
}

/** A task's own modules usually define the classes of its estimators, so the others are loaded only if one is unknown. */
async function unpack(data: unknown[], library: Library): Promise<unknown> {
  try {
    return unpackEstimators(data);
  } catch {
    await library.loadClasses();
    return unpackEstimators(data);
  }
}

async function run(request: Request | WarmUp, library: Library): Promise<Reply | null> {
  const warnings = holdWarnings();
  followBlas(request.blas ?? null);
  if ('expected' in request) {
    if (request.expected !== null) await findTask(request.expected, library);
    return null;
  }
  if ('shared' in request) keptShared = request.keepsShared ? request.shared : undefined;
  const given = request.keepsShared ? keptShared : request.shared;
  for (const module of request.modules ?? []) await importModule(module);
  const task = await findTask(request.task, library);
  // Weighing the same memory again for each task would only set off needless collections.
  const shared = request.batch === latestBatch ? given : adopt(given);
  latestBatch = request.batch;
  const [ownShared, ownInput] = (await unpack([shared, request.input], library)) as [never, never];
  try {
    return { warnings, output: packEstimators(await task.run(ownShared, ownInput, new Monitor())) };
  } catch (error) {
    // An error loses its class between threads, so ours travel by name.
    if (!(error instanceof VoxlearnError)) throw error;
    return { warnings, failure: { name: error.name, message: error.message } };
  }
}

/** `null` for a warm-up, and for a task that must be sent again because its thread had reserved too small a workspace. */
export async function answer(request: Request | WarmUp, library: Library): Promise<Reply | null> {
  isWorker = true;
  reserveForTasks();
  const reply = await run(request, library);
  if (!wasReservationRaised()) return reply;
  discardWorkspace();
  return null;
}

/** The task's output, after its warnings and its error have been raised again on this side. */
export function openReply(reply: Reply): unknown {
  for (const { code, message } of reply.warnings) warn(code, message);
  if ('output' in reply) return unpackEstimators(reply.output);
  const { name, message } = reply.failure;
  const candidates = [DataError, FileError, NotFittedError, OptionError].map((type) => new type(message));
  throw candidates.find((error) => error.name === name) ?? new VoxlearnError(message);
}
