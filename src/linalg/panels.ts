import type { FloatArray, Precision } from '../core/arrays.js';
import type { MatrixData } from './matrix.js';
import { addressOf, type Workspace } from './workspace.js';

/** The number of vectors in a panel: two SIMD vectors' worth, as in `assembly/layout.ts`. */
export function panelWidth(precision: Precision): number {
  return precision === 'float32' ? 8 : 4;
}

/**
 * One operand of a matrix product, packed in the workspace in the order that the GEMM kernel reads: `count` vectors
 * (its m or n) of `depth` values (its k), interleaved in panels of `width`.
 */
export class Panels {
  readonly data: FloatArray;
  readonly width: number;

  constructor(
    private readonly workspace: Workspace,
    readonly precision: Precision,
    readonly count: number,
    readonly depth: number,
  ) {
    this.width = panelWidth(precision);
    const panels = Math.ceil(count / this.width);
    this.data = workspace.floats(precision, panels * this.width * depth);
    // The padding reaches no result, but stale bits in it could be subnormal numbers, which are slow.
    if (count % this.width !== 0) this.data.fill(0, (panels - 1) * this.width * depth);
  }

  /** Where a vector begins in `data`. Its values follow `width` apart. */
  startOf(vector: number): number {
    const lane = vector % this.width;
    return (vector - lane) * this.depth + lane;
  }

  /** Fills the panels with value k of vector i from `source[start + i · vectorStride + k · depthStride]`. */
  pack(source: FloatArray, start: number, vectorStride: number, depthStride: number): this {
    const { data, width, depth, count } = this;
    for (let first = 0; first < count; first += width) {
      const lanes = Math.min(width, count - first);
      for (let step = 0, to = first * depth; step < depth; step++, to += width) {
        const from = start + first * vectorStride + step * depthStride;
        for (let lane = 0; lane < lanes; lane++) data[to + lane] = source[from + lane * vectorStride];
      }
    }
    return this;
  }

  /** GEMM: out[i][j] += vector i of these panels · vector j of the other's. `out` is in the workspace. */
  addProduct(other: Panels, out: MatrixData): void {
    const a = this.data.byteOffset;
    const b = other.data.byteOffset;
    const c = out.data.byteOffset;
    const kernels = this.workspace.kernels(this.precision);
    kernels.accumulateProduct(this.count, other.count, this.depth, this.depth, 1, a, b, c, out.columns, false);
  }

  /**
   * SYRK: out += alpha · the vectors' inner products, over their values from `start` to before `end`. `out` is the
   * block of the Gram matrix that begins at `row` and `column`, both multiples of `width`. Of a block on the diagonal,
   * only the upper triangle is sure to be filled.
   */
  addGram(out: MatrixData, { row = 0, column = 0, start = 0, end = this.depth, alpha = 1 } = {}): void {
    const a = addressOf(this.data, row * this.depth + start * this.width);
    const b = addressOf(this.data, column * this.depth + start * this.width);
    const { rows, columns, data } = out;
    const kernels = this.workspace.kernels(this.precision);
    kernels.accumulateProduct(
      rows,
      columns,
      end - start,
      this.depth,
      alpha,
      a,
      b,
      data.byteOffset,
      columns,
      row === column,
    );
  }
}
