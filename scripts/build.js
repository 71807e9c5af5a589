// Builds dist/: the TypeScript, and the AssemblyScript kernels once for each precision.
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { createRequire } from 'node:module';

const ASSEMBLY = 'src/linalg/assembly';

function run(program, ...args) {
  execFileSync(process.execPath, [createRequire(import.meta.url).resolve(program), ...args], { stdio: 'inherit' });
}

rmSync('dist', { recursive: true, force: true });
for (const precision of ['float32', 'float64']) {
  run(
    'assemblyscript/bin/asc.js',
    `${ASSEMBLY}/index.ts`,
    ...['--lib', `${ASSEMBLY}/${precision}`, '--outFile', `dist/kernels/${precision}.wasm`],
    ...['-O3', '--noAssert', '--runtime', 'stub', '--enable', 'simd,threads'],
    ...['--importMemory', '--sharedMemory', '--initialMemory', '1', '--maximumMemory', '65536'],
  );
}
run('typescript/bin/tsc');
