import type { Piscina } from 'piscina';
import { packEstimators } from '../core/packing.js';
import { share } from '../core/shared-memory.js';
import { activeBlas } from '../linalg/blas/switch.js';
import { usableCores } from './cores.js';
import type { Batch, Executor } from './executor.js';
import { openReply, registeredModules, type Reply, type Request, type WarmUp } from './messages.js';

/** Long enough to serve a loop of fits, short enough to give the threads' memory back soon. */
const IDLE_MS = 2000;

type Pool = Piscina<Request | WarmUp, Reply>;

let pool: Promise<Pool> | undefined;
let batches = 0;
let lastUse = -Infinity;

export function hasLiveThreads(): boolean {
  return performance.now() - lastUse < IDLE_MS;
}

async function startPool(): Promise<Pool> {
  const { Piscina } = await import('piscina');
  return new Piscina<Request | WarmUp, Reply>({
    // The same path leads to the build from src/parallel and from dist/parallel.
    filename: new URL('../../dist/worker.js', import.meta.url).href,
    minThreads: 0,
    maxThreads: usableCores(),
    idleTimeout: IDLE_MS,
    // Tasks make little garbage, and the default young generation would add some 30 MiB to each thread.
    resourceLimits: { maxYoungGenerationSizeMb: 12 },
    // Inherited flags such as --input-type would stop a worker from starting.
    execArgv: [],
  });
}

/** An abort ends the thread. */
export async function askThread(request: Request | WarmUp, signal?: AbortSignal): Promise<Reply> {
  const reply = await (
    await (pool ??= startPool())
  ).run({ ...request, modules: registeredModules(), blas: activeBlas()?.path }, { signal });
  lastUse = performance.now();
  return reply;
}

/** Has so many threads load the `expected` task. A thread that cannot start shows its error to the first real task. */
export function startThreads(count: number, expected: string | null = null): void {
  if (hasLiveThreads()) return;
  for (let thread = 0; thread < count; thread++) askThread({ expected }).catch(() => null);
}

async function run<Shared, Input, Output>(batch: Batch<Shared, Input, Output>): Promise<Output[]> {
  const common = { task: batch.task.name, batch: `threads ${++batches}`, shared: share(batch.shared) };
  const replies: Reply[] = [];
  const waiting = batch.inputs.entries();
  const stops = Array.from({ length: Math.min(batch.concurrency, batch.inputs.length) }, () => new AbortController());
  const stopAll = (): void => stops.forEach((stop) => stop.abort());
  let failed = false;

  async function work({ signal }: AbortController): Promise<void> {
    for (const [index, input] of waiting) {
      if (failed) return;
      const reply = (replies[index] = await askThread({ ...common, input: packEstimators(input) }, signal));
      failed ||= 'failure' in reply;
      await batch.onTaskDone('output' in reply ? { index, ...reply } : undefined);
    }
  }

  batch.signal?.throwIfAborted();
  batch.signal?.addEventListener('abort', stopAll);
  try {
    await Promise.all(stops.map(work));
  } catch (error) {
    stopAll();
    batch.signal?.throwIfAborted();
    throw error;
  } finally {
    batch.signal?.removeEventListener('abort', stopAll);
  }
  // Opened in task order, so warnings and the first error are the ones that an inline run gives.
  return replies.map((reply) => openReply(reply) as Output);
}

/**
 * Runs tasks on the process's one pool of threads, which starts on first use and never keeps the process alive.
 * @example await crossValScore(model, X, labels, { executor: threadExecutor() });
 */
export function threadExecutor(): Executor {
  return { run };
}
