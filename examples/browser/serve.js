// Serves the page on localhost: `npm run demo:browser [-- PORT]`. It only hands out files, and accepts none.
import { createReadStream, existsSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { createServer } from 'node:http';
import { extname, join, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';

const PAGE = fileURLToPath(new URL('.', import.meta.url));
const PACKAGE = join(PAGE, '../..');
/** The browser build finds its fonts and templates by their place in the package. */
const FOLDERS = [
  ['/voxlearn/dist/', join(PACKAGE, 'dist', sep)],
  ['/voxlearn/data/', join(PACKAGE, 'data', sep)],
  ['/', PAGE],
];
const TYPES = {
  '.html': 'text/html; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.wasm': 'application/wasm',
};
const HEADERS = {
  // These two isolate the page, which lets its workers share memory.
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
  // The browser itself then refuses any request to another origin. The report's scripts and styles are inline.
  'Content-Security-Policy': "default-src 'self' blob: data: 'unsafe-inline' 'wasm-unsafe-eval'; form-action 'none'",
  'Cache-Control': 'no-cache',
};

/** The file that a URL names, or `null`. Parsing has removed every `..`, and escapes are left as they are. */
async function fileOf(url) {
  const { pathname } = new URL(url, 'http://localhost');
  const [prefix, folder] = FOLDERS.find(([start]) => pathname.startsWith(start));
  const path = join(folder, pathname.slice(prefix.length) || 'index.html');
  return path.startsWith(folder) && (await stat(path)).isFile() ? path : null;
}

async function respond(request, response) {
  if (request.method !== 'GET') return response.writeHead(405, { Allow: 'GET' }).end();
  const path = await fileOf(request.url).catch(() => null);
  if (path === null) return response.writeHead(404).end();
  response.writeHead(200, { ...HEADERS, 'Content-Type': TYPES[extname(path)] ?? 'application/octet-stream' });
  await pipeline(createReadStream(path), response).catch(() => response.destroy());
}

function fail(message) {
  console.error(message);
  process.exit(1);
}

const port = Number(process.argv[2] ?? 8080);
if (!(Number.isInteger(port) && port >= 0 && port < 2 ** 16))
  fail(`${process.argv[2]} is not a port. Give a number such as 8080.`);
if (!existsSync(join(PACKAGE, 'dist/browser/index.js'))) fail('The browser build is missing. Run npm run build.');

const server = createServer(respond);
server.on('error', ({ code }) =>
  fail(`Cannot listen on port ${port} (${code}). Give another: npm run demo:browser -- 8081`),
);
server.listen(port, '127.0.0.1', () => console.log(`Open http://localhost:${server.address().port}/`));
