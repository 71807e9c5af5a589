// FastICA with the cubic nonlinearity and symmetric decorrelation (Hyvärinen 1999, IEEE Trans Neural Networks 10:626).
// For white samples x it seeks the rotation W whose sources s = W x have extreme kurtosis, as the fixed point of
//
//   W ← E[s³ xᵀ] − 3 W,    W ← (W Wᵀ)^(−1/2) W.
import { dot, range } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import type { Random } from '../core/random.js';
import { Matrix, type MatrixData } from '../linalg/matrix.js';
import { operandOf, type Operand } from '../linalg/operands.js';
import { gram, multiply } from '../linalg/products.js';
import { rowOf } from '../linalg/rearrange.js';
import { zeros } from '../linalg/resident.js';
import { mapEigenvalues } from '../linalg/symmetric.js';
import { blockOf, vectorsOf } from '../linalg/vectors.js';
import { Workspace } from '../linalg/workspace.js';

/** Both are scikit-learn's. The iteration ends once no row of W turns by more than this, as 1 − |cosine|. */
const TOLERANCE = 1e-4;
export const MAX_ICA_ITERATIONS = 200;
/** Sources that are nearly Gaussian make the full step circle. After so many, the new W only gets this weight against the old. */
const UNDAMPED_ITERATIONS = 20;
const DAMPING = 0.7;
/** So many samples' sources stay in the cache between the two products. */
const SAMPLES_PER_BLOCK = 256;

export interface IcaSolution {
  /** Sources × features, orthogonal. */
  readonly rotation: MatrixData;
  readonly iterations: number;
  readonly converged: boolean;
}

/** The nearest orthogonal matrix. */
function decorrelate(W: Matrix): Matrix {
  const [inverseRoot] = mapEigenvalues(gram(W).data as Float64Array, (value) => Math.max(value, 1e-300) ** -0.5);
  return multiply(new Matrix(W.rows, W.rows, inverseRoot), W);
}

/** Packs the samples once, and gives the function from W to the sum of s³ xᵀ over them. */
function cubicMoments(white: MatrixData): (W: Matrix) => Float64Array {
  const { rows: samples, columns: size } = white;
  // Two packed copies of the samples, and a few blocks and rotations; panels are padded.
  const workspace = new Workspace(4 * (size + 8) * (2 * samples + 12 * (SAMPLES_PER_BLOCK + size)));
  const kernels = workspace.kernels('float32');
  const blocks: { bySample: Operand; byFeature: Operand }[] = [];
  for (let first = 0; first < samples; first += SAMPLES_PER_BLOCK) {
    const rows = blockOf(vectorsOf(white, 'rows'), { first, count: SAMPLES_PER_BLOCK });
    const columns = blockOf(vectorsOf(white, 'columns'), { start: first, end: first + SAMPLES_PER_BLOCK });
    blocks.push({
      bySample: operandOf(workspace, rows, 'float32'),
      byFeature: operandOf(workspace, columns, 'float32'),
    });
  }
  return (W) =>
    workspace.scope(() => {
      const rotation = operandOf(workspace, vectorsOf(W, 'rows'), 'float32');
      const moments = zeros(workspace, 'float32', size, size);
      for (const { bySample, byFeature } of blocks) {
        workspace.scope(() => {
          const [sources, squares, cubes] = [0, 1, 2].map(() => zeros(workspace, 'float32', size, bySample.count));
          const { length, byteOffset } = sources.data;
          rotation.addProduct(bySample, sources);
          kernels.multiplyAccumulate(length, byteOffset, byteOffset, squares.data.byteOffset);
          kernels.multiplyAccumulate(length, byteOffset, squares.data.byteOffset, cubes.data.byteOffset);
          operandOf(workspace, vectorsOf(cubes, 'rows')).addProduct(byFeature, moments);
        });
      }
      return Float64Array.from(moments.data);
    });
}

/** One run from a random rotation. `white` is samples × features, whose columns are centred, uncorrelated and of variance 1. */
export async function fastIca(white: MatrixData, random: Random, monitor: Monitor): Promise<IcaSolution> {
  const { rows: samples, columns: size } = white;
  const momentsAt = cubicMoments(white);
  const start = new Float64Array(size * size).map(() => random.normal());
  let W = decorrelate(new Matrix(size, size, start));
  let iterations = 0;
  let converged = size === 1;
  while (!converged && iterations < MAX_ICA_ITERATIONS) {
    const before = W;
    const step = momentsAt(before).map((moment, index) => moment / samples - 3 * before.data[index]);
    W = decorrelate(new Matrix(size, size, step));
    const cosines = Array.from(range(size), (row) => dot(rowOf(W, row), rowOf(before, row)));
    converged = cosines.every((cosine) => 1 - Math.abs(cosine) < TOLERANCE);
    if (!converged && iterations >= UNDAMPED_ITERATIONS) {
      const between = W.data.map(
        (value, index) => before.data[index] + DAMPING * Math.sign(cosines[Math.floor(index / size)]) * value,
      );
      W = decorrelate(new Matrix(size, size, between));
    }
    iterations++;
    await monitor.yieldToEventLoop();
  }
  return { rotation: { rows: size, columns: size, data: W.data }, iterations, converged };
}
