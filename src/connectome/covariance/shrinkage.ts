// The empirical covariance, and those that shrink it towards a multiple of the identity.
import type { Monitor } from '../../core/monitor.js';
import { flag, numberFrom, option, wholeNumber, type Options } from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import { innerProduct, scaleInPlace } from '../../linalg/resident.js';
import { inWorkspace } from '../../linalg/workspace.js';
import type { Parallel } from '../../parallel/map-tasks.js';
import { columnMeans } from '../../stats/moments.js';
import { covarianceNorms, ledoitWolfShrinkage, oasShrinkage, type CovarianceNorms } from '../../stats/shrinkage.js';
import { scatterAbout } from '../moments.js';
import type { SubjectSeries } from '../subjects.js';
import { CovarianceEstimator, covarianceOptions, type Estimate } from './base.js';

const empiricalOptions = {
  /** Accepted for scikit-learn's sake. The precision is computed when it is read. */
  storePrecision: flag(true),
  ...covarianceOptions,
};

const ledoitWolfOptions = {
  /** Accepted for scikit-learn's sake. The shrinkage is computed in one pass, not in blocks. */
  blockSize: wholeNumber(1, 1000),
  ...empiricalOptions,
};

const shrunkOptions = {
  /** The weight of the scaled identity, against that of the empirical covariance. */
  shrinkage: option(numberFrom(0, 1), 0.1, 'a number from 0 to 1'),
  ...empiricalOptions,
};

export type EmpiricalCovarianceOptions = Options<typeof empiricalOptions>;
export type LedoitWolfOptions = Options<typeof ledoitWolfOptions>;
export type ShrunkCovarianceOptions = Options<typeof shrunkOptions>;

type Shrunk = Estimate & { readonly shrinkage: number };

abstract class ShrinkageEstimator<Table extends typeof empiricalOptions> extends CovarianceEstimator<Table, Shrunk> {
  /** The weight of the identity, from 0 to 1. */
  get shrinkage_(): number {
    return this.stateFor('shrinkage_').shrinkage;
  }

  /** @internal */
  override async estimate(
    subjects: readonly SubjectSeries[],
    _parallel: Parallel,
    monitor: Monitor,
  ): Promise<Shrunk[]> {
    const estimates: Shrunk[] = [];
    for (const subject of subjects) {
      estimates.push(this.#shrink(subject));
      await monitor.report('covariances', estimates.length, subjects.length);
    }
    return estimates;
  }

  /** @internal */
  protected abstract shrinkageFor(squaredLengths: Float64Array, norms: CovarianceNorms, size: number): number;

  #shrink({ series }: SubjectSeries): Shrunk {
    const size = series.columns;
    const location = this.options.assumeCentered ? new Float64Array(size) : columnMeans(series);
    return inWorkspace((workspace) => {
      const { scatter, squaredLengths } = scatterAbout(workspace, series, location);
      const norms = covarianceNorms(scatter.data, size, innerProduct(workspace, scatter, scatter));
      const shrinkage = this.shrinkageFor(squaredLengths, norms, size);
      scaleInPlace(workspace, scatter, 1 - shrinkage);
      const covariance = new Float64Array(scatter.data);
      for (let index = 0; index < covariance.length; index += size + 1)
        covariance[index] += shrinkage * norms.meanVariance;
      return { location, covariance, shrinkage };
    });
  }
}

/**
 * The maximum-likelihood covariance, which divides by the number of samples.
 * `fit` takes samples × features, and `covariance_` is features × features.
 * @example const { covariance_ } = await new EmpiricalCovariance().fit(series);
 */
export class EmpiricalCovariance extends ShrinkageEstimator<typeof empiricalOptions> {
  static readonly savedAs: string = builtIn(this, 'EmpiricalCovariance');

  constructor(options: EmpiricalCovarianceOptions = {}) {
    super(empiricalOptions, options);
  }

  /** @internal */
  protected override shrinkageFor(): number {
    return 0;
  }
}

/**
 * The empirical covariance, shrunk by a fixed amount towards its mean variance times the identity.
 * `fit` takes samples × features, and `covariance_` is features × features.
 * @example const { covariance_ } = await new ShrunkCovariance({ shrinkage: 0.2 }).fit(series);
 */
export class ShrunkCovariance extends ShrinkageEstimator<typeof shrunkOptions> {
  static readonly savedAs: string = builtIn(this, 'ShrunkCovariance');

  constructor(options: ShrunkCovarianceOptions = {}) {
    super(shrunkOptions, options);
  }

  /** @internal */
  protected override shrinkageFor(): number {
    return this.options.shrinkage;
  }
}

/**
 * The empirical covariance, shrunk by the amount that minimises its expected error (Ledoit and Wolf 2004, JMVA 88:365).
 * `fit` takes samples × features, and `covariance_` is features × features.
 * @example const { covariance_, shrinkage_ } = await new LedoitWolf().fit(series);
 */
export class LedoitWolf extends ShrinkageEstimator<typeof ledoitWolfOptions> {
  static readonly savedAs: string = builtIn(this, 'LedoitWolf');

  constructor(options: LedoitWolfOptions = {}) {
    super(ledoitWolfOptions, options);
  }

  /** @internal */
  protected override shrinkageFor(squaredLengths: Float64Array, norms: CovarianceNorms): number {
    return ledoitWolfShrinkage(squaredLengths, norms);
  }
}

/**
 * The oracle approximating shrinkage of the covariance, for Gaussian samples (Chen et al. 2010, IEEE TSP 58:5016).
 * `fit` takes samples × features, and `covariance_` is features × features.
 * @example const { covariance_, shrinkage_ } = await new OAS().fit(series);
 */
export class OAS extends ShrinkageEstimator<typeof empiricalOptions> {
  static readonly savedAs: string = builtIn(this, 'OAS');

  constructor(options: EmpiricalCovarianceOptions = {}) {
    super(empiricalOptions, options);
  }

  /** @internal */
  protected override shrinkageFor({ length }: Float64Array, norms: CovarianceNorms, size: number): number {
    return oasShrinkage({ rows: length, columns: size }, norms);
  }
}
