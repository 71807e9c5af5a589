// What the fits of sparse precisions share: the tolerance, the warning when it is not reached, and the case alpha = 0.
import { option, positiveNumber, type Option } from '../core/options.js';
import { warn } from '../core/warnings.js';
import type { StoppingRule, PrecisionSolution } from '../solvers/precision/problem.js';
import { seriesInfoOf, precisionOf } from './matrices.js';
import type { SubjectSeries } from './subjects.js';

export const tolOption = (defaultValue: number): Option<number> =>
  option(positiveNumber, defaultValue, 'a number above 0');

/** Warns unless the solver reached its tolerance. `what` names the fit. */
export function warnIfUnconverged(
  what: string,
  { converged, gap, iterations }: PrecisionSolution,
  { tol }: StoppingRule,
): void {
  if (converged) return;
  warn(
    'VOXLEARN_NOT_CONVERGED',
    `${what} did not converge in ${iterations} iterations: the duality gap is ${gap.toPrecision(2)}, and tol is ${tol}. Raise maxIter or alpha.`,
  );
}

/** The solution for alpha 0, which takes no iteration. */
export function unpenalised(cohort: readonly SubjectSeries[], covariances: readonly Float64Array[]): PrecisionSolution {
  const precisions = cohort.map((subject, index) =>
    precisionOf(covariances[index], seriesInfoOf(subject), 'inverse', 'Set alpha above 0'),
  );
  return { precisions, gap: 0, iterations: 0, converged: true };
}
