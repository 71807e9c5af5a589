// Fitted models on rows of features. A scoring function receives one.
import { range, type FloatArray } from '../core/arrays.js';
import { DataError, OptionError } from '../core/errors.js';
import type { Label, Labels } from '../core/labels.js';
import type { Monitor } from '../core/monitor.js';
import { warn } from '../core/warnings.js';
import { show, showList } from '../core/wording.js';
import { predictedClasses, type ScoreName } from '../cv/scores.js';
import { scoreOf, type ScoringFunction } from '../cv/scoring.js';
import { checkOneEach, numericTargets, type Targets } from '../cv/targets.js';
import { checkFinite } from '../linalg/checks.js';
import { asMatrix, Matrix, type MatrixLike } from '../linalg/matrix.js';
import { multiply } from '../linalg/products.js';
import { rowOf, stackRows, submatrix } from '../linalg/rearrange.js';
import { guess, type Guessing } from './learners/dummy.js';
import type { CustomModel } from './learners/learner.js';
import { outputsOfModel } from './learners/plug-in.js';

const VALUES_PER_TURN = 2 ** 21;

/** One fold's model that is not linear, and the features that it takes. */
export interface Member {
  readonly features: Int32Array;
  readonly model: CustomModel;
}

/** How rows become outputs. There is one output for each class; or only one, for two classes or a regression. */
export type Rule =
  | { readonly coef: Matrix; readonly intercept: Float64Array }
  | { readonly coef: null; readonly columns: number; readonly members: Member[][] }
  | { readonly coef: null; readonly columns: number; readonly guessing: Guessing };

export function featureCountOf(rule: Rule): number {
  return rule.coef === null ? rule.columns : rule.coef.columns;
}

function meanOutputs(members: Member[][], samples: Matrix): Matrix {
  const outputs = new Matrix(samples.rows, members.length);
  members.forEach((folds, output) => {
    for (const { features, model } of folds) {
      const own = outputsOfModel(model, submatrix(samples, range(samples.rows), features));
      own.forEach((value, row) => (outputs.data[row * members.length + output] += value / folds.length));
    }
  });
  return outputs;
}

export function checkWidth(rule: Rule, { columns }: Matrix): void {
  if (columns === featureCountOf(rule)) return;
  throw new DataError(
    `X has ${columns} columns, but the model has ${featureCountOf(rule)} features. Give one column per feature.`,
  );
}

/** Rows × outputs. */
export function decide(rule: Rule, X: MatrixLike): Matrix {
  const samples = asMatrix(X, 'X');
  checkWidth(rule, samples);
  if (rule.coef === null) {
    checkFinite(samples, 'X');
    return 'members' in rule ? meanOutputs(rule.members, samples) : guess(rule.guessing, samples.rows);
  }
  const { coef, intercept } = rule;
  const { data } = multiply(samples, coef, { transposeB: true, precision: 'float64' });
  // Any value in X that is not finite shows here, which is far cheaper to look through.
  if (!data.every(Number.isFinite)) checkFinite(samples, 'X');
  return new Matrix(
    samples.rows,
    coef.rows,
    data.map((value, index) => value + intercept[index % coef.rows]),
  );
}

/** `decide` for a few rows at a time, between which the event loop turns. A guess depends on the number of rows. */
export async function decideInTurns(rule: Rule, X: Matrix, monitor: Monitor): Promise<Matrix> {
  const step = Math.max(1, Math.floor(VALUES_PER_TURN / X.columns));
  if (X.rows <= step || 'guessing' in rule) return decide(rule, X);
  const rows: FloatArray[] = [];
  for (let first = 0; first < X.rows; first += step) {
    await monitor.yieldToEventLoop();
    const data = X.data.subarray(first * X.columns, (first + step) * X.columns);
    try {
      const outputs = decide(rule, new Matrix(data.length / X.columns, X.columns, data));
      for (let row = 0; row < outputs.rows; row++) rows.push(rowOf(outputs, row));
    } catch (error) {
      // This names the row by its place in the whole.
      checkFinite(X, 'X');
      throw error;
    }
  }
  return stackRows(rows);
}

export function decisionsOf(outputs: Matrix): Float64Array | Matrix {
  return outputs.columns === 1 ? (outputs.data as Float64Array) : outputs;
}

export function labelsOf(outputs: Matrix, classes: readonly Label[]): Label[] {
  return Array.from(predictedClasses(outputs), (code) => classes[code]);
}

export function noWeightMap(member: string): DataError {
  return new DataError(
    `This estimator is not linear, so it has no weight map, and no ${member}. Use a linear one such as 'svc' or 'svr', or a SearchLight to see where the information is.`,
  );
}

export function noProbabilities(): OptionError {
  return new OptionError(
    "Only a logistic estimator gives probabilities. Set estimator: 'logistic', or use decisionFunction.",
  );
}

abstract class Model {
  /** @internal */
  constructor(readonly rule: Rule) {}

  /** One row per class; or one row, which for two classes favours the second. */
  get coef_(): Matrix {
    if (this.rule.coef === null) throw noWeightMap('coef_');
    return this.rule.coef;
  }

  get intercept_(): Float64Array {
    if (this.rule.coef === null) throw noWeightMap('intercept_');
    return this.rule.intercept;
  }
}

export class Classifier extends Model {
  /** @internal */
  constructor(
    rule: Rule,
    readonly classes_: readonly Label[],
  ) {
    super(rule);
  }

  /** One value per sample for two classes, or else one row per sample and one column per class. */
  decisionFunction(X: MatrixLike): Float64Array | Matrix {
    return decisionsOf(decide(this.rule, X));
  }

  predict(X: MatrixLike): Label[] {
    return labelsOf(decide(this.rule, X), this.classes_);
  }
}

export class Regressor extends Model {
  predict(X: MatrixLike): Float64Array {
    return decide(this.rule, X).data as Float64Array;
  }
}

/** Within a decoder's fold, the classes are +1 and −1 and `X` has that fold's features. */
export type Scorer<Fitted = Classifier> = ScoringFunction<Fitted, Matrix>;

export function modelOf(rule: Rule, classes: readonly Label[] | null): Classifier | Regressor {
  return classes === null ? new Regressor(rule) : new Classifier(rule, classes);
}

function targetsFor(model: Classifier | Regressor, y: Labels): Targets {
  if (model instanceof Regressor) return { classes: null, values: numericTargets(y) };
  const classes = [...model.classes_];
  const values = Float64Array.from(y as ArrayLike<Label>, (label, sample) => {
    if (classes.includes(label)) return classes.indexOf(label);
    throw new DataError(
      `y[${sample}] is ${show(label)}, but the model knows only ${showList(classes)}. Leave such samples out.`,
    );
  });
  return { classes, values };
}

/** The score of the outputs that `model` gave for some rows. */
export function scoreOutputs(scoring: ScoreName, model: Classifier | Regressor, outputs: Matrix, y: Labels): number {
  checkOneEach({ name: 'X', length: outputs.rows, item: 'row' }, y, 'y');
  const score = scoreOf(scoring, targetsFor(model, y), outputs);
  if (Number.isNaN(score)) {
    const reason =
      model instanceof Regressor
        ? "one value. Use scoring: 'neg_mean_absolute_error'"
        : "a single class. Use scoring: 'accuracy'";
    warn('VOXLEARN_UNDEFINED_SCORE', `${scoring} is NaN, because y holds ${reason}.`);
  }
  return score;
}

export function scorerFor(scoring: ScoreName): Scorer<Classifier | Regressor> {
  return (model, X, y) => scoreOutputs(scoring, model, decide(model.rule, X), y);
}
