import * as v from 'valibot';
import { geometricRange } from '../../core/arrays.js';
import {
  integerFrom,
  listOf,
  option,
  optional,
  positiveNumber,
  type Options,
  type Resolved,
} from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import type { Dataset } from '../../cv/dataset.js';
import type { DenseFeatures } from '../../solvers/dense-features.js';
import { solveEach, type PathSolver, type Solution, type TrainingSet } from '../../solvers/formulation.js';
import { SQUARED } from '../../solvers/losses.js';
import { leastSparseCost, solveSparsePath, type SparseSettings } from '../../solvers/sparse.js';
import { innerCvOptions, interceptOptions, solverOptions } from '../options.js';
import { BaseLinearRegressor, fitLinear, trainingSetsOf, type LinearState } from './base.js';
import { searchInside } from './inner-cv.js';

const lassoCvOptions = {
  /** The values to choose from, or how many to spread from the largest that leaves any weight down to `eps` times that. */
  alphas: option<number | number[]>(
    v.union([integerFrom(1), listOf(positiveNumber)]),
    100,
    'a list of positive numbers, or how many',
  ),
  /** The older name for a number of alphas. */
  nAlphas: optional(integerFrom(1), 'a number of alphas'),
  eps: option(v.pipe(positiveNumber, v.maxValue(1)), 1e-3, 'a number above 0, up to 1'),
  ...innerCvOptions,
  ...interceptOptions,
  ...solverOptions,
};

function solveLasso(
  featureMatrix: DenseFeatures,
  trainingSet: TrainingSet,
  args: Resolved<typeof lassoCvOptions>,
): Solution {
  const settings: SparseSettings = {
    loss: SQUARED,
    intercept: args.fitIntercept ? 'free' : 0,
    maxIter: args.maxIter,
  };
  // scikit-learn's alpha weighs the penalty against the mean of the loss, and C weighs the sum against the penalty.
  const reciprocal = ({ train }: TrainingSet, value: number): number => 1 / (train.length * value);
  const largest = Math.max(
    reciprocal(trainingSet, leastSparseCost(featureMatrix, trainingSet, settings)),
    Number.EPSILON,
  );
  const alphas =
    typeof args.alphas === 'number'
      ? geometricRange(largest, largest * args.eps, args.nAlphas ?? args.alphas)
      : args.alphas.toSorted((a, b) => b - a);
  const pathOf = (part: TrainingSet, tried = alphas): Solution[] =>
    solveSparsePath(
      featureMatrix,
      part,
      tried.map((alpha) => reciprocal(part, alpha)),
      { ...settings, isRough: part !== trainingSet },
    );
  const search = { type: 'regressor', folds: args.cv ?? 5, scoring: 'neg_mean_squared_error' } as const;
  const { best, converged } =
    alphas.length === 1 ? { best: 0, converged: true } : searchInside(featureMatrix, trainingSet, search, pathOf);
  const [fit] = pathOf(trainingSet, [alphas[best]]);
  return { ...fit, converged: converged && fit.converged, chosen: { best_alpha: alphas[best] } };
}

export type LassoCVOptions = Options<typeof lassoCvOptions>;

/** The lasso, with its alpha chosen by cross-validation. */
export class LassoCV extends BaseLinearRegressor<typeof lassoCvOptions> {
  static readonly savedAs: string = builtIn(this, 'LassoCV');

  constructor(options: LassoCVOptions = {}) {
    super(lassoCvOptions, options);
  }

  /** @internal */
  override pathSolver(): PathSolver<DenseFeatures> {
    return {
      samplesPerFeature: 0,
      effort: 400,
      solve: (features, trainingSets) =>
        solveEach(features, trainingSets, (trainingSet) => [solveLasso(features, trainingSet, this.options)]),
    };
  }

  protected override learn(dataset: Dataset): LinearState {
    const { coef, intercept } = fitLinear(dataset.X, trainingSetsOf(dataset), this.pathSolver(), { model: this.name });
    return { coef, intercept };
  }
}
