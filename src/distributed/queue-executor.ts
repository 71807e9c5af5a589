import { resolveOptions, type Options } from '../core/options.js';
import type { Batch, Executor } from '../parallel/executor.js';
import { openReply, type Reply } from '../parallel/messages.js';
import { whileConnected } from './connection.js';
import { checkedQueue, queueOptions } from './protocol.js';
import { QueueSession } from './queue-session.js';
import { Store } from './store.js';

export type QueueOptions = Options<typeof queueOptions> & { readonly url: string; readonly store: string };

/**
 * Runs tasks on the processes that `voxlearn worker` starts. It is connected only while it has tasks, so it needs no closing.
 * @example
 * const executor = queueExecutor({ url: 'redis://node1:6379', store: '/shared/store' });
 * await permutationTestScore(new Decoder({ mask, executor }), 'bold.nii.gz', labels, { groups: runs });
 */
export function queueExecutor(options: QueueOptions): Executor {
  const settings = checkedQueue('queueExecutor', resolveOptions('queueExecutor', queueOptions, options));
  const store = new Store(settings.store);

  async function run<Shared, Input, Output>(batch: Batch<Shared, Input, Output>): Promise<Output[]> {
    const progress = { batch, store, settings, pending: new Set(batch.inputs.keys()), replies: [] as Reply[] };
    await whileConnected(settings, batch.signal, (connection) => new QueueSession(progress, connection).run());
    return progress.replies.map((reply) => openReply(reply) as Output);
  }
  return { run, isRemote: true };
}
