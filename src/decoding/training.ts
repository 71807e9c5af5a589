// What a decoder does in each fold: screen the features, and fit to those that are kept.
import type { Monitor } from '../core/monitor.js';
import type { ScoreName } from '../cv/scores.js';
import type { AnyScorer } from '../cv/scoring.js';
import type { Fold } from '../cv/splitter.js';
import type { Targets } from '../cv/targets.js';
import type { MatrixData } from '../linalg/matrix.js';
import type { Parallel } from '../parallel/map-tasks.js';
import type { Connectivity } from '../image/mask-graph.js';
import { fitFolds, type FoldModel } from './fit-folds.js';
import type { Recipe } from './learners/recipe.js';
import { positivesOf, screen, type Screening } from './screening.js';

export interface Training {
  readonly recipe: Recipe;
  readonly screening: Screening;
  readonly scoring: ScoreName | AnyScorer;
  /** Of FREM, which screens and fits the means of so many clusters in place of the features. */
  readonly agglomeration?: { readonly graph: Connectivity; readonly clusters: number };
}

export interface Course {
  readonly samples: MatrixData;
  readonly targets: Targets;
  readonly folds: readonly Fold[];
}

export interface PlacedModel extends FoldModel {
  readonly features: Int32Array;
}

/** Whether it can go to a thread, which the user's own estimator or score cannot. */
export function isPlainData({ recipe, scoring }: Training): boolean {
  return typeof scoring === 'string' && typeof recipe.estimator === 'string';
}

/** By class that is set against the rest, and then by fold. */
export async function screenAndFit(
  { samples, targets, folds }: Course,
  { recipe, screening, scoring }: Training,
  parallel: Parallel,
  monitor: Monitor,
): Promise<PlacedModel[][]> {
  const features = await screen(samples, targets, folds, screening, monitor);
  const problems = positivesOf(targets).map((positive, place) =>
    folds.map((fold, index) => ({ ...fold, positive, features: features[place][index] })),
  );
  const models = await fitFolds(problems, { samples, targets, recipe }, { ...parallel, scoring }, monitor);
  return models.map((byFold, place) => byFold.map((model, index) => ({ ...model, features: features[place][index] })));
}
