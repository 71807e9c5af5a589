// The client's automatic reconnection is off. When a connection breaks, the work on it is dropped, and restarted on a new one.
import { setTimeout } from 'node:timers/promises';
import type * as BullMQ from 'bullmq';
import type { Redis } from 'ioredis';
import { errorCode, QueueError, VoxlearnError } from '../core/errors.js';
import { warn } from '../core/warnings.js';
import { importModule } from '../platform/threads.js';
import { addressOf, parseAddress, tlsOptionsOf } from './address.js';
import { WORKERS_KEY, type QueueSettings } from './protocol.js';

const RETRY_MS = 500;
const CONNECT_MS = 5000;
/** A server that is silent for this long is taken for gone. */
const COMMAND_MS = 30_000;
/** Earlier versions of Redis wait only for whole seconds. */
const MIN_VERSION = 6;

export interface Connection {
  readonly bullmq: typeof BullMQ;
  readonly redis: Redis;
  /** Aborts when the connection breaks or the work is aborted. */
  readonly signal: AbortSignal;
}

/** The connection has closed, or the server has lost the batch, so the work must start again. */
export class SessionLostError extends Error {}

async function loadLibraries(): Promise<[typeof BullMQ, typeof Redis]> {
  try {
    const [bullmq, ioredis] = await Promise.all(['bullmq', 'ioredis'].map(importModule));
    return [bullmq as typeof BullMQ, (ioredis as { Redis: typeof Redis }).Redis];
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
  /^E(CONN|PIPE|TIMEDOUT|HOST|NET|NOTFOUND|AI_AGAIN|RR_SSL)/.test(errorCode(error) ?? '');

/** The server's word for a user who lacks a right. Within a script, such an error has no code of its own. */
export const DENIAL = /NOPERM|user executing the script|ACL failure/;

/** For an error's code and message, what to do about it. The first that matches is taken. */
const ADVICE: readonly (readonly [RegExp, string])[] = [
  [/WRONGPASS|NOAUTH/, 'Give the user and the password as in redis://USER:PASSWORD@HOST:PORT.'],
  [DENIAL, 'Ask its administrator for the rights ~voxlearn:* ~bull:voxlearn:* +@all -@dangerous.'],
  [/DB index|SELECT is not allowed/, 'Give a database that it has, or none.'],
  [/OOM /, 'It is out of memory. Raise its maxmemory, or use another.'],
  [/ALTNAME/, 'Its certificate is for another name. Use that name in the address.'],
  [/ALERT/, 'It takes only clients with a certificate that its authority has signed. Set tlsCert and tlsKey to one.'],
  [/CERT_HAS_EXPIRED|CERT_NOT_YET_VALID/, "Its certificate is out of date, or this machine's clock is wrong."],
  [
    /SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)|CERT_SIGNATURE/,
    'Set tlsCa to the certificate of the authority that signed its own.',
  ],
];

const adviceOn = (error: Error): string | undefined =>
  ADVICE.find(([pattern]) => pattern.test(`${errorCode(error) ?? ''} ${error.message}`))?.[1];

/** What to do when a first connection fails without a word from the server. */
function adviceOnSilence(error: Error, isTls: boolean): string {
  if (!/ECONNRESET|EPIPE|ETIMEDOUT|SSL|closed/.test(`${errorCode(error) ?? ''} ${error.message}`))
    return 'Start Redis or Valkey there, or correct the address.';
  return isTls
    ? 'Check the address. If the server has no TLS, write redis://; if it wants a client certificate, set tlsCert and tlsKey.'
    : 'Check the address. If the server uses TLS, write rediss://.';
}

/** Waits until the server takes commands on the right database, and refuses one that is too old. */
async function prepare(redis: Redis, database: number, address: string): Promise<void> {
  // ioredis goes on with database 0 if the one that it selected does not exist.
  if (database !== 0) await redis.select(database);
  const isLoading = (error: unknown): boolean => {
    if ((error as Error).message.startsWith('LOADING')) return true;
    throw error;
  };
  while (await redis.exists(WORKERS_KEY).then(() => false, isLoading)) await setTimeout(RETRY_MS);
  // INFO is among the commands that a lab may deny.
  const info = await redis.info('server').catch(() => '');
  const version = /^redis_version:(\S+)/m.exec(info)?.[1] ?? '';
  if (parseInt(version) < MIN_VERSION)
    throw new QueueError(`The server at ${address} is Redis ${version}. The queue needs ${MIN_VERSION}.0 or later.`);
}

/** Runs `work` on a new connection, as often as the connection breaks under it. The first must succeed at once. */
export async function whileConnected<Result>(
  settings: QueueSettings,
  abort: AbortSignal | null,
  work: (connection: Connection) => Promise<Result>,
): Promise<Result> {
  const { reconnectSeconds } = settings;
  const [bullmq, Client] = await loadLibraries();
  const server = parseAddress(settings.url);
  const tls = await tlsOptionsOf(server, settings);
  const address = addressOf(settings.url);
  const logins = [...server.logins];
  for (let brokenAt: number | null = null; ;) {
    abort?.throwIfAborted();
    const redis = new Client(server.url.href, {
      ...logins[0],
      db: server.database,
      tls,
      lazyConnect: true,
      enableReadyCheck: false,
      retryStrategy: () => null,
      maxRetriesPerRequest: null,
      connectTimeout: CONNECT_MS,
      commandTimeout: COMMAND_MS,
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
      await unlessAborted(ended.signal, prepare(redis, server.database, address));
      wasReached = true;
      return await work({ bullmq, redis, signal: ended.signal });
    } catch (error) {
      abort?.throwIfAborted();
      const fault = (wasReached ? error : (cause ?? error)) as Error;
      const isRefusal = fault.name === 'ReplyError';
      if (fault instanceof VoxlearnError || (wasReached && !isRefusal && !isConnectionError(fault))) throw fault;
      const reason = errorCode(fault) ?? fault.message.replace(/\.$/, '');
      if (reason.startsWith('WRONGPASS') && logins.length > 1) {
        logins.shift();
        continue;
      }
      if (isRefusal)
        throw new QueueError(`The server at ${address} refused: ${reason}. ${adviceOn(fault) ?? ''}`.trim());
      if (wasReached) {
        brokenAt = performance.now();
        warn(
          'VOXLEARN_QUEUE_INTERRUPTED',
          `The queue at ${address} was interrupted (${reason}). Unfinished tasks begin again once it is back.`,
        );
      } else if (brokenAt === null) {
        const advice = adviceOn(fault) ?? adviceOnSilence(fault, tls !== undefined);
        throw new QueueError(`Cannot reach a queue at ${address} (${reason}). ${advice}`);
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
