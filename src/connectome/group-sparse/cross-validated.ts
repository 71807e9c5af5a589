import { mean } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { monitored, runOptions, verboseOption, type Monitor, type RunOptions } from '../../core/monitor.js';
import { flag, resolveOptions, wholeNumber, type Options } from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import type { Fold } from '../../cv/splitter.js';
import { mapTasks, parallelOf, parallelOptions } from '../../parallel/map-tasks.js';
import { alphaRange } from '../../solvers/precision/problem.js';
import { foldsOf, searchAlphas, searchOptions, tolOption, type Candidate } from '../alpha-search.js';
import { warnIfUnconverged } from '../sparse-fit.js';
import { samplesOf, standardized } from '../moments.js';
import { readCohort, type Cohort, type SubjectSeries } from '../subjects.js';
import { GroupSparseEstimator, type GroupState } from './estimator.js';
import { groupFoldTask, type Split } from './path.js';
import { checkScale, problemOf, solve, standardizeOptions } from './problem.js';

const crossValidatedOptions = {
  ...searchOptions,
  /** The limits of the fits within folds. */
  tolCv: tolOption(1e-2),
  maxIterCv: wholeNumber(1, 50),
  /** The limits of the final fit. */
  tol: tolOption(1e-3),
  maxIter: wholeNumber(1, 100),
  /** End a fit within a fold as soon as the held-out likelihood falls. */
  earlyStopping: flag(true),
  ...standardizeOptions,
  /** Changes nothing: every iterate is checked to be positive definite. */
  debug: flag(false),
  ...parallelOptions,
  verbose: verboseOption,
};

export type GroupSparseCovarianceCVOptions = Options<typeof crossValidatedOptions>;

/** The usual cost of one fit within a fold, over subjects × regions³. */
const OPERATIONS = 50;

/** `GroupSparseCovariance`, with the alpha under which each subject's held-out samples are most likely. */
export class GroupSparseCovarianceCV extends GroupSparseEstimator<
  typeof crossValidatedOptions,
  GroupState & { alpha: number; candidates: Candidate[] }
> {
  static readonly savedAs: string = builtIn(this, 'GroupSparseCovarianceCV');

  constructor(options: GroupSparseCovarianceCVOptions = {}) {
    super(crossValidatedOptions, options);
  }

  async fit(subjects: Cohort, options: RunOptions = {}): Promise<this> {
    const run = resolveOptions(`${this.name}.fit`, runOptions, options);
    const { tol, maxIter, tolCv, maxIterCv, earlyStopping, standardize, verbose } = this.options;
    return monitored({ ...run, verbose }, async (monitor) => {
      const cohort = await readCohort(subjects, monitor);
      const { regions } = cohort[0];
      const problem = await problemOf(cohort, standardize, monitor);
      const isUnit = checkScale(cohort, problem, 'standardize' in this.given);
      const inputs = await this.#splits(standardize ? cohort.map((own) => standardized(own, 0)) : cohort, monitor);
      const { alpha, candidates } = await searchAlphas(this.options, alphaRange(problem).alphaMax, (alphas) => {
        const shared = { alphas, isUnit, earlyStopping, tol: tolCv, maxIter: maxIterCv };
        const operations = inputs.length * alphas.length * OPERATIONS * cohort.length * regions.size ** 3;
        return mapTasks(groupFoldTask, {
          shared,
          inputs,
          operations,
          stage: 'folds',
          ...parallelOf(this.options),
          monitor,
        });
      });
      const solution = await solve(cohort, problem, alpha, { tol, maxIter, start: null }, monitor);
      warnIfUnconverged(this.name, solution, this.options);
      return this.fitted({ ...solution, covariances: problem.covariances, standardize, regions, alpha, candidates });
    });
  }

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
  async #splits(cohort: readonly SubjectSeries[], monitor: Monitor): Promise<Split[]> {
    const folds: Fold[][] = [];
    for (const subject of cohort) folds.push(await foldsOf(subject, this.options));
    const odd = folds.findIndex(({ length }) => length !== folds[0].length);
    if (odd >= 0) {
      throw new DataError(
        `cv gives ${folds[odd].length} folds for ${cohort[odd].name}, but ${folds[0].length} for ${cohort[0].name}. Use one with a fixed number.`,
      );
    }
    const splits: Split[] = [];
    for (const index of folds[0].keys()) {
      const [train, test] = (['train', 'test'] as const).map((side) =>
        cohort.map((subject, place) =>
          samplesOf(subject, folds[place][index][side], `the ${side} set of fold ${index}`, true),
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
