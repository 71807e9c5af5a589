// Each kind of connectivity, from the subjects' estimated covariances.
import type { Monitor } from '../core/monitor.js';
import type { Parallel } from '../parallel/map-tasks.js';
import { estimateCovariances, type CovarianceMethod } from './covariance/cov-estimator-option.js';
import { addTo, standardized } from './moments.js';
import { normalized, seriesInfoOf, precisionOf } from './matrices.js';
import type { SubjectSeries } from './subjects.js';
import { expectTangents } from './tangent.js';

export const KINDS = ['covariance', 'correlation', 'partial correlation', 'precision', 'tangent'] as const;

export type Kind = (typeof KINDS)[number];

export interface Connectomes {
  /** For `'tangent'` these are still covariances, known to be positive definite. */
  readonly matrices: Float64Array[];
  readonly shrinkage: Float64Array | null;
  /** For `'tangent'` only. */
  readonly meanPrecision: Float64Array | null;
}

export async function connectomesOf(
  cohort: readonly SubjectSeries[],
  { kind, standardize, method }: { kind: Kind; standardize: boolean; method: CovarianceMethod },
  parallel: Parallel,
  monitor: Monitor,
): Promise<Connectomes> {
  if (kind === 'tangent') expectTangents(cohort.length, cohort[0].regions.size, parallel);
  const subjects: SubjectSeries[] = [];
  for (const subject of cohort) {
    subjects.push(kind === 'correlation' && standardize ? standardized(subject) : subject);
    await monitor.yieldToEventLoop();
  }
  const estimates = await estimateCovariances(method, subjects, parallel, monitor);
  const meanPrecision = kind === 'tangent' ? new Float64Array(subjects[0].regions.size ** 2) : null;
  const needed = `${kind === 'tangent' ? 'logarithm' : 'inverse'}, which the kind '${kind}' needs`;
  const wayOut = "Use a covEstimator that shrinks, such as 'ledoit_wolf' or 'oas'";
  // Each covariance is replaced in place, so that a large cohort is held once.
  for (const [index, { covariance, precision }] of estimates.entries()) {
    const inverse = (): Float64Array =>
      precision ?? precisionOf(covariance, seriesInfoOf(subjects[index]), needed, wayOut);
    if (kind === 'correlation') normalized(covariance, 1, covariance);
    else if (kind === 'partial correlation') normalized(inverse(), -1, covariance);
    else if (kind === 'precision') covariance.set(inverse());
    else if (meanPrecision !== null) addTo(meanPrecision, 1 / estimates.length, inverse());
    await monitor.yieldToEventLoop();
  }
  const shrinkages = estimates.flatMap(({ shrinkage }) => shrinkage ?? []);
  return {
    matrices: estimates.map(({ covariance }) => covariance),
    shrinkage: shrinkages.length > 0 ? Float64Array.from(shrinkages) : null,
    meanPrecision,
  };
}
