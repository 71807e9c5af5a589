import type { Monitor } from '../../core/monitor.js';
import { choice, numberFrom, option, wholeNumber, type Options } from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import type { Task } from '../../parallel/executor.js';
import { mapTasks, type Parallel } from '../../parallel/map-tasks.js';
import { solveGraphicalLasso } from '../../solvers/precision/graphical-lasso.js';
import { inverseOfIterate, type StoppingRule, type PrecisionSolution } from '../../solvers/precision/problem.js';
import { tolOption } from '../alpha-search.js';
import { unpenalised, warnIfUnconverged } from '../sparse-fit.js';
import { scatterOf } from '../moments.js';
import { readCovariance } from '../matrices.js';
import type { SubjectSeries } from '../subjects.js';
import { CovarianceEstimator, covarianceOptions, type Estimate } from './base.js';

export const solverOptions = {
  /** The duality gap to reach. */
  tol: tolOption(1e-4),
  maxIter: wholeNumber(1, 100),
  /** These three change nothing: there is one solver, which sets the accuracy of its lassos itself. */
  mode: choice(['cd', 'lars'], 'cd'),
  enetTol: tolOption(1e-4),
  eps: option(numberFrom(0), Number.EPSILON, 'a number, 0 or more'),
  ...covarianceOptions,
};

const lassoOptions = {
  /** The penalty on each value off the diagonal, in units of covariance. */
  alpha: option(numberFrom(0), 0.01, 'a number, 0 or more'),
  /** With `'precomputed'`, `fit` takes a covariance in place of a series. */
  covariance: choice([null, 'precomputed'], null),
  ...solverOptions,
};

export type GraphicalLassoOptions = Options<typeof lassoOptions>;

/** The usual cost of one fit, over regions³. */
export const LASSO_OPERATIONS = 300;

export interface SparseEstimate extends Estimate, Omit<PrecisionSolution, 'precisions'> {
  readonly precision: Float64Array;
}

interface Moments {
  readonly location: Float64Array;
  readonly scatter: Float64Array;
}

export const lassoTask: Task<StoppingRule & { alpha: number }, Float64Array, PrecisionSolution> = {
  name: 'graphicalLasso',
  run: ({ alpha, ...limits }, scatter, monitor) => solveGraphicalLasso(scatter, alpha, limits, monitor),
};

export abstract class SparseEstimator<
  Table extends typeof solverOptions,
  Own extends SparseEstimate,
> extends CovarianceEstimator<Table, Own> {
  /** The objective is at most this far above its minimum. */
  get dualityGap_(): number {
    return this.stateFor('dualityGap_').gap;
  }

  get converged_(): boolean {
    return this.stateFor('converged_').converged;
  }

  get nIter_(): number {
    return this.stateFor('nIter_').iterations;
  }

  /** @internal */
  protected get limits(): StoppingRule {
    return { tol: this.options.tol, maxIter: this.options.maxIter };
  }

  /** @internal */
  protected momentsOf(subject: SubjectSeries): Moments {
    const { series, name } = subject;
    if (this.takesCovariance)
      return { location: new Float64Array(series.columns), scatter: readCovariance(series, name).values };
    const { location, deviations } = this.centre(subject);
    return { location, scatter: scatterOf(deviations) };
  }

  /** @internal */
  protected conclude(
    { name }: SubjectSeries,
    location: Float64Array,
    alpha: number,
    solution: PrecisionSolution,
  ): SparseEstimate {
    warnIfUnconverged(`The graphical lasso of ${name}`, solution, this.limits);
    const { precisions, ...course } = solution;
    return { location, precision: precisions[0], covariance: inverseOfIterate(precisions[0], alpha), ...course };
  }
}

/** A sparse precision matrix, by the likelihood with an ℓ1 penalty (Friedman et al. 2008, Biostatistics 9:432). */
export class GraphicalLasso extends SparseEstimator<typeof lassoOptions, SparseEstimate> {
  static readonly savedAs: string = builtIn(this, 'GraphicalLasso');

  constructor(options: GraphicalLassoOptions = {}) {
    super(lassoOptions, options);
  }

  /** @internal */
  override async estimate(
    subjects: readonly SubjectSeries[],
    parallel: Parallel,
    monitor: Monitor,
  ): Promise<SparseEstimate[]> {
    const { alpha } = this.options;
    const moments: Moments[] = [];
    for (const subject of subjects) {
      moments.push(this.momentsOf(subject));
      await monitor.yieldToEventLoop();
    }
    const inputs = moments.map(({ scatter }) => scatter);
    // The solver lets the event loop run, so a single fit gains nothing from a thread.
    const operations = (inputs.length - 1) * LASSO_OPERATIONS * subjects[0].regions.size ** 3;
    const job = { shared: { alpha, ...this.limits }, inputs, operations, stage: 'precisions', monitor };
    const solutions =
      alpha > 0
        ? await mapTasks(lassoTask, { ...job, ...parallel })
        : subjects.map((subject, index) => unpenalised([subject], [inputs[index]]));
    return subjects.map((subject, index) => this.conclude(subject, moments[index].location, alpha, solutions[index]));
  }
}
