// How many threads this process may use: one for each core that it is given, as far as its address space holds them.
import { adviceOnCap } from '../core/memory.js';
import { once } from '../core/lazy.js';
import { warn } from '../core/warnings.js';
import { count } from '../core/wording.js';
import { FIRST_TASK_BYTES } from '../linalg/reservation.js';
import { addressLimit, freeAddressSpace, GUARDED_BYTES, hasGuardRegions } from '../platform/address-space.js';
import { countCores } from '../platform/cores.js';
import { runsInWorker } from './messages.js';

/** A thread's code, stack, heap and arena of malloc. */
const THREAD_BYTES = 2 ** 28;
/** A thread has one workspace throughout, and some steps hold another. The main thread may hold a third. */
const WORKSPACES = 2;

/** How many threads fit in so many `free` bytes of address space, beside the main one and the data. It may be none. */
export function threadsWithin(free: number, isGuarded: boolean): number {
  if (!isGuarded) return Math.floor(free / 2 / (FIRST_TASK_BYTES + THREAD_BYTES));
  const forThreads = 0.9 * free - (WORKSPACES + 1) * GUARDED_BYTES;
  return Math.max(0, Math.floor(forThreads / (WORKSPACES * GUARDED_BYTES + THREAD_BYTES)));
}

const givenCores = once(() => countCores());

/** The most threads that the cap on address space leaves room for. */
export const affordableThreads = once((): number => {
  if (addressLimit() === Infinity) return Infinity;
  const isGuarded = hasGuardRegions();
  return threadsWithin(freeAddressSpace(), isGuarded);
});

export function usableCores(): number {
  return Math.max(1, Math.min(givenCores(), affordableThreads()));
}

let hasWarned = false;

/** The number of threads that the option `nJobs` comes to. */
export function threadsFor(nJobs: number): number {
  const wanted = Math.max(1, Math.min(givenCores(), nJobs < 0 ? givenCores() + 1 + nJobs : nJobs));
  const threads = Math.min(wanted, usableCores());
  if (threads < wanted && !hasWarned && !runsInWorker()) {
    hasWarned = true;
    warn('VOXLEARN_FEWER_THREADS', `Work runs on ${count(threads, 'thread')} in place of ${wanted}. ${adviceOnCap()}`);
  }
  return threads;
}
