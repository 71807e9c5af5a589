// A page in Chromium, served from the loopback, for the tests, the benchmarks and the check of the bundlers.
import { once } from 'node:events';
import { createReadStream, existsSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { extname, join, posix } from 'node:path';

export const CHROMIUM_PLACES = process.env.CHROMIUM
  ? [process.env.CHROMIUM]
  : ['/usr/bin/chromium', '/usr/bin/chromium-browser'];
export const CHROMIUM = CHROMIUM_PLACES.find((path) => existsSync(path));

const TYPES = { '.js': 'text/javascript', '.html': 'text/html', '.wasm': 'application/wasm' };
const ISOLATION = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' };
const BLANK_PAGE = '<!doctype html><link rel="icon" href="data:,"><title>voxlearn</title>';

export async function launchChromium() {
  if (CHROMIUM === undefined)
    throw new Error(`There is no ${CHROMIUM_PLACES.join(' or ')}. Install it, or set CHROMIUM.`);
  const { chromium } = await import('playwright-core');
  return chromium.launch({ executablePath: CHROMIUM });
}

/** Serves each folder under its prefix, and a blank page at the root. */
async function serve(folders, isolated) {
  const server = createServer((request, response) => {
    const path = posix.normalize(new URL(request.url, 'http://localhost').pathname);
    const prefix = Object.keys(folders).find((start) => path.startsWith(start));
    const file = prefix && join(folders[prefix], path.slice(prefix.length));
    const headers = isolated ? ISOLATION : {};
    if (path === '/') return response.writeHead(200, { ...headers, 'Content-Type': 'text/html' }).end(BLANK_PAGE);
    if (!file || !statSync(file, { throwIfNoEntry: false })?.isFile()) return response.writeHead(404, headers).end();
    response.writeHead(200, { ...headers, 'Content-Type': TYPES[extname(file)] ?? 'application/octet-stream' });
    createReadStream(file).pipe(response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server;
}

/**
 * Opens `path` on a new server of `folders`, such as `{ '/dist/': 'dist' }`. `faults` gathers the page's errors and its
 * requests to other origins, `requests` the paths that it asks for, and `workers` the workers that it starts.
 */
export async function openServed(browser, folders, { isolated, path = '/' }) {
  const server = await serve(folders, isolated);
  const origin = `http://127.0.0.1:${server.address().port}`;
  const page = await browser.newPage();
  const seen = { faults: [], requests: [], workers: [] };
  page.on('console', (message) => message.type() === 'error' && seen.faults.push(message.text()));
  page.on('pageerror', (error) => seen.faults.push(error.stack));
  page.on('worker', (worker) => seen.workers.push(worker));
  page.on('request', (request) => {
    const url = new URL(request.url());
    if (url.origin === origin) seen.requests.push(url.pathname);
    else if (url.protocol !== 'data:') seen.faults.push(`A request for ${url}`);
  });
  await page.goto(origin + path);
  async function close() {
    await page.close();
    server.close().closeAllConnections();
  }
  return { page, ...seen, close };
}
