// Averages the folds' models into one.
import { sum } from '../core/arrays.js';
import { warn } from '../core/warnings.js';
import type { Matrix } from '../linalg/matrix.js';
import { stackRows } from '../linalg/rearrange.js';
import type { FoldModel } from './fit-folds.js';

export interface Ensemble {
  /** One row for each class that was set against the rest, as in every field here. */
  readonly coef: Matrix;
  readonly stdCoef: Matrix;
  readonly intercept: Float64Array;
  /** By class, then by fold. */
  readonly scores: number[][];
  readonly params: Record<string, number[]>[];
}

/** The mean and the deviation over folds of each weight. A feature that a fold left out counts as 0 there. */
function momentsOf(
  models: FoldModel[],
  features: Int32Array[],
  columns: number,
): { mean: Float64Array; deviation: Float64Array } {
  const [mean, squares, uses] = [0, 1, 2].map(() => new Float64Array(columns));
  const forEachWeight = (visit: (feature: number, weight: number) => void): void =>
    models.forEach(({ weights }, fold) => weights.forEach((weight, place) => visit(features[fold][place], weight)));
  forEachWeight((feature, weight) => (mean[feature] += weight / models.length));
  forEachWeight((feature, weight) => {
    squares[feature] += (weight - mean[feature]) ** 2;
    uses[feature]++;
  });
  const deviation = squares.map((total, feature) => {
    return Math.sqrt((total + (models.length - uses[feature]) * mean[feature] ** 2) / models.length);
  });
  return { mean, deviation };
}

function warnOfDoubtfulFolds(models: FoldModel[]): void {
  const share = (isDoubtful: (model: FoldModel) => boolean): string | null =>
    models.some(isDoubtful) ? `${models.filter(isDoubtful).length} of the ${models.length} fits` : null;
  const unconverged = share(({ converged }) => !converged);
  const unscored = share(({ score }) => Number.isNaN(score));
  if (unconverged !== null) {
    warn(
      'VOXLEARN_NOT_CONVERGED',
      `The solver did not converge in ${unconverged}. Standardize the images, or lower C.`,
    );
  }
  if (unscored !== null) {
    warn(
      'VOXLEARN_UNDEFINED_SCORE',
      `The score is NaN in ${unscored}, which kept the first C of the grid. A score such as roc_auc needs a class and the rest among a fold's test samples: use larger folds, or scoring: 'accuracy'.`,
    );
  }
}

/** `models` come class by class, and `features` are theirs, by class and then by fold. */
export function averageModels(
  models: FoldModel[],
  features: Int32Array[][],
  costs: number[],
  columns: number,
): Ensemble {
  warnOfDoubtfulFolds(models);
  const byClass = features.map((folds, place) => models.slice(place * folds.length, (place + 1) * folds.length));
  const moments = byClass.map((folds, place) => momentsOf(folds, features[place], columns));
  return {
    coef: stackRows(moments.map(({ mean }) => mean)),
    stdCoef: stackRows(moments.map(({ deviation }) => deviation)),
    intercept: Float64Array.from(byClass, (folds) => sum(folds.map(({ intercept }) => intercept)) / folds.length),
    scores: byClass.map((folds) => folds.map(({ score }) => score)),
    params: byClass.map((folds) => ({ C: folds.map(({ gridPoint }) => costs[gridPoint]) })),
  };
}
