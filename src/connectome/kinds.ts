// Each kind of connectivity, from the subjects' estimated covariances.
import type { Monitor } from '../core/monitor.js';
import type { Parallel } from '../parallel/map-tasks.js';
import { estimateCovariances, type CovarianceMethod } from './covariance/cov-estimator-option.js';
import { standardized } from './moments.js';
import { normalized, precisionOf, seriesInfoOf, SHRINK } from './matrices.js';
import type { SubjectSeries } from './subjects.js';
import { expectTangents, meanPrecisionOf } from './tangent.js';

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
  const needed = `inverse, which the kind '${kind}' needs`;
  // Each covariance is replaced in place, so that a large cohort is held once.
  for (const [index, { covariance, precision }] of estimates.entries()) {
    const inverse = (): Float64Array =>
      precision ?? precisionOf(covariance, seriesInfoOf(subjects[index]), needed, SHRINK);
    if (kind === 'correlation') normalized(covariance, 1, covariance);
    else if (kind === 'partial correlation') normalized(inverse(), -1, covariance);
    else if (kind === 'precision') covariance.set(inverse());
    await monitor.yieldToEventLoop();
  }
  const shrinkages = estimates.flatMap(({ shrinkage }) => shrinkage ?? []);
  const matrices = estimates.map(({ covariance }) => covariance);
  return {
    matrices,
    shrinkage: shrinkages.length > 0 ? Float64Array.from(shrinkages) : null,
    meanPrecision: kind === 'tangent' ? await meanPrecisionOf(matrices, subjects, parallel, monitor) : null,
  };
}
