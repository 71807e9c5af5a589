// The group-sparse model with a cross-validated alpha. Each fold solves a path of alphas, as one task.
import { mean } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { runOptions, verboseOption, type Monitor, type RunOptions } from '../../core/monitor.js';
import { flag, resolveOptions, wholeNumber, type Options, type Resolved } from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import type { Fold } from '../../cv/splitter.js';
import type { Task } from '../../parallel/executor.js';
import { mapTasks, parallelOf, parallelOptions } from '../../parallel/map-tasks.js';
import { solveGroupSparse } from '../../solvers/precision/group-sparse.js';
import { alphaRange, likelihood, type PrecisionProblem, type StoppingRule } from '../../solvers/precision/problem.js';
import { foldsOf, searchAlphas, searchOptions, type Candidate } from '../alpha-search.js';
import { tolOption, warnIfUnconverged } from '../sparse-fit.js';
import { normalized } from '../matrices.js';
import { samplesOf, standardized } from '../moments.js';
import { readCohort, type Cohort, type SubjectSeries } from '../subjects.js';
import { GroupSparseEstimator, type GroupState } from './estimator.js';
import { checkUnitVariance, problemOf, solve, standardizeOptions } from './problem.js';

const crossValidatedOptions = {
  ...searchOptions,
  /** The tolerance of the fits within folds. */
  tolCv: tolOption(1e-2),
  /** The maximum number of iterations of a fit within a fold. */
  maxIterCv: wholeNumber(1, 50),
  /** The tolerance of the final fit, on the change of a value and on the duality gap. */
  tol: tolOption(1e-3),
  /** The maximum number of iterations of the final fit. */
  maxIter: wholeNumber(1, 100),
  /** End a fit within a fold as soon as the held-out likelihood falls. */
  earlyStopping: flag(true),
  ...standardizeOptions,
  /** Changes nothing: every iterate is checked to be positive definite. */
  debug: flag(false),
  ...parallelOptions,
  /** Draw a progress bar on a terminal. */
  verbose: verboseOption,
};

export type GroupSparseCovarianceCVOptions = Options<typeof crossValidatedOptions>;

/** One fit within a fold takes about this many operations, times subjects × regions³. */
const OPERATIONS = 50;

interface PathSettings extends StoppingRule {
  readonly alphas: number[];
  /** The series are z-scored, so each side of a fold is z-scored again. */
  readonly hasUnitVariance: boolean;
  readonly earlyStopping: boolean;
}

interface FoldCovariances {
  readonly train: PrecisionProblem;
  /** The covariances of the held-out samples. */
  readonly test: readonly Float64Array[];
}

/** Gives the held-out likelihood for each alpha. Each solution starts from the one before. */
export const groupFoldTask: Task<PathSettings, FoldCovariances, number[]> = {
  name: 'groupSparseFold',
  async run({ alphas, hasUnitVariance, earlyStopping, ...stoppingRule }, { train, test }, monitor) {
    const scaled = (covariances: readonly Float64Array[]): PrecisionProblem => ({
      weights: train.weights,
      covariances: hasUnitVariance ? covariances.map((covariance) => normalized(covariance)) : covariances,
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
        { ...stoppingRule, start, probe, skipGap: hasUnitVariance },
        monitor,
      ));
      scores.push(likelihood(heldOut, start));
    }
    return scores;
  },
};

/**
 * `GroupSparseCovariance`, with the alpha under which each subject's held-out samples are most likely.
 * `fit` takes samples × regions for each subject; `precisions_` has regions × regions for each.
 * @example const { alpha_, precisions_ } = await new GroupSparseCovarianceCV({ standardize: true }).fit(seriesOfEachSubject);
 */
export class GroupSparseCovarianceCV extends GroupSparseEstimator<
  typeof crossValidatedOptions,
  GroupState & { alpha: number; candidates: Candidate[] }
> {
  static readonly savedAs: string = builtIn(this, 'GroupSparseCovarianceCV');

  constructor(options: GroupSparseCovarianceCVOptions = {}) {
    super(crossValidatedOptions, options);
  }

  /** Chooses alpha, and fits all the samples with it. Each subject is samples × regions. */
  async fit(subjects: Cohort, options: RunOptions = {}): Promise<this> {
    const run = resolveOptions(`${this.name}.fit`, runOptions, options);
    const { options: settings, given } = this;
    const { tol, maxIter, tolCv, maxIterCv, earlyStopping, standardize } = settings;
    return this.runFit(run, async (monitor) => {
      const cohort = await readCohort(subjects, monitor);
      const { regions } = cohort[0];
      const problem = await problemOf(cohort, standardize, monitor);
      const hasUnitVariance = checkUnitVariance(cohort, problem, 'standardize' in given);
      const inputs = await this.#foldCovariances(
        standardize ? cohort.map((subject) => standardized(subject, 0)) : cohort,
        settings,
        monitor,
      );
      const { alpha, candidates } = await searchAlphas(settings, alphaRange(problem).alphaMax, (alphas) => {
        const shared = { alphas, hasUnitVariance, earlyStopping, tol: tolCv, maxIter: maxIterCv };
        const operations = inputs.length * alphas.length * OPERATIONS * cohort.length * regions.size ** 3;
        return mapTasks(groupFoldTask, {
          shared,
          inputs,
          operations,
          stage: 'folds',
          ...parallelOf(settings),
          monitor,
        });
      });
      const solution = await solve(cohort, problem, alpha, { tol, maxIter, start: null }, monitor);
      warnIfUnconverged(this.name, solution, settings);
      return { ...solution, covariances: problem.covariances, standardize, regions, alpha, candidates };
    });
  }

  /** The penalty that was chosen. */
  get alpha_(): number {
    return this.stateFor('alpha_').alpha;
  }

  /** Every alpha that was tried, from the largest down. */
  get cvAlphas_(): Float64Array {
    return Float64Array.from(this.stateFor('cvAlphas_').candidates, ({ alpha }) => alpha);
  }

  /** For each of `cvAlphas_`, the mean over folds of the held-out score. */
  get cvScores_(): Float64Array {
    return Float64Array.from(this.stateFor('cvScores_').candidates, ({ scores }) => mean(scores));
  }

  /** Each subject's samples are split on their own, since subjects differ in length. */
  async #foldCovariances(
    cohort: readonly SubjectSeries[],
    settings: Resolved<typeof searchOptions>,
    monitor: Monitor,
  ): Promise<FoldCovariances[]> {
    const folds: Fold[][] = [];
    for (const subject of cohort) folds.push(await foldsOf(subject, settings));
    const odd = folds.findIndex(({ length }) => length !== folds[0].length);
    if (odd >= 0) {
      throw new DataError(
        `cv gives ${folds[odd].length} folds for ${cohort[odd].name}, but ${folds[0].length} for ${cohort[0].name}. Use one with a fixed number.`,
      );
    }
    const splits: FoldCovariances[] = [];
    for (const fold of folds[0].keys()) {
      const [train, test] = (['train', 'test'] as const).map((side) =>
        cohort.map((subject, index) =>
          samplesOf(subject, folds[index][fold][side], `the ${side} set of fold ${fold}`, true),
        ),
      );
      splits.push({
        train: await problemOf(train, false, monitor),
        test: (await problemOf(test, false, monitor)).covariances,
      });
    }
    return splits;
  }
}
