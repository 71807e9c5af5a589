import type { RunOptions } from '../core/monitor.js';
import type { OptionTable } from '../core/options.js';
import type { Executor } from '../parallel/executor.js';
import type { FlagValues } from './flag-values.js';
import type { Results } from './results.js';

/** What a command says when it ends: `figures` are the values for `--json` and record.json, and `lines` are for people. */
export interface Summary {
  readonly figures: Readonly<Record<string, unknown>>;
  readonly lines: Readonly<Record<string, string | number>>;
  /** Whether some of the work failed. The results of the rest are written, but the exit code is 1. */
  readonly isPartial?: boolean;
}

export interface Context {
  /** The positional arguments. */
  readonly paths: string[];
  /** The options that the user set. */
  readonly flags: FlagValues;
  readonly results: Results;
  readonly run: Required<RunOptions>;
  /** To be spread into an estimator's options. It holds the queue's executor, if --queue was given. */
  readonly execution: { readonly executor?: Executor };
  readonly load: (path: string) => Promise<object>;
  /** Writes a line to standard error. */
  readonly log: (line: string) => void;
}

export interface Command {
  readonly name: string;
  readonly description: string;
  /** The positional arguments, in commander's notation. */
  readonly arguments: string;
  /** The options that belong to the command, and not to an estimator. */
  readonly options: OptionTable;
  /** The help text of each option, by name. */
  readonly help: Readonly<Record<string, string>>;
  /** Options of the library that the command sets under another name, for the advice in messages. */
  readonly aliases?: Readonly<Record<string, string>>;
  /** The options of the estimators that it may use, under the headings of the help. */
  readonly tables: () => Readonly<Record<string, OptionTable>>;
  /** The folder of results without `--out`; `null` if it writes none. */
  readonly out: string | null;
  run(context: Context): Promise<Summary>;
}
