// Block coordinate descent on the precisions themselves, every iterate of which is sparse and positive definite.
import type { Monitor } from '../../core/monitor.js';
import { diagonalMatrix, diagonalOf, sizeOf } from '../../linalg/symmetric.js';
import { inWorkspace } from '../../linalg/workspace.js';
import {
  dualityGap,
  inverseOfIterate,
  maxChange,
  type StoppingRule,
  type PrecisionProblem,
  type PrecisionSolution,
} from './problem.js';

/** Subjects × regions². The kernel holds three times as many values. */
export const MAX_GROUP_VALUES = 100_000_000;

/** How many values of the inverses are updated between two breaks for the event loop: about 50 ms of work. */
const VALUES_PER_BLOCK = 2e8;
/** Fewer rows would not repay copying the matrices in and out. */
const MIN_ROWS = 32;

/** The solution for a large alpha. */
function withoutEdges({ covariances }: PrecisionProblem): Float64Array[] {
  return covariances.map((covariance) => diagonalMatrix(diagonalOf(covariance).map((variance) => 1 / variance)));
}

/** Updates every row of the precisions once, in place, and returns the largest change of a value. */
async function sweep(
  { covariances, weights }: PrecisionProblem,
  alpha: number,
  precisions: readonly Float64Array[],
  monitor: Monitor,
): Promise<number> {
  const subjects = weights.length;
  const area = covariances[0].length;
  const size = sizeOf(covariances[0]);
  const rows = Math.max(MIN_ROWS, Math.floor(VALUES_PER_BLOCK / (subjects * area)));
  const before = rows < size ? precisions.map((precision) => precision.slice()) : precisions;
  // Inverted afresh, so that the rounding of the updates does not add up over sweeps.
  const inverses: Float64Array[] = [];
  for (const precision of precisions) {
    inverses.push(inverseOfIterate(precision, alpha));
    await monitor.yieldToEventLoop();
  }
  let change = 0;
  for (let first = 0; first < size; first += rows) {
    const end = Math.min(size, first + rows);
    change = inWorkspace((workspace) => {
      const kernels = workspace.kernels('float64');
      const stacks = workspace.floats('float64', 3 * subjects * area);
      [...covariances, ...precisions, ...inverses].forEach((matrix, index) => stacks.set(matrix, index * area));
      const subjectWeights = workspace.copy('float64', weights);
      const scratch = workspace.zeros('float64', kernels.groupSparseScratch(size, subjects));
      kernels.groupSparseSweep(
        size,
        subjects,
        first,
        end,
        alpha,
        subjectWeights.byteOffset,
        stacks.byteOffset,
        scratch.byteOffset,
      );
      const [solved, inverted] = [1, 2].map((stack) => stacks.subarray(stack * subjects * area));
      return precisions.reduce((max, precision, subject) => {
        const part = (stack: Float64Array): Float64Array => stack.subarray(subject * area, (subject + 1) * area);
        const subjectChange = end === size ? maxChange(before[subject], part(solved)) : 0;
        precision.set(part(solved));
        if (end < size) inverses[subject].set(part(inverted));
        return Math.max(max, subjectChange);
      }, 0);
    });
    await monitor.yieldToEventLoop();
  }
  return change;
}

export interface GroupSparseSettings extends StoppingRule {
  readonly start: readonly Float64Array[] | null;
  /** For a rough solution: the gap is not computed, and values that no longer move count as converged. */
  readonly skipGap?: boolean;
  /** Sees the start, as iteration 0, and each iterate. It ends the descent by returning true. */
  readonly probe?: (precisions: readonly Float64Array[], iteration: number) => boolean;
}

/**
 * Sweeps until no value moves by `tol` and the duality gap is under it too. The first alone would stop at once on series
 * of large variance, whose precisions are all small.
 */
export async function solveGroupSparse(
  problem: PrecisionProblem,
  alpha: number,
  { tol, maxIter, start, skipGap = false, probe }: GroupSparseSettings,
  monitor: Monitor,
): Promise<PrecisionSolution> {
  const precisions = start?.map((precision) => precision.slice()) ?? withoutEdges(problem);
  probe?.(precisions, 0);
  for (let iterations = 1; ; iterations++) {
    const isStable = (await sweep(problem, alpha, precisions, monitor)) < tol;
    const isLast = probe?.(precisions, iterations) === true || iterations === maxIter;
    const gap = !skipGap && (isStable || isLast) ? dualityGap(problem, alpha, precisions) : Infinity;
    const converged = skipGap ? isStable : gap < tol;
    await monitor.report('precisions', converged || isLast ? maxIter : iterations, maxIter);
    if (converged || isLast) return { precisions, gap, iterations, converged };
  }
}
