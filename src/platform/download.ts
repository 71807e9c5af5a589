// The one place where the library uses the network to get data. Errors are the system's own.
import { get as httpGet, type Agent, type IncomingMessage } from 'node:http';
import { get as httpsGet } from 'node:https';
import { homedir } from 'node:os';
import { getProxyForUrl } from 'proxy-from-env';
import { importModule } from './threads.js';

export interface HttpResponse {
  readonly status: number;
  /** Where a redirection leads. */
  readonly location: string | null;
  readonly body: AsyncIterable<Uint8Array>;
}

export const homeFolder = (): string => homedir();

/** The proxy that `HTTPS_PROXY`, `HTTP_PROXY`, `ALL_PROXY` and `NO_PROXY` give for an address, if any. */
export function proxyFor(url: URL): string | null {
  // Those variables often leave the scheme out, which means plain HTTP whatever the address has.
  const proxy = getProxyForUrl(url.href);
  const isBare = !Object.entries(process.env).some(([name, value]) => /proxy$/i.test(name) && value === proxy);
  return proxy === '' ? null : isBare ? proxy.replace(/^https:/, 'http:') : proxy;
}

/** The agents are kept from bundlers, since their dependencies' calls of `require` would fail in an ES module. */
async function agentFor(url: URL, proxy: string | null, signal: AbortSignal): Promise<Agent | false> {
  if (proxy === null) return false;
  if (url.protocol === 'https:') {
    const { HttpsProxyAgent } = (await importModule('https-proxy-agent')) as typeof import('https-proxy-agent');
    return new HttpsProxyAgent(proxy, { signal });
  }
  const { HttpProxyAgent } = (await importModule('http-proxy-agent')) as typeof import('http-proxy-agent');
  return new HttpProxyAgent(proxy, { signal });
}

/** One GET, which follows no redirection. Aborting `signal` closes its connection, so the caller does that when it is done. */
export async function httpRequest(url: URL, proxy: string | null, signal: AbortSignal): Promise<HttpResponse> {
  const get = url.protocol === 'https:' ? httpsGet : httpGet;
  const agent = await agentFor(url, proxy, signal);
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const headers = { 'user-agent': 'voxlearn', 'accept-encoding': 'identity' };
    get(url, { agent, signal, headers }, resolve).on('error', reject);
  });
  return { status: response.statusCode ?? 0, location: response.headers.location ?? null, body: response };
}
