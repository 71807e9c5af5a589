// Homogeneity is the mean correlation between two voxels of one parcel, averaged over the parcels by their sizes
// (Schaefer et al. 2018, Cerebral Cortex 28:3095). For n series of unit norm with the sum s, it is (‖s‖² − n) / n(n − 1).
import { mean } from '../../core/arrays.js';
import type { Monitor } from '../../core/monitor.js';
import type { MatrixData } from '../../linalg/matrix.js';
import { parcelCount, squaredSums } from '../explained-variance.js';
import { unitSeries } from '../rows.js';

/** One subject under one labelling. A parcel with fewer than two varying voxels is NaN, and has no weight. */
interface Homogeneity {
  readonly parcels: Float64Array;
  readonly overall: number;
}

/** A correlation of fewer volumes is ±1 or not defined. */
export const MIN_CORRELATED_VOLUMES = 3;

export function finiteMean(values: readonly number[]): number {
  return mean(values.filter(Number.isFinite));
}

async function homogeneityOf(
  series: MatrixData,
  norms: Float64Array,
  labels: Int32Array,
  monitor: Monitor,
): Promise<Homogeneity> {
  const sizes = new Float64Array(parcelCount(labels));
  labels.forEach((parcel, voxel) => parcel >= 0 && norms[voxel] > 0 && sizes[parcel]++);
  const squares = await squaredSums(series, labels, monitor);
  const isDefined = (size: number): boolean => size > 1 && series.rows >= MIN_CORRELATED_VOLUMES;
  const parcels = sizes.map((size, parcel) => (isDefined(size) ? (squares[parcel] - size) / (size * (size - 1)) : NaN));
  let weighted = 0;
  let total = 0;
  sizes.forEach((size, parcel) => {
    if (!isDefined(size)) return;
    weighted += size * parcels[parcel];
    total += size;
  });
  return { parcels, overall: weighted / total };
}

/** The homogeneity of several labellings in each subject that is added. A label of −1 is no parcel. */
export class ParcelHomogeneity {
  /** By labelling, and then by subject. */
  readonly results: Homogeneity[][];

  constructor(private readonly labellings: readonly Int32Array[]) {
    this.results = labellings.map(() => []);
  }

  async add(signals: MatrixData, monitor: Monitor): Promise<void> {
    const { series, norms } = unitSeries(signals);
    for (const [index, labels] of this.labellings.entries())
      this.results[index].push(await homogeneityOf(series, norms, labels, monitor));
  }

  /** For each labelling, the mean over the subjects. */
  get means(): number[] {
    return this.results.map((subjects) => finiteMean(subjects.map(({ overall }) => overall)));
  }
}
