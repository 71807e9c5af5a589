// The operands of products, in the form that the active backend reads: packed panels, or plain matrices for a BLAS.
import { dtypeOf, type FloatArray, type Precision } from '../core/arrays.js';
import type { Blas } from './blas/library.js';
import { activeBlas } from './blas/switch.js';
import type { MatrixData } from './matrix.js';
import { Panels, type GramBlock, type Operand } from './panels.js';
import { blockOf, stagedVectors, type Vectors } from './vectors.js';
import { addressOf, type Workspace } from './workspace.js';

export type { Operand };

class BlasOperand implements Operand {
  constructor(
    private readonly blas: Blas,
    private readonly vectors: Vectors,
  ) {}

  get data(): FloatArray {
    return this.vectors.data;
  }

  get count(): number {
    return this.vectors.count;
  }

  get depth(): number {
    return this.vectors.depth;
  }

  get step(): number {
    return this.vectors.depthStride;
  }

  startOf(vector: number): number {
    return vector * this.vectors.vectorStride;
  }

  addProduct(other: BlasOperand, out: MatrixData): void {
    this.blas.product(this.vectors, other.vectors, out, 1, 1);
  }

  addGram(out: MatrixData, { row = 0, column = 0, start = 0, end = this.depth, alpha = 1 }: GramBlock = {}): void {
    const left = blockOf(this.vectors, { first: row, count: out.rows, start, end });
    if (row === column) {
      this.blas.gram(left, out, alpha, 1);
      return;
    }
    this.blas.product(left, blockOf(this.vectors, { first: column, count: out.columns, start, end }), out, alpha, 1);
  }
}

const backends = new WeakMap<Workspace, Blas | null>();

/** The BLAS of a workspace, or `null`. It never changes, so that what was made there stays usable after `useBlas`. */
export function blasOf(workspace: Workspace): Blas | null {
  if (!backends.has(workspace)) backends.set(workspace, activeBlas());
  return backends.get(workspace) ?? null;
}

/** An operand in the workspace's current scope. Vectors that are in the workspace must not change while it is in use. */
export function operandOf(
  workspace: Workspace,
  vectors: Vectors,
  precision: Precision = dtypeOf(vectors.data),
): Operand {
  const blas = blasOf(workspace);
  if (blas === null) return Panels.of(workspace, vectors, precision);
  return new BlasOperand(blas, stagedVectors(workspace, vectors, precision));
}

/** For fewer vectors than this, a call of the BLAS costs more than it saves. */
const MIN_BLAS_VECTORS = 48;

/** An operand of `addGram` whose values the caller writes, by `startOf` and `step`. */
export function emptyOperand(workspace: Workspace, precision: Precision, count: number, depth: number): Operand {
  const blas = blasOf(workspace);
  if (blas === null || count < MIN_BLAS_VECTORS) return new Panels(workspace, precision, count, depth);
  const data = workspace.floats(precision, count * depth);
  return new BlasOperand(blas, { data, count, depth, vectorStride: depth, depthStride: 1 });
}

/**
 * The columns of some rows of a float64 matrix, each row times its scale. Row k begins at `source[offsets[k]]`, and has
 * `count` values. All the arrays are in the workspace.
 */
export function scaledRowsOperand(
  workspace: Workspace,
  source: FloatArray,
  count: number,
  { offsets, scales }: { offsets: Int32Array; scales: Float64Array },
): Operand {
  const blas = blasOf(workspace);
  const kernels = workspace.kernels('float64');
  const depth = offsets.length;
  if (blas === null) {
    const panels = new Panels(workspace, 'float64', count, depth);
    kernels.packRows(count, depth, scales.byteOffset, offsets.byteOffset, source.byteOffset, panels.data.byteOffset);
    return panels;
  }
  const data = workspace.floats('float64', count * depth);
  const from = source.byteOffset;
  const to = data.byteOffset;
  for (let row = 0; row < depth; row++)
    kernels.weightedSum(count, 1, addressOf(scales, row), addressOf(offsets, row), from, to + 8 * row * count);
  return new BlasOperand(blas, { data, count, depth, vectorStride: 1, depthStride: count });
}
