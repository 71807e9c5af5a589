// The JavaScript of dist/, for Node, and of dist/browser/. Both need the kernels and the assets to be there.
import { createHash } from 'node:crypto';
import { chmodSync, copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import * as esbuild from 'esbuild';
import { rollup } from 'rollup';
import { carryContext } from './carry-context.js';
import { chunksByFolder } from './chunks.js';
import { isPackage, noticesOf, packages, sources } from './sources.js';

const require = createRequire(import.meta.url);
const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const ENTRIES = Object.values(exports).flatMap((target) => target.default?.match(/^\.\/dist\/(.*)\.js$/)[1] ?? []);

/** Names the build by all that its results depend on. The code holds the same name, and finds its own files by it. */
export function writeHash() {
  const files = ['src', 'dist/kernels'].flatMap((folder) =>
    readdirSync(folder, { recursive: true })
      .filter((name) => /\.(ts|wasm)$/.test(name))
      .map((name) => join(folder, name)),
  );
  const hash = files.sort().reduce((all, file) => all.update(readFileSync(file)), createHash('sha256'));
  writeFileSync('dist/hash', hash.digest('hex').slice(0, 12));
}

/** Node spends about half a millisecond on each module, and every thread imports its share again. */
async function writeChunks(dir, entries, options) {
  const build = await rollup({
    input: Object.fromEntries(entries.map((name) => [name, resolve(`src/${name}.ts`)])),
    onwarn(warning, warn) {
      // The cycles are the packages' own. The import rules see to ours.
      if (warning.code !== 'CIRCULAR_DEPENDENCY') warn(warning);
    },
    ...options,
  });
  rmSync(`${dir}/chunks`, { recursive: true, force: true });
  await build.write({
    dir,
    // Two folders deep, like the sources, whose relative paths to the package's folder then still hold.
    chunkFileNames: 'chunks/[name].js',
    sanitizeFileName: (name) => name.replace(/[\0@]/g, ''),
    manualChunks: chunksByFolder(resolve('src')),
    minifyInternalExports: false,
    hoistTransitiveImports: false,
  });
}

/** All that a thread can run as one script, in which each module still runs only when a task first needs it. */
async function workerScript(entry, options) {
  const { outputFiles } = await esbuild.build({
    entryPoints: [entry],
    bundle: true,
    minifyWhitespace: true,
    minifySyntax: true,
    legalComments: 'none',
    logLevel: 'error',
    write: false,
    ...options,
  });
  return outputFiles[0].text;
}

/** Every import of the library would load these, and Node takes longer to find and parse them than to read what is used. */
const COPIED_FOR_NODE = ['valibot', 'seedrandom', 'fastest-levenshtein'];

/**
 * Node scans all of a CommonJS package for its exports before an ES module may import it, which for ml-matrix is a fifth
 * of the library's import time. Through this file it scans a few lines, and the classes are still those that a user imports.
 */
function writeMatrixShim() {
  const names = Object.keys(require('ml-matrix')).filter((name) => name !== 'default');
  const lines = names.map((name) => `exports.${name} = library.${name};`);
  writeFileSync('dist/chunks/ml-matrix.cjs', ["const library = require('ml-matrix');", ...lines, ''].join('\n'));
}

const throughMatrixShim = {
  name: 'through-matrix-shim',
  renderChunk: (code, { fileName }) =>
    fileName.startsWith('chunks/') ? code.replace("from 'ml-matrix';", "from './ml-matrix.cjs';") : null,
};

export async function bundleForNode(options = {}) {
  await writeChunks('dist', [...ENTRIES, 'worker', 'bin'], {
    plugins: [sources({ isBrowser: false }), packages(new Set()), throughMatrixShim],
    external: (id) => isPackage(id) && !COPIED_FOR_NODE.includes(id),
    treeshake: { moduleSideEffects: 'no-external' },
    ...options,
  });
  writeMatrixShim();
  chmodSync('dist/bin.js', 0o755);
  const code = await workerScript('dist/worker.js', { platform: 'node', format: 'cjs' });
  writeFileSync('dist/chunks/worker-code.js', `export const WORKER_CODE = ${JSON.stringify(code)};\n`);
}

export async function bundleForBrowser(options = {}) {
  const folders = new Set();
  const plugins = [sources({ isBrowser: true }), packages(folders), carryContext];
  await writeChunks('dist/browser', [...ENTRIES, 'worker'], { plugins, ...options });
  const noNestedWorkers = {
    name: 'no-nested-workers',
    setup: (build) => build.onLoad({ filter: /web-worker\.browser\.js$/ }, () => ({ contents: 'export {};' })),
  };
  // One file, since by default Vite cannot split a worker's code.
  const code = await workerScript('dist/browser/worker.js', { format: 'esm', plugins: [noNestedWorkers] });
  rmSync('dist/browser/worker.js');
  writeFileSync('dist/browser/chunks/worker.js', code);
  mkdirSync('dist/browser/assets', { recursive: true });
  const renderer = require.resolve('@resvg/resvg-wasm/index_bg.wasm');
  copyFileSync(renderer, 'dist/browser/assets/resvg.wasm');
  // These include every package that the build for Node has a copy of.
  writeFileSync('dist/NOTICES', noticesOf(folders));
}
