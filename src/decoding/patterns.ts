// A decoder's weights also cancel noise, so a voxel with no signal can have a large one. The activation pattern says
// how each voxel moves with the decoder's output, and only that can be read as a map (Haufe et al. 2014, NeuroImage 87:96).
import { dot, mean, range } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import { Matrix, type MatrixData } from '../linalg/matrix.js';
import { rowOf } from '../linalg/rearrange.js';
import { rowReader } from '../linalg/row-picker.js';
import { inWorkspace, type Workspace } from '../linalg/workspace.js';
import type { RowStream } from '../maskers/row-stream.js';
import type { Scaling } from '../signal/scaling.js';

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

/** For each row w of `coef`, what each sample counts for in a regression on the output w·x. These add up to 0. */
async function slopesOf(X: MatrixData, coef: Matrix, monitor: Monitor): Promise<Float64Array[]> {
  const outputs = Array.from(range(coef.rows), () => new Float64Array(X.rows));
  await forEachPair(X, coef, monitor, (workspace) => (sample, values, weights, output, length) => {
    outputs[output][sample] += workspace.kernels('float64').dot(length, values, weights);
  });
  return outputs.map((output) => {
    const centre = mean(output);
    const centred = output.map((value) => value - centre);
    const sumOfSquares = dot(centred, centred);
    return centred.map((value) => (sumOfSquares > 0 ? value / sumOfSquares : 0));
  });
}

/** Adds the part of some samples, which begin at the sample `first`. */
function addSamples(
  patterns: Matrix,
  X: MatrixData,
  first: number,
  slopes: Float64Array[],
  monitor: Monitor,
): Promise<void> {
  return forEachPair(X, patterns, monitor, (workspace) => (sample, values, pattern, output, length) => {
    workspace.kernels('float64').axpy(length, slopes[output][first + sample], values, pattern);
  });
}

/** For each row w of `coef`, cov(x, w·x) / var(w·x) over the samples: the regression of each feature on the output. */
export async function patternsOf(X: MatrixData, coef: Matrix, monitor: Monitor): Promise<Matrix> {
  const patterns = new Matrix(coef.rows, coef.columns);
  await addSamples(patterns, X, 0, await slopesOf(X, coef, monitor), monitor);
  return patterns;
}

/** The same for all the features of a stream, when `X` and `coef` have only those with a weight. `scaling` cleans the stream. */
export async function streamedPatterns(
  X: MatrixData,
  coef: Matrix,
  stream: RowStream,
  scaling: Scaling | null,
  monitor: Monitor,
): Promise<Matrix> {
  const { columns } = stream;
  const slopes = await slopesOf(X, coef, monitor);
  const patterns = new Matrix(coef.rows, columns);
  for await (const [first, block] of stream.blocks('patterns'))
    await addSamples(patterns, block, first, slopes, monitor);
  for (let index = 0; scaling !== null && index < patterns.data.length; index++) {
    const spread = scaling.spread[index % columns];
    patterns.data[index] = spread === 0 ? 0 : patterns.data[index] / spread;
  }
  return patterns;
}
