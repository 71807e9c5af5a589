// The client's automatic reconnection is off. When a connection breaks, the work on it is dropped, and restarted on a new one.
import { setTimeout } from 'node:timers/promises';
import type * as BullMQ from 'bullmq';
import type { Redis } from 'ioredis';
import { errorCode, QueueError, VoxlearnError } from '../core/errors.js';
import { warn } from '../core/warnings.js';
import type { QueueSettings } from './protocol.js';

const RETRY_MS = 500;
const CONNECT_MS = 5000;
/** A server that is silent for this long is taken for gone. */
const COMMAND_MS = 30_000;

export interface Connection {
  readonly bullmq: typeof BullMQ;
  readonly redis: Redis;
  /** Aborts when the connection breaks or the work is aborted. */
  readonly signal: AbortSignal;
}

/** The connection has closed, or the server has lost the batch, so the work must start again. */
export class SessionLostError extends Error {}

export function addressOf(url: string): string {
  const { protocol, host } = new URL(url);
  return `${protocol}//${host}`;
}

async function loadLibraries(): Promise<[typeof BullMQ, typeof Redis]> {
  try {
    return await Promise.all([import('bullmq'), import('ioredis').then((ioredis) => ioredis.Redis)]);
  } catch (cause) {
    if (errorCode(cause) !== 'ERR_MODULE_NOT_FOUND') throw cause;
    throw new QueueError('The queue needs two optional packages. Run `npm install bullmq ioredis`.', { cause });
  }
}

/** Settles as `work` does, or rejects as soon as `signal` aborts. */
export function unlessAborted<Result>(signal: AbortSignal, work: Promise<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

const isConnectionError = (error: unknown): boolean =>
  error instanceof SessionLostError ||
  (error instanceof Error && /Connection is closed|Command timed out|isn't writeable/.test(error.message)) ||
  /^E(CONN|PIPE|TIMEDOUT|HOST|NET|NOTFOUND|AI_AGAIN)/.test(errorCode(error) ?? '');

/** Runs `work` on a new connection, as often as the connection breaks under it. The first must succeed at once. */
export async function whileConnected<Result>(
  { url, reconnectSeconds }: QueueSettings,
  abort: AbortSignal | null,
  work: (connection: Connection) => Promise<Result>,
): Promise<Result> {
  const [bullmq, Client] = await loadLibraries();
  const address = addressOf(url);
  for (let brokenAt: number | null = null; ;) {
    abort?.throwIfAborted();
    const timeouts = { connectTimeout: CONNECT_MS, commandTimeout: COMMAND_MS };
    const redis = new Client(url, {
      lazyConnect: true,
      retryStrategy: () => null,
      maxRetriesPerRequest: null,
      ...timeouts,
    });
    const ended = new AbortController();
    const stop = (): void => ended.abort(abort?.reason);
    let cause: unknown = null;
    let wasReached: boolean = false;
    redis
      .on('error', (error) => (cause ??= error))
      .on('end', () => ended.abort(new SessionLostError('the connection closed')));
    abort?.addEventListener('abort', stop);
    try {
      await unlessAborted(ended.signal, redis.connect());
      wasReached = true;
      return await work({ bullmq, redis, signal: ended.signal });
    } catch (error) {
      abort?.throwIfAborted();
      const fault = (wasReached ? error : (cause ?? error)) as Error;
      if (wasReached && (fault instanceof VoxlearnError || !(isConnectionError(fault) || fault.name === 'ReplyError')))
        throw fault;
      const reason = errorCode(fault) ?? fault.message.replace(/\.$/, '');
      if (fault.name === 'ReplyError') throw new QueueError(`The server at ${address} refused: ${reason}.`);
      if (wasReached) {
        brokenAt = performance.now();
        warn(
          'VOXLEARN_QUEUE_INTERRUPTED',
          `The queue at ${address} was interrupted (${reason}). Unfinished tasks begin again once it is back.`,
        );
      } else if (brokenAt === null) {
        throw new QueueError(
          `Cannot reach a queue at ${address} (${reason}). Start Redis or Valkey there, or correct the address.`,
        );
      } else if (performance.now() - brokenAt > 1000 * reconnectSeconds) {
        throw new QueueError(
          `The queue at ${address} has been gone for ${reconnectSeconds} s (${reason}). Start it again. With memory set, finished tasks are cached.`,
        );
      }
    } finally {
      abort?.removeEventListener('abort', stop);
      redis.disconnect();
    }
    await setTimeout(RETRY_MS);
  }
}
