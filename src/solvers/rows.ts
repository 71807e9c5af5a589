// Products of vectors with chosen rows of a matrix, which is not copied.
import type { Address, Kernels } from '../linalg/kernels.js';
import type { MatrixData } from '../linalg/matrix.js';
import { scaledRowsOperand } from '../linalg/operands.js';
import { panelWidth } from '../linalg/panels.js';
import { addressOf, type Workspace } from '../linalg/workspace.js';

const ROWS_PER_PRODUCT = 256;
/** So many values stay in the cache while several vectors are multiplied with them. */
const VALUES_PER_BLOCK = 2 ** 15;
/** Rows up to this long stay in the cache together, and are best summed in one pass. */
const MAX_CACHED_LENGTH = 320;

/** Some rows of a matrix in the workspace, and the products with them. Only `mix` and `mixInto` also take float32. */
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
    for (let index = 0; index < members.length; index++) offsets[index] = members[index] * matrix.columns;
  }

  /** A matrix whose rows hold `length` values, and are padded with zeros. */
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

  /** out = Xᵀ coefficients, with both vectors in the workspace. */
  mixInto(coefficients: Float64Array, out: Float64Array): void {
    const { length } = this;
    const source = this.matrix.data.byteOffset;
    const bytes = this.matrix.data.BYTES_PER_ELEMENT;
    if (length <= MAX_CACHED_LENGTH && bytes === 8) {
      this.#kernels.weightedSum(
        length,
        coefficients.length,
        coefficients.byteOffset,
        this.#offsets.byteOffset,
        source,
        out.byteOffset,
      );
      return;
    }
    this.#kernels.clearValues(length, out.byteOffset);
    this.workspace.scope(() => {
      const weights = this.workspace.floats('float64', coefficients.length);
      const offsets = this.workspace.integers(coefficients.length);
      let count = 0;
      for (let index = 0; index < coefficients.length; index++) {
        if (coefficients[index] === 0) continue;
        weights[count] = coefficients[index];
        offsets[count++] = this.#offsets[index];
      }
      this.#kernels.addRows(length, count, weights.byteOffset, offsets.byteOffset, source, bytes, out.byteOffset);
    });
  }

  times(weights: Float64Array): Float64Array {
    return this.#through(weights, this.#offsets.length, (input, out) => this.timesInto(input, out));
  }

  mix(coefficients: Float64Array): Float64Array {
    return this.#through(coefficients, this.length, (input, out) => this.mixInto(input, out));
  }

  /** `times` for several vectors, in one pass through memory. */
  timesEach(vectors: readonly Float64Array[]): Float64Array[] {
    const { workspace } = this;
    return workspace.scope(() => {
      const inputs = vectors.map((vector) => workspace.copy('float64', vector));
      const outs = vectors.map(() => workspace.floats('float64', this.#offsets.length));
      this.#forEachBlock((first, count, offsets, source) => {
        inputs.forEach(({ byteOffset }, index) => {
          this.#kernels.rowDots(this.length, count, offsets, source, byteOffset, addressOf(outs[index], first));
        });
      });
      return outs.map((out) => out.slice());
    });
  }

  /** `mix` for several vectors, in one pass through memory. */
  mixEach(vectors: readonly Float64Array[]): Float64Array[] {
    const { workspace, length } = this;
    return workspace.scope(() => {
      const inputs = vectors.map((vector) => workspace.copy('float64', vector));
      const outs = vectors.map(() => workspace.zeros('float64', length));
      const part = workspace.floats('float64', length).byteOffset;
      this.#forEachBlock((first, count, offsets, source) => {
        inputs.forEach((input, index) => {
          this.#kernels.weightedSum(length, count, addressOf(input, first), offsets, source, part);
          this.#kernels.axpy(length, 1, part, outs[index].byteOffset);
        });
      });
      return outs.map((out) => out.slice());
    });
  }

  /** Adds Xᵀ diag(weights) X to the upper triangle of `out`, which is in the workspace. */
  addScatter(weights: Float64Array, out: MatrixData): void {
    const { workspace } = this;
    workspace.scope(() => {
      const offsets = workspace.integers(ROWS_PER_PRODUCT);
      const scales = workspace.floats('float64', ROWS_PER_PRODUCT);
      for (let sign = 1; sign >= -1; sign -= 2) {
        for (let index = 0; index < weights.length;) {
          let count = 0;
          for (; index < weights.length && count < ROWS_PER_PRODUCT; index++) {
            if (!(sign * weights[index] > 0)) continue;
            offsets[count] = this.#offsets[index];
            scales[count++] = Math.sqrt(sign * weights[index]);
          }
          if (count > 0) workspace.scope(() => this.#addProducts(count, scales, offsets, sign, out));
        }
      }
    });
  }

  #forEachBlock(visit: (first: number, count: number, offsets: Address, source: Address) => void): void {
    const rows = this.#offsets.length;
    const size = Math.max(8, Math.floor(VALUES_PER_BLOCK / this.length));
    for (let first = 0; first < rows; first += size) {
      visit(first, Math.min(size, rows - first), addressOf(this.#offsets, first), this.matrix.data.byteOffset);
    }
  }

  #addProducts(count: number, scales: Float64Array, offsets: Int32Array, sign: number, out: MatrixData): void {
    const { columns, data } = this.matrix;
    const chosen = { offsets: offsets.subarray(0, count), scales };
    scaledRowsOperand(this.workspace, data, columns, chosen).addGram(out, { alpha: sign });
  }

  #through(
    values: Float64Array,
    length: number,
    product: (input: Float64Array, out: Float64Array) => void,
  ): Float64Array {
    return this.workspace.scope(() => {
      const out = this.workspace.floats('float64', length);
      product(this.workspace.copy('float64', values), out);
      return out.slice();
    });
  }
}
