// The time and the peak memory of a decoder on a simulated cohort, beside those for a tenth of the data, in which both the
// subjects and the voxels are √10 times fewer. The cohort is written to a temporary folder, one file for each subject.
//   node bench/biobank.js [--subjects 20000] [--voxels 100000] [--estimator svc] [--screening 20] [--tenth-only]
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import seedrandom from 'seedrandom';
import { Decoder, DecoderRegressor, NiftiImage, saveImg } from 'voxlearn';

const BRAIN_MM3 = 1_880_000;
const SIDE = 10;
const REGIONS = 50;
const HELD_OUT = 200;

const text = (value) => ({ type: 'string', default: value });
const { values: options } = parseArgs({
  options: {
    subjects: text('20000'),
    voxels: text('100000'),
    estimator: text('svc'),
    screening: text('20'),
    'tenth-only': { type: 'boolean' },
    // The folder of a cohort, for the process in which it is decoded.
    measure: { type: 'string' },
  },
});

/** Noise that neighbours share, and so do regions and the whole brain. A twentieth of the voxels change with age. */
async function simulate(folder, subjects, voxels) {
  const uniform = seedrandom.xor128('1');
  const normal = () => Math.sqrt(-2 * Math.log(1 - uniform())) * Math.cos(2 * Math.PI * uniform());
  const normals = Float32Array.from({ length: 2 ** 16 }, normal);
  // The mask has the volume of a brain, so that screening keeps the share that it is asked for.
  const size = Math.cbrt(BRAIN_MM3 / voxels);
  const affine = [0, 1, 2, 3].map((row) => [0, 1, 2, 3].map((column) => (row !== column ? 0 : row < 3 ? size : 1)));
  const shape = [SIDE, SIDE, voxels / SIDE ** 2];
  const data = new Float32Array(voxels).fill(1);
  await saveImg(new NiftiImage({ shape, affine, data }), join(folder, 'mask.nii'));
  // Every subject's file has the mask's header, and writing it directly saves most of the time of a simulation.
  const header = readFileSync(join(folder, 'mask.nii')).subarray(0, -data.byteLength);
  const effects = data.map(() => (uniform() < 0.05 ? (3 * normal()) / Math.sqrt(0.05 * voxels) : 0));
  const ages = Array.from({ length: subjects + HELD_OUT }, normal);
  for (const [subject, age] of ages.entries()) {
    const global = 0.3 * normal();
    const regional = Array.from({ length: REGIONS }, () => global + 0.3 * normal());
    for (let voxel = 0, noise = 0; voxel < voxels; voxel++) {
      noise = 0.5 * noise + 0.866 * normals[uniform.int32() & 0xffff];
      data[voxel] = 100 + 10 * (noise + regional[Math.floor((voxel * REGIONS) / voxels)] + age * effects[voxel]);
    }
    writeFileSync(join(folder, `${subject}.nii`), Buffer.concat([header, new Uint8Array(data.buffer)]));
  }
  writeFileSync(join(folder, 'ages.json'), JSON.stringify(ages.map((age) => 60 + 8 * age)));
}

async function decode(folder) {
  const { estimator, screening } = options;
  const ages = JSON.parse(readFileSync(join(folder, 'ages.json'), 'utf8'));
  const files = ages.map((_, subject) => join(folder, `${subject}.nii`));
  const isRegression = /^(svr|ridge|lasso)(_regressor)?$/.test(estimator);
  const y = isRegression ? ages : ages.map((age) => (age > 60 ? 'older' : 'younger'));
  const decoder = new (isRegression ? DecoderRegressor : Decoder)({
    estimator,
    mask: join(folder, 'mask.nii'),
    screeningPercentile: Number(screening),
    scoring: isRegression ? 'r2' : 'accuracy',
    verbose: true,
  });
  const start = performance.now();
  await decoder.fit(files.slice(HELD_OUT), y.slice(HELD_OUT));
  const seconds = (performance.now() - start) / 1000;
  const bytes = process.resourceUsage().maxRSS * 1024;
  return { seconds, bytes, score: await decoder.score(files.slice(0, HELD_OUT), y.slice(0, HELD_OUT)) };
}

async function rowFor(share) {
  const subjects = Math.round(Number(options.subjects) * Math.sqrt(share));
  const voxels = SIDE ** 2 * Math.round((Number(options.voxels) * Math.sqrt(share)) / SIDE ** 2);
  const folder = mkdtempSync(join(tmpdir(), 'voxlearn-biobank-'));
  try {
    await simulate(folder, subjects, voxels);
    const args = [fileURLToPath(import.meta.url), ...process.argv.slice(2), '--measure', folder];
    const { status, stdout } = spawnSync(process.execPath, args, {
      encoding: 'utf8',
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    if (status !== 0) throw new Error(`The decoder failed on ${subjects} × ${voxels}.`);
    const { seconds, bytes, score } = JSON.parse(stdout);
    const dataBytes = 4 * subjects * voxels;
    const mebibytes = [dataBytes, bytes].map((amount) => Math.round(amount / 2 ** 20));
    return [
      `${subjects} × ${voxels}`,
      seconds.toFixed(1),
      ...mebibytes,
      (bytes / dataBytes).toFixed(2),
      score.toFixed(3),
    ];
  } finally {
    rmSync(folder, { recursive: true });
  }
}

if (options.measure) {
  console.log(JSON.stringify(await decode(options.measure)));
} else {
  const print = (cells) => console.log(`| ${cells.join(' | ')} |`);
  console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}`);
  console.log(`${options.estimator}, 10 folds, screeningPercentile ${options.screening}\n`);
  const headings = ['subjects × voxels', 'seconds', 'data, MiB', 'peak, MiB', 'peak / data', 'held-out score'];
  print(headings);
  print(headings.map(() => '---'));
  for (const share of options['tenth-only'] ? [0.1] : [0.1, 1]) print(await rowFor(share));
}
