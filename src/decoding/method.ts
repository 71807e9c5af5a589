// A decoder's options, turned into the steps of its training. `fit` and each fold of a cross-validation share this.
import type { Labels } from '../core/labels.js';
import { ensembleFolds, type FoldMaker } from '../cv/folds.js';
import type { ScoreName } from '../cv/scores.js';
import { checkScoring, plainScore, type AnyScorer } from '../cv/scoring.js';
import type { EstimatorType } from '../cv/targets.js';
import type { EmbeddedOptions } from '../maskers/embedded.js';
import { parallelOf, type Parallel } from '../parallel/map-tasks.js';
import { checkProblemSize } from './candidates.js';
import { isLogistic, recipeOf, warnOfOverriddenArgs, type Recipe } from './learners/recipe.js';
import type { StandardizeOn } from './new-samples.js';
import type { DecoderSettings } from './options.js';
import { extentOf, type Reader } from './samples.js';
import { planScreening, type Extent } from './screening.js';
import type { Training } from './training.js';

export function standardizeOnFor(
  type: EstimatorType,
  settings: DecoderSettings,
  given: Partial<DecoderSettings>,
): StandardizeOn {
  return type === 'classifier' && !('standardizeOn' in given) ? 'compared' : settings.standardizeOn;
}

export class Method<Settings extends DecoderSettings = DecoderSettings> implements EmbeddedOptions {
  readonly recipe: Recipe;
  readonly scoring: ScoreName | AnyScorer;
  readonly standardizeOn: StandardizeOn;
  readonly parallel: Parallel;

  constructor(
    readonly type: EstimatorType,
    readonly settings: Settings,
    readonly given: Partial<DecoderSettings>,
  ) {
    this.parallel = parallelOf(settings);
    this.recipe = recipeOf(settings);
    this.scoring = settings.scoring ?? plainScore(type);
    this.standardizeOn = standardizeOnFor(type, settings, given);
    warnOfOverriddenArgs(settings, this.recipe);
    checkScoring(this.scoring, type, isLogistic(settings.estimator));
  }

  /** The folds whose models are averaged. */
  folds(groups: Labels | null): FoldMaker {
    return ensembleFolds(this.settings.cv, groups, 'cv' in this.given);
  }

  /** The same within a cross-validation, whose groups are meant for its own folds in the first place. */
  nestedFolds(groups: Labels | null): FoldMaker {
    return this.folds(groups);
  }

  training(reader: Reader, samples: number, features: number): Training {
    return this.trainingOn(extentOf(reader, features), samples);
  }

  protected trainingOn(extent: Extent, samples: number): Training {
    const screening = planScreening(this.settings, extent);
    checkProblemSize(samples, screening.kept);
    return { recipe: this.recipe, scoring: this.scoring, screening };
  }
}
