// The F statistic of every feature: of a one-way ANOVA over classes, or of a regression on one target. A class against
// the rest is both. F needs only sums, which add and subtract over sets of samples, so folds can share them.
import { dot, range, sum } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import type { MatrixData } from '../linalg/matrix.js';
import { rowOf } from '../linalg/rearrange.js';
import { rowReader } from '../linalg/row-picker.js';
import { inWorkspace, type Workspace } from '../linalg/workspace.js';

/** A variance this small beside the sum of squares that it came from is rounding error. */
const NEGLIGIBLE = 1e-12;

/** For each feature, Σ x, Σ x² and Σ x t. x is measured from the first sample, so a large mean costs no digits. */
interface Sums {
  readonly values: Float64Array;
  readonly squares: Float64Array;
  /** One array for each target t. */
  readonly products: Float64Array[];
}

/** A change in the number of times that a sample counts. */
interface Change {
  readonly sample: number;
  readonly weight: number;
  /** The one target that may not be 0 for this sample, and its value times `weight`. */
  readonly target: number;
  readonly weightedValue: number;
}

const FEATURES_PER_BLOCK = 1024;

function zeroSums(features: number, targets: readonly Float64Array[]): Sums {
  const zeros = (): Float64Array => new Float64Array(features);
  return { values: zeros(), squares: zeros(), products: targets.map(zeros) };
}

/** The changes for the samples from `first` on, one for each of the `weights` that is not 0. They count from `first`. */
function changesOf(targets: readonly Float64Array[], weights: Int32Array, first = 0): Change[] {
  return Array.from(weights, (weight, sample) => {
    const target = Math.max(
      0,
      targets.findIndex((column) => column[first + sample] !== 0),
    );
    return { sample, weight, target, weightedValue: weight * targets[target][first + sample] };
  }).filter(({ weight }) => weight !== 0);
}

function countsOf(members: Int32Array, samples: number): Int32Array {
  const counts = new Int32Array(samples);
  for (const sample of members) counts[sample]++;
  return counts;
}

/** Applies the changes to the sums of one block of features. */
function accumulate(
  workspace: Workspace,
  samples: MatrixData,
  changes: Change[],
  sums: Sums,
  first: number,
  firstSample = rowOf(samples, 0),
): void {
  const length = Math.min(FEATURES_PER_BLOCK, samples.columns - first);
  const kernels = workspace.kernels('float64');
  const read = rowReader(workspace, samples, first, length);
  const blocks = [sums.values, sums.squares, ...sums.products].map((totals) => totals.subarray(first, first + length));
  const staged = blocks.map((block) => workspace.copy('float64', block));
  const [values, squares, ...products] = staged.map(({ byteOffset }) => byteOffset);
  const origin = workspace.copy('float64', firstSample.subarray(first, first + length)).byteOffset;
  for (const { sample, weight, target, weightedValue } of changes) {
    kernels.addMoments(length, read(sample), origin, weight, weightedValue, values, squares, products[target]);
  }
  blocks.forEach((block, index) => block.set(staged[index]));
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
    const sums = zeroSums(samples.columns, targets);
    return new FeatureSums(samples, targets, new Int32Array(samples.rows), sums, sums.squares.slice());
  }

  /** The sums over all samples, without yielding to the event loop. */
  static of(samples: MatrixData, targets: readonly Float64Array[]): FeatureSums {
    const steps = FeatureSums.empty(samples, targets).#update(range(samples.rows));
    for (;;) {
      const step = steps.next();
      if (step.done) return step.value;
    }
  }

  /**
   * The sums over each of some sets of samples, which pass by in blocks and are not kept, so `over` cannot follow. With them
   * come each feature's mean over all samples, and its sum of squares about that.
   */
  static async ofBlocks(
    blocks: AsyncIterable<[first: number, block: MatrixData]>,
    { rows, columns }: Pick<MatrixData, 'rows' | 'columns'>,
    targets: readonly Float64Array[],
    sets: readonly Int32Array[],
  ): Promise<{ bySet: FeatureSums[]; means: Float64Array; sumsOfSquares: Float64Array }> {
    const counts = sets.map((members) => countsOf(members, rows));
    // The sums over all samples, and then by how much each set's differ from those.
    const weights = [new Int32Array(rows).fill(1), ...counts.map((ofSet) => ofSet.map((times) => times - 1))];
    const all = weights.map(() => zeroSums(columns, targets));
    const origin = new Float64Array(columns);
    for await (const [firstRow, block] of blocks) {
      if (firstRow === 0) origin.set(rowOf(block, 0));
      weights.forEach((ofSet, index) => {
        const changes = changesOf(targets, ofSet.subarray(firstRow, firstRow + block.rows), firstRow);
        for (let first = 0; changes.length > 0 && first < columns; first += FEATURES_PER_BLOCK)
          inWorkspace((workspace) => accumulate(workspace, block, changes, all[index], first, origin));
      });
    }
    const [overall, ...differences] = all;
    const arraysOf = ({ values, squares, products }: Sums): Float64Array[] => [values, squares, ...products];
    const none = { rows: 0, columns, data: new Float64Array(0) };
    const bySet = differences.map((sums, set) => {
      arraysOf(overall).forEach((totals, kind) => {
        const difference = arraysOf(sums)[kind];
        for (let feature = 0; feature < columns; feature++) difference[feature] += totals[feature];
      });
      return new FeatureSums(none, targets, counts[set], sums, maxOf(overall.squares, sums.squares));
    });
    return {
      bySet,
      means: origin.map((value, feature) => value + overall.values[feature] / rows),
      sumsOfSquares: overall.squares.map((squares, feature) => squares - overall.values[feature] ** 2 / rows),
    };
  }

  /** The sums over `members`, at the cost of the samples in which that set differs from this one. */
  async over(members: Int32Array, monitor: Monitor): Promise<FeatureSums> {
    const steps = this.#update(members);
    for (;;) {
      const step = steps.next();
      if (step.done) return step.value;
      await monitor.yieldToEventLoop();
    }
  }

  /** Each feature's F for one of the targets, on 1 and n − 2 degrees of freedom. A constant feature gives NaN. */
  fScores(target: number): Float64Array {
    const { values } = this.sums;
    const products = this.sums.products[target];
    const size = sum(this.weights);
    const targetSum = dot(this.targets[target], this.weights);
    const targetSquares = dot(
      this.targets[target].map((value) => (value - targetSum / size) ** 2),
      this.weights,
    );
    const explained = new Float64Array(values.length);
    for (let feature = 0; feature < explained.length; feature++)
      explained[feature] = (products[feature] - targetSum * (values[feature] / size)) ** 2 / targetSquares;
    return this.#toF(explained, 1);
  }

  /** Each feature's F over k classes, whose indicators are the targets, on k − 1 and n − k degrees of freedom. */
  anovaScores(): Float64Array {
    const { values, products } = this.sums;
    const size = sum(this.weights);
    const explained = new Float64Array(values.length);
    this.targets.forEach((indicator, code) => {
      const classSize = dot(indicator, this.weights);
      for (let feature = 0; feature < explained.length; feature++)
        explained[feature] += classSize * (products[code][feature] / classSize - values[feature] / size) ** 2;
    });
    return this.#toF(explained, this.targets.length - 1);
  }

  /** Turns each feature's explained sum of squares, which has `dof` degrees of freedom, into its F, in place. */
  #toF(scores: Float64Array, dof: number): Float64Array {
    const { values, squares } = this.sums;
    const size = sum(this.weights);
    const dofRatio = (size - 1 - dof) / dof;
    for (let feature = 0; feature < scores.length; feature++) {
      const mean = values[feature] / size;
      const total = squares[feature] - size * mean * mean;
      const residual = total - scores[feature];
      const noise = NEGLIGIBLE * this.peakSquares[feature];
      if (total <= noise) scores[feature] = NaN;
      else scores[feature] = residual <= noise ? Infinity : (scores[feature] * dofRatio) / residual;
    }
    return scores;
  }

  /** The body of `over`, which pauses after each block of features. */
  *#update(members: Int32Array): Generator<void, FeatureSums> {
    const { samples, targets } = this;
    const weights = countsOf(members, samples.rows);
    const { values, squares, products } = this.sums;
    const sums = {
      values: values.slice(),
      squares: squares.slice(),
      products: products.map((totals) => totals.slice()),
    };
    const changes = changesOf(
      targets,
      weights.map((weight, sample) => weight - this.weights[sample]),
    );
    for (let first = 0; first < samples.columns; first += FEATURES_PER_BLOCK) {
      inWorkspace((workspace) => accumulate(workspace, samples, changes, sums, first));
      yield;
    }
    return new FeatureSums(samples, targets, weights, sums, maxOf(this.peakSquares, sums.squares));
  }
}

function maxOf(a: Float64Array, b: Float64Array): Float64Array {
  const larger = a.slice();
  for (let index = 0; index < larger.length; index++) larger[index] = Math.max(a[index], b[index]);
  return larger;
}
