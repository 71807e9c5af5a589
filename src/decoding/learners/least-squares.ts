// Ridge regression, the ridge classifier and the lasso. Each chooses its own alpha.
import * as v from 'valibot';
import { argmax, geometricRange, sum } from '../../core/arrays.js';
import { flag, integerFrom, listOf, option, optional, positiveNumber, type Resolved } from '../../core/options.js';
import { plainScore } from '../../cv/scoring.js';
import type { EstimatorType } from '../../cv/targets.js';
import { SQUARED } from '../../solvers/losses.js';
import type { DenseFeatures } from '../../solvers/dense-features.js';
import type { FeatureMatrix, TrainingSet, RidgeFit } from '../../solvers/formulation.js';
import { leastSparseCost, solveSparsePath, type SparseSettings } from '../../solvers/sparse.js';
import { classWeightOption } from '../../models/class-weights.js';
import { searchInside } from '../../models/linear/inner-cv.js';
import { solveEach, innerFoldsOption, solverArgs, type LinearLearner, type Solution } from './learner.js';

const ridgeArgs = {
  alphas: option<number | number[]>(
    v.union([positiveNumber, listOf(positiveNumber)]),
    [0.1, 1, 10],
    'a list of positive numbers',
  ),
  /** By default one sample is left out at a time, which needs no refitting. */
  cv: innerFoldsOption,
  fitIntercept: flag(true),
};

function solveRidges(
  type: EstimatorType,
  featureMatrix: FeatureMatrix,
  trainingSets: readonly TrainingSet[],
  args: Resolved<typeof ridgeArgs>,
  isJoint: boolean,
): Solution[][] {
  const alphas = [args.alphas].flat();
  const { cv, fitIntercept } = args;
  const fitsOf = (alike: readonly TrainingSet[], tried = alphas): RidgeFit[][] =>
    featureMatrix.workspace.scope(() =>
      featureMatrix.ridges({
        ...alike[0],
        targets: alike.map(({ targets }) => targets),
        alphas: tried,
        fitIntercept,
        wantsBestOnly: cv === null,
      }),
    );
  if (cv !== null) {
    return trainingSets.map((trainingSet) => {
      const { best, converged } = searchInside(
        featureMatrix,
        trainingSet,
        { type, folds: cv, scoring: plainScore(type) },
        (part) => fitsOf([part])[0],
      );
      const [[fit]] = fitsOf([trainingSet], [alphas[best]]);
      return [{ ...fit, converged: converged && fit.converged, chosen: { best_alpha: alphas[best] } }];
    });
  }
  const sharesWeights = trainingSets.every(({ weights }) =>
    weights.every((weight, sample) => weight === trainingSets[0].weights[sample]),
  );
  const fits = sharesWeights ? fitsOf(trainingSets) : trainingSets.flatMap((trainingSet) => fitsOf([trainingSet]));
  return fits.map((own) => {
    const best = argmax(
      alphas.map((_, index) => -sum((isJoint ? fits : [own]).map((path) => path[index].leaveOneOutError))),
    );
    return [{ ...own[best], chosen: { best_alpha: alphas[best] } }];
  });
}

function ridgeOf<Table extends typeof ridgeArgs>(type: EstimatorType, args: Table): LinearLearner<Table> {
  return {
    type,
    args,
    grid: { alphas: [geometricRange(1e-3, 1e4, 8)] },
    searches: 'alphas',
    samplesPerFeature: 1.4,
    effort: 16,
    solve: (featureMatrix, trainingSets, given, { isJoint }) =>
      solveRidges(type, featureMatrix, trainingSets, given, isJoint),
  };
}

export const ridge = ridgeOf('regressor', ridgeArgs);
export const ridgeClassifier = ridgeOf('classifier', { ...ridgeArgs, classWeight: classWeightOption });

const lassoArgs = {
  /** The values to choose from, or how many to spread from the largest that leaves any weight down to `eps` times that. */
  alphas: option<number | number[]>(
    v.union([integerFrom(1), listOf(positiveNumber)]),
    100,
    'a list of positive numbers, or how many',
  ),
  /** The older name for a number of alphas. */
  nAlphas: optional(integerFrom(1), 'a number of alphas'),
  eps: option(v.pipe(positiveNumber, v.maxValue(1)), 1e-3, 'a number above 0, up to 1'),
  cv: innerFoldsOption,
  fitIntercept: flag(true),
  ...solverArgs,
};

function solveLasso(
  featureMatrix: DenseFeatures,
  trainingSet: TrainingSet,
  args: Resolved<typeof lassoArgs>,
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

export const lasso: LinearLearner<typeof lassoArgs, DenseFeatures> = {
  type: 'regressor',
  args: lassoArgs,
  grid: { alphas: [30] },
  searches: 'alphas',
  samplesPerFeature: 0,
  effort: 400,
  solve: (featureMatrix, trainingSets, args) =>
    solveEach(featureMatrix, trainingSets, (trainingSet) => [solveLasso(featureMatrix, trainingSet, args)]),
};
