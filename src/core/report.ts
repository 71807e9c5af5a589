// How an estimator reaches the writer of its report without importing reports/, which lies above it.
// entries/report-loader.ts, which every public entry imports, supplies both the writers and their types.
import type { OptionTable } from './options.js';
import type { Warning } from './warnings.js';

/** The writer of each kind of report, as `(fitRecord, record, options) => Promise<Report>`. Filled by augmentation. */
export interface ReportWriters {}

export type ReportKind = keyof ReportWriters;
/** What an estimator tells the writer of one kind about its fitted state. */
export type ReportRecord<Kind extends ReportKind> = Parameters<ReportWriters[Kind]>[1];
/** The options of `generateReport`. */
export type ReportOptions<Kind extends ReportKind> = Parameters<ReportWriters[Kind]>[2];
export type Report = Awaited<ReturnType<ReportWriters[ReportKind]>>;

/** What every estimator can say of its fit. */
export interface FitRecord {
  readonly name: string;
  readonly options: Readonly<Record<string, unknown>>;
  /** An estimator's table of options, which tells those that are at their defaults. */
  readonly table?: OptionTable;
  /** The names of the options that the user set. */
  readonly given: readonly string[];
  readonly warnings: readonly Warning[];
  /** The BLAS that it ran on; `null` for the WebAssembly kernels. */
  readonly blas: string | null;
  /** Options of `generateReport` that stay with the fit, such as the thresholds that a command used. */
  readonly reportOptions?: Readonly<Record<string, unknown>>;
}

let loadWriters: (() => Promise<ReportWriters>) | null = null;

/** Says how to load the writers. Nothing is loaded until the first report. */
export function setReportLoader(load: () => Promise<ReportWriters>): void {
  loadWriters = load;
}

export async function writeReport<Kind extends ReportKind>(
  kind: Kind,
  fitRecord: FitRecord,
  record: ReportRecord<Kind>,
  options: ReportOptions<Kind>,
): Promise<Report> {
  if (loadWriters === null) {
    throw new Error(
      `${fitRecord.name}.generateReport cannot find the reports. Import from 'voxlearn' or one of its subpaths, and let your bundler keep the files that its package.json lists under sideEffects.`,
    );
  }
  return (await loadWriters())[kind](fitRecord, record as never, options as never);
}
