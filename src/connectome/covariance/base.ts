// The base of the estimators of one series' covariance: fitting, the Gaussian likelihood, and the attributes.
import { dot, magnitude } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { Estimator } from '../../core/estimator.js';
import { runOptions, verboseOption, type Monitor, type RunOptions } from '../../core/monitor.js';
import { choice, flag, resolveOptions, type Options } from '../../core/options.js';
import { isBuiltIn } from '../../core/registry.js';
import type { Report, ReportRecord, ReportOptions } from '../../core/report.js';
import { checkFinite } from '../../linalg/checks.js';
import { symmetricEigen } from '../../linalg/eigen.js';
import type { Matrix, MatrixLike } from '../../linalg/matrix.js';
import { multiply } from '../../linalg/products.js';
import { rowOf } from '../../linalg/rearrange.js';
import { logDeterminant, sizeOf } from '../../linalg/symmetric.js';
import { parallelOf, SERIAL, type Parallel } from '../../parallel/map-tasks.js';
import { columnMeans } from '../../stats/moments.js';
import { centred, scatterOf } from '../moments.js';
import {
  seriesInfoOf,
  precisionOf,
  precToPartial,
  readSymmetricList,
  regionMatrix,
  type SeriesInfo,
} from '../matrices.js';
import { checkValues, readSeries, type SubjectSeries, type TimeSeries } from '../subjects.js';

export const covarianceOptions = {
  /** Take each region's mean as 0, and do not subtract it. */
  assumeCentered: flag(false),
  /** Draw a progress bar on a terminal. */
  verbose: verboseOption,
};

const normOptions = {
  /** The matrix norm: the root of the sum of squares, or the largest singular value. */
  norm: choice(['frobenius', 'spectral'], 'frobenius'),
  /** Divide the squared norm by the number of regions. */
  scaling: flag(true),
  /** Give the squared norm. */
  squared: flag(true),
};

export interface Estimate {
  readonly location: Float64Array;
  readonly covariance: Float64Array;
  /** Present if it is estimated in its own right, with exact zeros. */
  readonly precision?: Float64Array;
  /** Present if the covariance is the empirical one, moved this far towards a multiple of the identity. */
  readonly shrinkage?: number;
}

/** The mean Gaussian log-likelihood of samples whose empirical covariance about the model's mean is `scatter`. */
export function logLikelihood(scatter: Float64Array, precision: Float64Array): number {
  return (logDeterminant(precision) - dot(scatter, precision) - sizeOf(scatter) * Math.log(2 * Math.PI)) / 2;
}

/** The covariance of one series, which is samples × regions. */
export abstract class CovarianceEstimator<
  Table extends typeof covarianceOptions,
  Result extends Estimate,
> extends Estimator<Table, Result & SeriesInfo> {
  /** Estimates the covariance of samples × regions, given as a matrix or the path of a table. */
  async fit(X: TimeSeries, options: RunOptions = {}): Promise<this> {
    const run = resolveOptions(`${this.name}.fit`, runOptions, options);
    // The folds are made on this thread, so a splitter of the user's own does not stand in the way of a queue.
    const parallel = parallelOf({ ...SERIAL, ...this.options, ...{ cv: null } });
    // A copy, so that a `setParams` while the series is read cannot reach this fit. A subclass may not be clonable.
    const estimator = isBuiltIn(this.constructor) ? this.clone() : this;
    return this.runFit(run, async (monitor) => {
      const subject = await readSeries(X);
      if (!estimator.isPrecomputed) checkValues(subject);
      const [estimate] = await estimator.estimate([subject], parallel, monitor);
      return { ...estimate, ...seriesInfoOf(subject) };
    });
  }

  /** The mean log-likelihood of new samples under the fitted Gaussian. */
  async score(X: TimeSeries): Promise<number> {
    return logLikelihood(scatterOf(await this.#deviations('score', X)), this.#precision('score'));
  }

  /** The squared Mahalanobis distance of each sample. */
  async mahalanobis(X: TimeSeries): Promise<Float64Array> {
    const deviations = await this.#deviations('mahalanobis', X);
    const products = multiply(deviations, this.getPrecision());
    return new Float64Array(products.rows).map((_, sample) => dot(rowOf(products, sample), rowOf(deviations, sample)));
  }

  /** How far another covariance is from the fitted one. */
  errorNorm(other: MatrixLike, options: Options<typeof normOptions> = {}): number {
    const { covariance, regions } = this.stateFor('errorNorm');
    const { norm, scaling, squared } = resolveOptions(`${this.name}.errorNorm`, normOptions, options);
    const error = readSymmetricList([other], 'covariance', regions)[0].values.map(
      (value, index) => value - covariance[index],
    );
    const squaredNorm =
      norm === 'frobenius' ? dot(error, error) : magnitude(symmetricEigen(regionMatrix(error, regions)).values) ** 2;
    return (squaredNorm / (scaling ? regions.size : 1)) ** (squared ? 1 : 0.5);
  }

  /** The same as `precision_`: symmetric and positive definite. If the covariance is singular, this throws. */
  getPrecision(): Matrix {
    return regionMatrix(this.#precision('getPrecision'), this.stateFor('getPrecision').regions);
  }

  /** A page with the covariance or, if the precision is sparse, the partial correlations. */
  generateReport(options: ReportOptions<'connectome'> = {}): Promise<Report> {
    const recordOf = ({ precision, shrinkage, alpha }: Estimate & { alpha?: number }): ReportRecord<'connectome'> =>
      precision
        ? { kind: 'partial correlation', matrices: [precToPartial(this.precision_)], alpha }
        : { kind: 'covariance', matrices: [this.covariance_], shrinkage: shrinkage ? [shrinkage] : null };
    return this.report('connectome', recordOf, options);
  }

  /** Regions × regions. */
  get covariance_(): Matrix {
    const { covariance, regions } = this.stateFor('covariance_');
    return regionMatrix(covariance.slice(), regions);
  }

  /** The inverse of `covariance_`. If that is singular, this throws. */
  get precision_(): Matrix {
    return regionMatrix(this.#precision('precision_'), this.stateFor('precision_').regions);
  }

  /** The mean of each region. */
  get location_(): Float64Array {
    return this.stateFor('location_').location.slice();
  }

  /** The number of regions. */
  get nFeaturesIn_(): number {
    return this.stateFor('nFeaturesIn_').regions.size;
  }

  /** @internal Whether `fit` is given a covariance in place of a series. */
  get isPrecomputed(): boolean {
    return (this.options as { covariance?: unknown }).covariance === 'precomputed';
  }

  /** @internal One estimate for each subject. It changes nothing in the estimator. */
  abstract estimate(subjects: readonly SubjectSeries[], parallel: Parallel, monitor: Monitor): Promise<Result[]>;

  /** @internal */
  protected centre({ series }: SubjectSeries): { location: Float64Array; deviations: Matrix } {
    const location = this.options.assumeCentered ? new Float64Array(series.columns) : columnMeans(series);
    return { location, deviations: centred(series, location) };
  }

  #precision(member: string): Float64Array {
    const state = this.stateFor(member);
    return (
      state.precision?.slice() ??
      precisionOf(state.covariance, state, 'inverse', 'Use LedoitWolf or OAS, which shrink it')
    );
  }

  async #deviations(member: string, X: TimeSeries): Promise<Matrix> {
    const { regions, location } = this.stateFor(member);
    const { series } = await readSeries(X, regions);
    if (series.rows === 0) throw new DataError('X has no samples. Give samples × regions.');
    checkFinite(series, 'X');
    return centred(series, location);
  }
}
