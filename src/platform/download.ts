// The one place where the library uses the network to get data. Errors are the system's own.
import { get as httpGet, type Agent, type IncomingMessage } from 'node:http';
import { get as httpsGet } from 'node:https';
import { homedir } from 'node:os';
import { HttpProxyAgent } from 'http-proxy-agent';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { getProxyForUrl } from 'proxy-from-env';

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

function agentFor(url: URL, proxy: string | null, signal: AbortSignal): Agent | false {
  if (proxy === null) return false;
  return url.protocol === 'https:' ? new HttpsProxyAgent(proxy, { signal }) : new HttpProxyAgent(proxy, { signal });
}

/** One GET, which follows no redirection. Aborting `signal` closes its connection, so the caller does that when it is done. */
export async function httpRequest(url: URL, proxy: string | null, signal: AbortSignal): Promise<HttpResponse> {
  const get = url.protocol === 'https:' ? httpsGet : httpGet;
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const headers = { 'user-agent': 'voxlearn', 'accept-encoding': 'identity' };
    get(url, { agent: agentFor(url, proxy, signal), signal, headers }, resolve).on('error', reject);
  });
  return { status: response.statusCode ?? 0, location: response.headers.location ?? null, body: response };
}
