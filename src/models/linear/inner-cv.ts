// The cross-validation that a learner runs on its own training samples, as scikit-learn's …CV estimators do.
import { indicesWhere, pick } from '../../core/arrays.js';
import { DataError } from '../../core/errors.js';
import { dealClasses } from '../../cv/k-fold.js';
import { SCORES, type ScoreName } from '../../cv/scores.js';
import { evenParts, partition, type Fold } from '../../cv/splitter.js';
import type { EstimatorType } from '../../cv/targets.js';
import type { FeatureMatrix, TrainingSet, LinearFit } from '../../solvers/formulation.js';

export interface InnerSearch {
  readonly type: EstimatorType;
  readonly folds: number;
  readonly scoring: ScoreName;
}

function foldsOf({ targets }: TrainingSet, { type, folds }: InnerSearch): Fold[] {
  const sides = type === 'classifier' ? [-1, 1] : [null];
  const members = sides.map((side) =>
    indicesWhere(targets.length, (place) => side === null || targets[place] === side),
  );
  const largest = Math.max(...members.map(({ length }) => length));
  if (largest < folds) {
    const where = type === 'classifier' ? ' in its larger class' : '';
    throw new DataError(
      `The estimator tunes itself on ${folds} folds of its training set, which has only ${largest} samples${where}. Ask for fewer with estimatorArgs: { cv: 2 }, or give it more samples.`,
    );
  }
  return partition(type === 'classifier' ? dealClasses(members, folds, null) : evenParts(targets.length, folds), folds);
}

/** The first of the best of the fits that `fitAll` gives for part of a training set/*, and whether they all converged. */
export function searchInside(
  featureMatrix: FeatureMatrix,
  trainingSet: TrainingSet,
  search: InnerSearch,
  fitAll: (part: TrainingSet) => LinearFit[],
): { best: number; converged: boolean } {
  const totals: number[] = [];
  let converged = true;
  for (const { train, test } of foldsOf(trainingSet, search)) {
    const part = {
      train: pick(trainingSet.train, train),
      targets: pick(trainingSet.targets, train),
      weights: pick(trainingSet.weights, train),
    };
    const truth = pick(trainingSet.targets, test).map((target) =>
      search.type === 'classifier' ? Number(target > 0) : target,
    );
    for (const [index, fit] of featureMatrix.workspace.scope(() => fitAll(part)).entries()) {
      const data = featureMatrix.outputs(fit, part.train, pick(trainingSet.train, test));
      const score = SCORES[search.scoring]({ truth, decisions: { rows: data.length, columns: 1, data } });
      // A fold that cannot be scored, which is so for all fits alike, has no say.
      totals[index] = (totals.at(index) ?? 0) + (Number.isNaN(score) ? 0 : score);
      converged &&= fit.converged;
    }
  }
  return { best: totals.indexOf(Math.max(...totals)), converged };
}
