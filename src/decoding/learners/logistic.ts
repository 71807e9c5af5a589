import * as v from 'valibot';
import { geometricRange } from '../../core/arrays.js';
import { choice, integerFrom, listOf, option, positiveNumber, type Resolved } from '../../core/options.js';
import { CLASSIFICATION_SCORES, type ScoreName } from '../../cv/scores.js';
import { solveLogisticPath } from '../../solvers/logistic.js';
import { LOGISTIC } from '../../solvers/losses.js';
import type { DenseFeatures } from '../../solvers/dense-features.js';
import type { FeatureMatrix, TrainingSet, LinearFit } from '../../solvers/formulation.js';
import { solveSparsePath } from '../../solvers/sparse.js';
import { searchInside } from '../../models/linear/inner-cv.js';
import { constantOf, solveEach, innerFoldsOption, liblinearArgs, type LinearLearner } from './learner.js';

const logisticArgs = {
  /** The values of C to choose from, or how many to spread from 1e-4 to 1e4. */
  Cs: option<number | number[]>(
    v.union([integerFrom(1), listOf(positiveNumber)]),
    10,
    'a list of positive numbers, or how many',
  ),
  cv: innerFoldsOption,
  scoring: choice(Object.keys(CLASSIFICATION_SCORES) as ScoreName[], 'neg_log_loss'),
  ...liblinearArgs,
};

type Settings = Resolved<typeof logisticArgs>;
type SolvePath<Form> = (
  featureMatrix: Form,
  trainingSet: TrainingSet,
  Cs: number[],
  args: Settings,
  isFinal: boolean,
) => LinearFit[];

/** Newton's last step is far more exact than it is long, so these leave errors of about 1e-5 and 1e-9. */
const SEARCH_TOLERANCE = 1e-3;
const FINAL_TOLERANCE = 1e-8;

function logisticBy<Form extends FeatureMatrix>(
  solvePath: SolvePath<Form>,
  samplesPerFeature: number,
): LinearLearner<typeof logisticArgs, Form> {
  return {
    type: 'classifier',
    args: logisticArgs,
    grid: { Cs: [geometricRange(1e-3, 1e4, 8)] },
    searches: 'Cs',
    samplesPerFeature,
    effort: 100,
    solve: (featureMatrix, trainingSets, args) =>
      solveEach(featureMatrix, trainingSets, (trainingSet) => {
        const Cs = typeof args.Cs === 'number' ? geometricRange(1e-4, 1e4, args.Cs) : args.Cs;
        const search = { type: 'classifier', folds: args.cv ?? 5, scoring: args.scoring } as const;
        const { best, converged } =
          Cs.length === 1
            ? { best: 0, converged: true }
            : searchInside(featureMatrix, trainingSet, search, (part) =>
                solvePath(featureMatrix, part, Cs, args, false),
              );
        const [fit] = solvePath(featureMatrix, trainingSet, [Cs[best]], args, true);
        return [{ ...fit, converged: converged && fit.converged, chosen: { best_C: Cs[best] } }];
      }),
  };
}

export const logistic = logisticBy((featureMatrix, trainingSet, Cs, args, isFinal) => {
  const stopping = { tolerance: isFinal ? FINAL_TOLERANCE : SEARCH_TOLERANCE, maxIter: args.maxIter };
  return solveLogisticPath(featureMatrix.formulate(trainingSet, constantOf(args)), Cs, stopping);
}, 2);

export const sparseLogistic = logisticBy<DenseFeatures>((featureMatrix, trainingSet, Cs, args, isFinal) => {
  const settings = { loss: LOGISTIC, intercept: constantOf(args), maxIter: args.maxIter, isRough: !isFinal };
  return solveSparsePath(featureMatrix, trainingSet, Cs, settings);
}, 0);
