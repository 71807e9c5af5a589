// The group-sparse model as functions, with nilearn's names.
import * as v from 'valibot';
import { DataError } from '../../core/errors.js';
import { monitored, runOptions, verboseOption } from '../../core/monitor.js';
import {
  flag,
  listOf,
  optional,
  positiveNumber,
  resolveOptions,
  wholeNumber,
  withDefault,
  type Options,
  type Option,
  type Resolved,
} from '../../core/options.js';
import { count } from '../../core/wording.js';
import type { Matrix, MatrixLike } from '../../linalg/matrix.js';
import { sizeOf } from '../../linalg/symmetric.js';
import {
  alphaRange,
  dualityGap,
  likelihood,
  objective,
  type PrecisionProblem,
} from '../../solvers/precision/problem.js';
import { tolOption } from '../alpha-search.js';
import { warnIfUnconverged } from '../sparse-fit.js';
import { readSymmetricList, regionMatrix } from '../matrices.js';
import { readCohort, type Cohort } from '../subjects.js';
import {
  alphaOption,
  checkOneMatrixEach,
  checkScale,
  problemOf,
  readStart,
  solve,
  standardizeOptions,
  startOptions,
  weightsOf,
} from './problem.js';

/** Sees the start, as iteration 0, and each iterate. It ends the fit by returning true. */
type Probe = (state: { iteration: number; alpha: number; precisions: Matrix[] }) => unknown;

const commonOptions = {
  tol: tolOption(1e-3),
  ...startOptions,
  probeFunction: optional(
    v.custom<Probe>((value) => typeof value === 'function'),
    'a function',
  ),
  /** Changes nothing: every iterate is checked to be positive definite. */
  debug: flag(false),
  verbose: verboseOption,
  ...runOptions,
};

const singleOptions = { maxIter: wholeNumber(1, 50), ...standardizeOptions, ...commonOptions };

const pathOptions = {
  /** Other samples of the same subjects, on which each solution is scored. */
  testSubjs: optional(
    v.custom<Cohort>((value) => typeof value === 'object' || typeof value === 'string'),
    'one series for each subject',
  ),
  maxIter: wholeNumber(1, 10),
  standardize: withDefault(standardizeOptions.standardize, true),
  ...commonOptions,
};

export interface GroupSparsePath {
  /** For each subject. */
  readonly covariances: Matrix[];
  /** By alpha, and then by subject. */
  readonly precisions: Matrix[][];
  readonly dualityGaps: Float64Array;
  /** For each alpha, Σ weight · (log det Θ − tr(S Θ)) on `testSubjs`, if they were given. */
  readonly scores: Float64Array | null;
}

/** A positional argument, checked as an option is. */
function argument<Value>(owner: string, name: string, rule: Option<Value>, value: unknown): Value {
  return resolveOptions(owner, { [name]: rule }, { [name]: value ?? null })[name];
}

const listOption = (item: v.GenericSchema<unknown, number>, expects: string): Option<number[]> => ({
  schema: listOf(item),
  default: [],
  expects,
});

async function follow(
  owner: string,
  subjects: Cohort,
  alphas: number[],
  settings: Resolved<typeof pathOptions>,
  isScaleChosen: boolean,
): Promise<GroupSparsePath> {
  const { tol, maxIter, standardize, testSubjs, probeFunction } = settings;
  return monitored(settings, async (monitor) => {
    const cohort = await readCohort(subjects, monitor);
    const { regions } = cohort[0];
    const matrices = (squares: readonly Float64Array[]): Matrix[] =>
      squares.map((square) => regionMatrix(square.slice(), regions));
    const problem = await problemOf(cohort, standardize, monitor);
    checkScale(cohort, problem, isScaleChosen);
    const test =
      testSubjs === null ? null : await problemOf(await readCohort(testSubjs, monitor, regions), standardize, monitor);
    if (test !== null) checkOneMatrixEach(test.covariances, 'testSubjs', cohort.length);
    const precisions: Matrix[][] = [];
    const gaps: number[] = [];
    const scores: number[] = [];
    let start = readStart(settings.precisionsInit, cohort);
    for (const alpha of alphas) {
      const course = { wasStopped: false };
      const probe = (iterate: readonly Float64Array[], iteration: number): boolean =>
        (course.wasStopped = probeFunction?.({ iteration, alpha, precisions: matrices(iterate) }) === true);
      const solution = await solve(
        cohort,
        problem,
        alpha,
        { tol, maxIter, start, probe },
        alphas.length > 1 ? monitor.quiet() : monitor,
      );
      if (!course.wasStopped) warnIfUnconverged(`${owner}, with alpha ${alpha},`, solution, settings);
      start = solution.precisions;
      precisions.push(matrices(start));
      gaps.push(solution.gap);
      if (test !== null) scores.push(likelihood({ ...test, weights: problem.weights }, start));
      await monitor.report('alphas', precisions.length, alphas.length);
    }
    return {
      covariances: matrices(problem.covariances),
      precisions,
      dualityGaps: Float64Array.from(gaps),
      scores: test && Float64Array.from(scores),
    };
  });
}

/** What `GroupSparseCovariance` fits, with up to 50 iterations by default. */
export async function groupSparseCovariance(
  subjects: Cohort,
  alpha: number,
  options: Options<typeof singleOptions> = {},
): Promise<{ covariances: Matrix[]; precisions: Matrix[]; dualityGap: number }> {
  const owner = 'groupSparseCovariance';
  const settings = { ...resolveOptions(owner, singleOptions, options), testSubjs: null };
  const alphas = [argument(owner, 'alpha', alphaOption, alpha)];
  const { covariances, precisions, dualityGaps } = await follow(
    owner,
    subjects,
    alphas,
    settings,
    options.standardize !== undefined,
  );
  return { covariances, precisions: precisions[0], dualityGap: dualityGaps[0] };
}

/** Solves for each alpha in turn, starting from the solution before. That is quickest from the largest alpha down. */
export async function groupSparseCovariancePath(
  subjects: Cohort,
  alphas: ArrayLike<number>,
  options: Options<typeof pathOptions> = {},
): Promise<GroupSparsePath> {
  const owner = 'groupSparseCovariancePath';
  const checked = argument(owner, 'alphas', listOption(alphaOption.schema, 'a list of numbers, 0 or more'), alphas);
  return follow(owner, subjects, checked, resolveOptions(owner, pathOptions, options), true);
}

function givenProblem(owner: string, empCovs: unknown, nSamples: unknown): PrecisionProblem {
  const covariances = readSymmetricList(empCovs, 'empCovs').map(({ values }) => values);
  const samples = argument(
    owner,
    'nSamples',
    listOption(positiveNumber, "a list of each subject's number of samples"),
    nSamples,
  );
  checkOneMatrixEach(covariances, 'empCovs', samples.length);
  return { covariances, weights: weightsOf(samples) };
}

/** `alphaMax` is the least alpha that leaves no edge. `alphaMin` is the same measure for the weakest pair of regions. */
export function computeAlphaMax(
  empCovs: readonly MatrixLike[],
  nSamples: ArrayLike<number>,
): { alphaMax: number; alphaMin: number } {
  return alphaRange(givenProblem('computeAlphaMax', empCovs, nSamples));
}

/** The likelihood term, the objective and the duality gap of any precisions. `nSamples` is scaled to add up to 1. */
export function groupSparseScores(
  precisions: readonly MatrixLike[],
  nSamples: ArrayLike<number>,
  empCovs: readonly MatrixLike[],
  alpha: number,
): { logLikelihood: number; objective: number; dualityGap: number } {
  const problem = givenProblem('groupSparseScores', empCovs, nSamples);
  const penalty = argument('groupSparseScores', 'alpha', alphaOption, alpha);
  const squares = readSymmetricList(precisions, 'precisions').map(({ values }) => values);
  checkOneMatrixEach(squares, 'precisions', problem.weights.length);
  const [own, expected] = [squares[0], problem.covariances[0]].map(sizeOf);
  if (own !== expected) {
    throw new DataError(
      `precisions have ${count(own, 'region')}, but empCovs have ${expected}. Give both for the same regions.`,
    );
  }
  return {
    logLikelihood: likelihood(problem, squares),
    objective: objective(problem, penalty, squares),
    dualityGap: dualityGap(problem, penalty, squares),
  };
}
