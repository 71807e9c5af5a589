// Times each job in a process of its own, beside nilearn when a Python that has it is found.
//   npm run bench -- [--small] [--repeat N] [--blas LIBRARY] [--peak] [JOB…]
// PYTHON names the interpreter; the default is python3. --blas times each job a second time on that library, and --peak
// adds each job's share of the kernels' peak rate.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { JOBS } from './jobs.js';

const PYTHON = process.env.PYTHON ?? 'python3';
const script = (name) => fileURLToPath(new URL(name, import.meta.url));

const { values, positionals } = parseArgs({
  options: {
    small: { type: 'boolean' },
    repeat: { type: 'string', default: '1' },
    blas: { type: 'string' },
    peak: { type: 'boolean' },
  },
  allowPositionals: true,
});
const unknown = positionals.find((name) => !Object.hasOwn(JOBS, name));
if (unknown !== undefined) throw new Error(`There is no job ${unknown}. The jobs are ${Object.keys(JOBS).join(', ')}.`);
const size = values.small ? 'small' : 'full';
const repeat = Number(values.repeat);
const peerVersion = spawnSync(PYTHON, ['-c', 'import nilearn; print(nilearn.__version__)'], {
  encoding: 'utf8',
}).stdout?.trim();
const folder = mkdtempSync(join(tmpdir(), 'voxlearn-bench-'));

function call([program, ...args], variables = {}) {
  // The first two would hold NumPy to a slower kernel, and so flatter us.
  const unset = { OPENBLAS_CORETYPE: undefined, OPENBLAS_L2_SIZE: undefined, VOXLEARN_BLAS: undefined };
  const env = { ...process.env, ...unset, ...variables };
  const { status, stdout } = spawnSync(program, args, { env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
  if (status !== 0) throw new Error(`${args.join(' ')} failed`);
  return stdout;
}

/** The run of median time. */
function measure(command, variables) {
  const runs = Array.from({ length: repeat }, () => JSON.parse(call(command, variables)));
  return runs.sort((a, b) => a.seconds - b.seconds)[Math.floor(repeat / 2)];
}

const ourCommand = (name) => [process.execPath, script('measure.js'), name, folder, size];

/** The kernels' operations a second on one core, in float32 and in float64. */
function peakRates(variables) {
  return ['gram_float32', 'gram_float64'].map((name) => {
    const runs = [0, 1, 2].map(() => JSON.parse(call(ourCommand(name), variables)).seconds);
    return JOBS[name].operations / Math.min(...runs);
  });
}

/** What a job's products and factorisations come to, in float32 and in float64, from a run that is not timed. */
function countOperations(name) {
  const counts = mkdtempSync(join(folder, 'operations-'));
  call(ourCommand(name), { OPERATIONS_FOLDER: counts, NODE_OPTIONS: `--require "${script('count-operations.cjs')}"` });
  const threads = readdirSync(counts).map(
    (file) => new Float64Array(new Uint8Array(readFileSync(join(counts, file))).buffer),
  );
  return [0, 1].map((precision) => threads.reduce((total, own) => total + (own[precision] ?? 0), 0));
}

function shareOfPeak([single, double], rates, { seconds }) {
  return `${Math.round((100 * (single / rates[0] + double / rates[1])) / seconds / availableParallelism())}%`;
}

function noteOf(ours, peer) {
  if (!peer) return ours.note;
  if (ours.explained)
    return `explains ${ours.explained.toFixed(3)} of the variance, and nilearn ${peer.explained.toFixed(3)}`;
  if (peer.sample.length === 0) return ours.note;
  const gap = Math.hypot(...peer.sample.map((value, index) => value - ours.sample[index])) / Math.hypot(...peer.sample);
  return `differs from nilearn's result by ${gap.toExponential(0)}`;
}

function rowOf(name, rates) {
  const { inputs, hasPeer } = JOBS[name];
  if (inputs) call([process.execPath, script('inputs.js'), inputs, size, folder]);
  const ours = measure(ourCommand(name));
  const onBlas = values.blas && measure(ourCommand(name), { VOXLEARN_BLAS: values.blas });
  const peer = hasPeer && peerVersion && measure([PYTHON, script('peer.py'), name, folder, size]);
  const operations = rates && countOperations(name);
  const mebibytes = ({ bytes }) => Math.round(bytes / 2 ** 20);
  const speedOf = ({ seconds }) => peer && `${(peer.seconds / seconds).toFixed(1)}×`;
  return {
    job: name,
    seconds: ours.seconds.toFixed(2),
    MiB: mebibytes(ours),
    'nilearn s': peer && peer.seconds.toFixed(2),
    'nilearn MiB': peer && mebibytes(peer),
    speed: speedOf(ours),
    memory: peer && (ours.bytes / peer.bytes).toFixed(2),
    ...(rates && { 'of peak': shareOfPeak(operations, rates.ours, ours) }),
    ...(onBlas && { 'BLAS s': onBlas.seconds.toFixed(2), 'BLAS speed': speedOf(onBlas) }),
    ...(onBlas && rates && { 'of BLAS peak': shareOfPeak(operations, rates.onBlas, onBlas) }),
    note: noteOf(ours, peer),
  };
}

function printTable(rows) {
  const all = [Object.keys(rows[0]), ...rows.map((row) => Object.values(row).map((cell) => String(cell || '')))];
  const widths = all[0].map((_, column) => Math.max(...all.map((row) => row[column].length)));
  const lines = all.map((row) => row.map((cell, column) => cell.padEnd(widths[column])));
  const rule = widths.map((width) => '-'.repeat(width));
  for (const cells of lines.toSpliced(1, 0, rule)) console.log(`| ${cells.join(' | ')} |`);
}

console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}, ${size} size`);
console.log(peerVersion ? `nilearn ${peerVersion}\n` : `${PYTHON} has no nilearn; set PYTHON to compare.\n`);
try {
  const rates = values.peak && { ours: peakRates(), onBlas: values.blas && peakRates({ VOXLEARN_BLAS: values.blas }) };
  for (const [path, [single, double]] of Object.entries(rates ?? {}).filter(([, found]) => found))
    console.log(
      `Peak ${path === 'ours' ? 'in WebAssembly' : 'on the BLAS'}: ${(single / 1e9).toFixed(0)} GFLOP/s in float32, ${(double / 1e9).toFixed(0)} in float64`,
    );
  printTable((positionals.length > 0 ? positionals : Object.keys(JOBS)).map((name) => rowOf(name, rates)));
} finally {
  rmSync(folder, { recursive: true });
}
