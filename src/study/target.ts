// Whether a column of labels is classes or a quantity.
import { DataError } from '../core/errors.js';
import type { Label } from '../core/labels.js';
import { estimatorTypeOf } from '../core/protocol.js';
import { warn } from '../core/warnings.js';
import { show } from '../core/wording.js';
import { isContinuous, looksMeasured } from '../cv/targets.js';
import { REGRESSOR_NAMES } from '../models/shorthands.js';
import { isWord, looksNumeric } from '../stats/covariates.js';

export interface TargetChoices {
  readonly classes: readonly unknown[] | null;
  readonly regression: boolean;
  readonly labelColumn?: string | null;
  /** `null` unless one was chosen. */
  readonly estimator: string | object | null;
}

const AGE_HEADING = /^age([\s_.(-]+(in[\s_.])?(years|yrs|y|months|weeks|days|at[\s_.]scan)\)?)?$/i;
/** Fewer ages than this are age groups. */
const MIN_AGES = 5;

/** The ages of children or students are few and even, as the codes of classes are, so only the heading tells. */
const areAges = (y: Label[], heading: string | null): boolean =>
  AGE_HEADING.test(heading ?? '') && typeof y[0] === 'number' && new Set(y).size >= MIN_AGES;

/** One entry such as 89+ makes a column of ages text, and each age would then be a class. */
function refuseStrayText(y: Label[], isRegression: boolean): void {
  const word = y.find(isWord);
  const numbers = y.filter(looksNumeric).map(Number);
  if (
    word === undefined ||
    2 * numbers.length <= y.length ||
    !(isRegression || isContinuous(numbers) || looksMeasured(numbers))
  )
    return;
  throw new DataError(
    `The labels look like measurements, but one is the text ${show(word)}. Make it a number, or n/a to leave it out; or, if they are classes, set classes to all of them.`,
  );
}

/** Many different whole numbers, as ages in years are, count as a quantity unless they are listed as classes. */
export function isQuantity(y: Label[], { classes, regression, estimator, labelColumn = null }: TargetChoices): boolean {
  const isRegressor =
    typeof estimator === 'string'
      ? REGRESSOR_NAMES.some((name) => name === estimator)
      : estimator !== null && estimatorTypeOf(estimator) === 'regressor';
  if (classes === null) refuseStrayText(y, regression || isRegressor);
  if (regression || isRegressor || isContinuous(y)) return true;
  if (classes !== null || !(looksMeasured(y) || areAges(y, labelColumn))) return false;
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
