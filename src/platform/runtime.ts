// What the library asks of the process that it runs in.
import { totalmem } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { addressLimit } from './address-space.js';

export function environmentVariable(name: string): string | undefined {
  return process.env[name];
}

/** The memory of the machine, or as much of it as the process's container and address space allow, in bytes. */
export function machineMemory(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Infinity, addressLimit());
}

/** Resolves once the event loop has had a turn. */
export function nextTurn(): Promise<void> {
  return setImmediate();
}

export function emitWarning(code: string, message: string): void {
  process.emitWarning(message, { type: 'VoxlearnWarning', code });
}

export interface ProgressDisplay {
  readonly show: (progress: { stage: string; done: number; total: number }) => void;
  stop(): void;
}

/** A progress bar on standard error, or `null` if that is not a terminal. */
export async function openProgressBar(): Promise<ProgressDisplay | null> {
  return process.stderr.isTTY ? new (await import('./progress-bar.js')).ProgressBar() : null;
}
