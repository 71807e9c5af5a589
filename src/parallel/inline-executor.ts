import { Monitor } from '../core/monitor.js';
import type { Batch, Executor } from './executor.js';

async function run<Shared, Input, Output>(batch: Batch<Shared, Input, Output>): Promise<Output[]> {
  const monitor = new Monitor(batch.signal);
  const outputs: Output[] = [];
  for (const input of batch.inputs) {
    await monitor.breathe();
    outputs.push(await batch.task.run(batch.shared, input, monitor));
    await batch.onTaskDone();
  }
  return outputs;
}

/** Runs tasks one after another on the calling thread. */
export function inlineExecutor(): Executor {
  return { run };
}
