// How much address space a workspace reserves. A WebAssembly memory cannot move, so its maximum is reserved when it is
// made. That costs nothing, unless the process has a cap on its address space.
import { DataError } from '../core/errors.js';
import { adviceOnCap } from '../core/memory.js';
import { showBytes } from '../core/wording.js';
import {
  addressLimit,
  collectGarbage,
  freeAddressSpace,
  GUARDED_BYTES,
  hasGuardRegions,
} from '../platform/address-space.js';

// TypeScript declares WebAssembly only together with the DOM.
export interface Memory {
  readonly buffer: SharedArrayBuffer;
  grow(pages: number): void;
}
declare const WebAssembly: { Memory: new (limits: { initial: number; maximum: number; shared: true }) => Memory };

export const PAGE_BYTES = 2 ** 16;
export const MAX_BYTES = 2 ** 32;
/** Under a cap, what a thread of the pool reserves until a task needs more. */
export const FIRST_TASK_BYTES = 2 ** 28;
/** Other work cannot be started again, so it reserves this share of what is free, and leaves the rest to the matrices. */
const SHARE_OF_FREE = 1 / 5;
/** A thread collects its unused memories when less than `TIGHT` of the cap is free, and they may hold over `MAX_UNCOLLECTED` of it. */
const TIGHT = 3 / 4;
const MAX_UNCOLLECTED = 1 / 64;

/** `null` except on a thread of the pool. */
let taskBytes: number | null = null;
let hasRaised = false;
/** What this thread has reserved since its last collection. */
let uncollectedBytes = 0;

function bytesToReserve(bound: number | null): number {
  const limit = addressLimit();
  if (limit === Infinity) return MAX_BYTES;
  if (uncollectedBytes > MAX_UNCOLLECTED * limit && freeAddressSpace() < TIGHT * limit) {
    collectGarbage();
    uncollectedBytes = 0;
  }
  const bytes = Math.min(MAX_BYTES, bound ?? taskBytes ?? SHARE_OF_FREE * freeAddressSpace());
  uncollectedBytes += hasGuardRegions() ? GUARDED_BYTES : bytes;
  return hasGuardRegions() ? MAX_BYTES : bytes;
}

/** `bound` is the most that the memory will hold, if that is known. */
export function reserveMemory(bound: number | null): Memory {
  const maximum = Math.max(1, Math.ceil(bytesToReserve(bound) / PAGE_BYTES));
  try {
    // Shared only because growing a shared memory leaves the arrays on it valid.
    return new WebAssembly.Memory({ initial: 1, maximum, shared: true });
  } catch (cause) {
    if (!(cause instanceof RangeError)) throw cause;
    throw new DataError(`There is no room for the working memory of the arithmetic. ${adviceOnCap()}`, { cause });
  }
}

/** The error for a memory that could not grow to `bytes`. On a thread of the pool, later ones reserve more if there is room. */
export function outgrown(bytes: number, cause: unknown): DataError {
  if (taskBytes !== null && bytes > taskBytes && addressLimit() !== Infinity && !hasGuardRegions()) {
    const raised = Math.min(MAX_BYTES, Math.max(2 * taskBytes, 1.25 * bytes), taskBytes + freeAddressSpace() / 2);
    hasRaised = raised >= bytes;
    if (hasRaised) taskBytes = raised;
  }
  return new DataError(`This step needs ${showBytes(bytes)} of working memory, and cannot have it. ${adviceOnCap()}`, {
    cause,
  });
}

/** Says that this thread runs only tasks, which can be started again, so that it may reserve little at first. */
export function reserveForTasks(): void {
  taskBytes ??= FIRST_TASK_BYTES;
}

/** Whether a task has outgrown its reservation since the last call, and would get a larger one now. */
export function wasReservationRaised(): boolean {
  const was = hasRaised;
  hasRaised = false;
  return was;
}
