import { dtypeOf } from '../core/arrays.js';
import { flag, type Options } from '../core/options.js';
import { builtIn } from '../core/registry.js';
import type { Dataset } from '../cv/dataset.js';
import { allocateMatrix, type Matrix } from '../linalg/matrix.js';
import { columnMoments } from '../stats/moments.js';
import { InvertibleTransformer } from './invertible-transformer.js';
import { modelOptions } from './options.js';

const standardScalerOptions = {
  /** Subtract each feature's mean. */
  withMean: flag(true),
  /** Divide each feature by its standard deviation. */
  withStd: flag(true),
  /** Accepted for scikit-learn's sake. The input is never changed. */
  copy: flag(true),
  ...modelOptions,
};

export type StandardScalerOptions = Options<typeof standardScalerOptions>;

interface State {
  readonly count: number;
  readonly means: Float64Array;
  readonly variances: Float64Array;
  /** What `transform` subtracts, and then divides by. */
  readonly offsets: Float64Array;
  readonly scales: Float64Array;
}

/**
 * Gives each feature a mean of 0 and a standard deviation of 1 in the training samples. The variance divides by the
 * number of samples, and a constant feature is only centred. `fit` and `transform` take samples × features.
 * @example
 * const scaler = await new StandardScaler().fit(trainingX);
 * const standardized = await scaler.transform(testX);
 */
export class StandardScaler extends InvertibleTransformer<typeof standardScalerOptions, State> {
  static readonly savedAs: string = builtIn(this, 'StandardScaler');

  constructor(options: StandardScalerOptions = {}) {
    super(standardScalerOptions, options);
  }

  /** The mean of each feature. */
  get mean_(): Float64Array {
    return this.stateFor('mean_').means;
  }

  /** The variance of each feature. */
  get var_(): Float64Array {
    return this.stateFor('var_').variances;
  }

  /** What each feature is divided by: its standard deviation, or 1 if it is constant or `withStd` is false. */
  get scale_(): Float64Array {
    return this.stateFor('scale_').scales;
  }

  /** The number of training samples, or the sum of their weights. */
  get nSamplesSeen_(): number {
    return this.stateFor('nSamplesSeen_').count;
  }

  override get sampleColumns(): readonly 'sampleWeight'[] {
    return ['sampleWeight'];
  }

  override operations(samples: number, features: number): number {
    return 6 * samples * features;
  }

  protected override learn({ X, sampleWeight }: Dataset<null>): State {
    const { withMean, withStd } = this.options;
    const { count, means, sumsOfSquares } = columnMoments(X, { weights: sampleWeight });
    const variances = sumsOfSquares.map((squares) => squares / count);
    const scales = variances.map((variance, feature) => {
      const std = Math.sqrt(variance);
      // A feature that varies only in its last digits is constant, and scaling it would blow up rounding error.
      return withStd && std > X.rows * Number.EPSILON * Math.abs(means[feature]) ? std : 1;
    });
    return { count, means, variances, offsets: withMean ? means : new Float64Array(X.columns), scales };
  }

  protected override forward({ offsets, scales }: State, { rows, columns, data }: Matrix): Matrix {
    const scaled = allocateMatrix(rows, columns, dtypeOf(data));
    for (let start = 0; start < data.length; start += columns) {
      for (let feature = 0; feature < columns; feature++)
        scaled.data[start + feature] = (data[start + feature] - offsets[feature]) / scales[feature];
    }
    return scaled;
  }

  protected override backward({ offsets, scales }: State, { rows, columns, data }: Matrix): Matrix {
    const restored = allocateMatrix(rows, columns, dtypeOf(data));
    for (let start = 0; start < data.length; start += columns) {
      for (let feature = 0; feature < columns; feature++)
        restored.data[start + feature] = data[start + feature] * scales[feature] + offsets[feature];
    }
    return restored;
  }

  protected override outputNames(_: State, names: readonly string[]): string[] {
    return [...names];
  }
}
