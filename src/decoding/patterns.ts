// A decoder's weights also cancel noise, so a voxel with no signal can have a large one. The activation pattern says
// how each voxel moves with the decoder's output, and only that can be read as a map (Haufe et al. 2014, NeuroImage 87:96).
import { dot, mean, range } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import { Matrix, type MatrixData } from '../linalg/matrix.js';
import { rowOf } from '../linalg/rearrange.js';
import { rowReader } from '../linalg/row-picker.js';
import { inWorkspace, type Workspace } from '../linalg/workspace.js';

const COLUMNS_PER_BLOCK = 2048;

type Visit = (sample: number, values: number, vector: number, output: number, length: number) => void;

/** Brings each sample's values, a block of columns at a time, beside the same block of each row of `vectors`. */
async function forEachPair(
  X: MatrixData,
  vectors: Matrix,
  monitor: Monitor,
  visitor: (workspace: Workspace) => Visit,
): Promise<void> {
  for (let first = 0; first < X.columns; first += COLUMNS_PER_BLOCK) {
    const length = Math.min(COLUMNS_PER_BLOCK, X.columns - first);
    inWorkspace((workspace) => {
      const visit = visitor(workspace);
      const read = rowReader(workspace, X, first, length);
      const blocks = Array.from(range(vectors.rows), (row) =>
        workspace.copy('float64', rowOf(vectors, row).subarray(first, first + length)),
      );
      for (let sample = 0; sample < X.rows; sample++) {
        const values = read(sample);
        blocks.forEach((block, output) => visit(sample, values, block.byteOffset, output, length));
      }
      blocks.forEach((block, row) => rowOf(vectors, row).set(block, first));
    });
    await monitor.yieldToEventLoop();
  }
}

/** For each row w of `coef`, cov(x, w·x) / var(w·x) over the samples: the regression of each feature on the output. */
export async function patternsOf(X: MatrixData, coef: Matrix, monitor: Monitor): Promise<Matrix> {
  const outputs = Array.from(range(coef.rows), () => new Float64Array(X.rows));
  await forEachPair(X, coef, monitor, (workspace) => (sample, values, weights, output, length) => {
    outputs[output][sample] += workspace.kernels('float64').dot(length, values, weights);
  });
  const slopes = outputs.map((output) => {
    const centre = mean(output);
    const centred = output.map((value) => value - centre);
    const sumOfSquares = dot(centred, centred);
    return centred.map((value) => (sumOfSquares > 0 ? value / sumOfSquares : 0));
  });
  const patterns = new Matrix(coef.rows, coef.columns);
  await forEachPair(X, patterns, monitor, (workspace) => (sample, values, pattern, output, length) => {
    workspace.kernels('float64').axpy(length, slopes[output][sample], values, pattern);
  });
  return patterns;
}
