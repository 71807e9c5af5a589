// Options that several of scikit-learn's models have.
import { verboseOption } from '../core/monitor.js';
import {
  choice,
  flag,
  integerFrom,
  option,
  optional,
  positiveNumber,
  withDefault,
  type Resolved,
} from '../core/options.js';
import { randomStateOption } from '../core/random.js';
import { classWeightOption } from './class-weights.js';

export const modelOptions = {
  /** Draw a progress bar on a terminal. */
  verbose: verboseOption,
};

export const solverOptions = {
  /** The most steps that the solver may take. They are Newton steps, of which a few dozen are usually enough. */
  maxIter: option(integerFrom(1), 1000, 'a number of steps, 1 or more'),
  /** Accepted for scikit-learn's sake. The solver always goes on to the optimum. */
  tol: withDefault(optional(positiveNumber, 'a positive number'), 1e-4),
  /** Accepted for scikit-learn's sake. The solver draws no random numbers. */
  randomState: randomStateOption,
  ...modelOptions,
};

export const regularizationOptions = {
  /** The weight of the loss against that of the penalty. A lower C gives a simpler model. */
  C: option(positiveNumber, 1, 'a positive number'),
};

export const interceptOptions = {
  /** Whether the model has an intercept. */
  fitIntercept: flag(true),
};

export const classWeightOptions = {
  /** A weight for each class, or `'balanced'` for weights inverse to the classes' sizes. */
  classWeight: classWeightOption,
};

export const liblinearOptions = {
  ...classWeightOptions,
  ...interceptOptions,
  /** The intercept is the weight of a constant feature of this value, and is penalised like the others, as in liblinear. */
  interceptScaling: option(positiveNumber, 1, 'a positive number'),
  /** Accepted for scikit-learn's sake. The quicker of the primal and the dual is always solved. */
  dual: choice(['auto', true, false], 'auto'),
  ...solverOptions,
};

/** The value of the constant feature whose weight is the intercept. */
export function constantOf({
  fitIntercept,
  interceptScaling,
}: Pick<Resolved<typeof liblinearOptions>, 'fitIntercept' | 'interceptScaling'>): number {
  return fitIntercept ? interceptScaling : 0;
}
