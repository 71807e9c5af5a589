// The worker's side. Its main thread only talks to Redis and the store; the tasks run on the pool.
import { hostname } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import type { Job } from 'bullmq';
import * as v from 'valibot';
import { blasName } from '../core/blas-name.js';
import { buildName } from '../core/build.js';
import { runOptions } from '../core/monitor.js';
import { optional, positiveNumber, resolveOptions, type Options } from '../core/options.js';
import { threadsFor } from '../parallel/cores.js';
import { parallelOptions } from '../parallel/map-tasks.js';
import { askThread, startThreads } from '../parallel/thread-executor.js';
import { DENIAL, whileConnected, type Connection } from './connection.js';
import {
  checkedQueue,
  LEASE_SECONDS,
  leaseKey,
  taskMessageSchema,
  QUEUE_NAME,
  queueOptions,
  resultsKey,
  WORKERS_KEY,
  WORKERS_SECONDS,
  type TaskMessage,
  type Outcome,
} from './protocol.js';
import { missingRegistration } from './registrations.js';
import { LostFileError, Store } from './store.js';

/** A task whose worker has not renewed its lock for this long goes to another. */
const LOCK_MS = 8000;
const WATCH_MS = 250;
const MAX_CRASHES = 3;
const WORKER_ID = `${hostname()}:${process.pid}`;

export const workerOptions = {
  ...queueOptions,
  /** How many tasks to run at once. −1 is one for each core that the process may use. */
  nJobs: parallelOptions.nJobs,
  /** End after this many seconds without a task. */
  idleExit: optional(positiveNumber, 'a number of seconds'),
  /** Called each time that the worker has connected. */
  onReady: optional(
    v.custom<() => void>((value) => typeof value === 'function'),
    'a function',
  ),
  /** When it aborts, the worker hands its running tasks back to the queue, and ends. */
  signal: runOptions.signal,
};

export type WorkerOptions = Options<typeof workerOptions> & { readonly url: string; readonly store: string };

/** Tells callers that the queue has a worker. A server that is full for the moment is no reason to end. */
async function announce({ redis }: Connection): Promise<void> {
  await redis.set(WORKERS_KEY, '', 'EX', WORKERS_SECONDS).catch((error: unknown) => {
    if (!(error as Error).message.startsWith('OOM')) throw error;
  });
}

/** Takes tasks from the queue, over one connection after another. */
class QueueWorker {
  tasks = 0;
  #busyAt = performance.now();
  /** For each running task, its batch. */
  readonly #running = new Map<AbortController, string>();
  /** The same arrays must serve all tasks of a batch, so it is read once. */
  #shared: { path: string; value: Promise<unknown> } | null = null;

  constructor(
    private readonly store: Store,
    private readonly threads: number,
    private readonly idleSeconds: number,
  ) {}

  /** Ends when the worker has been idle for long enough, and throws if the connection breaks. */
  async work(connection: Connection, onReady: (() => void) | null): Promise<void> {
    const worker = new connection.bullmq.Worker(QUEUE_NAME, (job, token) => this.#process(connection, job, token), {
      connection: connection.redis,
      concurrency: this.threads,
      lockDuration: LOCK_MS,
      stalledInterval: LOCK_MS / 4,
      maxStalledCount: 10 * MAX_CRASHES,
      // A job whose data was evicted fails, and has lost its own option to be removed then.
      removeOnFail: { count: 0 },
      // The check needs INFO, which a lab may deny.
      skipVersionCheck: true,
    });
    // A broken connection shows in the calls that fail, but BullMQ would retry a denied command for ever.
    const denied = new AbortController();
    worker.on('error', (error) => DENIAL.test(error.message) && denied.abort(error));
    try {
      await worker.waitUntilReady();
      await announce(connection);
      onReady?.();
      // The time that it took to connect was not idle.
      this.#busyAt = performance.now();
      while (this.#running.size > 0 || performance.now() - this.#busyAt < 1000 * this.idleSeconds) {
        await setTimeout(WATCH_MS);
        connection.signal.throwIfAborted();
        denied.signal.throwIfAborted();
        await announce(connection);
        for (const [stop, batch] of this.#running)
          if ((await connection.redis.exists(leaseKey(batch))) === 0) stop.abort();
      }
    } finally {
      for (const stop of this.#running.keys()) stop.abort();
      await worker.close(connection.redis.status !== 'ready').catch(() => null);
    }
  }

  async #process({ bullmq, redis, signal }: Connection, job: Job, token?: string): Promise<void> {
    const message = v.parse(taskMessageSchema, job.data);
    const stop = new AbortController();
    const isWanted = async (): Promise<boolean> => (await redis.exists(leaseKey(message.batch))) === 1;
    this.#running.set(stop, message.batch);
    try {
      if (signal.aborted || !(await isWanted())) stop.abort();
      const outcome = stop.signal.aborted ? null : await this.#outcomeOf(job, message, stop.signal);
      if (!(await isWanted())) {
        await this.store.removeBatch(message.batch);
        return;
      }
      if (outcome === null) {
        await job.moveToWait(token);
        throw new bullmq.WaitingError();
      }
      const key = resultsKey(message.batch);
      const result = { ...outcome, index: message.index, worker: WORKER_ID, blas: blasName() };
      await redis
        .multi()
        .rpush(key, JSON.stringify(result))
        .expire(key, 1000 * LEASE_SECONDS)
        .exec();
      if ('reply' in outcome) this.tasks++;
    } finally {
      this.#running.delete(stop);
      this.#busyAt = performance.now();
    }
  }

  /** Runs a task. The outcome is `null` if it was aborted. */
  async #outcomeOf(
    { name: task, stalledCounter }: Job,
    message: TaskMessage,
    signal: AbortSignal,
  ): Promise<Outcome | null> {
    if (message.build !== buildName())
      return {
        refusal: `it has voxlearn ${buildName()}, and the caller ${message.build}. Install the same version everywhere.`,
      };
    const missing = missingRegistration(task, message.classes);
    if (missing !== null) return { refusal: missing };
    if (stalledCounter >= MAX_CRASHES)
      return {
        refusal: `${stalledCounter} workers have died while running it, perhaps for want of memory. Give them more, or lower their --n-jobs.`,
      };
    try {
      if (this.#shared?.path !== message.shared)
        this.#shared = { path: message.shared, value: this.store.get(message.shared) };
      const [shared, input] = await Promise.all([this.#shared.value, this.store.get(message.input)]);
      return {
        reply: await this.store.put(
          await askThread({ task, batch: message.batch, shared, input }, signal),
          message.batch,
          'output',
        ),
      };
    } catch (error) {
      this.#shared = null;
      if (signal.aborted) return null;
      return error instanceof LostFileError ? { lost: error.message } : { refusal: (error as Error).message };
    }
  }
}

/**
 * Runs a queue's tasks in this process, as `voxlearn worker` does. It knows the classes and tasks that the program has
 * registered with a `module`.
 * @returns the number of tasks done, once the worker has been idle for `idleExit` seconds or `signal` aborts
 * @example await runWorker({ url: 'redis://node1:6379', store: '/shared/store', idleExit: 600 });
 */
export async function runWorker(options: WorkerOptions): Promise<number> {
  const { nJobs, idleExit, onReady, signal, ...queue } = resolveOptions('The worker', workerOptions, options);
  const settings = checkedQueue('The worker', queue);
  // A library that cannot be loaded ends the worker now, and not each task later.
  blasName();
  const queueWorker = new QueueWorker(new Store(settings.store), threadsFor(nJobs), idleExit ?? Infinity);
  startThreads(threadsFor(nJobs));
  await whileConnected(settings, signal, (connection) => queueWorker.work(connection, onReady)).catch(
    (error: unknown) => {
      if (!signal?.aborted) throw error;
    },
  );
  return queueWorker.tasks;
}
