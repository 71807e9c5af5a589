// What a method learns on one parcel, and how it carries data.
import { dtypeOf, range } from '../core/arrays.js';
import { OptionError } from '../core/errors.js';
import { show } from '../core/wording.js';
import { allocateMatrix, asMatrix, isMatrixLike, Matrix, type MatrixData, type MatrixLike } from '../linalg/matrix.js';
import { multiply } from '../linalg/products.js';
import { productOf, staged } from '../linalg/resident.js';
import { addressOf, inWorkspace, type Workspace } from '../linalg/workspace.js';

/** Source voxel i gives `weights[k]` of its signal to the voxel `targets[k]`, for k from `starts[i]` to before `starts[i + 1]`. */
export interface SparseWeights {
  readonly starts: Int32Array;
  readonly targets: Int32Array;
  readonly weights: Float64Array;
}

/** What a user's own method gives when it is fitted. */
export interface CustomMapping {
  transform(data: Matrix): MatrixLike | Promise<MatrixLike>;
}

/** What a method found on its way. */
interface Findings {
  readonly scale?: number;
  readonly alpha?: number;
  readonly mass?: number;
  readonly steps?: number;
  readonly isConverged?: boolean;
}

/** (data − centre) · factors + level */
export interface DenseMapping extends Findings {
  readonly factors: readonly MatrixData[];
  readonly centre?: Float64Array;
  readonly level?: Float64Array;
}

export interface SparseMapping extends Findings {
  readonly sparse: SparseWeights;
}

interface OwnMapping extends Findings {
  readonly own: CustomMapping;
}

export type Mapping = DenseMapping | SparseMapping | OwnMapping;

/** Long series pass through the workspace in blocks of about this many values. */
const BLOCK_VALUES = 2 ** 23;

/** Each voxel goes to one voxel. */
export function oneToOne(targets: Int32Array, weights = new Float64Array(targets.length).fill(1)): SparseMapping {
  return { sparse: { starts: range(targets.length + 1), targets, weights } };
}

/** Adds a multiple of `row` to each row of a matrix in the workspace. */
function addToRows(workspace: Workspace, { columns, data }: MatrixData, row: Float64Array, sign: number): void {
  const kernels = workspace.kernels(dtypeOf(data));
  const values = workspace.copy(dtypeOf(data), row);
  for (let start = 0; start < data.length; start += columns)
    kernels.axpy(columns, sign, values.byteOffset, addressOf(data, start));
}

export function applyDense(
  { factors, centre, level }: DenseMapping,
  { rows, columns, data }: MatrixData,
  out: MatrixData = allocateMatrix(rows, factors[factors.length - 1].columns, dtypeOf(data)),
): MatrixData {
  const precision = dtypeOf(data);
  const height = Math.ceil(BLOCK_VALUES / Math.max(columns, out.columns));
  for (let first = 0; first < rows; first += height) {
    inWorkspace((workspace) => {
      const values = data.subarray(first * columns, (first + height) * columns);
      let block = staged(workspace, { rows: values.length / columns, columns, data: values });
      if (centre !== undefined) addToRows(workspace, block, centre, -1);
      for (const factor of factors) block = productOf(workspace, block, staged(workspace, factor, precision));
      if (level !== undefined) addToRows(workspace, block, level, 1);
      out.data.set(block.data, first * out.columns);
    });
  }
  return out;
}

function applySparse(
  { starts, targets, weights }: SparseWeights,
  { rows, columns, data }: MatrixData,
  out: MatrixData,
): MatrixData {
  const totals = new Float64Array(columns);
  for (let row = 0; row < rows; row++) {
    totals.fill(0);
    for (let voxel = 0; voxel < columns; voxel++) {
      const value = data[row * columns + voxel];
      for (let pair = starts[voxel]; pair < starts[voxel + 1]; pair++) totals[targets[pair]] += value * weights[pair];
    }
    out.data.set(totals, row * columns);
  }
  return out;
}

export async function applyOwn(own: CustomMapping, data: MatrixData): Promise<Matrix> {
  const given: unknown = await own.transform(Matrix.from(data));
  const out = isMatrixLike(given) ? asMatrix(given, "the result of the method's transform") : null;
  if (out?.rows === data.rows && out.columns === data.columns && out.data.every(Number.isFinite)) return out;
  throw new OptionError(
    `The method's transform gave ${show(given)}. It must give a matrix of finite numbers, ${data.rows} × ${data.columns} like the one that it was given.`,
  );
}

/** Fills `out`, which has the precision of the data. */
export async function applyMapping(mapping: Mapping, data: MatrixData, out: MatrixData): Promise<MatrixData> {
  if ('factors' in mapping) return applyDense(mapping, data, out);
  if ('sparse' in mapping) return applySparse(mapping.sparse, data, out);
  out.data.set((await applyOwn(mapping.own, data)).data);
  return out;
}

/** How many multiplications one sample takes. */
export function weightCount(mapping: Mapping): number {
  if ('factors' in mapping) return mapping.factors.reduce((total, { data }) => total + data.length, 0);
  return 'sparse' in mapping ? mapping.sparse.weights.length : 0;
}

/** As one matrix of source voxels × target voxels. */
export function multipliedOut(mapping: DenseMapping | SparseMapping): Matrix {
  if ('factors' in mapping) {
    const [first, ...rest] = mapping.factors;
    return rest.reduce<Matrix>((product, factor) => multiply(product, factor), Matrix.from(first));
  }
  const { starts, targets, weights } = mapping.sparse;
  const matrix = new Matrix(starts.length - 1, starts.length - 1);
  for (let voxel = 0; voxel < matrix.rows; voxel++)
    for (let pair = starts[voxel]; pair < starts[voxel + 1]; pair++) matrix.set(voxel, targets[pair], weights[pair]);
  return matrix;
}
