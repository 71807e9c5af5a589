// The one place where a need is held against the machine's memory. The system grants more memory than it has, and kills
// whoever then uses it, so work that cannot fit is refused while only headers have been read.
import {
  addressLimit,
  freeAddressSpace,
  GUARDED_BYTES,
  hasGuardRegions,
  NO_GUARDS_FLAG,
} from '../platform/address-space.js';
import { machineMemory } from '../platform/runtime.js';
import { DataError } from './errors.js';
import { showBytes } from './wording.js';

/** Any machine has this much, so a smaller need is not worth a call to the system. */
const MIN_CHECKED_BYTES = 2 ** 26;

export { machineMemory };

export function fitsInMemory(bytes: number): boolean {
  return bytes < MIN_CHECKED_BYTES || bytes <= machineMemory();
}

/**
 * Refuses work that would hold more than there is.
 * @param what - begins the message, as in "The signals of 40 subjects"
 */
export function checkMemory(bytes: number, what: string, wayOut: string): void {
  if (fitsInMemory(bytes)) return;
  throw new DataError(
    `${what} would need ${showBytes(bytes)} of memory, and ${machineMemory() === addressLimit() ? 'ulimit -v allows' : 'this machine has'} ${showBytes(machineMemory())}. ${wayOut}`,
  );
}

/** What to do when the system has refused memory or address space. */
export function adviceOnCap(): string {
  if (addressLimit() === Infinity) return 'Free some memory, lower nJobs, or use fewer samples or features.';
  const cap = `The address space is capped at ${showBytes(addressLimit())} (ulimit -v, or a scheduler's h_vmem or vmem)`;
  return hasGuardRegions()
    ? `${cap}, and Node reserves 10 GiB of it for each WebAssembly memory. Start Node, 20.15 or later, with ${NO_GUARDS_FLAG} (also in NODE_OPTIONS), or raise the cap.`
    : `${cap}. Raise the cap, or lower nJobs.`;
}

/** Refuses to load other WebAssembly code, `what`, if the guard regions of its memories would pass the cap on address space. */
export function checkRoomForMemories(memories: number, what: string): void {
  if (addressLimit() === Infinity || !hasGuardRegions() || freeAddressSpace() > memories * GUARDED_BYTES) return;
  throw new DataError(`There is no room for ${what}. ${adviceOnCap()}`);
}

/** An allocation that the system refused, as an error that says what to do. Other errors pass unchanged. */
export function explainLackOfMemory(cause: unknown): unknown {
  const isLack =
    cause instanceof RangeError && /allocation failed|(not|Cannot) allocate|Out of memory/.test(cause.message);
  return isLack ? new DataError(`There is not enough memory (${cause.message}). ${adviceOnCap()}`, { cause }) : cause;
}
