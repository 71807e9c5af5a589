import { resolveOptions } from '../core/options.js';
import type { Batch, Executor } from '../parallel/executor.js';
import { openReply, type Reply } from '../parallel/messages.js';
import { addressOf, whileConnected } from './connection.js';
import { checkedQueue, queueOptions } from './protocol.js';
import { QueueSession } from './queue-session.js';
import { Store } from './store.js';

export interface QueueOptions {
  /** The address of Redis or Valkey. */
  readonly url: string;
  /** A folder that this process and all workers share. */
  readonly store: string;
  /** How long to wait for a server that has gone away. The default is 120. */
  readonly reconnectSeconds?: number;
}

/** Runs tasks on the processes that `voxlearn worker` starts. It is connected only while it has tasks, so it needs no closing. */
export function queueExecutor(options: QueueOptions): Executor {
  const settings = checkedQueue('queueExecutor', resolveOptions('queueExecutor', queueOptions, options));
  const store = new Store(settings.store);
  const address = addressOf(settings.url);

  async function run<Shared, Input, Output>(batch: Batch<Shared, Input, Output>): Promise<Output[]> {
    const progress = { batch, store, address, pending: new Set(batch.inputs.keys()), replies: [] as Reply[] };
    await whileConnected(settings, batch.signal, (connection) => new QueueSession(progress, connection).run());
    return progress.replies.map((reply) => openReply(reply) as Output);
  }
  return { run, isRemote: true };
}
