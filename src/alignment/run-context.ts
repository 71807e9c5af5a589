import { monitored, verboseOption, type Monitor, type runOptions } from '../core/monitor.js';
import type { Resolved } from '../core/options.js';
import { warningOnce } from '../core/warnings.js';
import { parallelOf, parallelOptions, type Parallel } from '../parallel/map-tasks.js';

export const executionOptions = {
  ...parallelOptions,
  /** Draw a progress bar on a terminal. */
  verbose: verboseOption,
};

/** Where a call's tasks run, and who hears of them. */
export interface RunContext {
  readonly parallel: Parallel;
  readonly monitor: Monitor;
}

export function withRunContext<Result>(
  settings: Resolved<typeof executionOptions>,
  { signal, onProgress }: Resolved<typeof runOptions>,
  work: (context: RunContext) => Promise<Result>,
): Promise<Result> {
  return warningOnce(() =>
    monitored({ signal, onProgress, verbose: settings.verbose }, (monitor) =>
      work({ parallel: parallelOf(settings), monitor }),
    ),
  );
}
