// The one place where a need is held against the machine's memory. The system grants more memory than it has, and kills
// whoever then uses it, so work that cannot fit is refused while only headers have been read.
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
    `${what} would need ${showBytes(bytes)} of memory, and this machine has ${showBytes(machineMemory())}. ${wayOut}`,
  );
}
