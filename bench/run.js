// Times each job in a process of its own, beside nilearn when a Python that has it is found.
//   npm run bench -- [--small] [--repeat N] [JOB…]      PYTHON names the interpreter; the default is python3
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { JOBS } from './jobs.js';

const PYTHON = process.env.PYTHON ?? 'python3';
const script = (name) => fileURLToPath(new URL(name, import.meta.url));

function call(program, ...args) {
  // These two would hold NumPy to a slower kernel, and so flatter us.
  const env = { ...process.env, OPENBLAS_CORETYPE: undefined, OPENBLAS_L2_SIZE: undefined };
  const { status, stdout } = spawnSync(program, args, { env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
  if (status !== 0) throw new Error(`${args.join(' ')} failed`);
  return stdout;
}

/** The run of median time. */
function measure(repeat, ...command) {
  const runs = Array.from({ length: repeat }, () => JSON.parse(call(...command)));
  return runs.sort((a, b) => a.seconds - b.seconds)[Math.floor(repeat / 2)];
}

function rowOf(name, ours, peer) {
  const mebibytes = ({ bytes }) => Math.round(bytes / 2 ** 20);
  const cells = [name, ours.seconds.toFixed(2), mebibytes(ours)];
  if (peer === null) return [...cells, '', '', '', '', ours.note ?? ''];
  const ratios = [`${(peer.seconds / ours.seconds).toFixed(1)}×`, (ours.bytes / peer.bytes).toFixed(2)];
  const gap = Math.hypot(...peer.sample.map((value, index) => value - ours.sample[index])) / Math.hypot(...peer.sample);
  const agreement = ours.explained
    ? `explains ${ours.explained.toFixed(3)} of the variance, and nilearn ${peer.explained.toFixed(3)}`
    : `differs from nilearn's result by ${gap.toExponential(0)}`;
  return [...cells, peer.seconds.toFixed(2), mebibytes(peer), ...ratios, agreement];
}

function printTable(rows) {
  const all = [['job', 'seconds', 'MiB', 'nilearn s', 'nilearn MiB', 'speed', 'memory', 'note'], ...rows];
  const widths = all[0].map((_, column) => Math.max(...all.map((row) => String(row[column]).length)));
  const lines = all.map((row) => row.map((cell, column) => String(cell).padEnd(widths[column])));
  lines.splice(
    1,
    0,
    widths.map((width) => '-'.repeat(width)),
  );
  for (const cells of lines) console.log(`| ${cells.join(' | ')} |`);
}

const options = { small: { type: 'boolean' }, repeat: { type: 'string', default: '1' } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const unknown = positionals.find((name) => !Object.hasOwn(JOBS, name));
if (unknown !== undefined) throw new Error(`There is no job ${unknown}. The jobs are ${Object.keys(JOBS).join(', ')}.`);
const size = values.small ? 'small' : 'full';
const repeat = Number(values.repeat);
const peerVersion = spawnSync(PYTHON, ['-c', 'import nilearn; print(nilearn.__version__)'], {
  encoding: 'utf8',
}).stdout?.trim();

console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}, ${size} size`);
console.log(peerVersion ? `nilearn ${peerVersion}\n` : `${PYTHON} has no nilearn; set PYTHON to compare.\n`);
const folder = mkdtempSync(join(tmpdir(), 'voxlearn-bench-'));
try {
  const rows = (positionals.length > 0 ? positionals : Object.keys(JOBS)).map((name) => {
    const { inputs, hasPeer } = JOBS[name];
    if (inputs) call(process.execPath, script('inputs.js'), inputs, size, folder);
    const ours = measure(repeat, process.execPath, script('measure.js'), name, folder, size);
    return rowOf(
      name,
      ours,
      hasPeer && peerVersion ? measure(repeat, PYTHON, script('peer.py'), name, folder, size) : null,
    );
  });
  printTable(rows);
} finally {
  rmSync(folder, { recursive: true });
}
