// Baselines that never look at the features.
import { argmax, mean } from '../core/arrays.js';
import { OptionError } from '../core/errors.js';
import {
  choice,
  finiteNumber,
  numberFrom,
  optional,
  withDefault,
  type Options,
  type Resolved,
} from '../core/options.js';
import { Random, randomStateOption } from '../core/random.js';
import { builtIn } from '../core/registry.js';
import type { Dataset } from '../cv/dataset.js';
import { Matrix } from '../linalg/matrix.js';
import { quantile } from '../stats/order.js';
import { BaseClassifier, BaseRegressor } from './base.js';
import { modelOptions } from './options.js';

const guessOptions = {
  /** `'prior'` and `'most_frequent'` predict the largest class; `'stratified'` draws by the classes' shares, `'uniform'` evenly. */
  strategy: choice(['stratified', 'most_frequent', 'prior', 'uniform'], 'prior'),
  /** The seed of the draws. */
  randomState: withDefault(randomStateOption, 0),
};

const dummyClassifierOptions = { ...guessOptions, ...modelOptions };

const dummyRegressorOptions = {
  /** Which statistic of the training targets is predicted. */
  strategy: choice(['mean', 'median', 'quantile', 'constant'], 'mean'),
  /** The quantile of the strategy `'quantile'`. */
  quantile: optional(numberFrom(0, 1), 'a number from 0 to 1'),
  /** The value of the strategy `'constant'`. */
  constant: optional(finiteNumber, 'a number'),
  ...modelOptions,
};

export type DummyClassifierOptions = Options<typeof dummyClassifierOptions>;
export type DummyRegressorOptions = Options<typeof dummyRegressorOptions>;

export interface DummyState {
  /** `null` for a regressor. */
  readonly args: Resolved<typeof guessOptions> | null;
  /** The share of each class, or the value to predict. */
  readonly output: Float64Array;
}

/** Outputs in the form of decision values: one column for two classes or a regression, or else one for each class. */
export function dummyOutputs({ args, output }: DummyState, samples: number): Matrix {
  if (args === null) return new Matrix(samples, 1, new Float64Array(samples).fill(output[0]));
  const random = new Random(args.randomState);
  const outputs = new Matrix(samples, output.length === 2 ? 1 : output.length);
  function draw(): number {
    if (args?.strategy === 'uniform') return random.integer(output.length);
    if (args?.strategy !== 'stratified') return argmax(output);
    let remaining = random.uniform();
    return Math.max(
      0,
      output.findIndex((share) => (remaining -= share) < 0),
    );
  }
  for (let sample = 0; sample < samples; sample++) {
    if (outputs.columns === 1) outputs.set(sample, 0, 2 * draw() - 1);
    else outputs.set(sample, draw(), 1);
  }
  return outputs;
}

/**
 * A classifier that ignores the features, to compare others with. `fit` takes samples × features and one label per sample.
 * @example const baseline = await crossValScore(new DummyClassifier(), X, labels);
 */
export class DummyClassifier extends BaseClassifier<typeof dummyClassifierOptions, DummyState> {
  static readonly savedAs: string = builtIn(this, 'DummyClassifier');

  constructor(options: DummyClassifierOptions = {}) {
    super(dummyClassifierOptions, options);
  }

  /** The share of each class among the training samples. */
  get classPrior_(): Float64Array {
    return this.stateFor('classPrior_').output;
  }

  override operations(samples: number): number {
    return samples;
  }

  /** @internal */
  dummyState(): DummyState {
    const { args, output } = this.stateFor('predict');
    return { args, output };
  }

  protected override learn({ y }: Dataset): DummyState {
    const { strategy, randomState } = this.options;
    const counts = new Float64Array(y.classes?.length ?? 0);
    for (const code of y.values) counts[code]++;
    return { args: { strategy, randomState }, output: counts.map((count) => count / y.values.length) };
  }

  protected override decide(state: DummyState, X: Matrix): Matrix {
    return dummyOutputs(state, X.rows);
  }
}

/**
 * A regressor that predicts one value, to compare others with. `fit` takes samples × features and one number per sample.
 * @example const baseline = await crossValScore(new DummyRegressor(), X, ages, { scoring: 'neg_mean_absolute_error' });
 */
export class DummyRegressor extends BaseRegressor<typeof dummyRegressorOptions, DummyState> {
  static readonly savedAs: string = builtIn(this, 'DummyRegressor');

  constructor(options: DummyRegressorOptions = {}) {
    super(dummyRegressorOptions, options);
  }

  /** The value that is predicted. */
  get constant_(): number {
    return this.stateFor('constant_').output[0];
  }

  override operations(samples: number): number {
    return samples;
  }

  /** @internal */
  dummyState(): DummyState {
    return { args: null, output: this.stateFor('predict').output };
  }

  protected override learn({ y }: Dataset): DummyState {
    return { args: null, output: Float64Array.of(this.#level(y.values)) };
  }

  protected override decide(state: DummyState, X: Matrix): Matrix {
    return dummyOutputs(state, X.rows);
  }

  #level(y: Float64Array): number {
    const { strategy } = this.options;
    if (strategy === 'mean') return mean(y);
    const value = strategy === 'median' ? 0.5 : this.options[strategy];
    if (value === null) throw new OptionError(`The strategy is '${strategy}', but ${strategy} is not set. Set it.`);
    return strategy === 'constant' ? value : quantile(y.slice(), value);
  }
}
