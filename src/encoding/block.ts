// What ridge and lasso each do for a block of voxels.
import type { Fold } from '../cv/splitter.js';
import type { MatrixData } from '../linalg/matrix.js';

/** One training set. All indices count in the whole series. */
export interface Round {
  readonly train: Int32Array;
  /** `null` for the last fit, to all samples. */
  readonly test: Int32Array | null;
  /** The folds within `train` that choose each voxel's alpha; `null` to leave one sample out at a time. */
  readonly inner: readonly Fold[] | null;
}

export interface BlockFit {
  readonly alphas: Float64Array;
  /** For each voxel, the sum of its squared errors on the test samples, if there are any. */
  readonly errors: Float64Array | null;
  /** Features × voxels, if there are no test samples. */
  readonly weights: MatrixData | null;
  readonly unconverged: number;
}
