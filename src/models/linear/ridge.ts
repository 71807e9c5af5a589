import * as v from 'valibot';
import { argmax, sum } from '../../core/arrays.js';
import { listOf, option, positiveNumber, type Options, type Resolved } from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import type { Dataset } from '../../cv/dataset.js';
import { plainScore } from '../../cv/scoring.js';
import type { EstimatorType } from '../../cv/targets.js';
import type { FeatureMatrix, PathSolver, RidgeFit, Solution, TrainingSet } from '../../solvers/formulation.js';
import { classWeightsOf } from '../class-weights.js';
import { classWeightOptions, innerCvOptions, interceptOptions, modelOptions } from '../options.js';
import { BaseLinearClassifier, BaseLinearRegressor, fitLinear, trainingSetsOf, type LinearState } from './base.js';
import { searchInside } from './inner-cv.js';

const ridgeCvOptions = {
  /** The penalties to choose from. */
  alphas: option<number | number[]>(
    v.union([positiveNumber, listOf(positiveNumber)]),
    [0.1, 1, 10],
    'a list of positive numbers',
  ),
  ...innerCvOptions,
  ...interceptOptions,
  ...modelOptions,
};
const ridgeClassifierCvOptions = { ...ridgeCvOptions, ...classWeightOptions };

export type RidgeCVOptions = Options<typeof ridgeCvOptions>;
export type RidgeClassifierCVOptions = Options<typeof ridgeClassifierCvOptions>;

function solveRidges(
  type: EstimatorType,
  featureMatrix: FeatureMatrix,
  trainingSets: readonly TrainingSet[],
  args: Resolved<typeof ridgeCvOptions>,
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

function ridgeSolver(type: EstimatorType, settings: Resolved<typeof ridgeCvOptions>): PathSolver {
  return {
    samplesPerFeature: 1.4,
    effort: 16,
    solve: (features, trainingSets, { isJoint }) => solveRidges(type, features, trainingSets, settings, isJoint),
  };
}

/** Ridge regression that chooses its alpha by cross-validation. */
export class RidgeCV extends BaseLinearRegressor<typeof ridgeCvOptions> {
  static readonly savedAs: string = builtIn(this, 'RidgeCV');

  constructor(options: RidgeCVOptions = {}) {
    super(ridgeCvOptions, options);
  }

  /** @internal */
  override pathSolver(): PathSolver | null {
    return ridgeSolver('regressor', this.options);
  }

  protected override learn(dataset: Dataset): LinearState {
    const { coef, intercept } = fitLinear(dataset.X, trainingSetsOf(dataset), ridgeSolver('regressor', this.options), {
      model: this.name,
    });
    return { coef, intercept };
  }
}

/** A ridge classifier that chooses its alpha by cross-validation. */
export class RidgeClassifierCV extends BaseLinearClassifier<typeof ridgeClassifierCvOptions> {
  static readonly savedAs: string = builtIn(this, 'RidgeClassifierCV');

  constructor(options: RidgeClassifierCVOptions = {}) {
    super(ridgeClassifierCvOptions, options);
  }

  /** @internal */
  override pathSolver(nClasses: number): PathSolver | null {
    const { cv, classWeight } = this.options;
    return nClasses > 2 && (cv !== null || classWeight !== null) ? null : ridgeSolver('classifier', this.options);
  }

  protected override learn(dataset: Dataset): LinearState {
    const classWeights = classWeightsOf(this.options.classWeight, dataset);
    const trainingSets = trainingSetsOf(dataset, (code) => classWeights[code]);
    const { coef, intercept } = fitLinear(dataset.X, trainingSets, ridgeSolver('classifier', this.options), {
      model: this.name,
    });
    return { coef, intercept };
  }
}
