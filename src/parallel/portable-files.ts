// Files that were given as bytes, on their way to a thread or a queue.
import { replaceObjects, sum } from '../core/arrays.js';
import { isOpaqueBytes, sourceName, type Bytes, type HeldFile } from '../core/bytes.js';
import { fileSize } from '../core/files.js';
import { checkMemory } from '../core/memory.js';
import { holdBytes, portableFile } from '../core/open-file.js';
import { estimatorsIn } from '../core/packing.js';
import { isRegisteredName } from '../core/registry.js';
import { readFilesIn } from '../core/saved-values.js';
import { count } from '../core/wording.js';
import type { Batch } from './executor.js';

/** Reads the files in the options of a batch's estimators, which can then be packed. */
export function readEstimatorFiles({ shared, inputs }: { shared: unknown; inputs: unknown }): Promise<void> {
  return readFilesIn([...new Set(estimatorsIn([shared, inputs]))]);
}

/** The batch with each Blob, Response and stream in a form that can be sent. A user's own task gets them as they are. */
export async function withPortableFiles<Shared, Input, Output>(
  batch: Batch<Shared, Input, Output>,
  isRemote: boolean,
): Promise<Batch<Shared, Input, Output>> {
  await readEstimatorFiles(batch);
  const data = [batch.shared, batch.inputs];
  const sources = new Set<Bytes>();
  if (!isRegisteredName(batch.task.name))
    replaceObjects(data, (item) => (isOpaqueBytes(item) ? (sources.add(item), item) : undefined));
  if (sources.size === 0) return batch;

  const files = new Map<object, HeldFile>();
  for (const source of sources) files.set(source, await holdBytes(source, 'an image'));
  if (isRemote) {
    const bytes = sum(await Promise.all([...files.values()].map(fileSize)));
    checkMemory(bytes, `Sending ${count(files.size, 'file')} to a queue`, 'Give paths that all machines share.');
  }
  // The task itself knows what to call a file that has no name.
  for (const [source, file] of files)
    files.set(source, { ...(await portableFile(file, isRemote)), fileName: sourceName(source, '') });
  const [shared, inputs] = replaceObjects(data, (item) => files.get(item)) as [Shared, Input[]];
  return { ...batch, shared, inputs };
}
