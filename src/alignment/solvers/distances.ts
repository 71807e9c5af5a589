import { mean, type FloatArray, type Precision } from '../../core/arrays.js';
import type { MatrixData } from '../../linalg/matrix.js';
import { rowOf } from '../../linalg/rearrange.js';
import { productOf } from '../../linalg/resident.js';
import { addressOf, type Workspace } from '../../linalg/workspace.js';

/** The matrix with one value subtracted from each sample, in the workspace; and each voxel's sum of squares. */
function minusSampleMeans(
  workspace: Workspace,
  matrix: MatrixData,
  sampleMeans: Float64Array,
  precision: Precision,
): [MatrixData, FloatArray] {
  const { rows, columns, data } = matrix;
  const values = workspace.floats(precision, data.length);
  const squares = workspace.zeros(precision, columns);
  for (let row = 0; row < rows; row++) {
    const sampleMean = sampleMeans[row];
    for (let index = row * columns; index < (row + 1) * columns; index++) values[index] = data[index] - sampleMean;
    const address = addressOf(values, row * columns);
    workspace.kernels(precision).multiplyAccumulate(columns, address, address, squares.byteOffset);
  }
  return [{ rows, columns, data: values }, squares];
}

/** The squared Euclidean distance between each source voxel's signal and each target voxel's, in the workspace. */
export function squaredDistances(
  workspace: Workspace,
  source: MatrixData,
  target: MatrixData,
  precision: Precision,
): { distances: MatrixData; max: number } {
  // What all voxels have in common changes no distance, and would cancel most of the digits below.
  const sampleMeans = Float64Array.from({ length: source.rows }, (_, row) => mean(rowOf(source, row)));
  const [[from, sourceSquares], [to, targetSquares]] = [source, target].map((matrix) =>
    minusSampleMeans(workspace, matrix, sampleMeans, precision),
  );
  const distances = productOf(workspace, from, to, { transposeA: true });
  const { rows, columns, data } = distances;
  let max = 0;
  for (let row = 0; row < rows; row++) {
    for (let column = 0, index = row * columns; column < columns; column++, index++) {
      const distance = sourceSquares[row] + targetSquares[column] - 2 * data[index];
      data[index] = distance > 0 ? distance : 0;
      if (distance > max) max = distance;
    }
  }
  return { distances, max };
}
