import { DataError, NotFittedError, OptionError } from '../core/errors.js';
import { Estimator } from '../core/estimator.js';
import { monitored, runOptions, verboseOption, type Monitor, type RunOptions } from '../core/monitor.js';
import { choice, flag, resolveOptions, type Options } from '../core/options.js';
import { builtIn } from '../core/registry.js';
import type { Report, ReportOptions } from '../core/report.js';
import { count, show } from '../core/wording.js';
import type { Matrix, MatrixLike } from '../linalg/matrix.js';
import { rowOf } from '../linalg/rearrange.js';
import { parallelOf, parallelOptions, type Parallel } from '../parallel/map-tasks.js';
import { confoundsOption } from '../signal/confounds.js';
import { cleanArgsOption, vectorCleaner } from './confounds.js';
import { covEstimatorOption, methodFor, type CovarianceMethod } from './covariance/cov-estimator-option.js';
import { connectomesOf, KINDS, type Connectomes, type Kind } from './kinds.js';
import { meanOf } from './moments.js';
import { readSymmetricList, regionMatrix } from './matrices.js';
import { readCohort, regionNames, type Cohort, type Regions, type SubjectSeries } from './subjects.js';
import { covariancesAt, geometricMean, tangentsAt } from './tangent.js';
import {
  diagonalOptions,
  edgeNames,
  readVectors,
  devectorized,
  devectorizedRows,
  vectorized,
  vectorLength,
  vectorOptions,
  type Vectors,
} from './vectors.js';

const measureOptions = {
  kind: choice(KINDS, 'covariance'),
  /** Estimates each subject's covariance. The default is Ledoit and Wolf's shrinkage. */
  covEstimator: covEstimatorOption,
  /** Give one row for each subject, with the lower triangle of its matrix. */
  vectorize: flag(false),
  ...vectorOptions,
  /** Z-score the series before a `'correlation'` is estimated. The other kinds take them as they are. */
  standardize: choice([true, false, null, 'zscore_sample'], true),
  /** What else is done to the vectors when there are confounds. */
  cleanArgs: cleanArgsOption,
  ...parallelOptions,
  verbose: verboseOption,
};

const transformOptions = {
  /** One row for each subject, to regress out of the vectors. */
  confounds: confoundsOption,
  ...runOptions,
};

export type ConnectivityMeasureOptions = Options<typeof measureOptions>;
export type ConnectivityTransformOptions = Options<typeof transformOptions>;

interface MeasureState {
  readonly kind: Kind;
  readonly standardize: boolean;
  readonly method: CovarianceMethod;
  readonly regions: Regions;
  readonly mean: Float64Array;
  readonly whitening: Float64Array | null;
  readonly shrinkage: Float64Array | null;
}

type Output<Vectorize> = Vectorize extends true ? Matrix : Matrix[];

/** From each subject's region time series to a matrix of connectivity. */
export class ConnectivityMeasure<const Vectorize extends boolean = false> extends Estimator<
  typeof measureOptions,
  MeasureState
> {
  static readonly savedAs: string = builtIn(this, 'ConnectivityMeasure');

  constructor(options: Omit<ConnectivityMeasureOptions, 'vectorize'> & { vectorize?: Vectorize } = {}) {
    super(measureOptions, options);
  }

  /** Learns the cohort's mean, which for `'tangent'` is the reference point. */
  async fit(subjects: Cohort, options: RunOptions = {}): Promise<this> {
    const run = resolveOptions(`${this.name}.fit`, runOptions, options);
    return monitored({ ...run, verbose: this.options.verbose }, async (monitor) => {
      const { state } = await this.#learn(await readCohort(subjects, monitor), monitor);
      return this.fitted(state);
    });
  }

  /** One matrix for each subject; or, with `vectorize`, subjects × edges. */
  async transform(subjects: Cohort, options: ConnectivityTransformOptions = {}): Promise<Output<Vectorize>> {
    const state = this.#state('transform');
    const { confounds, ...run } = resolveOptions(`${this.name}.transform`, transformOptions, options);
    return monitored({ ...run, verbose: this.options.verbose }, async (monitor) => {
      const cohort = await readCohort(subjects, monitor, state.regions);
      const present = await this.#presenter(cohort, confounds, monitor);
      const { squares } = await connectomesOf(cohort, state, this.#parallel, monitor);
      return present(state.whitening ? await tangentsAt(state.whitening, squares, this.#parallel, monitor) : squares);
    });
  }

  async fitTransform(subjects: Cohort, options: ConnectivityTransformOptions = {}): Promise<Output<Vectorize>> {
    const { confounds, ...run } = resolveOptions(`${this.name}.fitTransform`, transformOptions, options);
    return monitored({ ...run, verbose: this.options.verbose }, async (monitor) => {
      const cohort = await readCohort(subjects, monitor);
      if (this.options.kind === 'tangent' && cohort.length === 1) {
        throw new DataError(
          "A tangent is a subject's departure from the group's mean, so that of a group of one is 0. Give several subjects, or fit to a group and then transform this one.",
        );
      }
      const present = await this.#presenter(cohort, confounds, monitor);
      const { state, squares } = await this.#learn(cohort, monitor);
      const output = await present(squares);
      this.fitted(state);
      return output;
    });
  }

  /** From what `transform` gives back to matrices. Tangents become covariances. */
  inverseTransform(
    connectivities: Vectors | readonly MatrixLike[],
    options: Options<typeof diagonalOptions> = {},
  ): Matrix[] {
    const { kind, mean, regions } = this.#state('inverseTransform');
    const { diagonal } = resolveOptions(`${this.name}.inverseTransform`, diagonalOptions, options);
    if (diagonal !== null && !(this.options.vectorize && this.options.discardDiagonal)) {
      throw new OptionError('diagonal is given, but the connectivities have their own. Leave it out.');
    }
    const squares = this.options.vectorize
      ? this.#unfold(readVectors(connectivities, 'connectivities'), regions.size, diagonal)
      : readSymmetricList(connectivities, 'connectivities', regions).map(({ values }) => values);
    return (kind === 'tangent' ? covariancesAt(mean, squares) : squares).map((square) => regionMatrix(square, regions));
  }

  /** The name of each value of a vector, such as `'Insula ~ Precuneus'`. */
  getFeatureNamesOut(): string[] {
    return edgeNames(this.stateFor('getFeatureNamesOut').regions, this.options.discardDiagonal);
  }

  /** A page with the mean matrix, its strongest edges, the options, the warnings and a methods paragraph. */
  generateReport(options: ReportOptions<'connectome'> = {}): Promise<Report> {
    return this.report(
      'connectome',
      ({ kind, method, shrinkage }) => ({ kind, method, shrinkage, matrices: [this.mean_] }),
      options,
    );
  }

  /** The mean of the subjects' matrices; for `'tangent'`, the geometric mean of their covariances. */
  get mean_(): Matrix {
    const { mean, regions } = this.stateFor('mean_');
    return regionMatrix(mean.slice(), regions);
  }

  /** For `'tangent'`, the inverse square root of `mean_`. */
  get whitening_(): Matrix | null {
    const { whitening, regions } = this.stateFor('whitening_');
    return whitening && regionMatrix(whitening.slice(), regions);
  }

  /** How far the covariance of each subject of the fit was shrunk, from 0 to 1. `null` if the estimator has no such number. */
  get shrinkage_(): Float64Array | null {
    return this.stateFor('shrinkage_').shrinkage?.slice() ?? null;
  }

  /** The estimator that `covEstimator` stands for. */
  get covEstimator_(): CovarianceMethod {
    return methodFor(this.stateFor('covEstimator_').method);
  }

  /** The names of the series' columns, or else their numbers. */
  get regionNames_(): string[] {
    return regionNames(this.stateFor('regionNames_').regions);
  }

  get nFeaturesIn_(): number {
    return this.stateFor('nFeaturesIn_').regions.size;
  }

  get #parallel(): Parallel {
    return parallelOf(this.options);
  }

  #state(member: string): MeasureState {
    const state = this.stateFor(member);
    if (state.kind === this.options.kind) return state;
    throw new NotFittedError(
      `This ${this.name} was fitted as ${show(state.kind)}, and its kind is now ${show(this.options.kind)}. Fit it again.`,
    );
  }

  async #learn(
    cohort: SubjectSeries[],
    monitor: Monitor,
  ): Promise<{ state: MeasureState; squares: Connectomes['squares'] }> {
    const { kind, covEstimator, standardize } = this.options;
    const recipe = { kind, standardize: Boolean(standardize), method: methodFor(covEstimator) };
    const { squares, shrinkage, meanPrecision } = await connectomesOf(cohort, recipe, this.#parallel, monitor);
    const record = { ...recipe, shrinkage, regions: cohort[0].regions };
    if (meanPrecision === null) return { state: { ...record, mean: meanOf(squares), whitening: null }, squares };
    const { mean, whitening, tangents } = await geometricMean(squares, meanPrecision, this.#parallel, monitor);
    return { state: { ...record, mean, whitening }, squares: tangents };
  }

  /** Checks the confounds before any long work, and gives the function that turns matrices into the output. */
  async #presenter(
    cohort: SubjectSeries[],
    confounds: ConnectivityTransformOptions['confounds'],
    monitor: Monitor,
  ): Promise<(squares: Float64Array[]) => Promise<Output<Vectorize>>> {
    const { regions } = cohort[0];
    const { vectorize, discardDiagonal, cleanArgs } = this.options;
    if (confounds != null && !vectorize) {
      throw new OptionError(
        'confounds are regressed out of vectors, across subjects, but vectorize is false. Set vectorize: true.',
      );
    }
    const clean = confounds == null ? null : await vectorCleaner(confounds, cohort.length, cleanArgs, monitor);
    return async (squares) => {
      if (!vectorize) return squares.map((square) => regionMatrix(square, regions)) as Output<Vectorize>;
      const vectors = vectorized(squares, regions, discardDiagonal);
      await clean?.(vectors);
      return vectors as Output<Vectorize>;
    };
  }

  #unfold(vectors: Matrix, size: number, diagonal: Vectors | null): Float64Array[] {
    const { kind, discardDiagonal } = this.options;
    const length = vectorLength(size, discardDiagonal);
    if (vectors.columns !== length) {
      throw new DataError(
        `connectivities has ${count(vectors.columns, 'value')} for each subject, but ${size} regions ${discardDiagonal ? 'without' : 'with'} their diagonal have ${length}. Give vectors as transform does.`,
      );
    }
    if (!discardDiagonal || diagonal !== null) return devectorizedRows(vectors, size, diagonal);
    if (kind !== 'correlation' && kind !== 'partial correlation') {
      throw new DataError(
        `The diagonal was discarded, and that of a ${kind} matrix cannot be known. Pass { diagonal }, or set discardDiagonal: false. To lay out weights as a matrix, use vecToSymMatrix.`,
      );
    }
    const ones = new Float64Array(size).fill(1);
    return Array.from({ length: vectors.rows }, (_, row) => devectorized(rowOf(vectors, row), size, ones));
  }
}
