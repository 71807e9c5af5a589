import { dtypeOf, type FloatArray, type Precision } from '../core/arrays.js';
import type { MatrixData } from './matrix.js';
import { blockOf, stagedVectors, type Vectors } from './vectors.js';
import { addressOf, type Workspace } from './workspace.js';

/** The number of vectors in a panel: two SIMD vectors' worth, as in `assembly/layout.ts`. */
export function panelWidth(precision: Precision): number {
  return precision === 'float32' ? 8 : 4;
}

/** Which part of a Gram matrix to add, over which of the vectors' values, and how many times. */
export interface GramBlock {
  /** The first row and column, both multiples of `panelWidth`. */
  readonly row?: number;
  readonly column?: number;
  readonly start?: number;
  readonly end?: number;
  readonly alpha?: number;
}

/** One operand of a matrix product, in the workspace: `count` vectors (its m or n) of `depth` values (its k). */
export interface Operand {
  readonly data: FloatArray;
  readonly count: number;
  readonly depth: number;
  /** How far apart a vector's values are in `data`. */
  readonly step: number;
  /** Where a vector begins in `data`. */
  startOf(vector: number): number;
  /** GEMM: out[i][j] += vector i of this operand · vector j of the other. `out` is in the workspace. */
  addProduct(other: Operand, out: MatrixData): void;
  /**
   * SYRK: out += alpha · the vectors' inner products, over their values from `start` to before `end`. Of a block on the
   * diagonal, only the upper triangle is sure to be filled.
   */
  addGram(out: MatrixData, block?: GramBlock): void;
}

/** About so many values are staged at once on their way into panels. */
const STAGED_VALUES = 2 ** 16;

/** An operand in the order that the GEMM kernel reads: its vectors are interleaved in panels of `width`. */
export class Panels implements Operand {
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

  static of(workspace: Workspace, vectors: Vectors, precision = dtypeOf(vectors.data)): Panels {
    const panels = new Panels(workspace, precision, vectors.count, vectors.depth);
    // Columns come in wider blocks, since only a block's width is copied at a time.
    const least = vectors.depthStride === 1 ? 8 : 256;
    const count = Math.max(least, 8 * Math.floor(STAGED_VALUES / 8 / Math.max(1, vectors.depth)));
    for (let first = 0; first < vectors.count; first += count) {
      workspace.scope(() => {
        const block = stagedVectors(workspace, blockOf(vectors, { first, count }), precision);
        const to = addressOf(panels.data, first * block.depth);
        workspace
          .kernels(precision)
          .packStrided(block.count, block.depth, block.data.byteOffset, block.vectorStride, block.depthStride, to);
      });
    }
    return panels;
  }

  get step(): number {
    return this.width;
  }

  startOf(vector: number): number {
    const lane = vector % this.width;
    return (vector - lane) * this.depth + lane;
  }

  addProduct(other: Operand, out: MatrixData): void {
    const a = this.data.byteOffset;
    const b = other.data.byteOffset;
    const c = out.data.byteOffset;
    const kernels = this.workspace.kernels(this.precision);
    kernels.accumulateProduct(this.count, other.count, this.depth, this.depth, 1, a, b, c, out.columns, false);
  }

  addGram(out: MatrixData, { row = 0, column = 0, start = 0, end = this.depth, alpha = 1 }: GramBlock = {}): void {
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
