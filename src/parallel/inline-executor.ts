import { Monitor } from '../core/monitor.js';
import { loggingWarnings, warningsSoFar } from '../core/warnings.js';
import type { Batch, Executor } from './executor.js';

async function run<Shared, Input, Output>(batch: Batch<Shared, Input, Output>): Promise<Output[]> {
  const monitor = new Monitor(batch.signal);
  const outputs: Output[] = [];
  for (const [index, input] of batch.inputs.entries()) {
    await monitor.yieldToEventLoop();
    const finished = await loggingWarnings(async () => {
      const output = await batch.task.run(batch.shared, input, monitor);
      return { index, output, warnings: warningsSoFar() };
    });
    outputs.push(finished.output);
    await batch.onTaskDone(finished);
  }
  return outputs;
}

/**
 * Runs tasks one after another on the calling thread.
 * @example new Decoder({ executor: inlineExecutor() });
 */
export function inlineExecutor(): Executor {
  return { run };
}
