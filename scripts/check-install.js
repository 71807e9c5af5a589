// Installs the package outside the checkout, from `npm pack` and from a git URL, and uses it as a user would.
// The archive takes dist/ as it is, so build first.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkBundlers } from './check-bundlers.js';

const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const subpaths = Object.keys(exports).filter((path) => !path.endsWith('.json'));

const PROGRAM = `
${subpaths.map((path) => `import 'voxlearn${path.slice(1)}';`).join('\n')}
import { Decoder, load, plotStatMap, simulateStudy, SurfaceMasker, threadExecutor, type Matrix, type NiftiImage, type SurfaceImage } from 'voxlearn';

const { mask, subjects: [first, second] } = await simulateStudy({ voxelSize: 12, effectSize: 2 });
const decoder = new Decoder({ mask, executor: threadExecutor() });
await (await decoder.fit(first.bold, first.labels, { groups: first.runs })).save('model.vxl');
const loaded = await load<Decoder>('model.vxl');
const weights: Matrix = loaded.coef_;
const score: number = await loaded.score(second.bold, second.labels);
if (!(score > 0.9 && weights.rows === 1)) throw new Error('The installed decoder scores ' + score);

// A path as the mask gives volumes.
export const map = (): NiftiImage => new Decoder({ mask: 'mask.nii' }).coefImg_.face;
export const fetched = (mask: Response): NiftiImage => new Decoder({ mask }).coefImg_.face;
export const onSurface = (): SurfaceImage => new Decoder({ mask: new SurfaceMasker() }).coefImg_.face;
const png: Uint8Array = await (await plotStatMap(loaded.maps_[String(loaded.classes_[0])].weights)).toPng({ dpi: 30 });
const page: string = (await loaded.generateReport()).getStandalone();
if (png.length === 0 || !page.includes('<svg')) throw new Error('The installed package draws nothing');

// @ts-expect-error The types must catch a misspelt option.
export const misspelt = () => new Decoder({ smoothingFwmh: 4 });
`;

const run = (cwd, program, ...args) =>
  execFileSync(program, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });

function check(folder, source) {
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, type: 'module' }));
  writeFileSync(join(folder, 'use.ts'), PROGRAM);
  cpSync('test/package', folder, { recursive: true });
  run(folder, 'npm', 'install', source);
  const tsc = [
    resolve('node_modules/typescript/bin/tsc'),
    '--strict',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    'use.ts',
    'use-estimator.ts',
  ];
  execFileSync(process.execPath, tsc, { cwd: folder, stdio: 'inherit' });
  run(folder, process.execPath, 'use.js');
  run(folder, process.execPath, 'use-estimator.js');
  run(folder, 'node_modules/.bin/voxlearn', 'demo');
  if (!existsSync(join(folder, 'demo-output/report.html'))) throw new Error('The installed command wrote no report.');
}

const scratch = mkdtempSync(join(tmpdir(), 'voxlearn-install-'));
try {
  const archive = run('.', 'npm', 'pack', '--silent', '--ignore-scripts', '--pack-destination', scratch)
    .trim()
    .split('\n')
    .at(-1);
  check(join(scratch, 'from-pack'), join(scratch, archive));
  await checkBundlers(join(scratch, 'from-pack'));
  check(join(scratch, 'from-git'), `git+${pathToFileURL(resolve('.')).href}`);
  console.log(
    'The package installs, type-checks and runs from npm pack and from git, and in apps that esbuild, webpack and Vite bundle.',
  );
} finally {
  rmSync(scratch, { recursive: true });
}
