import type { Monitor } from '../../core/monitor.js';
import { choice, numberFrom, option, wholeNumber, type Options } from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import type { Task } from '../../parallel/executor.js';
import { mapTasks, type Parallel } from '../../parallel/map-tasks.js';
import { solveGraphicalLasso } from '../../solvers/precision/graphical-lasso.js';
import { inverseOfIterate, type StoppingRule, type PrecisionSolution } from '../../solvers/precision/problem.js';
import { tolOption, unpenalised, warnIfUnconverged } from '../sparse-fit.js';
import { scatterOf } from '../moments.js';
import { readCovariance } from '../matrices.js';
import type { SubjectSeries } from '../subjects.js';
import { CovarianceEstimator, covarianceOptions, type Estimate } from './base.js';

export const solverOptions = {
  /** The duality gap at which the fit ends. */
  tol: tolOption(1e-4),
  /** The maximum number of sweeps over the regions. */
  maxIter: wholeNumber(1, 100),
  /** Changes nothing: there is one solver, coordinate descent. */
  mode: choice(['cd', 'lars'], 'cd'),
  /** Changes nothing: the solver sets the accuracy of its lasso regressions itself. */
  enetTol: tolOption(1e-4),
  /** Changes nothing: no Cholesky factor is regularised. */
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

/** One fit takes about this many operations, times regions³. */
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
  run: ({ alpha, ...stoppingRule }, scatter, monitor) => solveGraphicalLasso(scatter, alpha, stoppingRule, monitor),
};

export abstract class SparseEstimator<
  Table extends typeof solverOptions,
  Result extends SparseEstimate,
> extends CovarianceEstimator<Table, Result> {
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

  /** @internal */
  protected get stoppingRule(): StoppingRule {
    return { tol: this.options.tol, maxIter: this.options.maxIter };
  }

  /** @internal */
  protected momentsOf(subject: SubjectSeries): Moments {
    const { series, name } = subject;
    if (this.isPrecomputed)
      return { location: new Float64Array(series.columns), scatter: readCovariance(series, name).values };
    const { location, deviations } = this.centre(subject);
    return { location, scatter: scatterOf(deviations) };
  }

  /** @internal */
  protected toEstimate(
    { name }: SubjectSeries,
    location: Float64Array,
    alpha: number,
    solution: PrecisionSolution,
  ): SparseEstimate {
    warnIfUnconverged(`The graphical lasso of ${name}`, solution, this.stoppingRule);
    const { precisions, ...convergence } = solution;
    return { location, precision: precisions[0], covariance: inverseOfIterate(precisions[0], alpha), ...convergence };
  }
}

/**
 * A sparse precision matrix, by the likelihood with an ℓ1 penalty (Friedman et al. 2008, Biostatistics 9:432).
 * `fit` takes samples × regions; `precision_` is regions × regions.
 * @example const { precision_ } = await new GraphicalLasso({ alpha: 0.1 }).fit(series);
 */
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
    const job = { shared: { alpha, ...this.stoppingRule }, inputs, operations, stage: 'precisions', monitor };
    const solutions =
      alpha > 0
        ? await mapTasks(lassoTask, { ...job, ...parallel })
        : subjects.map((subject, index) => unpenalised([subject], [inputs[index]]));
    return subjects.map((subject, index) => this.toEstimate(subject, moments[index].location, alpha, solutions[index]));
  }
}
