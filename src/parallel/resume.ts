// With `memory` set, each task's output is kept as it ends, so a job that is started again does only what is left.
import { CacheFolder, digestOf } from '../core/cache.js';
import type { Monitor } from '../core/monitor.js';
import { flattened } from '../core/shared-memory.js';
import type { Batch, Finished } from './executor.js';
import { openReply } from './messages.js';

export async function resume<Shared, Input, Output>(
  memory: string,
  batch: Batch<Shared, Input, Output>,
  monitor: Monitor,
  run: (rest: Batch<Shared, Input, Output>) => Promise<Output[]>,
): Promise<Output[]> {
  const folder = await CacheFolder.open(memory);
  const job = await digestOf({ settings: [batch.task.name, flattened(batch.shared)], content: [] }, monitor);
  const outputs: Output[] = [];
  const pending: { index: number; key: string }[] = [];
  for (const [index, input] of batch.inputs.entries()) {
    const key = await digestOf({ settings: [job, flattened(input)], content: [] }, monitor);
    const cachedResult = await folder.read<Omit<Finished, 'index'>>(key);
    if (cachedResult === undefined) {
      pending.push({ index, key });
      continue;
    }
    outputs[index] = openReply(cachedResult) as Output;
    await batch.onTaskDone();
  }
  if (pending.length === 0) return outputs;

  async function onTaskDone(finished?: Finished): Promise<void> {
    if (finished)
      await folder.write(
        pending[finished.index].key,
        flattened({ output: finished.output, warnings: finished.warnings }),
      );
    await batch.onTaskDone();
  }
  const fresh = await run({ ...batch, inputs: pending.map(({ index }) => batch.inputs[index]), onTaskDone });
  pending.forEach(({ index }, position) => (outputs[index] = fresh[position]));
  return outputs;
}
