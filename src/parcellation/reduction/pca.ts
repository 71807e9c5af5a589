// PCA of a wide matrix: its leading spatial components, from the eigenvectors of its small Gram matrix.
import { dtypeOf, sum, type FloatArray, type Precision } from '../../core/arrays.js';
import type { Monitor } from '../../core/monitor.js';
import type { Eigensystem } from '../../linalg/eigen.js';
import { Matrix, type MatrixData } from '../../linalg/matrix.js';
import { operandOf } from '../../linalg/operands.js';
import { mirrorUpper } from '../../linalg/products.js';
import { rowOf } from '../../linalg/rearrange.js';
import { blockOf, vectorsOf, type Vectors } from '../../linalg/vectors.js';
import { Workspace } from '../../linalg/workspace.js';
import { leadingEigen } from './leading-eigen.js';

/** Some maps over the same voxels. Voxel v of map m is at `data[v · voxelStride + m · mapStride]`. */
export interface Maps {
  readonly data: FloatArray;
  readonly voxels: number;
  readonly count: number;
  readonly voxelStride: number;
  readonly mapStride: number;
}

export interface Components {
  /** From the largest down, without those that are rounding noise. */
  readonly singularValues: Float64Array;
  /** Writes component c, with the norm `norms[c]`, to column c of `target`, which may hold the maps themselves. */
  write(norms: Float64Array, target: MatrixData): Promise<void>;
}

/** An eigenvalue under this share of the trace is taken for rounding: in float64, that of float32 data. */
const NULL_SHARES = { float32: 1e-6, float64: 1e-12 };
/** A component with less of the trace than this would lose three digits of float32's seven. */
const MIN_FLOAT32_SHARE = 1e-9;
/** Eigenvalues over this share of the trace keep four digits when the products are float32. */
const MIN_ROUGH_SHARE = 1e-5;
/** Up to so many voxels, float64 products cost little. */
const MAX_FLOAT64_VOXELS = 10_000;
const OPERATIONS_PER_STEP = 2e8;

const stepFor = (operationsEach: number): number =>
  8 * Math.min(128, Math.max(16, Math.round(OPERATIONS_PER_STEP / operationsEach / 8)));

/** The same values with the roles of maps and voxels exchanged. */
function transposedMaps({ data, voxels, count, voxelStride, mapStride }: Maps): Maps {
  return { data, voxels: count, count: voxels, voxelStride: mapStride, mapStride: voxelStride };
}

/** One vector for each map. */
function vectorsOfMaps({ data, voxels, count, voxelStride, mapStride }: Maps): Vectors {
  return { data, count, depth: voxels, vectorStride: mapStride, depthStride: voxelStride };
}

async function gramOf(maps: Maps, precision: Precision, monitor: Monitor): Promise<Matrix> {
  const { voxels, count } = maps;
  const workspace = new Workspace();
  const step = stepFor(count * count);
  const total = workspace.zeros('float64', count * count);
  for (let first = 0; first < voxels; first += step) {
    const block = blockOf(vectorsOfMaps(maps), { start: first, end: first + step });
    workspace.scope(() => {
      const sums = precision === 'float64' ? total : workspace.zeros(precision, total.length);
      operandOf(workspace, block, precision).addGram({ rows: count, columns: count, data: sums });
      // Adding the blocks up in float64 keeps float32's rounding from growing with the voxels.
      if (sums !== total) workspace.kernels(precision).addWidened(total.length, 1, sums.byteOffset, total.byteOffset);
    });
    await monitor.yieldToEventLoop();
  }
  mirrorUpper({ rows: count, columns: count, data: total }, workspace);
  return new Matrix(count, count, total.slice());
}

/** Column c of `target` becomes the sum of the maps with the weights in row c. */
async function projectMaps(
  maps: Maps,
  weights: Matrix,
  precision: Precision,
  target: MatrixData,
  monitor: Monitor,
): Promise<void> {
  const workspace = new Workspace();
  const step = stepFor(2 * weights.data.length);
  const packed = operandOf(workspace, vectorsOf(weights, 'rows'), precision);
  for (let first = 0; first < maps.voxels; first += step) {
    const rows = Math.min(step, maps.voxels - first);
    workspace.scope(() => {
      const block = { rows, columns: weights.rows, data: workspace.zeros(precision, rows * weights.rows) };
      const voxels = blockOf(vectorsOfMaps(transposedMaps(maps)), { first, count: rows });
      operandOf(workspace, voxels, precision).addProduct(packed, block);
      if (target.columns === block.columns) {
        target.data.set(block.data, first * target.columns);
        return;
      }
      for (let row = 0; row < rows; row++) target.data.set(rowOf(block, row), (first + row) * target.columns);
    });
    await monitor.yieldToEventLoop();
  }
}

/**
 * The leading eigenvectors of a Gram matrix that is to be as good as one in `precision`. For many float32 values,
 * float32 products do if all the wanted eigenvalues stand far above their rounding.
 */
async function eigenOf(maps: Maps, maxVectors: number, precision: Precision, monitor: Monitor): Promise<Eigensystem> {
  const isLarge = maps.count > maxVectors && maps.voxels > MAX_FLOAT64_VOXELS;
  if (precision === 'float64' && isLarge && maps.data instanceof Float32Array && !isDominatedByMean(maps)) {
    const rough = await leadingEigen(await gramOf(maps, 'float32', monitor), maxVectors, MIN_ROUGH_SHARE, monitor);
    if (rough.values.length === maxVectors) return rough;
  }
  return leadingEigen(await gramOf(maps, precision, monitor), maxVectors, NULL_SHARES[precision], monitor);
}

/** Whether the first and the last map are nearly the same, as raw volumes are. */
function isDominatedByMean({ data, voxels, count, voxelStride, mapStride }: Maps): boolean {
  let squares = 0;
  let differences = 0;
  for (let index = 0; index < voxels * voxelStride; index += voxelStride) {
    squares += data[index] ** 2;
    differences += (data[index] - data[index + (count - 1) * mapStride]) ** 2;
  }
  return differences < 0.01 * squares;
}

/** At most `maxComponents` components. As in nilearn the maps are not centred. `precision` is that of the Gram matrix. */
export async function principalComponents(
  maps: Maps,
  maxComponents: number,
  precision: Precision,
  monitor: Monitor,
): Promise<Components> {
  const isWide = maps.count <= maps.voxels;
  const { values, vectors } = await eigenOf(isWide ? maps : transposedMaps(maps), maxComponents, precision, monitor);
  const singularValues = values.map(Math.sqrt);
  async function write(norms: Float64Array, target: MatrixData): Promise<void> {
    const factors = norms.map((norm, component) => (isWide ? norm / singularValues[component] : norm));
    const scaled = new Matrix(
      vectors.rows,
      vectors.columns,
      vectors.data.map((value, index) => value * factors[Math.floor(index / vectors.columns)]),
    );
    const needsFloat64 = values[values.length - 1] < MIN_FLOAT32_SHARE * sum(values);
    if (isWide) return projectMaps(maps, scaled, needsFloat64 ? 'float64' : dtypeOf(maps.data), target, monitor);
    for (let voxel = 0; voxel < maps.voxels; voxel++) target.data.set(scaled.getColumn(voxel), voxel * target.columns);
  }
  return { singularValues, write };
}
