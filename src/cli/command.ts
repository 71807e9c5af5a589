import type { RunOptions } from '../core/monitor.js';
import type { OptionTable } from '../core/options.js';
import type { Executor } from '../parallel/executor.js';
import type { FlagValues } from './flag-values.js';
import type { Results } from './results.js';

/** What a command says when it ends: `figures` for `--json` and the record, and `lines` for people. */
export interface Summary {
  readonly figures: Readonly<Record<string, unknown>>;
  readonly lines: Readonly<Record<string, string | number>>;
}

export interface Context {
  /** The positional arguments. */
  readonly paths: string[];
  readonly flags: FlagValues;
  readonly results: Results;
  readonly run: Required<RunOptions>;
  /** The queue, if there is one, as options for an estimator. */
  readonly execution: { readonly executor?: Executor };
  readonly load: (path: string) => Promise<object>;
  /** A line on standard error. */
  readonly log: (line: string) => void;
}

export interface Command {
  readonly name: string;
  readonly description: string;
  /** In commander's notation. */
  readonly arguments: string;
  /** The command's own flags, and what each is for. */
  readonly options: OptionTable;
  readonly help: Readonly<Record<string, string>>;
  /** The options of the estimators that it may use, under the headings of the help. */
  readonly tables: () => Readonly<Record<string, OptionTable>>;
  /** The folder of results without `--out`; `null` if it writes none. */
  readonly out: string | null;
  run(context: Context): Promise<Summary>;
}
