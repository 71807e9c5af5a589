import type { FloatArray, Precision } from '../core/arrays.js';
import type { MatrixData } from './matrix.js';
import { addressOf, type Workspace } from './workspace.js';

/** Two SIMD vectors, as in `assembly/layout.ts`. */
export function panelWidth(precision: Precision): number {
  return precision === 'float32' ? 8 : 4;
}

/**
 * One operand of a product, in the workspace and in the order that the kernel reads: `count` vectors of `depth`
 * values, interleaved in groups of `width`.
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

  /** out[i][j] += this vector i · the other's vector j. `out` is in the workspace. */
  addProduct(other: Panels, out: MatrixData): void {
    const a = this.data.byteOffset;
    const b = other.data.byteOffset;
    const c = out.data.byteOffset;
    const kernels = this.workspace.kernels(this.precision);
    kernels.accumulateProduct(this.count, other.count, this.depth, this.depth, 1, a, b, c, out.columns, false);
  }

  /**
   * out += alpha · the vectors' inner products, over their values from `start` to before `end`. `out` is the part of
   * the Gram matrix that begins at `row` and `column`, both multiples of `width`. On the diagonal, only its upper
   * triangle is sure to be filled.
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
