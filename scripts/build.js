// Builds dist/: the AssemblyScript kernels once for each precision, the TypeScript as a few bundles, and its declarations.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isAbsolute, join, resolve } from 'node:path';
import { rollup } from 'rollup';
import { buildAssets } from './assets.js';
import { chunksByFolder } from './chunks.js';
import { addHoverText } from './hover-text.js';

const ASSEMBLY = 'src/linalg/assembly';

function run(program, ...args) {
  execFileSync(process.execPath, [createRequire(import.meta.url).resolve(program), ...args], { stdio: 'inherit' });
}

/** Node spends about half a millisecond on each module, and every thread imports its share again. */
async function bundle(modules) {
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
  const names = Object.values(exports).flatMap((target) => target.default?.match(/^\.\/dist\/(.*)\.js$/)[1] ?? []);
  const build = await rollup({
    input: Object.fromEntries([...names, 'worker', 'bin'].map((name) => [name, join(modules, `${name}.js`)])),
    external: (id) => !id.startsWith('.') && !isAbsolute(id),
  });
  // Two folders deep, like the sources, whose relative paths to the kernels and the data then still hold.
  await build.write({
    dir: 'dist',
    chunkFileNames: 'chunks/[name].js',
    manualChunks: chunksByFolder(modules),
    minifyInternalExports: false,
    hoistTransitiveImports: false,
  });
}

// The compiler lets one of two exports with the same name win without a word.
const kernels = readFileSync(`${ASSEMBLY}/index.ts`, 'utf8')
  .match(/(?<=export \{)[^}]*/g)
  .join()
  .match(/\w+/g);
const duplicate = kernels.find((name, index) => kernels.indexOf(name) < index);
if (duplicate !== undefined) throw new Error(`Two kernels are named ${duplicate}.`);

rmSync('dist', { recursive: true, force: true });
for (const precision of ['float32', 'float64']) {
  run(
    'assemblyscript/bin/asc.js',
    `${ASSEMBLY}/index.ts`,
    ...['--lib', `${ASSEMBLY}/${precision}`, '--outFile', `dist/kernels/${precision}.wasm`],
    ...['-O3', '--noAssert', '--runtime', 'stub', '--enable', 'simd,threads'],
    ...['--importMemory', '--sharedMemory', '--initialMemory', '1', '--maximumMemory', '65536'],
    // That warning is about vectors passed to JavaScript. Ours only pass between the kernels' own files.
    ...['--disableWarning', '112'],
  );
}
// Within the package, so that the modules can be run and find its dependencies.
const modules = resolve(mkdtempSync('dist/modules-'));
try {
  run('typescript/bin/tsc', '--outDir', modules, '--declarationDir', 'dist');
  await bundle(modules);
  await addHoverText(modules, 'dist');
  await buildAssets();
} finally {
  rmSync(modules, { recursive: true });
}
chmodSync('dist/bin.js', 0o755);
const code = readdirSync('dist', { recursive: true }).filter((name) => /^(chunks|kernels)./.test(name));
const hash = code.sort().reduce((all, name) => all.update(readFileSync(join('dist', name))), createHash('sha256'));
writeFileSync('dist/hash', hash.digest('hex').slice(0, 12));
