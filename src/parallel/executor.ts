import type { Monitor } from '../core/monitor.js';

/**
 * A named pure function of plain data. `shared` is common to a batch and must not be changed.
 * A task that needs random numbers takes its seed in `input`. Workers find a task by name in `registry.ts`.
 */
export interface Task<Shared, Input, Output> {
  readonly name: string;
  run(shared: Shared, input: Input, monitor: Monitor): Output | Promise<Output>;
}

export interface Batch<Shared, Input, Output> {
  readonly task: Task<Shared, Input, Output>;
  readonly shared: Shared;
  readonly inputs: readonly Input[];
  /** How many tasks may run at once on this machine. */
  readonly concurrency: number;
  readonly signal: AbortSignal | null;
  /** To be called, and awaited, as each task ends. */
  readonly onTaskDone: () => Promise<void>;
}

/** A place where tasks run. */
export interface Executor {
  /** Resolves to one output per input, in the order of the inputs. An abort rejects with the signal's reason. */
  run<Shared, Input, Output>(batch: Batch<Shared, Input, Output>): Promise<Output[]>;
}
