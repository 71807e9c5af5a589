import { precisionFor, type FloatArray, type NumericArray, type Precision } from '../core/arrays.js';
import type { Monitor } from '../core/monitor.js';
import { warn } from '../core/warnings.js';
import { count } from '../core/wording.js';
import type { Series } from '../image/series.js';
import { smootherFor, type Fwhm, type Smoother } from '../image/smoothing.js';
import { allocateMatrix, gather, rowOf, type Matrix } from '../linalg/matrix.js';
import { inWorkspace } from '../linalg/workspace.js';

/** Copies values, with 0 for those that are not finite. Returns how many those were. */
function copyFinite(source: NumericArray, target: FloatArray): number {
  let replaced = 0;
  for (let index = 0; index < source.length; index++) {
    const value = source[index];
    if (Number.isFinite(value)) target[index] = value;
    else [target[index], replaced] = [0, replaced + 1];
  }
  return replaced;
}

function gatherSmoothed(
  volume: NumericArray,
  smoother: Smoother,
  precision: Precision,
  voxels: Int32Array,
  row: FloatArray,
): void {
  inWorkspace((workspace) => {
    const finite = workspace.floats(precision, volume.length);
    copyFinite(volume, finite);
    gather(smoother(workspace, finite), voxels, row);
  });
}

/** The series at the given voxels, one volume at a time: memory follows the result, not the file. */
export async function streamVoxels(
  series: Series,
  voxels: Int32Array,
  { smoothingFwhm, shared }: { smoothingFwhm: Fwhm; shared: boolean },
  monitor: Monitor,
): Promise<Matrix> {
  const precision = precisionFor(series.dtype);
  const smoother = smootherFor(series.grid, smoothingFwhm);
  const signals = allocateMatrix(series.length, voxels.length, precision, shared);
  let missing = 0;
  for await (const [place, volume] of series.volumes()) {
    const row = rowOf(signals, place);
    gather(volume, voxels, row);
    if (series.dtype.startsWith('float')) missing += copyFinite(row, row);
    if (smoother !== null) gatherSmoothed(volume, smoother, precision, voxels, row);
    await monitor.report('masking', place + 1, series.length);
  }
  if (missing > 0) {
    warn(
      'VOXLEARN_NON_FINITE',
      `${series.name} has ${count(missing, 'NaN or infinite value')} inside the mask, taken as 0.`,
    );
  }
  return signals;
}
