// How many cores this process may use. A node of a cluster has many more than a job is given.
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { posix } from 'node:path';

/** The text of a file of /proc or /sys, which is empty where there is none. */
export function systemText(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

/** The quotas of the process's control group and of those above it, in either version of cgroups. NaN or −1 for none. */
function quotas(read: typeof systemText): number[] {
  const cgroup = /^0::(.*)$/m.exec(read('/proc/self/cgroup'))?.[1] ?? '/';
  const groups = cgroup.split('/').map((_, depth, names) => posix.join('/sys/fs/cgroup', ...names.slice(0, depth + 1)));
  const pairs = [
    ...groups.map((group) => read(`${group}/cpu.max`).split(' ')),
    ['quota', 'period'].map((part) => read(`/sys/fs/cgroup/cpu/cpu.cfs_${part}_us`)),
  ];
  return pairs.map(([quota, period]) => Number(quota) / Number(period));
}

/** For each scheduler, the variables that may hold a job's cores on this node. The first that is set counts. */
const SCHEDULERS = {
  slurm: ['SLURM_CPUS_PER_TASK', 'SLURM_CPUS_ON_NODE'],
  gridEngine: ['NSLOTS'],
  pbsProfessional: ['NCPUS'],
  torque: ['PBS_NUM_PPN', 'PBS_NP'],
  lsf: ['LSB_DJOB_NUMPROC'],
};

function scheduledCores(environment: Record<string, string | undefined>): number[] {
  return Object.values(SCHEDULERS).map(
    (names) => names.map((name) => Number(environment[name])).find((cores) => cores > 0) ?? NaN,
  );
}

export function countCores(
  visible = availableParallelism(),
  environment: Record<string, string | undefined> = process.env,
  read = systemText,
): number {
  return Math.ceil(
    Math.min(visible, ...[...scheduledCores(environment), ...quotas(read)].filter((limit) => limit > 0)),
  );
}
