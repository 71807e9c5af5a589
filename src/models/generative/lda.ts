// Linear discriminant analysis. The classes are normal, with means μₖ and one covariance Σ, so that up to a term that
// they all share, log p(x, k) = μₖᵀ Σ⁻¹ x − ½ μₖᵀ Σ⁻¹ μₖ + log πₖ.
import * as v from 'valibot';
import { dot, range, sum } from '../../core/arrays.js';
import { DataError, OptionError } from '../../core/errors.js';
import type { LabelsLike } from '../../core/labels.js';
import type { RunOptions } from '../../core/monitor.js';
import {
  choice,
  flag,
  integerFrom,
  numberFrom,
  option,
  optional,
  type Options,
  type Resolved,
} from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import { count, show } from '../../core/wording.js';
import type { Dataset } from '../../cv/dataset.js';
import { copyWithLargestPositive, symmetricEigen } from '../../linalg/eigen.js';
import { Matrix, type MatrixData, type MatrixLike } from '../../linalg/matrix.js';
import { mirrorUpper, multiply } from '../../linalg/products.js';
import { rowOf, stackRows, submatrix, takeRows, transposed } from '../../linalg/rearrange.js';
import { diagonalOf, sandwich } from '../../linalg/symmetric.js';
import { centredRows, columnMoments } from '../../stats/moments.js';
import type { ModelFitOptions } from '../base.js';
import { inputNames, numberedNames, withNames } from '../invertible-transformer.js';
import { BaseLinearClassifier } from '../linear/base.js';
import { checkProblemSize } from '../linear/formulation-choice.js';
import { linearOutputs, type LinearState } from '../linear/solve.js';
import { modelOptions } from '../options.js';
import {
  classMembers,
  classMoments,
  logPosterior,
  normalizedPriors,
  posterior,
  priorsSchema,
  warnOfUnnormalizedPriors,
} from './base.js';
import {
  denseCovariance,
  type FactoredCovariance,
  pooledCovariance,
  pseudoinversePower,
  solveCovariance,
} from './pooled-covariance.js';

const ldaOptions = {
  /** `'svd'` takes no shrinkage. `'lsqr'` and `'eigen'` do, and differ from one another only in `transform`. */
  solver: choice(['svd', 'lsqr', 'eigen'], 'svd'),
  /** How far each class's covariance moves towards a diagonal one: a share, or `'auto'` for Ledoit and Wolf's choice. */
  shrinkage: optional(v.union([v.literal('auto'), numberFrom(0, 1)]), "'auto', a number from 0 to 1"),
  /** The prior probability of each class, in the order of `classes_`. With `null`, its share of the samples. */
  priors: optional(priorsSchema, 'a list with one probability per class'),
  /** The number of discriminants that `transform` gives. With `null`, all: one fewer than the classes, at most. */
  nComponents: optional(integerFrom(1), 'a whole number, 1 or more'),
  /** Compute `covariance_` whatever the solver and the number of features. */
  storeCovariance: flag(false),
  /** With the solver `'svd'`, singular values of the standardized features up to this count as 0. */
  tol: option(numberFrom(0), 1e-4, 'a number, 0 or more'),
  /** Accepted for scikit-learn's sake, as `null` only. Use `shrinkage`. */
  covarianceEstimator: option(v.null(), null, 'null. Set shrinkage instead'),
  ...modelOptions,
};

export type LinearDiscriminantAnalysisOptions = Options<typeof ldaOptions>;

/** The most features for which a features × features matrix is formed unasked, and when `storeCovariance` asks. */
const MAX_DENSE_FEATURES = 1000;
const MAX_STORED_FEATURES = 10_000;

interface ClassMeans {
  /** Classes × features: each class's mean less the grand mean. */
  readonly C: Matrix;
  readonly grandMean: Float64Array;
  readonly priors: Float64Array;
}

const maxDiscriminants = ({ rows, columns }: MatrixData): number => Math.min(rows - 1, columns);

interface Discriminants {
  /** Discriminants × features, each with a variance of 1 within the classes. */
  readonly directions: Matrix;
  /** The shares of the variance between the classes, also of discriminants that are too weak to be kept. */
  readonly ratios: Float64Array;
}

type Solution = LinearState & Discriminants & { readonly covariance: Matrix | null };

interface State extends LinearState {
  readonly means: Matrix;
  readonly priors: Float64Array;
  readonly grandMean: Float64Array;
  readonly covariance: Matrix | null;
  readonly scalings: Matrix;
  readonly ratios: Float64Array;
  /** The number of columns of `transform`. */
  readonly nComponents: number;
  /** Whether `transform` subtracts the grand mean. */
  readonly isCentred: boolean;
}

/**
 * Fisher's discriminants: the eigenvectors of Σ⁻¹ Cᵀ Π C, where C holds the centred class means and Π the priors.
 * They follow from those of the classes × classes matrix Π^½ C Σ⁻¹ Cᵀ Π^½. `solved` is C Σ⁻¹.
 */
function fisherDiscriminants({ C, priors }: ClassMeans, solved: Matrix, tol: number): Discriminants {
  const roots = Array.from(priors, Math.sqrt);
  const between = multiply(solved, C, { transposeB: true }).mulRowVector(roots).mulColumnVector(roots);
  mirrorUpper(between);
  const { values, vectors } = symmetricEigen(between);
  const leading = range(maxDiscriminants(C)).filter((index) => values[index] > Math.max(tol ** 2, 1e-12) * values[0]);
  const mixtures = takeRows(vectors, leading);
  mixtures.data.set(
    mixtures.data.map(
      (value, entry) => (value * roots[entry % C.rows]) / Math.sqrt(values[Math.floor(entry / C.rows)]),
    ),
  );
  return {
    directions: multiply(mixtures, solved),
    ratios: values.slice(0, maxDiscriminants(C)).map((value) => (value > 0 ? value / sum(values) : 0)),
  };
}

/**
 * The discriminants of scikit-learn's solver `'eigen'`, which takes the total covariance less Σ as that between the
 * classes. Shrinkage or priors make that differ from Fisher's, and give it full rank.
 */
function denseDiscriminants(total: Matrix, within: Matrix, limit: number): Discriminants {
  const size = within.rows;
  const scales = Array.from(diagonalOf(within.data), (variance) => Math.sqrt(variance) || 1);
  const standardized = (square: Matrix): Float64Array =>
    square.clone().divRowVector(scales).divColumnVector(scales).data as Float64Array;
  const whitening = pseudoinversePower(standardized(within), 0.5);
  const between = sandwich(whitening, standardized(total.clone().sub(within)));
  const { values, vectors } = symmetricEigen(new Matrix(size, size, between));
  // Shrinkage or priors can make Σ exceed the total covariance, and the negative eigenvalues outweigh the positive ones.
  const trace = sum(values) > 0 ? sum(values) : sum(values.filter((value) => value > 0));
  return {
    directions: multiply(takeRows(vectors, range(limit)), new Matrix(size, size, whitening)).divRowVector(scales),
    ratios: values.slice(0, limit).map((value) => (trace > 0 ? value / trace : 0)),
  };
}

/**
 * The linear functions log p(x, k), or for two classes the second less the first.
 * @param solved - C Σ⁻¹, where C holds the class means less their grand mean x̄
 * @param common - x̄ Σ⁻¹, which adds the same term to every class and so changes no prediction
 */
function linearFunctions(
  { C, grandMean, priors }: ClassMeans,
  solved: Matrix,
  common: ArrayLike<number> | null,
): LinearState {
  const intercept = priors.map((prior, code) => {
    const weights = rowOf(solved, code);
    return Math.log(prior) - dot(weights, rowOf(C, code)) / 2 - dot(weights, grandMean);
  });
  if (C.rows === 2) {
    const coef = centredRows(solved, rowOf(solved, 0), Int32Array.of(1));
    return { coef, intercept: Float64Array.of(intercept[1] - intercept[0]) };
  }
  if (common === null) return { coef: solved, intercept };
  const offset = dot(common, grandMean) / 2;
  return { coef: solved.clone().addRowVector(Array.from(common)), intercept: intercept.map((value) => value - offset) };
}

/**
 * Linear discriminant analysis: each class is normal, and all have the same covariance. With more features than samples,
 * use shrinkage. `fit` takes samples × features and one label per sample; `coef_` is classes × features, and
 * `transform` gives samples × discriminants.
 * @example
 * const lda = await new LinearDiscriminantAnalysis({ solver: 'lsqr', shrinkage: 'auto' }).fit(X, labels);
 * const probabilities = await lda.predictProba(newX);
 */
export class LinearDiscriminantAnalysis extends BaseLinearClassifier<typeof ldaOptions, State> {
  static readonly savedAs: string = builtIn(this, 'LinearDiscriminantAnalysis');

  constructor(options: LinearDiscriminantAnalysisOptions = {}) {
    super(ldaOptions, options);
  }

  /** The mean of each class: classes × features. */
  get means_(): Matrix {
    return this.stateFor('means_').means;
  }

  /** The prior probability of each class. */
  get priors_(): Float64Array {
    return this.stateFor('priors_').priors;
  }

  /** The mean of the class means, weighted by the priors: one value per feature. */
  get xbar_(): Float64Array {
    return this.stateFor('xbar_').grandMean;
  }

  /** Features × features, within the classes. It needs `storeCovariance` for the solver `'svd'`, or over 1,000 features. */
  get covariance_(): Matrix {
    const { covariance } = this.stateFor('covariance_');
    if (covariance !== null) return covariance;
    throw new OptionError(
      `This ${this.name} did not compute covariance_. Set storeCovariance: true, and fit it again.`,
    );
  }

  /** The discriminants, as features × discriminants. The largest weight of each is positive. */
  get scalings_(): Matrix {
    return this.stateFor('scalings_').scalings;
  }

  /** The share of the variance between the classes that each of the first `nComponents` discriminants has. */
  get explainedVarianceRatio_(): Float64Array {
    return this.stateFor('explainedVarianceRatio_').ratios;
  }

  /** The posterior probability of each class: rows × classes, in the order of `classes_`. */
  predictProba(X: MatrixLike, options: RunOptions = {}): Promise<Matrix> {
    return this.apply('predictProba', X, options, (state, rows) => posterior(linearOutputs(state, rows)));
  }

  /** The logarithm of `predictProba`, which stays finite where the probability rounds to 0. */
  predictLogProba(X: MatrixLike, options: RunOptions = {}): Promise<Matrix> {
    return this.apply('predictLogProba', X, options, (state, rows) => logPosterior(linearOutputs(state, rows)));
  }

  /** Projects rows on the directions that best separate the classes: rows × discriminants. */
  transform(X: MatrixLike, options: RunOptions = {}): Promise<Matrix> {
    return this.apply('transform', X, options, (state, rows) => {
      const { scalings, nComponents, grandMean, isCentred } = state;
      const leading = submatrix(scalings, range(scalings.rows), range(nComponents));
      const projected = multiply(isCentred ? centredRows(rows, grandMean) : rows, leading);
      return withNames(projected, (rows.names ?? state.featureNamesIn) && this.getFeatureNamesOut());
    });
  }

  /** `fit`, and then `transform` of the same rows. */
  async fitTransform(X: MatrixLike, y: LabelsLike, options: ModelFitOptions = {}): Promise<Matrix> {
    return (await this.fit(X, y, options)).transform(X);
  }

  /** The names of the columns of `transform`: `lineardiscriminantanalysis0` and so on. */
  getFeatureNamesOut(inputFeatures: readonly string[] | null = null): string[] {
    const state = this.stateFor('getFeatureNamesOut');
    inputNames(state, inputFeatures);
    return numberedNames('lineardiscriminantanalysis', state.nComponents);
  }

  override operations(samples: number, features: number): number {
    const isDense = this.options.solver === 'eigen' && features <= MAX_DENSE_FEATURES;
    const size = isDense ? features : Math.min(samples, features);
    return 2 * samples * features * size + 10 * size ** 3;
  }

  protected override learn(dataset: Dataset): State {
    const { X, y } = dataset;
    const { solver, nComponents } = this.options;
    const moments = classMoments(dataset);
    const means = stackRows(moments.map((ofClass) => ofClass.means));
    this.#checkSizes(X, means);
    warnOfUnnormalizedPriors(this.name, this.options.priors);
    const priors = normalizedPriors(this.name, this.options.priors ?? moments.map((ofClass) => ofClass.count), y);
    const grandMean = columnMoments(means, { weights: priors }).means;
    const classMeans = { C: centredRows(means, grandMean), grandMean, priors };

    const { directions, ratios, ...solution } =
      solver === 'svd' ? this.#solveTruncated(dataset, classMeans) : this.#solveShrunk(dataset, classMeans);
    for (const row of range(directions.rows)) copyWithLargestPositive(rowOf(directions, row), rowOf(directions, row));
    return {
      ...solution,
      means,
      priors,
      grandMean,
      scalings: transposed(directions),
      ratios: ratios.slice(0, nComponents ?? undefined),
      nComponents: Math.min(nComponents ?? Infinity, directions.rows),
      isCentred: solver !== 'eigen',
    };
  }

  protected override checkTogether({ solver, shrinkage }: Resolved<typeof ldaOptions>): void {
    if (solver !== 'svd' || shrinkage === null) return;
    throw new OptionError(
      `${this.name}: shrinkage is ${show(shrinkage)}, but the solver 'svd' takes none. Set solver: 'lsqr' as well.`,
    );
  }

  /** The solver `'svd'`. It pools the classes by their sizes, whatever the priors, and classifies by the discriminants. */
  #solveTruncated({ X, y }: Dataset, classMeans: ClassMeans): Solution {
    const { tol, storeCovariance } = this.options;
    const { C, priors } = classMeans;
    const members = classMembers(y);
    const shares = members.map(({ length }) => length / X.rows);
    const solved = this.#solve(pooledCovariance(X, members, shares, 0), C, tol);
    const { directions, ratios } = fisherDiscriminants(classMeans, solved, tol);
    const projected = multiply(multiply(C, directions, { transposeB: true }), directions);
    const covariance = storeCovariance ? denseCovariance(pooledCovariance(X, members, priors, 0)) : null;
    return { ...linearFunctions(classMeans, projected, null), directions, ratios, covariance };
  }

  /** The solvers `'lsqr'` and `'eigen'`. */
  #solveShrunk({ X, y }: Dataset, classMeans: ClassMeans): Solution {
    const { solver, shrinkage, storeCovariance } = this.options;
    const { C, grandMean, priors } = classMeans;
    const within = pooledCovariance(X, classMembers(y), priors, shrinkage ?? 0);
    const solutions = this.#solve(
      within,
      stackRows([...Array.from(priors, (_, code) => rowOf(C, code)), grandMean]),
      0,
    );
    const solved = takeRows(solutions, range(C.rows));
    const isSmall = X.columns <= MAX_DENSE_FEATURES;
    const covariance = isSmall || storeCovariance ? denseCovariance(within) : null;
    const linear = linearFunctions(classMeans, solved, rowOf(solutions, C.rows));
    if (solver === 'lsqr' || !isSmall || (shrinkage === null && this.options.priors === null))
      return { ...linear, ...fisherDiscriminants(classMeans, solved, 0), covariance };
    const total = denseCovariance(pooledCovariance(X, [range(X.rows)], [1], shrinkage ?? 0));
    return { ...linear, ...denseDiscriminants(total, covariance as Matrix, maxDiscriminants(C)), covariance };
  }

  #solve(within: FactoredCovariance, M: Matrix, tol: number): Matrix {
    if (within.diagonal[0] > 0 || within.factor.data.some((value) => value !== 0))
      return solveCovariance(within, M, tol);
    throw new DataError(`No feature varies within a class, so ${this.name} has no covariance. Use NearestCentroid.`);
  }

  #checkSizes({ rows, columns }: MatrixData, means: MatrixData): void {
    const { nComponents, storeCovariance } = this.options;
    const nClasses = means.rows;
    const maxComponents = maxDiscriminants(means);
    checkProblemSize(rows, columns, { model: this.name });
    if (rows === nClasses) {
      throw new DataError(
        `Each class has one sample, so ${this.name} cannot estimate a covariance. Give more samples, or use NearestCentroid.`,
      );
    }
    if (nComponents !== null && nComponents > maxComponents) {
      throw new OptionError(
        `${this.name}: nComponents is ${nComponents}, but ${nClasses} classes and ${count(columns, 'feature')} have ${count(maxComponents, 'discriminant')}. Lower it.`,
      );
    }
    if (storeCovariance && columns > MAX_STORED_FEATURES) {
      throw new OptionError(
        `${this.name}: storeCovariance takes up to ${MAX_STORED_FEATURES} features, but X has ${columns}. Leave it out: the fit does not need it.`,
      );
    }
  }
}
