// Where the tasks of one call on an alignment run, and the monitor that they report to.
import { monitored, verboseOption, type Monitor, type runOptions } from '../core/monitor.js';
import type { Resolved } from '../core/options.js';
import { warningOnce } from '../core/warnings.js';
import { parallelOf, parallelOptions, type Parallel } from '../parallel/map-tasks.js';

export const executionOptions = {
  ...parallelOptions,
  /** Draw a progress bar on a terminal. */
  verbose: verboseOption,
};

export interface RunContext {
  readonly parallel: Parallel;
  readonly monitor: Monitor;
}

type Work<Result> = (context: RunContext) => Promise<Result>;

/** Runs `work` under an existing monitor, such as that of a fit. A warning that many parcels raise is given once. */
export function underMonitor<Result>(settings: Parallel, monitor: Monitor, work: Work<Result>): Promise<Result> {
  return warningOnce(() => work({ parallel: parallelOf(settings), monitor }));
}

/** The same for a public call that has no monitor yet. */
export function withRunContext<Result>(
  settings: Resolved<typeof executionOptions>,
  { signal, onProgress }: Resolved<typeof runOptions>,
  work: Work<Result>,
): Promise<Result> {
  return monitored({ signal, onProgress, verbose: settings.verbose }, (monitor) =>
    underMonitor(settings, monitor, work),
  );
}
