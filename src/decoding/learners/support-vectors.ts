import { choice, numberFrom, option } from '../../core/options.js';
import { solveHingePath, solveSvrPath } from '../../solvers/hinges.js';
import { SQUARED_HINGE } from '../../solvers/losses.js';
import type { DenseFeatures } from '../../solvers/dense-features.js';
import { leastSparseCost, solveSparsePath } from '../../solvers/sparse.js';
import { solveSvcPath } from '../../solvers/svc.js';
import { constantOf, costOption, solveEach, liblinearArgs, solverArgs, type LinearLearner } from './learner.js';

const svcArgs = { C: costOption, loss: choice(['squared_hinge', 'hinge'], 'squared_hinge'), ...liblinearArgs };

export const svc: LinearLearner<typeof svcArgs> = {
  type: 'classifier',
  args: svcArgs,
  grid: { C: [1, 10, 100] },
  samplesPerFeature: 3,
  effort: 2,
  solve: (featureMatrix, trainingSets, args, { Cs }) =>
    solveEach(featureMatrix, trainingSets, (trainingSet) =>
      (args.loss === 'hinge' ? solveHingePath : solveSvcPath)(
        featureMatrix.formulate(trainingSet, constantOf(args)),
        Cs,
        args.maxIter,
      ),
    ),
};

const sparseArgs = { ...svcArgs, loss: choice(['squared_hinge'], 'squared_hinge') };

export const sparseSvc: LinearLearner<typeof sparseArgs, DenseFeatures> = {
  type: 'classifier',
  args: sparseArgs,
  grid: { C: [2, 20, 200] },
  samplesPerFeature: 0,
  effort: 20,
  solve: (featureMatrix, trainingSets, args, path) =>
    solveEach(featureMatrix, trainingSets, (trainingSet) => {
      const settings = { loss: SQUARED_HINGE, intercept: constantOf(args), maxIter: args.maxIter };
      // nilearn's grid takes no notice of class weights or of the intercept's scale.
      const plain = { ...trainingSet, weights: trainingSet.weights.map(() => 1) };
      const least = path.isRelative ? leastSparseCost(featureMatrix, plain, { ...settings, intercept: 1 }) : 1;
      const Cs = path.Cs.map((cost) => cost * (Number.isFinite(least) ? least : 1));
      return solveSparsePath(featureMatrix, trainingSet, Cs, settings).map((fit, index) => ({
        ...fit,
        ...(path.isRelative && { chosen: { C: Cs[index] } }),
      }));
    }),
};

const svrArgs = {
  C: costOption,
  /** Errors up to this, in the units of y, cost nothing. */
  epsilon: option(numberFrom(0), 0.1, 'a number, 0 or more'),
  ...solverArgs,
};

export const svr: LinearLearner<typeof svrArgs> = {
  type: 'regressor',
  args: svrArgs,
  grid: { C: [1, 10, 100] },
  samplesPerFeature: 2,
  effort: 6,
  solve: (featureMatrix, trainingSets, { epsilon, maxIter }, { Cs }) =>
    solveEach(featureMatrix, trainingSets, (trainingSet) =>
      solveSvrPath(featureMatrix.formulate(trainingSet, 0), Cs, epsilon, maxIter),
    ),
};
