// What the build writes into the code, so that it needs no file beside it once an app has bundled it. The build replaces
// this module by its values (scripts/sources.js); as it stands, it serves the tests, which run the sources.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const manifest = createRequire(import.meta.url).resolve('voxlearn/package.json');
const read = (path: string): Buffer => readFileSync(join(dirname(manifest), path));

export const VERSION = (JSON.parse(read('package.json').toString()) as { version: string }).version;

/** A hash of the built code. */
export const CODE_HASH = read('dist/hash').toString();

/** The WebAssembly kernels, in base64. */
export const KERNELS = {
  float32: read('dist/kernels/float32.wasm').toString('base64'),
  float64: read('dist/kernels/float64.wasm').toString('base64'),
};
