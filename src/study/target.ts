// Whether a column of labels is classes or a quantity.
import { DataError } from '../core/errors.js';
import type { Label } from '../core/labels.js';
import { estimatorTypeOf } from '../core/protocol.js';
import { warn } from '../core/warnings.js';
import { isContinuous, looksMeasured } from '../cv/targets.js';
import { REGRESSOR_NAMES } from '../models/shorthands.js';

export interface TargetChoices {
  readonly classes: readonly unknown[] | null;
  readonly regression: boolean;
  /** `null` unless one was chosen. */
  readonly estimator: string | object | null;
}

/** Many different whole numbers, as ages in years are, count as a quantity unless they are listed as classes. */
export function isQuantity(y: Label[], { classes, regression, estimator }: TargetChoices): boolean {
  const isRegressor =
    typeof estimator === 'string'
      ? REGRESSOR_NAMES.some((name) => name === estimator)
      : estimator !== null && estimatorTypeOf(estimator) === 'regressor';
  if (regression || isRegressor || isContinuous(y)) return true;
  if (classes !== null || !looksMeasured(y)) return false;
  const finding = `The labels are ${new Set(y).size} different whole numbers`;
  if (estimator !== null)
    throw new DataError(
      `${finding}, as ages are, but the estimator is a classifier. Set estimator to a regressor, such as 'ridge'; or set classes to all of them.`,
    );
  warn(
    'VOXLEARN_DOUBTFUL_DESIGN',
    `${finding}, so they are predicted as a quantity. Set regression to confirm that; or, if they are classes, set classes to all of them.`,
  );
  return true;
}
