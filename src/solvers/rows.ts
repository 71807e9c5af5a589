import type { Kernels } from '../linalg/kernels.js';
import type { MatrixData } from '../linalg/matrix.js';
import { Panels, panelWidth } from '../linalg/panels.js';
import type { Workspace } from '../linalg/workspace.js';

const ROWS_PER_PRODUCT = 256;
/** Rows up to this long stay in the cache together, and are best summed in one pass. */
const MAX_CACHED_LENGTH = 320;

/** Some rows of a float64 matrix in the workspace, and the products with them. */
export class Rows {
  readonly #offsets: Int32Array;
  readonly #kernels: Kernels;

  /** The first `length` values of each row count. `addScatter` needs a matrix that `allocate` made. */
  constructor(
    private readonly workspace: Workspace,
    private readonly matrix: MatrixData,
    readonly length: number,
    members: Int32Array,
  ) {
    this.#kernels = workspace.kernels('float64');
    const offsets = (this.#offsets = workspace.integers(members.length));
    for (let place = 0; place < members.length; place++) offsets[place] = members[place] * matrix.columns;
  }

  /** A matrix whose rows have room for `length` values, with zeros after them. */
  static allocate(workspace: Workspace, rows: number, length: number): MatrixData & { data: Float64Array } {
    const width = panelWidth('float64');
    const columns = width * Math.ceil(length / width);
    const data = workspace.floats('float64', rows * columns);
    for (let row = 0; row < rows; row++)
      for (let index = length; index < columns; index++) data[row * columns + index] = 0;
    return { rows, columns, data };
  }

  /** out = X w, with both vectors in the workspace. */
  timesInto(weights: Float64Array, out: Float64Array): void {
    const source = this.matrix.data.byteOffset;
    this.#kernels.rowDots(
      this.length,
      out.length,
      this.#offsets.byteOffset,
      source,
      weights.byteOffset,
      out.byteOffset,
    );
  }

  /** out = Xᵀ shares, with both vectors in the workspace. */
  mixInto(shares: Float64Array, out: Float64Array): void {
    const { length } = this;
    const source = this.matrix.data.byteOffset;
    if (length <= MAX_CACHED_LENGTH) {
      this.#kernels.weightedSum(
        length,
        shares.length,
        shares.byteOffset,
        this.#offsets.byteOffset,
        source,
        out.byteOffset,
      );
      return;
    }
    out.fill(0);
    for (let place = 0; place < shares.length; place++) {
      if (shares[place] !== 0)
        this.#kernels.axpy(length, shares[place], source + 8 * this.#offsets[place], out.byteOffset);
    }
  }

  times(weights: Float64Array): Float64Array {
    return this.#through(weights, this.#offsets.length, (given, out) => this.timesInto(given, out));
  }

  mix(shares: Float64Array): Float64Array {
    return this.#through(shares, this.length, (given, out) => this.mixInto(given, out));
  }

  /** Adds Xᵀ diag(weights) X to the upper triangle of `out`, which is in the workspace. */
  addScatter(weights: Float64Array, out: MatrixData): void {
    const { workspace } = this;
    workspace.scope(() => {
      const offsets = workspace.integers(ROWS_PER_PRODUCT);
      const scales = workspace.floats('float64', ROWS_PER_PRODUCT);
      for (let sign = 1; sign >= -1; sign -= 2) {
        for (let place = 0; place < weights.length;) {
          let count = 0;
          for (; place < weights.length && count < ROWS_PER_PRODUCT; place++) {
            if (!(sign * weights[place] > 0)) continue;
            offsets[count] = this.#offsets[place];
            scales[count++] = Math.sqrt(sign * weights[place]);
          }
          if (count > 0) workspace.scope(() => this.#addProducts(count, scales, offsets, sign, out));
        }
      }
    });
  }

  #addProducts(count: number, scales: Float64Array, offsets: Int32Array, sign: number, out: MatrixData): void {
    const { columns, data } = this.matrix;
    const panels = new Panels(this.workspace, 'float64', columns, count);
    this.#kernels.packRows(
      columns,
      count,
      scales.byteOffset,
      offsets.byteOffset,
      data.byteOffset,
      panels.data.byteOffset,
    );
    panels.addGram(out, { alpha: sign });
  }

  #through(
    values: Float64Array,
    length: number,
    product: (given: Float64Array, out: Float64Array) => void,
  ): Float64Array {
    return this.workspace.scope(() => {
      const out = this.workspace.floats('float64', length);
      product(this.workspace.copy('float64', values), out);
      return out.slice();
    });
  }
}
