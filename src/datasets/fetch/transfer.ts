// Gets the bytes of one file over HTTP, and trusts them only if they have the hash that is expected.
import { concatBytes, fromUtf8 } from '../../core/bytes.js';
import { errorCode } from '../../core/errors.js';
import type { Monitor } from '../../core/monitor.js';
import { httpRequest, proxyFor } from '../../platform/download.js';
import { sha256 } from '../../platform/hash.js';
import type { RemoteFile } from './manifest.js';
import { isWebAddress } from './options.js';

const MAX_REDIRECTIONS = 5;
const FIRST_PAUSE_MS = 250;
const MAX_PAUSE_MS = 8000;

export interface TransferRules {
  readonly proxy: string | null;
  readonly retries: number;
  /** In seconds. */
  readonly timeout: number;
}

/** Why an attempt gave no file. */
export interface Failure {
  readonly reason: string;
  /** Whether another attempt would end the same way. */
  readonly isFinal: boolean;
}

/** An address without the password or the token that it may hold. */
export function withoutSecrets(address: string): string {
  if (!URL.canParse(address)) return 'an address that is no URL';
  const { protocol, host, pathname } = new URL(address);
  return `${protocol}//${host}${pathname === '/' ? '' : pathname}`;
}

/** What is wrong with some bytes, if they are not the file. */
export function faultOf(content: Uint8Array, file: RemoteFile): string | null {
  const hash = sha256().update(content).digest('hex');
  if (hash === file.sha256) return null;
  if (/^\s*<(!doctype html|html|head|body|meta|script|!--)/i.test(fromUtf8(content.subarray(0, 512))))
    return 'it is an HTML page, such as a login or an error page, in place of the file';
  if (content.length > file.bytes)
    return `it has the wrong hash, and more than the ${file.bytes} bytes that are expected`;
  const size = content.length < file.bytes ? `, and only ${content.length} of ${file.bytes} bytes` : '';
  return `it has the wrong hash${size}: its SHA-256 is ${hash}, not ${file.sha256}`;
}

type Listener = (received: number) => Promise<void>;

async function attempt(
  address: string,
  file: RemoteFile,
  rules: TransferRules,
  monitor: Monitor,
  onBytes: Listener,
): Promise<Uint8Array | Failure> {
  const connection = new AbortController();
  const close = (): void => connection.abort();
  let timer: ReturnType<typeof setTimeout> | undefined;
  let route = '';

  /** Waits for the network, for no longer than the timeout. Its errors become failures, unlike those of the caller's listener. */
  async function fromNetwork<Value>(step: () => Promise<Value>): Promise<{ value: Value } | Failure> {
    timer = setTimeout(close, 1000 * rules.timeout);
    try {
      return { value: await step() };
    } catch (error) {
      monitor.signal?.throwIfAborted();
      const cause = connection.signal.aborted
        ? `no answer for ${rules.timeout} s`
        : (errorCode(error) ?? 'no connection');
      return { reason: `the connection${route} failed (${cause})`, isFinal: false };
    } finally {
      clearTimeout(timer);
    }
  }

  async function follow(url: URL, redirections: number): Promise<Uint8Array | Failure> {
    const proxy = rules.proxy ?? proxyFor(url);
    route = proxy === null ? '' : ` through the proxy ${withoutSecrets(proxy)}`;
    if (proxy !== null && !isWebAddress(proxy)) return { reason: `the route${route} is not HTTP`, isFinal: true };
    const answer = await fromNetwork(() => httpRequest(url, proxy, connection.signal));
    if ('reason' in answer) return answer;
    const { status, location, body } = answer.value;
    if (status >= 300 && status < 400 && location !== null) {
      const next = URL.canParse(location, url.href) ? new URL(location, url) : null;
      if (next !== null && isWebAddress(next.href) && redirections < MAX_REDIRECTIONS)
        return follow(next, redirections + 1);
      return { reason: 'its redirections lead to no file', isFinal: true };
    }
    if (status !== 200)
      return { reason: `the answer${route} was HTTP ${status}`, isFinal: status < 500 && ![408, 429].includes(status) };
    const chunks: Uint8Array[] = [];
    const stream = body[Symbol.asyncIterator]();
    // What is longer than the file cannot be it, however long it goes on.
    for (let received = 0; received <= file.bytes;) {
      const next = await fromNetwork(() => stream.next());
      if ('reason' in next) return next;
      if (next.value.done) break;
      chunks.push(next.value.value);
      received += next.value.value.length;
      await onBytes(Math.min(received, file.bytes));
    }
    const content = concatBytes(chunks);
    const fault = faultOf(content, file);
    return fault === null ? content : { reason: fault, isFinal: false };
  }

  monitor.signal?.throwIfAborted();
  monitor.signal?.addEventListener('abort', close);
  try {
    return await follow(new URL(address), 0);
  } finally {
    monitor.signal?.removeEventListener('abort', close);
    close();
  }
}

/** Ends early if the signal is aborted. */
function pause(milliseconds: number, signal: AbortSignal | null): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', end);
      resolve();
    };
    const timer = setTimeout(end, milliseconds);
    signal?.addEventListener('abort', end);
  });
}

/** The checked content of a file, or why the last attempt failed. The pause between attempts doubles. */
export async function transfer(
  address: string,
  file: RemoteFile,
  rules: TransferRules,
  monitor: Monitor,
  onBytes: Listener,
): Promise<Uint8Array | Failure> {
  for (let failures = 0; ; failures++) {
    const outcome = await attempt(address, file, rules, monitor, onBytes);
    if (!('reason' in outcome) || outcome.isFinal || failures === rules.retries) return outcome;
    await pause(Math.min(MAX_PAUSE_MS, FIRST_PAUSE_MS * 2 ** failures), monitor.signal);
  }
}
