// The F of every feature against a target: a class against the rest, which is a one-way ANOVA, or a value.
// It needs only sums, which add and subtract over sets of samples.
import { dot, sum } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import type { MatrixData } from '../linalg/matrix.js';
import { rowOf } from '../linalg/rearrange.js';
import { rowReader } from '../linalg/row-picker.js';
import { inWorkspace, type Workspace } from '../linalg/workspace.js';

/** A variance this small beside the sum of squares that it came from is rounding error. */
const NEGLIGIBLE = 1e-12;

/** For each feature. They are taken about the first sample, so a large mean costs no digits. */
interface Sums {
  readonly values: Float64Array;
  readonly squares: Float64Array;
  /** With each target. */
  readonly products: Float64Array[];
}

/** A sample's change of weight, and which target's products it adds to, by how much. */
interface Change {
  readonly sample: number;
  readonly weight: number;
  readonly target: number;
  readonly share: number;
}

const FEATURES_PER_BLOCK = 1024;

function accumulate(workspace: Workspace, samples: MatrixData, changes: Change[], sums: Sums, first: number): void {
  const length = Math.min(FEATURES_PER_BLOCK, samples.columns - first);
  const kernels = workspace.kernels('float64');
  const read = rowReader(workspace, samples, first, length);
  const outside = [sums.values, sums.squares, ...sums.products].map((own) => own.subarray(first, first + length));
  const inside = outside.map((own) => workspace.copy('float64', own));
  const [values, squares, ...products] = inside.map(({ byteOffset }) => byteOffset);
  const origin = workspace.copy('float64', rowOf(samples, 0).subarray(first, first + length)).byteOffset;
  for (const { sample, weight, target, share } of changes) {
    kernels.addMoments(length, read(sample), origin, weight, share, values, squares, products[target]);
  }
  outside.forEach((own, index) => own.set(inside[index]));
}

/** Sums over a set of samples, in which each sample counts a whole number of times. */
export class FeatureSums {
  private constructor(
    private readonly samples: MatrixData,
    private readonly targets: readonly Float64Array[],
    private readonly weights: Int32Array,
    private readonly sums: Sums,
    /** The largest that the squares have been, which bounds their rounding error. */
    private readonly peakSquares: Float64Array,
  ) {}

  /** Each target has a value for every sample. No sample may be other than 0 in two targets, as with classes. */
  static empty(samples: MatrixData, targets: readonly Float64Array[]): FeatureSums {
    const zeros = (): Float64Array => new Float64Array(samples.columns);
    const sums = { values: zeros(), squares: zeros(), products: targets.map(zeros) };
    return new FeatureSums(samples, targets, new Int32Array(samples.rows), sums, zeros());
  }

  /** The sums over `members`, at the cost of the samples in which that set differs from this one. */
  async over(members: Int32Array, monitor: Monitor): Promise<FeatureSums> {
    const { samples, targets } = this;
    const weights = new Int32Array(samples.rows);
    for (const sample of members) weights[sample]++;
    const { values, squares, products } = this.sums;
    const sums = { values: values.slice(), squares: squares.slice(), products: products.map((own) => own.slice()) };
    const changes = Array.from(weights, (weight, sample) => {
      const target = Math.max(
        0,
        targets.findIndex((own) => own[sample] !== 0),
      );
      const change = weight - this.weights[sample];
      return { sample, weight: change, target, share: change * targets[target][sample] };
    }).filter(({ weight }) => weight !== 0);
    for (let first = 0; first < samples.columns; first += FEATURES_PER_BLOCK) {
      inWorkspace((workspace) => accumulate(workspace, samples, changes, sums, first));
      await monitor.yieldToEventLoop();
    }
    const peakSquares = this.peakSquares.slice();
    for (let feature = 0; feature < peakSquares.length; feature++)
      peakSquares[feature] = Math.max(peakSquares[feature], sums.squares[feature]);
    return new FeatureSums(samples, targets, weights, sums, peakSquares);
  }

  /** Each feature's F for one of the targets. A constant feature gives NaN. */
  fScores(target: number): Float64Array {
    const { values, squares } = this.sums;
    const products = this.sums.products[target];
    const own = this.targets[target];
    const size = sum(this.weights);
    const total = dot(own, this.weights);
    const spread = dot(
      own.map((value) => (value - total / size) ** 2),
      this.weights,
    );
    const scores = new Float64Array(values.length);
    for (let feature = 0; feature < scores.length; feature++) {
      const mean = values[feature] / size;
      const overall = squares[feature] - size * mean * mean;
      const explained = (products[feature] - total * mean) ** 2 / spread;
      const noise = NEGLIGIBLE * this.peakSquares[feature];
      if (overall <= noise) scores[feature] = NaN;
      else scores[feature] = overall - explained <= noise ? Infinity : (explained * (size - 2)) / (overall - explained);
    }
    return scores;
  }
}
