// Finds each point's nearest centre: one matrix product lists the likely centres, and their distances decide.
import { dot, dtypeOf, type FloatArray, type Precision } from '../../core/arrays.js';
import type { Monitor } from '../../core/monitor.js';
import type { MatrixData } from '../../linalg/matrix.js';
import { operandOf, type Operand } from '../../linalg/operands.js';
import { rowOf } from '../../linalg/rearrange.js';
import { blockOf, vectorsOf } from '../../linalg/vectors.js';
import { addressOf, Workspace } from '../../linalg/workspace.js';

const POINTS_PER_BLOCK = 256;

export interface Pass {
  /** Search all centres for each point's candidates first. */
  readonly searchesAll?: boolean;
  /** Given the clusters' sizes, points move one by one, and take the centres with them. No cluster is then emptied. */
  readonly sizes?: Int32Array;
}

/** The assignment step of k-means. It centres the points, since a large mean would cancel digits in the products. */
export class Assigner {
  readonly mean: FloatArray;
  /** The sum of the points' squared distances from their mean. */
  readonly totalSquares: number = 0;
  /** A row for each cluster: the sum of its points, less the mean. */
  readonly sums: Float64Array;
  /** Each point's centre, or −1 before the first choice. */
  readonly labels: Int32Array;
  /** Each point's squared distance to its centre. */
  readonly distances: FloatArray;
  readonly #workspace: Workspace;
  readonly #precision: Precision;
  readonly #centred: FloatArray;
  readonly #centres: MatrixData;
  readonly #candidates: Int32Array;
  readonly #sizes: FloatArray;

  /** Each point keeps a list of `nCandidates` candidates among the `clusters` centres. */
  constructor(
    readonly points: MatrixData,
    clusters: number,
    readonly nCandidates = 1,
  ) {
    const { rows, columns, data } = points;
    // The points, three copies of the centres, and a block of points with its scores; panels are padded.
    const values = rows * (nCandidates + 2) + (3 * clusters + 2 * POINTS_PER_BLOCK) * (columns + POINTS_PER_BLOCK);
    const workspace = (this.#workspace = new Workspace(data.byteLength + 8 * values));
    const precision = (this.#precision = dtypeOf(data));
    this.#centred = workspace.copy(precision, data);
    this.#centres = { rows: clusters, columns, data: workspace.floats(precision, clusters * columns) };
    this.#candidates = workspace.integers(rows * nCandidates);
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
      this.totalSquares += kernels.dot(columns, this.#addressOf(row), this.#addressOf(row));
    }
  }

  /** Unassigns every point. */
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

  /** Gives each point the best of its candidate centres. It keeps its label on a tie. */
  async assign(centres: MatrixData, { searchesAll = true, sizes }: Pass, monitor: Monitor): Promise<void> {
    const { rows, columns } = this.points;
    const shifted = this.#centres;
    const { nCandidates } = this;
    const kernels = this.#workspace.kernels(this.#precision);
    for (let index = 0; index < shifted.data.length; index++)
      shifted.data[index] = centres.data[index] - this.mean[index % columns];
    if (sizes) this.#sizes.set(sizes);
    const packed = this.#workspace.renew(() => operandOf(this.#workspace, vectorsOf(shifted, 'rows')));
    const offsets = shifted.data
      .slice(0, shifted.rows)
      .map((_, row) => -dot(rowOf(shifted, row), rowOf(shifted, row)) / 2);
    for (let first = 0; first < rows; first += POINTS_PER_BLOCK) {
      const count = Math.min(POINTS_PER_BLOCK, rows - first);
      if (searchesAll) this.#workspace.scope(() => this.#findCandidates(first, count, packed, offsets));
      kernels[sizes ? 'relocate' : 'chooseNearest'](
        count,
        columns,
        nCandidates,
        this.#addressOf(first),
        shifted.data.byteOffset,
        addressOf(this.#candidates, first * nCandidates),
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
  #findCandidates(first: number, count: number, centres: Operand, offsets: FloatArray): void {
    const workspace = this.#workspace;
    const precision = this.#precision;
    const kernels = workspace.kernels(precision);
    const points = vectorsOf({ ...this.points, data: this.#centred }, 'rows');
    const block = operandOf(workspace, blockOf(points, { first, count }));
    const scores = { rows: count, columns: offsets.length, data: workspace.floats(precision, count * offsets.length) };
    for (let row = 0; row < count; row++) scores.data.set(offsets, row * offsets.length);
    block.addProduct(centres, scores);
    kernels.listLargest(
      count,
      offsets.length,
      this.nCandidates,
      scores.data.byteOffset,
      workspace.floats(precision, this.nCandidates).byteOffset,
      addressOf(this.#candidates, first * this.nCandidates),
    );
  }
}
