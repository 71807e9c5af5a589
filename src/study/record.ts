// What a study's report says of the call behind it.
import { blasName } from '../core/blas-name.js';
import type { Options } from '../core/options.js';
import type { FitRecord } from '../core/report.js';
import { warningsSoFar } from '../core/warnings.js';
import type { underlayOptions } from '../reports/image-figures.js';
import type { pageOptions } from '../reports/page.js';

/** The options of a study's `generateReport`. */
export type StudyReportOptions = Options<typeof underlayOptions & typeof pageOptions>;

const NOT_RECORDED = ['signal', 'onProgress', 'executor'];

/** Take it at the end of the call, which has then given all its warnings. */
export function recordOfCall(name: string, settings: object, given: object): FitRecord {
  const options = Object.fromEntries(Object.entries(settings).filter(([option]) => !NOT_RECORDED.includes(option)));
  return { name, options, given: Object.keys(given), warnings: warningsSoFar(), blas: blasName() };
}
