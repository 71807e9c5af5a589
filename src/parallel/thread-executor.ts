import { errorCode, VoxlearnError } from '../core/errors.js';
import { explainLackOfMemory, machineMemory } from '../core/memory.js';
import { Monitor } from '../core/monitor.js';
import { packEstimators } from '../core/packing.js';
import { bytesIn, CAN_SHARE, copyToTransfer, share } from '../core/shared-memory.js';
import { activeBlas } from '../linalg/blas/switch.js';
import { affordableThreads, usableCores } from './cores.js';
import type { Batch, Executor } from './executor.js';
import { inlineExecutor } from './inline-executor.js';
import { openReply, registeredModules, type Reply, type Request, type WarmUp } from './messages.js';
import { Pool, type ThreadNotes } from './pool.js';

/** Long enough to serve a loop of fits, short enough to give the threads' memory back soon. */
const IDLE_MS = 2000;

/** Without shared memory, the threads' copies of a batch's data may take this share of the machine's. */
const MAX_COPIED_SHARE = 1 / 4;

const pool = new Pool({ maxThreads: usableCores, idleMs: IDLE_MS });
let batches = 0;
let lastUse = -Infinity;

export function hasLiveThreads(): boolean {
  return performance.now() - lastUse < IDLE_MS;
}

/** Where memory cannot be shared, a thread gets a copy of each input, and one of `shared` for the whole batch. */
function copyFor(
  notes: ThreadNotes,
  { shared, ...request }: Request,
  transfer: ArrayBuffer[],
  monitor: Monitor,
): Promise<unknown> {
  const hasShared = notes.get('batch') === request.batch;
  notes.set('batch', request.batch);
  const message = { ...request, keepsShared: true, ...(!hasShared && { shared }) };
  return copyToTransfer(message, transfer, () => monitor.yieldToEventLoop());
}

/** Says which limit of the system kept a thread from starting, or from loading its code. */
function explainThreadFailure(cause: unknown): unknown {
  const text = `${errorCode(cause) ?? ''} ${String(cause)}`;
  const limit = /\bE[MN]FILE\b/.test(text)
    ? 'open files. Raise ulimit -n'
    : /INIT_FAILED.*EAGAIN/.test(text)
      ? 'threads or of address space. Raise ulimit -u or ulimit -v'
      : null;
  if (limit === null) return explainLackOfMemory(cause);
  return new VoxlearnError(`A thread cannot start, since the process is at its limit of ${limit}, or lower nJobs.`, {
    cause,
  });
}

/** An abort ends the thread. */
export async function askThread(request: Request | WarmUp, signal?: AbortSignal): Promise<Reply> {
  const whole = { ...request, modules: registeredModules(), blas: activeBlas()?.path };
  const message = (notes: ThreadNotes, transfer: ArrayBuffer[]): unknown =>
    CAN_SHARE || 'expected' in whole ? whole : copyFor(notes, whole, transfer, new Monitor(signal));
  const reply = (await pool.ask(message, signal).catch((error: unknown) => {
    throw explainThreadFailure(error);
  })) as Reply | null;
  lastUse = performance.now();
  return reply === null && 'task' in request ? askThread(request, signal) : (reply as Reply);
}

/** Has so many threads load the `expected` task. A thread that cannot start shows its error to the first real task. */
export function startThreads(count: number, expected: string | null = null): void {
  if (hasLiveThreads() || affordableThreads() === 0) return;
  for (let thread = 0; thread < count; thread++) askThread({ expected }).catch(() => null);
}

async function run<Shared, Input, Output>(batch: Batch<Shared, Input, Output>): Promise<Output[]> {
  if (affordableThreads() === 0) return inlineExecutor().run(batch);
  const common = { task: batch.task.name, batch: `threads ${++batches}`, shared: share(batch.shared) };
  const replies: Reply[] = [];
  const waiting = batch.inputs.entries();
  const copies = CAN_SHARE ? Infinity : Math.ceil((MAX_COPIED_SHARE * machineMemory()) / bytesIn(common.shared));
  const stops = Array.from(
    { length: Math.min(batch.concurrency, batch.inputs.length, copies) },
    () => new AbortController(),
  );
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
 * Runs tasks on the one pool of threads (in a browser, of Web Workers), which starts on first use and never
 * keeps the process alive.
 * @example await crossValScore(model, X, labels, { executor: threadExecutor() });
 */
export function threadExecutor(): Executor {
  return { run };
}
