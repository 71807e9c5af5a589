// The empirical covariance, and those that move it towards a multiple of the identity.
import { dot, mean } from '../../core/arrays.js';
import type { Monitor } from '../../core/monitor.js';
import { flag, numberFrom, option, wholeNumber, type Options } from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import type { Matrix } from '../../linalg/matrix.js';
import { rowOf } from '../../linalg/rearrange.js';
import { diagonalOf } from '../../linalg/symmetric.js';
import type { Parallel } from '../../parallel/map-tasks.js';
import { scatterOf } from '../moments.js';
import type { SubjectSeries } from '../subjects.js';
import { CovarianceEstimator, covarianceOptions, type Estimate } from './base.js';

const empiricalOptions = {
  /** Changes nothing: the precision is computed when it is read. */
  storePrecision: flag(true),
  ...covarianceOptions,
};

const ledoitWolfOptions = {
  /** Changes nothing: the shrinkage needs no second matrix. */
  blockSize: wholeNumber(1, 1000),
  ...empiricalOptions,
};

const shrunkOptions = { shrinkage: option(numberFrom(0, 1), 0.1, 'a number from 0 to 1'), ...empiricalOptions };

export type EmpiricalCovarianceOptions = Options<typeof empiricalOptions>;
export type LedoitWolfOptions = Options<typeof ledoitWolfOptions>;
export type ShrunkCovarianceOptions = Options<typeof shrunkOptions>;

/** What the rules for the shrinkage look at. */
interface Evidence {
  readonly deviations: Matrix;
  /** The mean variance. */
  readonly level: number;
  /** The squared norm of the empirical covariance, and of its distance from `level` times the identity. */
  readonly squares: number;
  readonly distance: number;
}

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
  protected abstract shrinkageFor(evidence: Evidence): number;

  #shrink(subject: SubjectSeries): Shrunk {
    const { location, deviations } = this.centre(subject);
    const covariance = scatterOf(deviations);
    const size = deviations.columns;
    const level = mean(diagonalOf(covariance));
    const squares = dot(covariance, covariance);
    const shrinkage = this.shrinkageFor({ deviations, level, squares, distance: squares - size * level ** 2 });
    for (let index = 0; index < covariance.length; index++) covariance[index] *= 1 - shrinkage;
    for (let index = 0; index < covariance.length; index += size + 1) covariance[index] += shrinkage * level;
    return { location, covariance, shrinkage };
  }
}

/** The maximum-likelihood covariance, which divides by the number of samples. */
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

/** Shrinks by a fixed amount. */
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

/** Shrinks by the share of the covariance's spread that is sampling noise (Ledoit and Wolf 2004, JMVA 88:365). */
export class LedoitWolf extends ShrinkageEstimator<typeof ledoitWolfOptions> {
  static readonly savedAs: string = builtIn(this, 'LedoitWolf');

  constructor(options: LedoitWolfOptions = {}) {
    super(ledoitWolfOptions, options);
  }

  /** @internal */
  protected override shrinkageFor({ deviations, squares, distance }: Evidence): number {
    const fourthPowers = new Float64Array(deviations.rows).map((_, sample) => {
      const row = rowOf(deviations, sample);
      return dot(row, row) ** 2;
    });
    const noise = (mean(fourthPowers) - squares) / deviations.rows;
    return noise > 0 && distance > 0 ? Math.min(1, noise / distance) : 0;
  }
}

/** The oracle approximating shrinkage, for Gaussian samples (Chen et al. 2010, IEEE TSP 58:5016), without its 2/p terms. */
export class OAS extends ShrinkageEstimator<typeof empiricalOptions> {
  static readonly savedAs: string = builtIn(this, 'OAS');

  constructor(options: EmpiricalCovarianceOptions = {}) {
    super(empiricalOptions, options);
  }

  /** @internal */
  protected override shrinkageFor({ deviations: { rows, columns }, level, squares, distance }: Evidence): number {
    if (columns === 1) return 0;
    return distance > 0 ? Math.min(1, (squares + (columns * level) ** 2) / ((rows + 1) * distance)) : 1;
  }
}
