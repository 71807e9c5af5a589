// The caller's side of one batch, over one connection.
import { randomUUID } from 'node:crypto';
import type { Queue } from 'bullmq';
import { groupBy } from '../core/arrays.js';
import { buildName } from '../core/build.js';
import { QueueError } from '../core/errors.js';
import { Monitor } from '../core/monitor.js';
import { warn } from '../core/warnings.js';
import { count } from '../core/wording.js';
import type { Batch } from '../parallel/executor.js';
import type { Reply } from '../parallel/messages.js';
import { Forgotten, unlessAborted, type Link } from './connection.js';
import { LEASE_SECONDS, leaseKey, QUEUE_NAME, receiptsKey, type Order, type Receipt } from './protocol.js';
import { LostFile, type Store } from './store.js';

const TASKS_PER_SENDING = 32;
const MAX_LOSSES = 3;
/** A batch that has heard nothing for this long looks whether there are workers. */
const QUIET_MS = 3000;
const FAREWELL_MS = 2000;

/** What outlasts a broken connection. */
export interface Ledger {
  readonly batch: Batch<unknown, unknown, unknown>;
  readonly store: Store;
  readonly address: string;
  /** The tasks whose replies are still needed. */
  readonly open: Set<number>;
  readonly replies: Reply[];
}

export class Sitting {
  readonly #name = `batch-${randomUUID()}`;
  readonly #losses = new Map<number, number>();
  readonly #jobs = new Map<number, string>();
  readonly #queue: Queue<Order>;
  #hasWarned = false;

  constructor(
    private readonly ledger: Ledger,
    private readonly link: Link,
  ) {
    // A broken connection shows in the calls that fail.
    this.#queue = new link.bullmq.Queue<Order>(QUEUE_NAME, { connection: link.redis }).on('error', () => null);
  }

  async run(): Promise<void> {
    const { redis, signal } = this.link;
    const over = new AbortController();
    const renew = async (): Promise<void> => {
      if ((await redis.expire(leaseKey(this.#name), LEASE_SECONDS)) === 0)
        throw new Forgotten('the server lost the batch');
    };
    const renewals = setInterval(() => void renew().catch((error: unknown) => over.abort(error)), 1000);
    try {
      const monitor = new Monitor(over.signal);
      await unlessAborted(signal, unlessAborted(over.signal, this.#exchange(monitor)));
    } finally {
      clearInterval(renewals);
      over.abort();
      await unlessAborted(AbortSignal.timeout(FAREWELL_MS), this.#withdraw()).catch(() => null);
      await this.ledger.store.forget(this.#name);
    }
  }

  async #exchange(monitor: Monitor): Promise<void> {
    const { redis } = this.link;
    const { open } = this.ledger;
    await redis.set(leaseKey(this.#name), '', 'EX', LEASE_SECONDS);
    await this.#send([...open], monitor);
    for (let heardAt = performance.now(); open.size > 0;) {
      // The wait is short, since the renewals and a farewell queue behind it on the same connection.
      const popped = await redis.blpop(receiptsKey(this.#name), 0.2);
      await monitor.yieldToEventLoop();
      if (popped) await this.#take(JSON.parse(popped[1]) as Receipt, monitor);
      else if (performance.now() - heardAt > QUIET_MS) await this.#lookForWorkers();
      else continue;
      heardAt = performance.now();
    }
  }

  async #send(indices: number[], monitor: Monitor): Promise<void> {
    const { batch, store } = this.ledger;
    const common = {
      build: buildName(),
      batch: this.#name,
      shared: await store.put(batch.shared, this.#name, 'input', monitor),
    };
    for (const some of groupBy(indices, (_, place) => Math.floor(place / TASKS_PER_SENDING))) {
      const orders: Order[] = [];
      for (const index of some)
        orders.push({ ...common, index, input: await store.put(batch.inputs[index], this.#name, 'input', monitor) });
      const opts = { removeOnComplete: true, removeOnFail: true };
      const jobs = await this.#queue.addBulk(orders.map((data) => ({ name: batch.task.name, data, opts })));
      jobs.forEach(({ id }, place) => this.#jobs.set(some[place], id as string));
    }
  }

  async #take(receipt: Receipt, monitor: Monitor): Promise<void> {
    const { index, worker } = receipt;
    const { batch, store, open, replies } = this.ledger;
    // A task whose worker was only slow is answered twice.
    if (!open.has(index)) return;
    if ('refusal' in receipt)
      throw new QueueError(`The worker ${worker} could not run the task ${batch.task.name}: ${receipt.refusal}`);
    if ('lost' in receipt) return this.#sendAgain(receipt, receipt.lost, monitor);
    const reply = (await store.get(receipt.reply).catch((error: unknown) => {
      if (error instanceof LostFile) return error;
      throw error;
    })) as Reply | LostFile;
    if (reply instanceof LostFile) return this.#sendAgain(receipt, reply.message, monitor);
    replies[index] = reply;
    this.#jobs.delete(index);
    open.delete(index);
    // Earlier tasks still run, since the error to raise is the first in their order.
    if ('failure' in reply) for (const other of open) if (other > index) open.delete(other);
    await batch.onTaskDone('output' in reply ? { index, ...reply } : undefined);
  }

  async #sendAgain({ index, worker }: Receipt, loss: string, monitor: Monitor): Promise<void> {
    const losses = (this.#losses.get(index) ?? 0) + 1;
    this.#losses.set(index, losses);
    if (losses <= MAX_LOSSES) return this.#send([index], monitor);
    throw new QueueError(
      `Files do not pass between this process and the worker ${worker}: ${loss}, after ${losses} tries. Its store must be the same folder as ${this.ledger.store.folder}.`,
    );
  }

  async #lookForWorkers(): Promise<void> {
    const { address, open, store } = this.ledger;
    const isAlone = (await this.#queue.getWorkersCount()) === 0;
    if (isAlone && !this.#hasWarned) {
      warn(
        'VOXLEARN_NO_WORKERS',
        `The queue at ${address} has no worker, and ${count(open.size, 'task is', 'tasks are')} waiting. Start one with: voxlearn worker --queue ${address} --store ${store.folder}`,
      );
    }
    this.#hasWarned = isAlone;
  }

  async #withdraw(): Promise<void> {
    await this.link.redis.del(leaseKey(this.#name), receiptsKey(this.#name));
    await Promise.all([...this.#jobs.values()].map((id) => this.#queue.remove(id)));
    await this.#queue.close();
  }
}
