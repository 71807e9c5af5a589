import * as v from 'valibot';
import { verboseOption } from '../core/monitor.js';
import {
  choice,
  integerFrom,
  numberFrom,
  option,
  optional,
  withDefault,
  type Option,
  type Resolved,
} from '../core/options.js';
import { cvOption } from '../cv/folds.js';
import { scoringOption } from '../cv/scoring.js';
import type { Scoring } from '../cv/validation.js';
import { embeddedMaskerOptions } from '../maskers/embedded.js';
import type { Regressor, Scorer } from '../models/fitted-model.js';
import { estimatorArgsOption, estimatorOption, paramGridOption, type EstimatorObject } from '../models/model-grid.js';
import { CLASSIFIER_NAMES, REGRESSOR_NAMES, type ModelName } from '../models/shorthands.js';
import { parallelOptions } from '../parallel/map-tasks.js';
import type { StandardizeOn } from './batch.js';
import { DEFAULT_PERCENTILE } from './screening.js';

export const commonOptions = {
  /** Options of the estimator, by scikit-learn's names. */
  estimatorArgs: estimatorArgsOption,
  /** The values of the estimator's options to choose from in each fold. `null` is nilearn's grid, and `{}` tunes nothing. */
  paramGrid: paramGridOption,
  /** The folds whose models are averaged: a number, a splitter or a list. With groups, a number means one fold for each group. */
  cv: cvOption,
  /** The percentage of a whole brain that the F-test keeps in each fold. */
  screeningPercentile: option(v.nullable(numberFrom(0, 100)), DEFAULT_PERCENTILE, 'a number from 0 to 100, or null'),
  /** How many features to keep, in place of a percentile. */
  screeningNFeatures: optional(integerFrom(1), 'a whole number, 1 or more'),
  /**
   * How a linear estimator is solved: `'exact'`, on a Gram matrix, or `'iterative'`, by passes over the samples. `'auto'`
   * iterates only if there are thousands of both samples and screened features.
   */
  solver: choice(['auto', 'exact', 'iterative'], 'auto'),
  ...embeddedMaskerOptions,
  /** How each feature is scaled over the samples. `true` is `'zscore_sample'`. */
  standardize: withDefault(embeddedMaskerOptions.standardize, true),
  ...parallelOptions,
  /** Draw a progress bar on a terminal. */
  verbose: verboseOption,
};

function orAuto<Value>({ schema, expects }: Option<Value, 'auto'>): Option<Value | 'auto'> {
  return option<Value | 'auto'>(
    v.union([v.literal('auto'), schema]),
    'auto',
    expects.replace('one of ', "one of 'auto', "),
  );
}

export const classifierOptions = {
  /** The classifier that is fitted to each class against the rest: any model or pipeline, or the shorthand for one. */
  estimator: estimatorOption(CLASSIFIER_NAMES, 'svc'),
  /**
   * Chooses from the grid within each fold, and is what `score` gives. `null` is accuracy. `'auto'` is `'roc_auc'`, except
   * that `crossValScore` then gives accuracy for more than two classes.
   */
  scoring: orAuto(scoringOption<Scorer>('classifier', null)),
  /**
   * Whose mean and standard deviation standardize new images: those of their own `'batch'`, or of the images in `'train'`.
   * `'auto'` is `'batch'`, with a warning when the two disagree on over a quarter of the images.
   */
  standardizeOn: choice(['auto', 'batch', 'train'], 'auto'),
  ...commonOptions,
};

/** A classifier's `'auto'` can be passed on, and means the default here too. */
const regressorScale: Option<'batch' | 'train', 'auto'> = {
  schema: v.pipe(
    v.picklist(['auto', 'batch', 'train']),
    v.transform((value) => (value === 'auto' ? 'train' : value)),
  ),
  default: 'train',
  expects: "one of 'batch', 'train'",
};

export const regressorOptions = {
  /** The regressor that is fitted in each fold: any model or pipeline, or the shorthand for one. */
  estimator: estimatorOption(REGRESSOR_NAMES, 'svr'),
  /** Chooses from the grid within each fold, and is what `score` gives. */
  scoring: scoringOption<Scorer<Regressor>>('regressor', 'r2'),
  /** Whose mean and standard deviation standardize new images: those of their own `'batch'`, or of the images in `'train'`. */
  standardizeOn: regressorScale,
  ...commonOptions,
};

/** The options of either kind of decoder. */
export interface DecoderSettings extends Resolved<typeof commonOptions> {
  readonly estimator: ModelName | EstimatorObject;
  readonly scoring: Scoring | 'auto' | null;
  readonly standardizeOn: StandardizeOn;
}
