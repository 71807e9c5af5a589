// Gaussian naive Bayes for many searchlights at once. A feature's evidence for each class does not depend on the other
// features, so it is worked out once, and a searchlight only adds up (Pereira and Botvinick 2011, NeuroImage 56:476).
import { pick, range } from '../core/arrays.js';
import type { Fold } from '../cv/splitter.js';
import type { Targets } from '../cv/targets.js';
import type { MatrixData } from '../linalg/matrix.js';
import { rowOf, transposed } from '../linalg/rearrange.js';
import { addressOf, type Workspace } from '../linalg/workspace.js';

/** The least share of a feature's variance that is added to each class's, so that none is 0. */
const MIN_SHARE = 1e-30;

interface Moments {
  readonly means: Float64Array;
  readonly variances: Float64Array;
}

/** The samples on the features of some searchlights, in the workspace's current scope. */
export class NaiveBayes {
  readonly #values: Float64Array;
  readonly #squares: Float64Array;
  /** The values again, one feature after another. */
  readonly #byFeature: MatrixData;

  constructor(
    private readonly workspace: Workspace,
    samples: MatrixData,
    private readonly features: Int32Array,
    private readonly varSmoothing: number,
  ) {
    const width = features.length;
    [this.#values, this.#squares] = [0, 1].map(() => workspace.floats('float64', samples.rows * width));
    // About the first sample, so that a large mean costs the variances no digits.
    const origin = pick(rowOf(samples, 0), features);
    for (let row = 0; row < samples.rows; row++) {
      for (let index = 0; index < width; index++) {
        const value = samples.data[row * samples.columns + features[index]] - origin[index];
        this.#values[row * width + index] = value;
        this.#squares[row * width + index] = value * value;
      }
    }
    this.#byFeature = transposed({ rows: samples.rows, columns: width, data: this.#values });
  }

  /** Gives the decision values of the fold's test samples in each searchlight, whose members are indices in `features`. */
  forEach(
    targets: Targets,
    fold: Fold,
    searchlights: Int32Array[],
    use: (decisions: MatrixData, searchlight: number) => void,
  ): void {
    const { workspace } = this;
    workspace.scope(() => {
      const { table, columns, priors } = this.#logLikelihoods(targets, fold);
      const length = fold.test.length * columns;
      const decisions = { rows: fold.test.length, columns, data: workspace.floats('float64', length) };
      const ones = workspace.floats('float64', this.features.length + 1).fill(1).byteOffset;
      const offsets = workspace.copyIntegers(new Int32Array(this.features.length + 1));
      searchlights.forEach((members, index) => {
        for (let index = 0; index < members.length; index++) offsets[index] = members[index] * length;
        offsets[members.length] = priors;
        workspace
          .kernels('float64')
          .weightedSum(
            length,
            members.length + 1,
            ones,
            offsets.byteOffset,
            table.byteOffset,
            decisions.data.byteOffset,
          );
        use(decisions, index);
      });
    });
  }

  #moments(members: Int32Array): Moments {
    const { workspace } = this;
    const width = this.features.length;
    const [means, variances] = [this.#values, this.#squares].map((source) => {
      const total = workspace.zeros('float64', width);
      for (const sample of members)
        workspace
          .kernels('float64')
          .axpy(width, 1 / members.length, addressOf(source, sample * width), total.byteOffset);
      return total;
    });
    for (let index = 0; index < width; index++) variances[index] = Math.max(0, variances[index] - means[index] ** 2);
    return { means, variances };
  }

  /** A row for each feature, with the log-likelihood of each test sample and class; and a last row of the priors. */
  #logLikelihoods(
    { classes, values }: Targets,
    { train, test }: Fold,
  ): { table: Float64Array; columns: number; priors: number } {
    const width = this.features.length;
    const members = (classes ?? []).map((_, code) => train.filter((sample) => values[sample] === code));
    const columns = members.length === 2 ? 1 : members.length;
    const length = test.length * columns;
    const table = this.workspace.zeros('float64', (width + 1) * length);
    const moments = members.map((ofClass) => this.#moments(ofClass));
    const overall = pooledVariances(
      moments,
      members.map((ofClass) => ofClass.length / train.length),
    );
    moments.forEach(({ means, variances }, code) => {
      // Two classes have one column, which is the second's evidence less the first's.
      const [column, sign] = columns === 1 ? [0, 2 * code - 1] : [code, 1];
      const smoothed = variances.map(
        (variance, index) => variance + Math.max(this.varSmoothing, MIN_SHARE) * overall[index],
      );
      addLogLikelihoods(
        this.#byFeature,
        test,
        { means, variances: smoothed },
        overall,
        sign,
        table.subarray(column),
        columns,
      );
      for (const row of range(test.length))
        table[width * length + row * columns + column] += sign * Math.log(members[code].length);
    });
    return { table, columns, priors: width * length };
  }
}

/** Each feature's variance over all classes; 0 if it is constant but for rounding. */
function pooledVariances(moments: Moments[], shares: number[]): Float64Array {
  const pooled = new Float64Array(moments[0].means.length);
  for (let index = 0; index < pooled.length; index++) {
    let mean = 0;
    let square = 0;
    for (let code = 0; code < moments.length; code++) {
      mean += shares[code] * moments[code].means[index];
      square += shares[code] * (moments[code].variances[index] + moments[code].means[index] ** 2);
    }
    pooled[index] = square - mean * mean > 1e-12 * square ? square - mean * mean : 0;
  }
  return pooled;
}

/** Adds `sign` times one class's log-likelihoods to every `stride`th value of `table`, for the features that vary. */
function addLogLikelihoods(
  { columns, data }: MatrixData,
  test: Int32Array,
  { means, variances }: Moments,
  overall: Float64Array,
  sign: number,
  table: Float64Array,
  stride: number,
): void {
  for (let index = 0; index < means.length; index++) {
    if (overall[index] === 0) continue;
    const logNormalizer = (-sign * Math.log(variances[index])) / 2;
    const slope = -sign / (2 * variances[index]);
    const mean = means[index];
    for (let row = 0, to = index * test.length * stride; row < test.length; row++, to += stride) {
      const distance = data[index * columns + test[row]] - mean;
      table[to] += logNormalizer + slope * distance * distance;
    }
  }
}
