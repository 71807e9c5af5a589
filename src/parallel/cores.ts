// How many cores this process may use. A node of a cluster has many more than a job is given.
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { posix } from 'node:path';

function textOf(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

/** The quotas of the process's control group and of those above it, in either version of cgroups. NaN or −1 for none. */
function quotas(read: typeof textOf): number[] {
  const cgroup = /^0::(.*)$/m.exec(read('/proc/self/cgroup'))?.[1] ?? '/';
  const groups = cgroup.split('/').map((_, depth, names) => posix.join('/sys/fs/cgroup', ...names.slice(0, depth + 1)));
  const pairs = [
    ...groups.map((group) => read(`${group}/cpu.max`).split(' ')),
    ['quota', 'period'].map((part) => read(`/sys/fs/cgroup/cpu/cpu.cfs_${part}_us`)),
  ];
  return pairs.map(([quota, period]) => Number(quota) / Number(period));
}

export function countCores(
  visible = availableParallelism(),
  environment: Record<string, string | undefined> = process.env,
  read = textOf,
): number {
  const bySlurm = Number(environment.SLURM_CPUS_PER_TASK ?? environment.SLURM_CPUS_ON_NODE);
  return Math.ceil(Math.min(visible, ...[bySlurm, ...quotas(read)].filter((limit) => limit > 0)));
}

let cores: number | undefined;

export function usableCores(): number {
  return (cores ??= countCores());
}

/** The number of threads that the option `nJobs` comes to. */
export function threadsFor(nJobs: number): number {
  return Math.max(1, Math.min(usableCores(), nJobs < 0 ? usableCores() + 1 + nJobs : nJobs));
}
