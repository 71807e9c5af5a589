// The training samples of a model as the iterative solvers see them: by their products with vectors, and centred without
// being copied.
import { dot, sum } from '../../core/arrays.js';
import type { LinearOperator, Steps } from '../../linalg/passes.js';
import type { TrainingSet } from '../formulation.js';

/** Signs that look random, and are the same on every run. */
export function randomSigns(length: number, seed: number): Float64Array {
  return new Float64Array(length).map((_, index) => {
    let hash = Math.imul(index + 1, 0x9e3779b1) ^ Math.imul(seed + 1, 0x7f4a7c15);
    hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
    return hash < 0 ? -1 : 1;
  });
}

/** values += size · change */
export function addInPlace(values: Float64Array, size: number, change: Float64Array): void {
  for (let index = 0; index < change.length; index++) values[index] += size * change[index];
}

const MAX_FLOAT32_DECADES = 10;

export interface Scale {
  /** The sum of the features' variances. */
  readonly variance: number;
  /** Whether the values are of ordinary size, without large means that would cancel in a product. */
  readonly suitsFloat32: boolean;
}

export class TrainingMatrix {
  readonly rows: number;
  readonly columns: number;

  private constructor(
    private readonly X: LinearOperator,
    private readonly train: Int32Array,
    /** What is subtracted from each row: the features' weighted means, or zeros. */
    readonly means: Float64Array,
  ) {
    this.rows = train.length;
    this.columns = X.columns;
  }

  static *of(
    X: LinearOperator,
    { train, weights }: Omit<TrainingSet, 'targets'>,
    isCentred: boolean,
  ): Steps<TrainingMatrix> {
    const total = sum(weights);
    const shares = weights.map((weight) => weight / total);
    return new TrainingMatrix(X, train, isCentred ? yield* X.mix(shares, train) : new Float64Array(X.columns));
  }

  /** X w */
  *times(weights: Float64Array, isRough = false): Steps<Float64Array> {
    const outputs = yield* this.X.times(weights, this.train, isRough);
    const offset = dot(this.means, weights);
    for (let sample = 0; sample < outputs.length; sample++) outputs[sample] -= offset;
    return outputs;
  }

  /** Xᵀ β */
  *mix(duals: Float64Array, isRough = false): Steps<Float64Array> {
    const weights = yield* this.X.mix(duals, this.train, isRough);
    addInPlace(weights, -sum(duals), this.means);
    return weights;
  }

  /** From one product with random signs, and so to within a small factor (Hutchinson 1990, Commun. Stat. Simul. 19:433). */
  *scale(): Steps<Scale> {
    const outputs = yield* this.X.times(randomSigns(this.columns, 0), this.train);
    const centre = sum(outputs) / this.rows;
    const centred = outputs.map((output) => output - centre);
    const variance = dot(centred, centred) / this.rows || 1;
    return { variance, suitsFloat32: centre ** 2 <= variance && Math.abs(Math.log10(variance)) < MAX_FLOAT32_DECADES };
  }
}
