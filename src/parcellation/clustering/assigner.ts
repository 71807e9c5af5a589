// Finds each point's nearest centre: one matrix product lists the likely centres, and their distances decide.
import { dot, dtypeOf, type FloatArray, type Precision } from '../../core/arrays.js';
import type { Monitor } from '../../core/monitor.js';
import type { MatrixData } from '../../linalg/matrix.js';
import { Panels } from '../../linalg/panels.js';
import { rowOf } from '../../linalg/rearrange.js';
import { addressOf, Workspace } from '../../linalg/workspace.js';

const POINTS_PER_BLOCK = 256;

export interface Pass {
  /** Renew the lists first. */
  readonly survey?: boolean;
  /** Given the clusters' sizes, points move one by one, and take the centres with them. No cluster is then emptied. */
  readonly sizes?: Int32Array;
}

/** It holds the points less their mean, which spares the products the cancellation of a large one. */
export class Assigner {
  readonly mean: FloatArray;
  /** The sum of the points' squared distances from their mean. */
  readonly squares: number = 0;
  /** A row for each cluster: the sum of its points, less the mean. */
  readonly sums: Float64Array;
  /** Each point's centre, or −1 before the first choice. */
  readonly labels: Int32Array;
  /** Each point's squared distance to its centre. */
  readonly distances: FloatArray;
  readonly #workspace = new Workspace();
  readonly #precision: Precision;
  readonly #centred: FloatArray;
  readonly #centres: MatrixData;
  readonly #packed: Panels;
  readonly #lists: Int32Array;
  readonly #sizes: FloatArray;

  /** Each point's list has `width` of the `clusters` centres. */
  constructor(
    readonly points: MatrixData,
    clusters: number,
    readonly width = 1,
  ) {
    const { rows, columns, data } = points;
    const workspace = this.#workspace;
    const precision = (this.#precision = dtypeOf(data));
    this.#centred = workspace.copy(precision, data);
    this.#centres = { rows: clusters, columns, data: workspace.floats(precision, clusters * columns) };
    this.#packed = new Panels(workspace, precision, clusters, columns);
    this.#lists = workspace.integers(rows * width);
    this.#sizes = workspace.floats(precision, clusters);
    this.labels = workspace.integers(rows).fill(-1);
    this.distances = workspace.floats(precision, rows);
    this.sums = workspace.floats('float64', clusters * columns);
    const kernels = workspace.kernels(precision);
    const total = workspace.zeros('float64', columns);
    for (let row = 0; row < rows; row++) kernels.addWidened(columns, 1 / rows, this.#addressOf(row), total.byteOffset);
    this.mean = workspace.copy(precision, total);
    for (let row = 0; row < rows; row++) {
      kernels.axpy(columns, -1, this.mean.byteOffset, this.#addressOf(row));
      this.squares += kernels.dot(columns, this.#addressOf(row), this.#addressOf(row));
    }
  }

  /** Takes every point from its cluster. */
  reset(): void {
    this.labels.fill(-1);
    this.sums.fill(0);
  }

  /** Moves the points whose label has changed from one cluster's sum to the other's, and counts them. */
  updateSums(before: Int32Array): number {
    const { labels, sums } = this;
    const { columns } = this.points;
    const kernels = this.#workspace.kernels(this.#precision);
    let changed = 0;
    for (let point = 0; point < labels.length; point++) {
      if (before[point] === labels[point]) continue;
      changed++;
      kernels.addWidened(columns, 1, this.#addressOf(point), addressOf(sums, labels[point] * columns));
      if (before[point] >= 0)
        kernels.addWidened(columns, -1, this.#addressOf(point), addressOf(sums, before[point] * columns));
    }
    return changed;
  }

  /** Gives each point the best centre on its list. It keeps its label on a tie. */
  async assign(centres: MatrixData, { survey = true, sizes }: Pass, monitor: Monitor): Promise<void> {
    const { rows, columns } = this.points;
    const own = this.#centres;
    const { width } = this;
    const kernels = this.#workspace.kernels(this.#precision);
    for (let index = 0; index < own.data.length; index++)
      own.data[index] = centres.data[index] - this.mean[index % columns];
    if (sizes) this.#sizes.set(sizes);
    kernels.packVectors(own.rows, columns, own.data.byteOffset, this.#packed.data.byteOffset);
    const offsets = own.data.slice(0, own.rows).map((_, row) => -dot(rowOf(own, row), rowOf(own, row)) / 2);
    for (let first = 0; first < rows; first += POINTS_PER_BLOCK) {
      const count = Math.min(POINTS_PER_BLOCK, rows - first);
      if (survey) this.#workspace.scope(() => this.#list(first, count, offsets));
      kernels[sizes ? 'relocate' : 'chooseNearest'](
        count,
        columns,
        width,
        this.#addressOf(first),
        own.data.byteOffset,
        addressOf(this.#lists, first * width),
        addressOf(this.labels, first),
        sizes ? this.#sizes.byteOffset : addressOf(this.distances, first),
      );
      await monitor.yieldToEventLoop();
    }
  }

  #addressOf(point: number): number {
    return this.#centred.byteOffset + point * this.points.columns * this.#centred.BYTES_PER_ELEMENT;
  }

  /** The nearest centres c of a point x are those with the largest x · c − |c|² / 2. */
  #list(first: number, count: number, offsets: FloatArray): void {
    const workspace = this.#workspace;
    const precision = this.#precision;
    const { columns } = this.points;
    const kernels = workspace.kernels(precision);
    const block = new Panels(workspace, precision, count, columns);
    kernels.packVectors(count, columns, this.#addressOf(first), block.data.byteOffset);
    const scores = { rows: count, columns: offsets.length, data: workspace.floats(precision, count * offsets.length) };
    for (let row = 0; row < count; row++) scores.data.set(offsets, row * offsets.length);
    block.addProduct(this.#packed, scores);
    kernels.listLargest(
      count,
      offsets.length,
      this.width,
      scores.data.byteOffset,
      workspace.floats(precision, this.width).byteOffset,
      addressOf(this.#lists, first * this.width),
    );
  }
}
