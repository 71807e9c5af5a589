import { cached, cacheOptions } from '../../core/cache.js';
import { DataError } from '../../core/errors.js';
import { Estimator } from '../../core/estimator.js';
import { monitored, runOptions, verboseOption, type RunOptions } from '../../core/monitor.js';
import { flag, resolveOptions, wholeNumber, withDefault, type Options, type OptionTable } from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import type { Report, ReportRecord, ReportOptions } from '../../core/report.js';
import type { Matrix } from '../../linalg/matrix.js';
import { likelihood, type PrecisionSolution } from '../../solvers/precision/problem.js';
import { tolOption, warnIfUnconverged } from '../sparse-fit.js';
import { normalized, regionMatrix } from '../matrices.js';
import { checkSameNames, readCohort, regionNames, type Cohort, type Regions, type SubjectSeries } from '../subjects.js';
import {
  alphaOption,
  checkUnitVariance,
  problemOf,
  readInitialPrecisions,
  solve,
  standardizeOptions,
  startOptions,
} from './problem.js';

const groupSparseOptions = {
  /** The penalty on each edge. For standardized series, useful values lie between 0 and `computeAlphaMax`, at most 1. */
  alpha: alphaOption,
  /** The fit ends when no value changes by this much, and the duality gap is under it. */
  tol: tolOption(1e-3),
  /** The maximum number of sweeps over the regions. */
  maxIter: wholeNumber(1, 10),
  ...standardizeOptions,
  /** Start from the previous fit, which must have been of as many subjects and regions. */
  warmStart: flag(false),
  /** A folder in which solutions are cached. */
  memory: cacheOptions.memory,
  /** Changes nothing: `memory` alone turns the cache on. */
  memoryLevel: withDefault(cacheOptions.memoryLevel, 0),
  /** Draw a progress bar on a terminal. */
  verbose: verboseOption,
};

const fitOptions = { ...startOptions, ...runOptions };

export type GroupSparseCovarianceOptions = Options<typeof groupSparseOptions>;

export interface GroupState extends PrecisionSolution {
  readonly covariances: readonly Float64Array[];
  readonly standardize: boolean;
  readonly regions: Regions;
}

/** One precision matrix for each subject, all with the same edges (Varoquaux et al. 2010, NIPS). */
export abstract class GroupSparseEstimator<Table extends OptionTable, State extends GroupState> extends Estimator<
  Table,
  State
> {
  /** Σ weight · (log det Θ − tr(S Θ)) for new samples of the same subjects, in the same order. Higher is better. */
  async score(subjects: Cohort, options: RunOptions = {}): Promise<number> {
    const { precisions, regions, standardize } = this.stateFor('score');
    return monitored(resolveOptions(`${this.name}.score`, runOptions, options), async (monitor) => {
      const cohort = await readCohort(subjects, monitor, regions);
      if (cohort.length === precisions.length)
        return likelihood(await problemOf(cohort, standardize, monitor), precisions);
      throw new DataError(
        `There are ${cohort.length} series, but the fit had ${precisions.length} subjects. Give new samples of each of them.`,
      );
    });
  }

  /** A page with the mean partial correlations, the strongest edges, the options, the warnings and a methods paragraph. */
  generateReport(options: ReportOptions<'connectome'> = {}): Promise<Report> {
    const recordOf = ({ alpha }: GroupState & { alpha?: number }): ReportRecord<'connectome'> => ({
      kind: 'partial correlation',
      matrices: this.partialCorrelations_,
      alpha,
    });
    return this.report('connectome', recordOf, options);
  }

  /** Each subject's empirical covariance; under `standardize`, its correlation. */
  get covariances_(): Matrix[] {
    const { covariances, regions } = this.stateFor('covariances_');
    return covariances.map((covariance) => regionMatrix(covariance.slice(), regions));
  }

  /** Regions × regions for each subject: symmetric and positive definite, whether or not the fit converged. */
  get precisions_(): Matrix[] {
    const { precisions, regions } = this.stateFor('precisions_');
    return precisions.map((precision) => regionMatrix(precision.slice(), regions));
  }

  /** The partial correlations that each of `precisions_` implies. */
  get partialCorrelations_(): Matrix[] {
    const { precisions, regions } = this.stateFor('partialCorrelations_');
    return precisions.map((precision) => regionMatrix(normalized(precision, -1), regions));
  }

  /** The shared graph: 1 where two regions are linked, and 0 elsewhere. */
  get adjacency_(): Matrix {
    const { precisions, regions } = this.stateFor('adjacency_');
    const isEdge = (index: number): boolean =>
      index % (regions.size + 1) !== 0 && precisions.some((precision) => precision[index] !== 0);
    return regionMatrix(
      precisions[0].map((_, index) => Number(isEdge(index))),
      regions,
    );
  }

  /** The objective is at most this far above its minimum. */
  get dualityGap_(): number {
    return this.stateFor('dualityGap_').gap;
  }

  /** Whether the duality gap is under `tol`. */
  get converged_(): boolean {
    return this.stateFor('converged_').converged;
  }

  /** The number of sweeps over the regions. */
  get nIter_(): number {
    return this.stateFor('nIter_').iterations;
  }

  /** The names of the series' columns, or else their numbers. */
  get regionNames_(): string[] {
    return regionNames(this.stateFor('regionNames_').regions);
  }

  /** The number of regions. */
  get nFeaturesIn_(): number {
    return this.stateFor('nFeaturesIn_').regions.size;
  }
}

/**
 * Sparse precision matrices with one graph for the whole cohort, for a given penalty.
 * `fit` takes samples × regions for each subject; `precisions_` has regions × regions for each.
 * @example
 * const model = await new GroupSparseCovariance({ alpha: 0.1, standardize: true }).fit(seriesOfEachSubject);
 * const graph = model.adjacency_;
 */
export class GroupSparseCovariance extends GroupSparseEstimator<typeof groupSparseOptions, GroupState> {
  static readonly savedAs: string = builtIn(this, 'GroupSparseCovariance');

  constructor(options: GroupSparseCovarianceOptions = {}) {
    super(groupSparseOptions, options);
  }

  /** Each subject is samples × regions, and weighs as much as it has samples. */
  async fit(subjects: Cohort, options: Options<typeof fitOptions> = {}): Promise<this> {
    const { precisionsInit, ...run } = resolveOptions(`${this.name}.fit`, fitOptions, options);
    const { alpha, tol, maxIter, standardize, warmStart, memory } = this.options;
    const isScaleIntended = 'standardize' in this.given || alpha === 0;
    return this.runFit(run, async (monitor) => {
      const cohort = await readCohort(subjects, monitor);
      const solverSettings = {
        tol,
        maxIter,
        start: readInitialPrecisions(precisionsInit, cohort) ?? (warmStart ? this.#lastPrecisions(cohort) : null),
      };
      const problem = await problemOf(cohort, standardize, monitor);
      checkUnitVariance(cohort, problem, isScaleIntended);
      const key = { settings: ['group-sparse', problem, alpha, solverSettings], content: [] };
      const solution = await cached(memory, key, monitor, () => solve(cohort, problem, alpha, solverSettings, monitor));
      warnIfUnconverged(this.name, solution, solverSettings);
      return { ...solution, covariances: problem.covariances, standardize, regions: cohort[0].regions };
    });
  }

  #lastPrecisions(cohort: readonly SubjectSeries[]): Float64Array[] | null {
    if (!this.isFitted) return null;
    const { precisions, regions } = this.stateFor('fit');
    const current = cohort[0].regions;
    if (precisions.length !== cohort.length || regions.size !== current.size) {
      throw new DataError(
        `warmStart is set, but the last fit had ${precisions.length} subjects × ${regions.size} regions, and this one has ${cohort.length} × ${current.size}. Set warmStart: false.`,
      );
    }
    checkSameNames(current, 'the series', regions, 'the last fit');
    return precisions;
  }
}
