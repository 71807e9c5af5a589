import { expect, it } from 'vitest';
import { threadsWithin } from '../../src/parallel/cores.js';
import { countCores } from '../../src/platform/cores.js';

const V1 = '/sys/fs/cgroup/cpu/cpu.cfs';

it.each([
  ['nothing limits them', {}, { '/sys/fs/cgroup/cpu.max': 'max 100000\n' }, 64],
  ['Slurm gives a task some', { SLURM_CPUS_PER_TASK: '4', SLURM_CPUS_ON_NODE: '16' }, {}, 4],
  ['Slurm gives a job some', { SLURM_CPUS_ON_NODE: '16' }, {}, 16],
  ['Grid Engine gives a job some slots', { NSLOTS: '8' }, {}, 8],
  ['Torque gives a job some on each node', { PBS_NUM_PPN: '4', PBS_NP: '12' }, {}, 4],
  ['PBS Professional gives a job some', { NCPUS: '6' }, {}, 6],
  ['LSF gives a job some', { LSB_DJOB_NUMPROC: '5' }, {}, 5],
  ['a variable is empty or no number', { SLURM_CPUS_PER_TASK: '', SLURM_CPUS_ON_NODE: '3', NSLOTS: 'x' }, {}, 3],
  ['a container has a quota', {}, { '/sys/fs/cgroup/cpu.max': '250000 100000\n' }, 3],
  ['a group above has one', {}, { '/proc/self/cgroup': '0::/a/b\n', '/sys/fs/cgroup/a/cpu.max': '50000 100000\n' }, 1],
  ['an older kernel has one', {}, { [`${V1}_quota_us`]: '200000\n', [`${V1}_period_us`]: '100000\n' }, 2],
  ['an older kernel has none', {}, { [`${V1}_quota_us`]: '-1\n', [`${V1}_period_us`]: '100000\n' }, 64],
])('counts the cores when %s', (_, environment, files, cores) => {
  expect(countCores(64, environment, (path) => files[path] ?? '')).toBe(cores);
});

it.each([
  [1, false, 1],
  [7, false, 7],
  [31, true, 0],
  [63, true, 1],
  [127, true, 4],
])('fits threads into %d GiB of address space (guard regions: %s)', (gibibytes, isGuarded, threads) => {
  expect(threadsWithin(gibibytes * 2 ** 30, isGuarded)).toBe(threads);
});
