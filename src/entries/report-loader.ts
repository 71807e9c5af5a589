// Connects `generateReport` to reports/. Every public entry imports this file for its side effect.
import { setReportLoader } from '../core/report.js';

type Writers = typeof import('../reports/writers.js');

declare module '../core/report.js' {
  interface ReportWriters extends Writers {}
}

setReportLoader(() => import('../reports/writers.js'));
