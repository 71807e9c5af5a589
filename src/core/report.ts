// The only import that points up the layers: an estimator hands the record of its fit to reports/, loaded on first use.
import type { Warning } from './warnings.js';

type Writers = typeof import('../reports/writers.js').WRITERS;

export type ReportKind = keyof Writers;
export type ReportRecord<Kind extends ReportKind> = Parameters<Writers[Kind]>[1];
export type ReportOptions<Kind extends ReportKind> = Parameters<Writers[Kind]>[2];
export type Report = import('../reports/writers.js').Report;

/** What every estimator can say of its fit. */
export interface FitRecord {
  readonly name: string;
  readonly options: Readonly<Record<string, unknown>>;
  /** The names of the options that the user set. */
  readonly given: readonly string[];
  readonly warnings: readonly Warning[];
}

export async function writeReport<Kind extends ReportKind>(
  kind: Kind,
  fitRecord: FitRecord,
  record: ReportRecord<Kind>,
  options: ReportOptions<Kind>,
): Promise<Report> {
  const { WRITERS } = await import('../reports/writers.js');
  return WRITERS[kind](fitRecord, record as never, options as never);
}
