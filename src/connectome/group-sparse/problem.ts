// From a cohort to the solver's problem.
import * as v from 'valibot';
import { sum } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import type { Monitor } from '../../core/monitor.js';
import { flag, numberFrom, option, optional } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { count } from '../../core/wording.js';
import type { MatrixLike } from '../../linalg/matrix.js';
import { diagonalOf, logDeterminant } from '../../linalg/symmetric.js';
import { MAX_GROUP_VALUES, solveGroupSparse, type GroupSparseSettings } from '../../solvers/precision/group-sparse.js';
import type { PrecisionProblem, PrecisionSolution } from '../../solvers/precision/problem.js';
import { unpenalised } from '../sparse-fit.js';
import { covarianceOf } from '../moments.js';
import { normalized, readSymmetricList } from '../matrices.js';
import { showRegion, type SubjectSeries } from '../subjects.js';

export const alphaOption = option(numberFrom(0), 0.1, 'a number, 0 or more');

export const standardizeOptions = {
  /** Work on each subject's correlations, so that the units of a region change nothing. */
  standardize: flag(false),
};

export const startOptions = {
  /** One positive definite matrix for each subject, to start from. */
  precisionsInit: optional(v.custom<readonly MatrixLike[]>(Array.isArray), 'a list with one matrix for each subject'),
};

/** Variances this near to 1 are those of z-scored series. */
const UNIT_VARIANCE_TOL = 0.1;

export function weightsOf(samples: ArrayLike<number>): Float64Array {
  const total = sum(samples);
  return Float64Array.from(samples, (rows) => rows / total);
}

export async function problemOf(
  cohort: readonly SubjectSeries[],
  standardize: boolean,
  monitor: Monitor,
): Promise<PrecisionProblem> {
  const { size } = cohort[0].regions;
  if (size < 2) throw new DataError('The series have 1 region, and a graph needs at least 2. Give samples × regions.');
  if (cohort.length * size ** 2 > MAX_GROUP_VALUES) {
    throw new DataError(
      `${count(cohort.length, 'subject')} × ${size}² regions are over the limit of ${MAX_GROUP_VALUES} values for a group-sparse fit. Use fewer of either.`,
    );
  }
  const covariances: Float64Array[] = [];
  for (const subject of cohort) {
    covariances.push(standardize ? normalized(covarianceOf(subject)) : covarianceOf(subject));
    await monitor.yieldToEventLoop();
  }
  return { covariances, weights: weightsOf(cohort.map(({ series }) => series.rows)) };
}

/** Whether every region has a variance of about 1. If not, there is a warning, unless `isScaleIntended`. */
export function checkUnitVariance(
  cohort: readonly SubjectSeries[],
  { covariances }: PrecisionProblem,
  isScaleIntended: boolean,
): boolean {
  for (const [index, { name, regions }] of cohort.entries()) {
    const variances = diagonalOf(covariances[index]);
    const region = variances.findIndex((variance) => Math.abs(variance - 1) > UNIT_VARIANCE_TOL);
    if (region < 0) continue;
    if (!isScaleIntended) {
      warn(
        'VOXLEARN_UNSCALED_SERIES',
        `In ${name}, ${showRegion(regions, region)} has a variance of ${variances[region].toPrecision(3)}, not 1. alpha is in units of covariance, so regions of large variance get more edges. Set standardize: true, or false to keep these units.`,
      );
    }
    return false;
  }
  return true;
}

export function checkOneMatrixEach(matrices: readonly unknown[], name: string, subjects: number): void {
  if (matrices.length === subjects) return;
  throw new DataError(
    `${name} has ${count(matrices.length, 'matrix', 'matrices')} for ${count(subjects, 'subject')}. Give one for each.`,
  );
}

export function readInitialPrecisions(
  precisionsInit: readonly MatrixLike[] | null,
  cohort: readonly SubjectSeries[],
): Float64Array[] | null {
  if (precisionsInit === null) return null;
  const matrices = readSymmetricList(precisionsInit, 'precisionsInit', cohort[0].regions).map(({ values }) => values);
  checkOneMatrixEach(matrices, 'precisionsInit', cohort.length);
  const indefinite = matrices.findIndex((square) => logDeterminant(square) === -Infinity);
  if (indefinite < 0) return matrices;
  throw new DataError(
    `precisionsInit[${indefinite}] is not positive definite. Give the precisions of an earlier fit, or leave it out.`,
  );
}

export async function solve(
  cohort: readonly SubjectSeries[],
  problem: PrecisionProblem,
  alpha: number,
  solverSettings: GroupSparseSettings,
  monitor: Monitor,
): Promise<PrecisionSolution> {
  return alpha > 0
    ? solveGroupSparse(problem, alpha, solverSettings, monitor)
    : unpenalised(cohort, problem.covariances);
}
