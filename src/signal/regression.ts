// Removes from signals all that confounds can explain, after both have been filtered alike (Lindquist et al. 2019).
import { range } from '../core/arrays.js';
import { DataError } from '../core/errors.js';
import { Matrix, type MatrixData } from '../linalg/matrix.js';
import { transposed } from '../linalg/rearrange.js';
import { orthonormalRows } from '../linalg/qr.js';
import { addressOf, inWorkspace } from '../linalg/workspace.js';
import { magnitudesOf } from './scaling.js';
import { centre, newTile, removeTrend, rescale, rowAddress, sumsOfSquares, type Step } from './tile.js';

/** What is left of a confound at this fraction of its size is rounding error: it was constant, filtered out or repeated. */
const NEGLIGIBLE = 1e-11;

/** The slow cosines of a discrete cosine transform, up to `highPass` cycles a volume. One column each. */
export function cosineDrifts(length: number, highPass: number): Matrix {
  const drifts = new Matrix(length, Math.min(length - 1, Math.floor(2 * length * highPass)));
  for (let time = 0; time < length; time++) {
    for (let wave = 0; wave < drifts.columns; wave++)
      drifts.set(time, wave, Math.cos((Math.PI * (time + 0.5) * (wave + 1)) / length));
  }
  return drifts;
}

/** Orthonormal rows that span the confounds once they have been through `steps` and centred. */
function basisOf(confounds: MatrixData, steps: readonly Step[]): Matrix {
  return inWorkspace((workspace) => {
    const raw = { rows: confounds.rows, columns: confounds.columns, data: workspace.copy('float64', confounds.data) };
    const magnitudes = magnitudesOf(workspace, raw, centre(workspace, raw));
    const tile = steps.reduce((current, step) => step(workspace, current), raw);
    centre(workspace, tile);
    const factors = sumsOfSquares(workspace, tile).map((squares, column) =>
      Math.sqrt(squares / tile.rows) > NEGLIGIBLE * magnitudes[column] ? 1 / Math.sqrt(squares) : 0,
    );
    rescale(workspace, tile, new Float64Array(tile.columns), factors);
    return orthonormalRows(transposed(tile), NEGLIGIBLE);
  });
}

/** The step that follows `steps` and removes the confounds, or `null` if nothing is left of them. */
export function regressionStep(confounds: MatrixData, steps: readonly Step[], runName: string): Step | null {
  const basis = basisOf(confounds, steps);
  const { rows: rank, columns: length } = basis;
  if (rank === 0) return null;
  if (rank >= length - 1 - Number(steps.includes(removeTrend))) {
    throw new DataError(
      `${runName} has ${length} volumes and ${confounds.columns} confounds, which would explain every signal entirely. Choose fewer confounds.`,
    );
  }
  const byTime = transposed(basis).data.map((value) => -value);
  return (workspace, tile) => {
    const kernels = workspace.kernels('float64');
    const { columns } = tile;
    const offsets = workspace.copyIntegers(range(length).map((row) => row * columns)).byteOffset;
    const [forward, back] = [basis.data, byTime].map((weights) => workspace.copy('float64', weights));
    const loadings = newTile(workspace, rank, columns);
    const fitted = workspace.floats('float64', columns).byteOffset;
    for (let row = 0; row < rank; row++) {
      kernels.weightedSum(
        columns,
        length,
        addressOf(forward, row * length),
        offsets,
        tile.data.byteOffset,
        rowAddress(loadings, row),
      );
    }
    for (let row = 0; row < length; row++) {
      kernels.weightedSum(columns, rank, addressOf(back, row * rank), offsets, loadings.data.byteOffset, fitted);
      kernels.axpy(columns, 1, fitted, rowAddress(tile, row));
    }
    return tile;
  };
}
