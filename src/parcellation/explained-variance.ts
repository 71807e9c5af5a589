// How much of some signals is explained by parcels, or by components.
import { dot, sum } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import type { Monitor } from '../core/monitor.js';
import { Matrix, type MatrixData } from '../linalg/matrix.js';
import { multiply } from '../linalg/products.js';
import { rowOf } from '../linalg/rearrange.js';
import type { FittedMasker } from '../maskers/fit-masker.js';
import type { PreparedSubject } from '../maskers/transform.js';
import { clusterSizes } from './clustering/means.js';

const VOLUMES_PER_PRODUCT = 32;

function shareOf(explained: number, total: number): number {
  if (total > 0) return Math.max(0, explained / total);
  throw new DataError(
    'The images do not vary inside the mask, so there is no variance to explain. Check the mask and the cleaning options.',
  );
}

/** Each voxel's mean over time. A single volume has no time, so there it is the mean over the voxels. */
function baselineOf(signals: MatrixData): Float64Array {
  const { rows, columns, data } = signals;
  const baseline = new Float64Array(columns);
  if (rows === 1) return baseline.fill(sum(data) / columns);
  for (let row = 0; row < rows; row++)
    for (let column = 0; column < columns; column++) baseline[column] += data[row * columns + column];
  return baseline.map((total) => total / rows);
}

function squaresOfMeans(values: Float64Array, labels: Int32Array, sizes: Int32Array): number {
  const sums = new Float64Array(sizes.length);
  for (let voxel = 0; voxel < labels.length; voxel++) sums[labels[voxel]] += values[voxel];
  return sums.reduce((squares, total, parcel) => squares + (total * total) / sizes[parcel], 0);
}

/** The share of the variance that remains when each voxel is replaced by its parcel's mean, for several parcellations. */
export class ParcelVariance {
  readonly #sizes: Int32Array[];
  readonly #explained: Float64Array;
  #total = 0;

  constructor(private readonly labellings: readonly Int32Array[]) {
    this.#sizes = labellings.map((labels) => clusterSizes(labels));
    this.#explained = new Float64Array(labellings.length);
  }

  async add(signals: MatrixData, monitor: Monitor): Promise<void> {
    const baseline = baselineOf(signals);
    const centred = new Float64Array(signals.columns);
    for (let row = 0; row < signals.rows; row++) {
      const values = rowOf(signals, row);
      for (let voxel = 0; voxel < values.length; voxel++) centred[voxel] = values[voxel] - baseline[voxel];
      this.#total += dot(centred, centred);
      this.labellings.forEach(
        (labels, index) => (this.#explained[index] += squaresOfMeans(centred, labels, this.#sizes[index])),
      );
      await monitor.yieldToEventLoop();
    }
  }

  get shares(): number[] {
    return Array.from(this.#explained, (explained) => shareOf(explained, this.#total));
  }
}

/** The share of the sum of squares that orthonormal components explain, as nilearn's `score` counts it. */
export class ComponentVariance {
  /** Each component's inner product with a map of ones. */
  readonly #sums: Float64Array;
  readonly #explained: Float64Array;
  /** What leaving the intercept out of the prediction costs. */
  #interceptLoss = 0;
  #total = 0;

  constructor(private readonly components: Matrix) {
    this.#sums = new Float64Array(components.rows).map((_, component) => sum(rowOf(components, component)));
    this.#explained = new Float64Array(components.rows);
  }

  async add(signals: MatrixData, monitor: Monitor): Promise<void> {
    const { columns } = signals;
    // The squared norm of a map of ones, as far as it lies in the span of the components.
    const inSpan = dot(this.#sums, this.#sums);
    for (let first = 0; first < signals.rows; first += VOLUMES_PER_PRODUCT) {
      const data = signals.data.subarray(first * columns, (first + VOLUMES_PER_PRODUCT) * columns);
      const volumes = new Matrix(data.length / columns, columns, data);
      const loadings = multiply(volumes, this.components, { transposeB: true, precision: 'float64' });
      for (let row = 0; row < volumes.rows; row++) {
        const volume = rowOf(volumes, row);
        const scores = rowOf(loadings, row);
        scores.forEach((loading, component) => (this.#explained[component] += loading * loading));
        this.#total += dot(volume, volume);
        // nilearn fits each volume with an intercept, and then leaves the intercept out of the prediction.
        const intercept =
          inSpan < columns * (1 - 1e-6) ? (sum(volume) - dot(scores, this.#sums)) / (columns - inSpan) : 0;
        this.#interceptLoss += intercept * intercept * inSpan;
      }
      await monitor.yieldToEventLoop();
    }
  }

  get share(): number {
    return shareOf(sum(this.#explained) - this.#interceptLoss, this.#total);
  }

  get shares(): Float64Array {
    return this.#explained.map((explained) => shareOf(explained, this.#total));
  }
}

/** Sums of squares that grow with each subject's volumes × voxels. */
export interface VarianceSums {
  add(signals: MatrixData, monitor: Monitor): Promise<void>;
}

/** Reads the subjects one after another, and adds each to `sums`. */
export async function streamSubjects(
  sums: VarianceSums,
  masker: FittedMasker,
  subjects: readonly PreparedSubject[],
  monitor: Monitor,
): Promise<void> {
  for (const [index, subject] of subjects.entries()) {
    await sums.add(await masker.read(subject, monitor.quiet()), monitor);
    await monitor.report('subjects', index + 1, subjects.length);
  }
}
