// The lasso and the elastic net. Few features are solved on their Gram matrix, and many on a growing working set.
import * as v from 'valibot';
import { argmax, dot, geometricRange, mean, pick, range, sum } from '../../core/arrays.js';
import { OptionError } from '../../core/errors.js';
import type { Monitor } from '../../core/monitor.js';
import { choice, flag, integerFrom, listOf, numberFrom, option, optional, positiveNumber } from '../../core/options.js';
import type { Option, Options, Resolved } from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import type { Dataset } from '../../cv/dataset.js';
import { validationCvOption } from '../../cv/folds.js';
import { Matrix } from '../../linalg/matrix.js';
import { rowOf, stackRows, transposed } from '../../linalg/rearrange.js';
import { inWorkspace } from '../../linalg/workspace.js';
import { parallelOptions } from '../../parallel/map-tasks.js';
import { weightsAt, type Split } from '../../solvers/centring.js';
import { DenseFeatures } from '../../solvers/dense-features.js';
import { addScaled, solveEach } from '../../solvers/formulation.js';
import type { LinearFit, PathSolver, Solution, TrainingSet } from '../../solvers/formulation.js';
import { SQUARED } from '../../solvers/losses.js';
import { MultiTargetLasso } from '../../solvers/multi-target-lasso.js';
import { minSparseC, solveSparsePath, type SparseSettings } from '../../solvers/sparse.js';
import { interceptOptions, solverOptions } from '../options.js';
import { BaseLinearRegressor } from './base.js';
import { checkProblemSize } from './formulation-choice.js';
import { fitLinear, trainingSetsOf, warnOfNonConvergence, type LinearState } from './solve.js';
import { searchInside } from './inner-cv.js';
import { BaseMultiOutputRegressor, copyOptions, cvSplits, finalSplit, targetMatrix } from './least-squares.js';
import { fitRidge } from './ridge-fit.js';

const sparseOptions = {
  ...interceptOptions,
  /** Whether every weight must be 0 or more. */
  positive: flag(false),
  /** Accepted for scikit-learn's sake. The features' Gram matrix is used whenever it is the quicker way. */
  precompute: choice([false, true, 'auto'], false),
  /** Accepted for scikit-learn's sake. The solver is an active-set method, not coordinate descent. */
  selection: choice(['cyclic', 'random'], 'cyclic'),
  ...copyOptions,
  ...solverOptions,
};

const lassoOptions = {
  /** The weight of the penalty against half the mean squared error. At 0 the fit is plain least squares. */
  alpha: option(numberFrom(0), 1, 'a number, 0 or more'),
  ...sparseOptions,
  /** Accepted for scikit-learn's sake. The optimum does not depend on the start. */
  warmStart: flag(false),
};

const elasticNetOptions = {
  ...lassoOptions,
  /** The share of the penalty that is L1: 1 is the lasso, and 0 is ridge regression. */
  l1Ratio: option(numberFrom(0, 1), 0.5, 'a number from 0 to 1'),
};

const lassoCvOptions = {
  /** The penalties to choose from, or how many to spread from the smallest that leaves no weight down to `eps` times that. */
  alphas: option<number | number[]>(
    v.union([integerFrom(1), listOf(positiveNumber)]),
    100,
    'a list of positive numbers, or how many',
  ) as Option<number | number[], number | ArrayLike<number>>,
  /** scikit-learn's older name for a number of `alphas`. */
  nAlphas: optional(integerFrom(1), 'a number of alphas'),
  /** The smallest of a number of `alphas`, as a share of the largest. */
  eps: option(v.pipe(positiveNumber, v.maxValue(1)), 1e-3, 'a number above 0, up to 1'),
  /** The folds that choose alpha: a number, a splitter or a list. `null` is five folds. */
  cv: validationCvOption,
  ...sparseOptions,
  /** Accepted for scikit-learn's sake. The features' Gram matrix is used whenever it is the quicker way. */
  precompute: choice([false, true, 'auto'], 'auto'),
  /** Accepted for scikit-learn's sake. The folds are fitted one after another. */
  nJobs: optional(parallelOptions.nJobs.schema, parallelOptions.nJobs.expects),
  /** Accepted together with `nJobs`. One fit runs on one thread of this machine. */
  executor: parallelOptions.executor,
};

export type LassoOptions = Options<typeof lassoOptions>;
export type ElasticNetOptions = Options<typeof elasticNetOptions>;
export type LassoCVOptions = Options<typeof lassoCvOptions>;
type LassoCVSettings = Resolved<typeof lassoCvOptions>;
type Settings = Resolved<typeof sparseOptions> & { readonly l1Ratio?: number };
type Penalised = Settings & { readonly alpha: number };

interface LassoCVState extends LinearState {
  readonly alpha: number;
  readonly alphas: Float64Array;
  readonly msePath: Matrix;
}

const DEFAULT_FOLDS = 5;
const MAX_GRAM_FEATURES = 5000;

/** The Gram matrix costs as much as many fits, so it pays if there are many samples, or many targets to share it. */
function prefersGram({ X, y }: Dataset): boolean {
  return X.columns <= Math.min(MAX_GRAM_FEATURES, y.values.length);
}

function sparseSettingsOf({ fitIntercept, maxIter, positive, l1Ratio = 1 }: Settings): SparseSettings {
  const l2 = (1 - l1Ratio) / l1Ratio;
  return { loss: SQUARED, intercept: fitIntercept ? 'free' : 0, maxIter, isPositive: positive, l2 };
}

/** Converts between alpha, which weighs the L1 penalty against the mean loss, and C, which weighs the total loss against it. */
function reciprocal({ weights }: TrainingSet, value: number): number {
  return 1 / (sum(weights) * value);
}

function solveAlphas(
  features: DenseFeatures,
  trainingSet: TrainingSet,
  alphas: readonly number[],
  settings: Settings,
  isRough = false,
): LinearFit[] {
  const Cs = alphas.map((alpha) => reciprocal(trainingSet, alpha * (settings.l1Ratio ?? 1)));
  return solveSparsePath(features, trainingSet, Cs, { ...sparseSettingsOf(settings), isRough });
}

function elasticNetSolver(settings: Penalised): PathSolver<DenseFeatures> | null {
  if (settings.alpha === 0 || settings.l1Ratio === 0) return null;
  return {
    samplesPerFeature: 0,
    effort: 20,
    solve: (features, trainingSets) =>
      solveEach(features, trainingSets, (trainingSet) =>
        solveAlphas(features, trainingSet, [settings.alpha], settings),
      ),
  };
}

function fitElasticNet(
  model: string,
  dataset: Dataset,
  settings: Penalised,
  monitor: Monitor,
): LinearState | Promise<LinearState> {
  const { X } = dataset;
  const { alpha, l1Ratio = 1, fitIntercept, positive } = settings;
  const split = finalSplit(dataset, fitIntercept);
  const solver = elasticNetSolver(settings);
  if (solver === null)
    return fitRidge(model, dataset, { alpha: alpha * sum(weightsAt(split, split.train)), fitIntercept }, monitor);
  if (!prefersGram(dataset)) {
    const { coef, intercept } = fitLinear(X, trainingSetsOf(dataset), solver, { model });
    return { coef, intercept };
  }
  return inWorkspace((workspace) => {
    const Y = targetMatrix(dataset);
    const lasso = new MultiTargetLasso(workspace, X, Y, split, { l2: alpha * (1 - l1Ratio), isPositive: positive });
    const { coef, intercept } = lasso.solve(new Float64Array(Y.columns).fill(alpha * l1Ratio));
    if (!lasso.converged) warnOfNonConvergence(model);
    return { coef: new Matrix(coef.rows, coef.columns, coef.data), intercept };
  });
}

/** From the largest down. */
function alphaGrid(features: DenseFeatures, trainingSet: TrainingSet, settings: LassoCVSettings): number[] {
  const { alphas, nAlphas, eps } = settings;
  if (typeof alphas !== 'number') return alphas.toSorted((a, b) => b - a);
  const minC = minSparseC(features, trainingSet, sparseSettingsOf(settings));
  const largest = Math.max(reciprocal(trainingSet, minC), Number.EPSILON);
  return geometricRange(largest, largest * eps, nAlphas ?? alphas);
}

/** For a decoder, which needs only the winner: the folds' fits stop at three digits. */
function solveLassoCV(
  features: DenseFeatures,
  trainingSet: TrainingSet,
  settings: LassoCVSettings,
  folds: number,
): Solution {
  const alphas = alphaGrid(features, trainingSet, settings);
  const search = { type: 'regressor', folds, scoring: 'neg_mean_squared_error' } as const;
  const { best, converged } =
    alphas.length === 1
      ? { best: 0, converged: true }
      : searchInside(features, trainingSet, search, (part) => solveAlphas(features, part, alphas, settings, true));
  const [fit] = solveAlphas(features, trainingSet, [alphas[best]], settings);
  return { ...fit, converged: converged && fit.converged, chosen: { best_alpha: alphas[best] } };
}

/** For each alpha, the weighted mean squared error on the test samples of a split. */
function testErrors(
  dataset: Dataset,
  split: Split,
  alphas: readonly number[],
  settings: Settings,
): { errors: number[]; converged: boolean } {
  const { X, y } = dataset;
  const { train, test } = split;
  const testWeights = weightsAt(split, test);
  const total = sum(testWeights);
  return inWorkspace((workspace) => {
    if (prefersGram(dataset)) {
      const lasso = new MultiTargetLasso(workspace, X, targetMatrix(dataset), split, { isPositive: settings.positive });
      return { errors: alphas.map((alpha) => lasso.testError(0, alpha) / total), converged: lasso.converged };
    }
    const features = new DenseFeatures(workspace, X, range(X.columns));
    const trainingSet = { train, targets: pick(y.values, train), weights: weightsAt(split, train) };
    const fits = solveAlphas(features, trainingSet, alphas, settings);
    const errors = fits.map((fit) => {
      const residuals = addScaled(pick(y.values, test), -1, features.outputs(fit, train, test));
      return (
        dot(
          testWeights,
          residuals.map((residual) => residual ** 2),
        ) / total
      );
    });
    return { errors, converged: fits.every(({ converged }) => converged) };
  });
}

/** The lasso is the elastic net without an `l1Ratio`, which then counts as 1. */
abstract class BaseElasticNet<Table extends typeof lassoOptions> extends BaseMultiOutputRegressor<Table> {
  /** @internal */
  override pathSolver(): PathSolver | null {
    return elasticNetSolver(this.options);
  }

  protected override learn(dataset: Dataset, monitor: Monitor): LinearState | Promise<LinearState> {
    return fitElasticNet(this.name, dataset, this.options, monitor);
  }

  protected override checkTogether({ positive, alpha, l1Ratio }: Penalised): void {
    if (!positive || (alpha > 0 && l1Ratio !== 0)) return;
    const name = alpha === 0 ? 'alpha' : 'l1Ratio';
    throw new OptionError(
      `${this.name}: positive needs an L1 penalty, but ${name} is 0. Give a small ${name}, such as 1e-6.`,
    );
  }
}

/**
 * The lasso, solved to the optimum. It minimises Σ (y − w·x − b)² / 2n + α ‖w‖₁, which gives most features a weight of 0.
 * `fit` takes samples × features, and one number per sample or samples × targets.
 * @example
 * const lasso = await new Lasso({ alpha: 0.05 }).fit(X, ages);
 * const selected = lasso.coef_.filter((weight) => weight !== 0).length;
 */
export class Lasso extends BaseElasticNet<typeof lassoOptions> {
  static readonly savedAs: string = builtIn(this, 'Lasso');

  constructor(options: LassoOptions = {}) {
    super(lassoOptions, options);
  }
}

/**
 * The elastic net, solved to the optimum. With ρ as `l1Ratio`, it minimises
 * Σ (y − w·x − b)² / 2n + α ρ ‖w‖₁ + ½ α (1 − ρ) ‖w‖². Unlike the lasso, it tends to keep correlated features together.
 * `fit` takes samples × features, and one number per sample or samples × targets.
 * @example
 * const net = await new ElasticNet({ alpha: 0.05, l1Ratio: 0.2 }).fit(X, ages);
 * const predicted = await net.predict(newX);
 */
export class ElasticNet extends BaseElasticNet<typeof elasticNetOptions> {
  static readonly savedAs: string = builtIn(this, 'ElasticNet');

  constructor(options: ElasticNetOptions = {}) {
    super(elasticNetOptions, options);
  }
}

/**
 * The lasso, with the alpha that has the smallest mean squared error on held-out folds.
 * `fit` takes samples × features and one number per sample.
 * @example
 * const lasso = await new LassoCV({ cv: new LeaveOneGroupOut() }).fit(X, ages, { groups: sites });
 * console.log(lasso.alpha_, lasso.coef_);
 */
export class LassoCV extends BaseLinearRegressor<typeof lassoCvOptions, LassoCVState> {
  static readonly savedAs: string = builtIn(this, 'LassoCV');

  constructor(options: LassoCVOptions = {}) {
    super(lassoCvOptions, options);
  }

  /** `fit` takes `sampleWeight`, and `groups` for a splitter that reads them. */
  override get sampleColumns(): readonly ('groups' | 'sampleWeight')[] {
    return ['groups', 'sampleWeight'];
  }

  /** The chosen penalty. */
  get alpha_(): number {
    return this.stateFor('alpha_').alpha;
  }

  /** The penalties that were tried, from the largest down. */
  get alphas_(): Float64Array {
    return this.stateFor('alphas_').alphas;
  }

  /** Alphas × folds: the mean squared error on each fold's test samples. */
  get msePath_(): Matrix {
    return this.stateFor('msePath_').msePath;
  }

  /** About how many floating-point operations a fit takes, with all its folds and alphas. */
  override operations(samples: number, features: number): number {
    return (features <= samples ? 10 : 400) * super.operations(samples, features);
  }

  /** @internal */
  override pathSolver(): PathSolver<DenseFeatures> | null {
    const settings = this.options;
    const folds = settings.cv ?? DEFAULT_FOLDS;
    if (typeof folds !== 'number') return null;
    return {
      samplesPerFeature: 0,
      effort: 400,
      solve: (features, trainingSets) =>
        solveEach(features, trainingSets, (trainingSet) => [solveLassoCV(features, trainingSet, settings, folds)]),
    };
  }

  protected override async learn(dataset: Dataset, monitor: Monitor): Promise<LassoCVState> {
    const { X } = dataset;
    const settings = this.options;
    checkProblemSize(X.rows, X.columns, { model: this.name }, { samplesPerFeature: 0 });
    const splits = cvSplits(dataset, settings.cv ?? DEFAULT_FOLDS, settings.fitIntercept);
    const alphas = inWorkspace((workspace) =>
      alphaGrid(new DenseFeatures(workspace, X, range(X.columns)), trainingSetsOf(dataset)[0], settings),
    );
    const folds = [];
    for (const split of splits) {
      folds.push(testErrors(dataset, split, alphas, settings));
      await monitor.yieldToEventLoop();
    }
    if (folds.some(({ converged }) => !converged)) warnOfNonConvergence(this.name);
    const msePath = transposed(stackRows(folds.map(({ errors }) => errors)));
    const alpha = alphas[argmax(alphas.map((_, index) => -mean(rowOf(msePath, index))))];
    const fit = await fitElasticNet(this.name, dataset, { ...settings, alpha }, monitor);
    return { ...fit, alpha, alphas: Float64Array.from(alphas), msePath };
  }
}
