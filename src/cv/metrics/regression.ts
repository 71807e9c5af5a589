// Metrics of predicted values.
import * as v from 'valibot';
import { mean, sum } from '../../core/arrays.js';
import { DataError, OptionError } from '../../core/errors.js';
import { withJsonLists } from '../../core/json.js';
import { flag, listOf, numberFrom, option, resolveOptions, type Option, type Options } from '../../core/options.js';
import { warn } from '../../core/warnings.js';
import { count, showList } from '../../core/wording.js';
import { columnMoments } from '../../stats/moments.js';
import { r2OfColumns } from '../../stats/r2.js';
import {
  explainedVariances,
  meanAbsoluteErrors,
  meanSquaredErrors,
  rootMeanSquaredErrors,
  weightedMean,
  type ColumnMetric,
  type Weights,
} from '../scores.js';
import { checkSamples, checkValues, weightOptions, type Values } from './inputs.js';

type Multioutput = 'uniform_average' | 'raw_values' | 'variance_weighted' | ArrayLike<number>;

function multioutputOption<Name extends Multioutput & string>(...names: Name[]): Option<Name | ArrayLike<number>> {
  const weights = v.pipe(
    listOf(numberFrom(0)),
    v.check((values) => sum(values) > 0),
  );
  return option<Name | ArrayLike<number>>(
    v.union([v.picklist(names), weights]),
    names[0],
    `${showList(names)}, or a list with one weight per target`,
  );
}

const errorOptions = {
  /** For many targets: their mean (`'uniform_average'`), one value for each (`'raw_values'`), or a weight for each. */
  multioutput: multioutputOption('uniform_average', 'raw_values'),
  ...weightOptions,
};

const r2Options = {
  /**
   * For many targets: their mean (`'uniform_average'`), one value for each (`'raw_values'`), their mean weighted by
   * their variances (`'variance_weighted'`), or a weight for each.
   */
  multioutput: multioutputOption('uniform_average', 'raw_values', 'variance_weighted'),
  /** A constant target scores 1 if it is predicted exactly, and else 0. With `false`, it scores NaN or −Infinity. */
  forceFinite: flag(true),
  ...weightOptions,
};

export type ErrorMetricOptions<Chosen extends Multioutput = Multioutput> = Options<typeof errorOptions> & {
  multioutput?: Chosen;
};
export type R2Options<Chosen extends Multioutput = Multioutput> = Options<typeof r2Options> & { multioutput?: Chosen };

/** One number; or, with `multioutput: 'raw_values'`, one for each target. */
export type PerTarget<Chosen> = Chosen extends 'raw_values' ? Float64Array : number;

function averageOverTargets(
  metric: ColumnMetric,
  yTrue: unknown,
  yPred: unknown,
  { multioutput, sampleWeight }: { multioutput: Multioutput; sampleWeight: Weights },
): number | Float64Array {
  const truth = checkValues(yTrue, 'yTrue');
  const predicted = checkValues(yPred, 'yPred');
  const weights = checkSamples(truth.rows, { name: 'yPred', length: predicted.rows }, sampleWeight);
  const targets = count(truth.columns, 'target');
  if (predicted.columns !== truth.columns)
    throw new DataError(`yTrue has ${targets}, but yPred has ${predicted.columns}. Give one column per target.`);
  const values = metric(truth, predicted, weights);
  if (multioutput === 'raw_values') return withJsonLists(values);
  if (multioutput === 'uniform_average') return mean(values);
  if (multioutput === 'variance_weighted') {
    const { sumsOfSquares } = columnMoments(truth, { weights });
    return weightedMean(values, sum(sumsOfSquares) > 0 ? sumsOfSquares : null);
  }
  if (multioutput.length === truth.columns) return weightedMean(values, multioutput);
  throw new OptionError(
    `multioutput has ${count(multioutput.length, 'weight')}, but yTrue has ${targets}. Give one each.`,
  );
}

/** The body of the two metrics that are a share of the targets' variance. */
function shareOfVariance(
  name: string,
  metric: ColumnMetric,
  yTrue: unknown,
  yPred: unknown,
  options: unknown,
): number | Float64Array {
  const settings = resolveOptions(name, r2Options, options);
  const checkedMetric: ColumnMetric = (truth, predicted, weights) => {
    if (truth.rows < 2)
      warn('VOXLEARN_UNDEFINED_SCORE', `${name} is NaN for one sample. Score more, or use meanAbsoluteError.`);
    const shares = metric(truth, predicted, weights);
    if (settings.forceFinite) return shares;
    const { sumsOfSquares } = columnMoments(truth, { weights });
    return shares.map((share, target) => (sumsOfSquares[target] > 0 ? share : share === 0 ? -Infinity : NaN));
  };
  return averageOverTargets(checkedMetric, yTrue, yPred, settings);
}

/**
 * The coefficient of determination, 1 − Σ (y − ŷ)² / Σ (y − ȳ)². It is 0 for predicting the mean, and may be negative.
 * Both arguments have one number per sample, or are samples × targets.
 * @example r2Score([1, 2, 3], [1, 2, 4]); // 0.5
 */
export function r2Score<Chosen extends Multioutput = 'uniform_average'>(
  yTrue: Values,
  yPred: Values,
  options: R2Options<Chosen> = {},
): PerTarget<Chosen> {
  return shareOfVariance('r2Score', r2OfColumns, yTrue, yPred, options) as PerTarget<Chosen>;
}

/**
 * 1 − Var(y − ŷ) / Var(y), which unlike R² forgives a constant offset. Both arguments have one number per sample, or
 * are samples × targets.
 * @example explainedVarianceScore([1, 2, 3], [11, 12, 13]); // 1
 */
export function explainedVarianceScore<Chosen extends Multioutput = 'uniform_average'>(
  yTrue: Values,
  yPred: Values,
  options: R2Options<Chosen> = {},
): PerTarget<Chosen> {
  return shareOfVariance('explainedVarianceScore', explainedVariances, yTrue, yPred, options) as PerTarget<Chosen>;
}

/**
 * The mean of |y − ŷ|. Both arguments have one number per sample, or are samples × targets.
 * @example meanAbsoluteError([20, 30], [21, 37]); // 4
 */
export function meanAbsoluteError<Chosen extends Multioutput = 'uniform_average'>(
  yTrue: Values,
  yPred: Values,
  options: ErrorMetricOptions<Chosen> = {},
): PerTarget<Chosen> {
  const settings = resolveOptions('meanAbsoluteError', errorOptions, options);
  return averageOverTargets(meanAbsoluteErrors, yTrue, yPred, settings) as PerTarget<Chosen>;
}

/**
 * The mean of (y − ŷ)². Both arguments have one number per sample, or are samples × targets.
 * @example meanSquaredError([20, 30], [21, 37]); // 25
 */
export function meanSquaredError<Chosen extends Multioutput = 'uniform_average'>(
  yTrue: Values,
  yPred: Values,
  options: ErrorMetricOptions<Chosen> = {},
): PerTarget<Chosen> {
  const settings = resolveOptions('meanSquaredError', errorOptions, options);
  return averageOverTargets(meanSquaredErrors, yTrue, yPred, settings) as PerTarget<Chosen>;
}

/**
 * The square root of the mean of (y − ŷ)², taken for each target before they are averaged. Both arguments have one
 * number per sample, or are samples × targets.
 * @example rootMeanSquaredError([20, 30], [21, 37]); // 5
 */
export function rootMeanSquaredError<Chosen extends Multioutput = 'uniform_average'>(
  yTrue: Values,
  yPred: Values,
  options: ErrorMetricOptions<Chosen> = {},
): PerTarget<Chosen> {
  const settings = resolveOptions('rootMeanSquaredError', errorOptions, options);
  return averageOverTargets(rootMeanSquaredErrors, yTrue, yPred, settings) as PerTarget<Chosen>;
}
