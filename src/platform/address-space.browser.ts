// A page can learn of no cap.
import type * as Node from './address-space.js';

export const GUARDED_BYTES: typeof Node.GUARDED_BYTES = 10 * 2 ** 30;
export const NO_GUARDS_FLAG: typeof Node.NO_GUARDS_FLAG = '--disable-wasm-trap-handler';
export const addressLimit: typeof Node.addressLimit = () => Infinity;
export const freeAddressSpace: typeof Node.freeAddressSpace = () => Infinity;
export const collectGarbage: typeof Node.collectGarbage = () => undefined;
export const hasGuardRegions: typeof Node.hasGuardRegions = () => false;
