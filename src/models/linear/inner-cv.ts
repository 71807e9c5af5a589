// The cross-validation that a model runs on its own training samples, as scikit-learn's …CV estimators do.
import { argmax, indicesWhere, pick, sum } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { dealClasses } from '../../cv/k-fold.js';
import { SCORES, type ScoreName } from '../../cv/scores.js';
import { evenParts, partition, type Fold } from '../../cv/splitter.js';
import type { EstimatorType } from '../../cv/targets.js';
import { together, type LinearOperator, type Steps } from '../../linalg/passes.js';
import { outputsOf, type FeatureMatrix, type TrainingSet, type LinearFit } from '../../solvers/formulation.js';

export interface InnerSearch {
  readonly type: EstimatorType;
  readonly folds: number;
  readonly scoring: ScoreName;
}

/** The folds of `StratifiedKFold` or `KFold`, as indices into the training set. */
export function innerFolds({ targets }: TrainingSet, { type, folds }: Omit<InnerSearch, 'scoring'>): Fold[] {
  const signs = type === 'classifier' ? [-1, 1] : [null];
  const members = signs.map((sign) =>
    indicesWhere(targets.length, (index) => sign === null || targets[index] === sign),
  );
  const largest = Math.max(...members.map(({ length }) => length));
  if (largest < folds) {
    const where = type === 'classifier' ? ' in its larger class' : '';
    throw new DataError(
      `The estimator tunes itself on ${folds} folds of its training set, which has only ${largest} samples${where}. Lower its cv (in a decoder, with estimatorArgs: { cv: 2 }), or give it more samples.`,
    );
  }
  return partition(type === 'classifier' ? dealClasses(members, folds, null) : evenParts(targets.length, folds), folds);
}

export function trainingSubset({ train, targets, weights }: TrainingSet, indices: Int32Array): TrainingSet {
  return { train: pick(train, indices), targets: pick(targets, indices), weights: pick(weights, indices) };
}

/** The first candidate with the highest total, from scores by fold and then by candidate. */
export function bestCandidate(scores: readonly (readonly number[])[]): number {
  // A fold that cannot be scored, which is so for all candidates alike, has no say.
  return argmax(scores[0].map((_, index) => sum(scores.map((fold) => (Number.isNaN(fold[index]) ? 0 : fold[index])))));
}

function scoreInside({ type, scoring }: InnerSearch, { targets }: TrainingSet, data: Float64Array): number {
  const truth = targets.map((target) => (type === 'classifier' ? Number(target > 0) : target));
  return SCORES[scoring]({ truth, decisions: { rows: data.length, columns: 1, data } });
}

/** Cross-validates the candidates that `fitAll` fits to part of a training set. Gives the best, and whether all converged. */
export function searchInside(
  features: FeatureMatrix,
  trainingSet: TrainingSet,
  search: InnerSearch,
  fitAll: (part: TrainingSet) => LinearFit[],
): { best: number; converged: boolean } {
  let converged = true;
  const scores = innerFolds(trainingSet, search).map(({ train, test }) => {
    const part = trainingSubset(trainingSet, train);
    const held = trainingSubset(trainingSet, test);
    return features.workspace
      .scope(() => fitAll(part))
      .map((fit) => {
        converged &&= fit.converged;
        return scoreInside(search, held, features.outputs(fit, part.train, held.train));
      });
  });
  return { best: bestCandidate(scores), converged };
}

/** `searchInside` for an iterative solver. The folds share their passes. */
export function* iterateInside(
  X: LinearOperator,
  trainingSet: TrainingSet,
  search: InnerSearch,
  fitAll: (part: TrainingSet) => Steps<LinearFit[]>,
): Steps<{ best: number; converged: boolean }> {
  const folds = innerFolds(trainingSet, search);
  const paths = yield* together(folds.map(({ train }) => fitAll(trainingSubset(trainingSet, train))));
  const held = folds.map(({ test }) => trainingSubset(trainingSet, test));
  const outputs = yield* together(
    paths.map((fits, fold) => together(fits.map((fit) => outputsOf(X, fit, held[fold].train)))),
  );
  const scores = outputs.map((byCandidate, fold) => byCandidate.map((data) => scoreInside(search, held[fold], data)));
  return { best: bestCandidate(scores), converged: paths.flat().every(({ converged }) => converged) };
}
