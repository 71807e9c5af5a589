// The cap on the process's address space: `ulimit -v`, Grid Engine's h_vmem, PBS's vmem, Slurm's VSizeFactor. It counts
// what is only reserved, and V8 reserves far more than it uses. Only Linux enforces one.
import { createRequire } from 'node:module';
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import { systemText } from './cores.js';

declare const WebAssembly: { Memory: new (limits: { initial: number; maximum: number }) => object };

/** With guard regions, V8 reserves this much for every WebAssembly memory, whatever its size, and checks no bounds. */
export const GUARDED_BYTES = 10 * 2 ** 30;
/** Node's flag, from 20.15 on, for bounds checks in place of guard regions. */
export const NO_GUARDS_FLAG = '--disable-wasm-trap-handler';
const GUARDS_KEY = 'voxlearn guard regions';

let limit: number | undefined;

/** In bytes; `Infinity` without a cap. */
export function addressLimit(): number {
  return (limit ??= Number(/^Max address space +(\d+)/m.exec(systemText('/proc/self/limits'))?.[1] ?? Infinity));
}

/** What all threads together have left under the cap, in bytes. */
export function freeAddressSpace(): number {
  return addressLimit() - 1024 * Number(/^VmSize:\s*(\d+)/m.exec(systemText('/proc/self/status'))?.[1] ?? 0);
}

let collect: (() => void) | undefined;

/** Gives back the address space of this thread's memories that are no longer used, which nothing else does in time. */
export function collectGarbage(): void {
  if (collect === undefined) {
    // Loaded only under a cap, since these two would slow every import.
    const load = createRequire('/');
    (load('node:v8') as typeof import('node:v8')).setFlagsFromString('--expose-gc');
    collect = (load('node:vm') as typeof import('node:vm')).runInNewContext('gc') as () => void;
  }
  // The second collection waits for the first to finish freeing buffers.
  collect();
  collect();
}

function probeGuardRegions(): boolean {
  const before = freeAddressSpace();
  try {
    new WebAssembly.Memory({ initial: 1, maximum: 1 });
  } catch {
    return true;
  }
  const isGuarded = before - freeAddressSpace() > GUARDED_BYTES / 2;
  if (isGuarded) collectGarbage();
  return isGuarded;
}

/** Under a cap, whether memories have guard regions. It is found by trial, and threads inherit the answer. */
export function hasGuardRegions(): boolean {
  if ((getEnvironmentData(GUARDS_KEY) as unknown) === undefined) setEnvironmentData(GUARDS_KEY, probeGuardRegions());
  return getEnvironmentData(GUARDS_KEY) === true;
}
