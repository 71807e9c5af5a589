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

/** The number of parcels of a labelling from 0, in which −1 is no parcel. */
export const parcelCount = (labels: Int32Array): number => labels.reduce((max, label) => Math.max(max, label), -1) + 1;

/** For each parcel, the sum over the volumes of the square of its voxels' sum. `baseline` is subtracted first. */
export async function squaredSums(
  signals: MatrixData,
  labels: Int32Array,
  monitor: Monitor,
  baseline: Float64Array = new Float64Array(labels.length),
): Promise<Float64Array> {
  const squares = new Float64Array(parcelCount(labels));
  // The first entry gathers what is in no parcel.
  const sums = new Float64Array(squares.length + 1);
  for (let row = 0; row < signals.rows; row++) {
    const values = rowOf(signals, row);
    sums.fill(0);
    for (let voxel = 0; voxel < labels.length; voxel++) sums[labels[voxel] + 1] += values[voxel] - baseline[voxel];
    for (let parcel = 0; parcel < squares.length; parcel++) squares[parcel] += sums[parcel + 1] ** 2;
    await monitor.yieldToEventLoop();
  }
  return squares;
}

/**
 * The share of the variance that remains when each voxel is replaced by its parcel's mean, for several parcellations.
 * A voxel with the label −1 is left out.
 */
export class ParcelVariance {
  readonly #explained: Float64Array;
  readonly #totals: Float64Array;

  constructor(private readonly labellings: readonly Int32Array[]) {
    this.#explained = new Float64Array(labellings.length);
    this.#totals = new Float64Array(labellings.length);
  }

  async add(signals: MatrixData, monitor: Monitor): Promise<void> {
    const baseline = baselineOf(signals);
    const variation = new Float64Array(signals.columns);
    for (let row = 0; row < signals.rows; row++) {
      const values = rowOf(signals, row);
      for (let voxel = 0; voxel < values.length; voxel++) variation[voxel] += (values[voxel] - baseline[voxel]) ** 2;
    }
    for (const [index, labels] of this.labellings.entries()) {
      const sizes = clusterSizes(labels.filter((label) => label >= 0));
      const squares = await squaredSums(signals, labels, monitor, baseline);
      this.#explained[index] += sum(squares.map((square, parcel) => square / (sizes[parcel] || 1)));
      this.#totals[index] += sum(variation.filter((_, voxel) => labels[voxel] >= 0));
    }
  }

  get shares(): number[] {
    return Array.from(this.#explained, (explained, index) => shareOf(explained, this.#totals[index]));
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

/** Several sums that are fed together. */
export function allOf(...parts: VarianceSums[]): VarianceSums {
  return {
    async add(signals, monitor) {
      for (const part of parts) await part.add(signals, monitor);
    },
  };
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
