// A server that is short of memory may evict any key: a job, the list in which it waits, or the list of results.
import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { resultsKey, type TaskMessage } from './protocol.js';

/**
 * The jobs of a batch for which no result can come any more. A worker pushes a job's result before it ends the job, so at
 * any one moment a sound job is waiting, or active, or has a result in the list. One transaction looks at all three.
 */
export async function lostJobs(
  redis: Redis,
  queue: Queue<TaskMessage>,
  batch: string,
  ids: string[],
): Promise<Set<string>> {
  const transaction = redis.multi().llen(resultsKey(batch));
  for (const list of ['wait', 'active']) transaction.lrange(queue.toKey(list), 0, -1);
  for (const id of ids) transaction.hexists(queue.toKey(id), 'data');
  const replies = ((await transaction.exec()) ?? []).map(([error, reply]) => {
    if (error) throw error;
    return reply;
  });
  const [unread, waiting, active, ...hasData] = replies as [number, string[], string[], ...number[]];
  if (unread > 0) return new Set();
  const listed = new Set([...waiting, ...active]);
  return new Set(ids.filter((id, job) => !listed.has(id) || hasData[job] === 0));
}
