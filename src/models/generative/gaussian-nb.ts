import { magnitude, sum } from '../../core/arrays.js';
import { DataError, OptionError } from '../../core/errors.js';
import { numberFrom, option, optional, type Options, type Resolved } from '../../core/options.js';
import { builtIn } from '../../core/registry.js';
import { show } from '../../core/wording.js';
import type { Dataset } from '../../cv/dataset.js';
import { Matrix } from '../../linalg/matrix.js';
import { rowOf, stackRows } from '../../linalg/rearrange.js';
import { columnMoments } from '../../stats/moments.js';
import { modelOptions } from '../options.js';
import { classMoments, GenerativeClassifier, normalizedPriors, priorsSchema } from './base.js';

const gaussianNbOptions = {
  /** The prior probability of each class, in the order of `classes_`. With `null`, its share of the samples. */
  priors: optional(priorsSchema, 'a list with one probability per class'),
  /** The share of the largest variance of any feature that is added to every variance, to keep it above 0. */
  varSmoothing: option(numberFrom(0), 1e-9, 'a number, 0 or more'),
  ...modelOptions,
};

export type GaussianNBOptions = Options<typeof gaussianNbOptions>;

interface State {
  readonly means: Matrix;
  readonly variances: Matrix;
  readonly priors: Float64Array;
  readonly counts: Float64Array;
  readonly epsilon: number;
}

/**
 * Gaussian naive Bayes: within a class the features are independent, and each is normal with its own mean and variance.
 * `fit` takes samples × features and one label per sample; `theta_` and `var_` are classes × features.
 * @example
 * const bayes = await new GaussianNB().fit(X, labels);
 * const probabilities = await bayes.predictProba(newX);
 */
export class GaussianNB extends GenerativeClassifier<typeof gaussianNbOptions, State> {
  static readonly savedAs: string = builtIn(this, 'GaussianNB');

  constructor(options: GaussianNBOptions = {}) {
    super(gaussianNbOptions, options);
  }

  /** The mean of each feature in each class: classes × features. */
  get theta_(): Matrix {
    return this.stateFor('theta_').means;
  }

  /** The variance of each feature in each class, with `epsilon_` added: classes × features. */
  get var_(): Matrix {
    return this.stateFor('var_').variances;
  }

  /** The prior probability of each class. */
  get classPrior_(): Float64Array {
    return this.stateFor('classPrior_').priors;
  }

  /** The number of training samples in each class, or the sum of their weights. */
  get classCount_(): Float64Array {
    return this.stateFor('classCount_').counts;
  }

  /** What `varSmoothing` added to every variance. */
  get epsilon_(): number {
    return this.stateFor('epsilon_').epsilon;
  }

  override get sampleColumns(): readonly 'sampleWeight'[] {
    return ['sampleWeight'];
  }

  override operations(samples: number, features: number): number {
    return 12 * samples * features;
  }

  protected override learn(dataset: Dataset): State {
    const { X, y } = dataset;
    const moments = classMoments(dataset);
    const counts = moments.map(({ count }) => count);
    const epsilon = (this.options.varSmoothing * magnitude(columnMoments(X).sumsOfSquares)) / X.rows;
    const variances = stackRows(
      moments.map(({ count, sumsOfSquares }) => sumsOfSquares.map((squares) => squares / count + epsilon)),
    );
    const constant = variances.data.indexOf(0);
    if (constant >= 0) {
      const wayOut = this.options.varSmoothing === 0 ? 'Set varSmoothing above 0' : 'Give features that vary';
      throw new DataError(
        `Feature ${constant % X.columns} is constant in the class ${show(y.classes?.[Math.floor(constant / X.columns)])}, so ${this.name} has no variance for it. ${wayOut}.`,
      );
    }
    return {
      means: stackRows(moments.map(({ means }) => means)),
      variances,
      priors: normalizedPriors(this.name, this.options.priors ?? counts, y),
      counts: Float64Array.from(counts),
      epsilon,
    };
  }

  protected override logJoint({ means, variances, priors }: State, X: Matrix): Matrix {
    const joint = new Matrix(X.rows, priors.length);
    priors.forEach((prior, code) => {
      const mean = rowOf(means, code);
      const variance = rowOf(variances, code);
      const logPeak = Math.log(prior) - sum(variance.map((value) => Math.log(2 * Math.PI * value))) / 2;
      for (let row = 0; row < X.rows; row++) {
        const x = rowOf(X, row);
        let distance = 0;
        for (let feature = 0; feature < x.length; feature++)
          distance += (x[feature] - mean[feature]) ** 2 / variance[feature];
        joint.set(row, code, logPeak - distance / 2);
      }
    });
    return joint;
  }

  protected override checkTogether({ priors }: Resolved<typeof gaussianNbOptions>): void {
    if (priors === null || Math.abs(sum(priors) - 1) <= 1e-5) return;
    throw new OptionError(`${this.name}: priors is ${show(priors)}, which adds up to ${sum(priors)}. Make that 1.`);
  }
}
