import * as v from 'valibot';
import { dot, mean, sum } from '../../core/arrays.js';
import { OptionError } from '../../core/errors.js';
import { choice, flag, numberFrom, option, type Options, type Resolved } from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import { warn } from '../../core/warnings.js';
import { show } from '../../core/wording.js';
import type { Dataset } from '../../cv/dataset.js';
import { predictedClasses } from '../../cv/scores.js';
import { Matrix } from '../../linalg/matrix.js';
import { together } from '../../linalg/passes.js';
import { rowOf, transposed } from '../../linalg/rearrange.js';
import type { IterativeSolve, PathSolver } from '../../solvers/formulation.js';
import { fitLinear, linearOutputs, type LinearState } from './solve.js';
import {
  BaseLogistic,
  isMultinomial,
  isOneVsRest,
  iterateL2Logistic,
  logisticOptions,
  logisticSets,
  modelsOf,
  samplesPerFeatureFor,
  solveLogistic,
  type LogisticState,
} from './logistic-base.js';

/** C times the total weight of the samples, at which a penalty on standardized features no longer shows. */
const UNPENALISED_WEIGHT = 1e11;

const logisticRegressionOptions = {
  /** The older way to name the penalty, where `null` is none. Unless it is set, `l1Ratio` and `C` say which. */
  penalty: choice(['deprecated', 'l2', 'l1', 'elasticnet', null], 'deprecated'),
  /** The weight of the loss against that of the penalty. A lower C gives a simpler model, and `Infinity` no penalty. */
  C: option(v.pipe(v.number(), v.gtValue(0)), 1, 'a positive number, or Infinity'),
  /** The share of the L1 penalty: 0 is L2 alone, 1 is L1 alone, and between them is an elastic net. */
  l1Ratio: option(v.nullable(numberFrom(0, 1)), 0, 'a number from 0 to 1'),
  ...logisticOptions,
  /** Accepted for scikit-learn's sake. The optimum does not depend on the start. */
  warmStart: flag(false),
};

export type LogisticRegressionOptions = Options<typeof logisticRegressionOptions>;
type Settings = Resolved<typeof logisticRegressionOptions>;

const isUnpenalised = ({ penalty, C }: Settings): boolean => penalty === null || C === Infinity;

function solverOf(settings: Settings, isJoint: boolean): PathSolver {
  const l1Ratio = isUnpenalised(settings) ? 0 : settings.penalty === 'l1' ? 1 : (settings.l1Ratio ?? 0);
  const iterate: IterativeSolve = function* (X, trainingSets, { Cs }) {
    const models = modelsOf(trainingSets, isJoint);
    const paths = yield* together(models.map((model) => iterateL2Logistic(X, model, { Cs, isRough: false }, settings)));
    return paths.flatMap((fits, index) => models[index].map((_, k) => fits.map((byClass) => byClass[k])));
  };
  return {
    ...(l1Ratio === 0 && { iterate }),
    samplesPerFeature: samplesPerFeatureFor(settings, [l1Ratio]),
    effort: l1Ratio > 0 ? 20 : 6,
    solve: (features, trainingSets, { Cs }) =>
      modelsOf(trainingSets, isJoint).flatMap((model) => {
        const fits = solveLogistic(features, model, { Cs, l1Ratio, isRough: false }, settings);
        return model.map((_, index) => fits.map((byClass) => byClass[index]));
      }),
  };
}

/**
 * Maximum likelihood does not depend on the features' units, so it is fitted to standardized ones. There the faintest
 * penalty changes nothing, but keeps the Hessian invertible when features are collinear.
 */
function fitUnpenalised(
  { X, y, sampleWeight }: Dataset,
  fitIntercept: boolean,
  fit: (X: Matrix) => LinearState,
): LinearState {
  const columns = transposed({ ...X, data: Float64Array.from(X.data) });
  const means = new Float64Array(X.columns);
  const scales = new Float64Array(X.columns);
  for (let feature = 0; feature < X.columns; feature++) {
    const values = rowOf(columns, feature);
    if (fitIntercept) means[feature] = values.every((value) => value === values[0]) ? values[0] : mean(values);
    const centred = values.map((value) => value - means[feature]);
    scales[feature] = Math.sqrt(dot(centred, centred) / X.rows) || 1;
    values.set(centred.map((value) => value / scales[feature]));
  }
  const standard = fit(transposed(columns));
  const weights = standard.coef.data.map((weight, index) => weight / scales[index % X.columns]);
  const coef = new Matrix(standard.coef.rows, X.columns, weights);
  const state = { coef, intercept: standard.intercept.map((value, row) => value - dot(rowOf(coef, row), means)) };
  const predicted = predictedClasses(linearOutputs(state, X));
  if (predicted.every((code, sample) => code === y.values[sample] || sampleWeight?.[sample] === 0)) {
    warn(
      'VOXLEARN_NOT_CONVERGED',
      'The classes are linearly separable, so without a penalty the weights have no finite optimum, and their size means nothing. Set a finite C, with a penalty.',
    );
  }
  return state;
}

/**
 * Logistic regression, solved to the optimum. It minimises
 * l1Ratio ‖w‖₁ + ½ (1 − l1Ratio) ‖w‖² − C Σ log p(y | x), where p is multinomial for more than two classes.
 * `fit` takes samples × features and one label per sample; `coef_` is classes × features.
 * @example
 * const model = await new LogisticRegression({ C: 0.1 }).fit(X, labels);
 * const probabilities = await model.predictProba(newX);
 */
export class LogisticRegression extends BaseLogistic<typeof logisticRegressionOptions, LogisticState> {
  static readonly savedAs: string = builtIn(this, 'LogisticRegression');

  constructor(options: LogisticRegressionOptions = {}) {
    super(logisticRegressionOptions, options);
  }

  override get sampleColumns(): readonly 'sampleWeight'[] {
    return ['sampleWeight'];
  }

  /** @internal */
  override operations(samples: number, features: number): number {
    return super.operations(samples, features) + 1000 * samples * Math.min(samples, features);
  }

  /** @internal */
  override pathSolver(nClasses: number): PathSolver | null {
    return isOneVsRest(this.options, nClasses) && !isUnpenalised(this.options) ? solverOf(this.options, false) : null;
  }

  protected override learn(dataset: Dataset): LogisticState {
    const { options } = this;
    const trainingSets = logisticSets(options, dataset);
    const isJoint = isMultinomial(options, trainingSets.length);
    const fit = (X: Dataset['X'], C: number): LinearState =>
      fitLinear(X, trainingSets, solverOf(options, isJoint), { model: this.name, C });
    const { coef, intercept } = isUnpenalised(options)
      ? fitUnpenalised(dataset, options.fitIntercept, (X) => fit(X, UNPENALISED_WEIGHT / sum(trainingSets[0].weights)))
      : fit(dataset.X, options.C);
    return { coef, intercept, isMultinomial: isJoint };
  }

  protected override checkTogether({ penalty, l1Ratio }: Settings): void {
    const isUnset = l1Ratio === null || l1Ratio === 0;
    const contradicts = penalty === 'l2' ? !isUnset : penalty === 'l1' && !isUnset && l1Ratio !== 1;
    if (contradicts || (penalty === 'elasticnet' && l1Ratio === null)) {
      throw new OptionError(
        `${this.name}: l1Ratio is ${l1Ratio}, which does not go with the penalty ${show(penalty)}. Leave penalty out, and set l1Ratio from 0 (L2) to 1 (L1).`,
      );
    }
  }
}
