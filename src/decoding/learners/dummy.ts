// Baselines that never look at the images.
import { argmax, mean } from '../../core/arrays.js';
import { OptionError } from '../../core/errors.js';
import { choice, finiteNumber, numberFrom, optional, withDefault, type Resolved } from '../../core/options.js';
import { Random, randomStateOption } from '../../core/random.js';
import { Matrix } from '../../linalg/matrix.js';
import { quantile } from '../../stats/order.js';
import type { CustomModel, PlugIn } from './learner.js';

const classifierArgs = {
  strategy: choice(['stratified', 'most_frequent', 'prior', 'uniform'], 'stratified'),
  randomState: withDefault(randomStateOption, 0),
};

export interface Guessing {
  /** `null` for a regressor. */
  readonly args: Resolved<typeof classifierArgs> | null;
  /** The share of each class, or the value to predict. */
  readonly output: Float64Array;
}

/** Outputs in the form of decision values: one column for two classes or a regression, or else one for each class. */
export function guess({ args, output }: Guessing, samples: number): Matrix {
  if (args === null) return new Matrix(samples, 1, new Float64Array(samples).fill(output[0]));
  const random = new Random(args.randomState);
  const outputs = new Matrix(samples, output.length === 2 ? 1 : output.length);
  function draw(): number {
    if (args?.strategy === 'uniform') return random.integer(output.length);
    if (args?.strategy !== 'stratified') return argmax(output);
    let left = random.uniform();
    return Math.max(
      0,
      output.findIndex((share) => (left -= share) < 0),
    );
  }
  for (let sample = 0; sample < samples; sample++) {
    if (outputs.columns === 1) outputs.set(sample, 0, 2 * draw() - 1);
    else outputs.set(sample, draw(), 1);
  }
  return outputs;
}

export class DummyModel implements CustomModel {
  constructor(readonly guessing: Guessing) {}

  predict(X: Matrix): ArrayLike<number> {
    return guess(this.guessing, X.rows).data;
  }
}

export const dummyClassifier: PlugIn<typeof classifierArgs> = {
  type: 'classifier',
  args: classifierArgs,
  grid: {},
  fit(_, y, args) {
    const inside = y.filter((sign) => sign > 0).length;
    return new DummyModel({ args, output: Float64Array.of((y.length - inside) / y.length, inside / y.length) });
  },
};

const regressorArgs = {
  strategy: choice(['mean', 'median', 'quantile', 'constant'], 'mean'),
  quantile: optional(numberFrom(0, 1), 'a number from 0 to 1'),
  constant: optional(finiteNumber, 'a number'),
};

function levelOf(y: Float64Array, args: Resolved<typeof regressorArgs>): number {
  const { strategy } = args;
  if (strategy === 'mean') return mean(y);
  const value = strategy === 'median' ? 0.5 : args[strategy];
  if (value === null)
    throw new OptionError(`The strategy is '${strategy}', but estimatorArgs has no ${strategy}. Set it.`);
  return strategy === 'constant' ? value : quantile(y.slice(), value);
}

export const dummyRegressor: PlugIn<typeof regressorArgs> = {
  type: 'regressor',
  args: regressorArgs,
  grid: {},
  fit: (_, y, args) => new DummyModel({ args: null, output: Float64Array.of(levelOf(y, args)) }),
};
