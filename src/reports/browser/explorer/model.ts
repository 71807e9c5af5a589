import type { ExplorerData } from '../data.js';
import { pointOf, decodeEmbedded, voxelAt } from '../volumes.js';

/** The weights, and where they lie. */
export class Model {
  /** The voxels of the mask. */
  readonly voxels: number[] = [];

  private constructor(
    readonly data: ExplorerData,
    /** Each voxel's column of the weights, from 1, or 0 outside the mask. */
    readonly columns: Int32Array,
    readonly regions: Int32Array | null,
    readonly anatomy: Uint8Array,
    private readonly weights: Float32Array,
    private readonly overview: Float32Array,
  ) {
    columns.forEach((column, voxel) => column > 0 && this.voxels.push(voxel));
  }

  static async load(data: ExplorerData): Promise<Model> {
    const [columns, anatomy, weights, overview] = await Promise.all(
      [data.columns.data, data.anatomy.data, data.weights, data.overview].map(decodeEmbedded),
    );
    const regions = data.atlas && new Int32Array(await decodeEmbedded(data.atlas.labels));
    return new Model(
      data,
      new Int32Array(columns),
      regions,
      new Uint8Array(anatomy),
      new Float32Array(weights),
      new Float32Array(overview),
    );
  }

  /** A feature's weight in each column; for `null`, the overview. */
  mapOf(feature: number | null): Float32Array {
    const { length } = this.overview;
    return feature === null ? this.overview : this.weights.subarray(feature * length, (feature + 1) * length);
  }

  /** The column and the region at a point, each from 0, or −1. */
  locate(point: readonly number[]): { column: number; region: number } {
    const voxel = voxelAt(this.data.columns, point);
    return voxel < 0
      ? { column: -1, region: -1 }
      : { column: this.columns[voxel] - 1, region: (this.regions?.[voxel] ?? 0) - 1 };
  }

  /** Each feature's weight in one column; `null` outside the mask. */
  weightsAt(column: number): number[] | null {
    return column < 0
      ? null
      : this.data.features.map((_, feature) => this.weights[feature * this.overview.length + column]);
  }

  /** Of the region's voxels, the one nearest to its centroid. */
  middleOf(region: number): number[] {
    const points = this.#within(region).map((voxel) => pointOf(this.data.columns, voxel));
    const centre = [0, 1, 2].map((axis) => points.reduce((total, point) => total + point[axis], 0) / points.length);
    return maxBy(points, (point) => -Math.hypot(...point.map((coordinate, axis) => coordinate - centre[axis])));
  }

  /** Where a map is strongest, in a region or, for −1, anywhere. */
  peakOf(feature: number | null, region: number): number[] {
    const values = this.mapOf(feature);
    const strength = (value: number): number => (feature === null ? value : Math.abs(value));
    return pointOf(
      this.data.columns,
      maxBy(this.#within(region), (voxel) => strength(values[this.columns[voxel] - 1]) || 0),
    );
  }

  #within(region: number): number[] {
    return region < 0 ? this.voxels : this.voxels.filter((voxel) => this.regions?.[voxel] === region + 1);
  }
}

function maxBy<Item>(items: readonly Item[], scoreOf: (item: Item) => number): Item {
  return items.reduce((found, item) => (scoreOf(item) > scoreOf(found) ? item : found));
}

export function maxAbs(values: Iterable<number>): number {
  let largest = 0;
  for (const value of values) if (Math.abs(value) > largest) largest = Math.abs(value);
  return largest;
}
