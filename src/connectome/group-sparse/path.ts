// The path over alphas of one fold of a cross-validation.
import type { Task } from '../../parallel/executor.js';
import { solveGroupSparse } from '../../solvers/precision/group-sparse.js';
import { likelihood, type StoppingRule, type PrecisionProblem } from '../../solvers/precision/problem.js';
import { normalized } from '../matrices.js';

export interface PathPlan extends StoppingRule {
  readonly alphas: number[];
  /** The series are z-scored, so each side of a fold is z-scored again. */
  readonly isUnit: boolean;
  readonly earlyStopping: boolean;
}

export interface Split {
  readonly train: PrecisionProblem;
  /** The covariances of the held-out samples. */
  readonly test: readonly Float64Array[];
}

/** Gives the held-out likelihood for each alpha. Each solution starts from the one before. */
export const groupFoldTask: Task<PathPlan, Split, number[]> = {
  name: 'groupSparseFold',
  async run({ alphas, isUnit, earlyStopping, ...limits }, { train, test }, monitor) {
    const scaled = (covariances: readonly Float64Array[]): PrecisionProblem => ({
      weights: train.weights,
      covariances: isUnit ? covariances.map((covariance) => normalized(covariance)) : covariances,
    });
    const problem = scaled(train.covariances);
    const heldOut = scaled(test);
    let last = -Infinity;
    const probe = (precisions: readonly Float64Array[]): boolean => {
      if (!earlyStopping) return false;
      const before = last;
      last = likelihood({ weights: train.weights, covariances: test }, precisions);
      return last < before;
    };
    const scores: number[] = [];
    let start: Float64Array[] | null = null;
    for (const alpha of alphas) {
      ({ precisions: start } = await solveGroupSparse(
        problem,
        alpha,
        { ...limits, start, probe, skipsGap: isUnit },
        monitor,
      ));
      scores.push(likelihood(heldOut, start));
    }
    return scores;
  },
};
