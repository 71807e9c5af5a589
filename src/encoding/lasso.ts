// The lasso for many voxels, which all share the features' Gram matrix:
//   minimise ‖y − X w − b‖² / 2n + α ‖w‖₁
import { geometricRange, magnitude } from '../core/arrays.js';
import { Matrix, plainMatrix, type MatrixData } from '../linalg/matrix.js';
import { gram, multiply } from '../linalg/products.js';
import { rowOf, takeRows, transposed } from '../linalg/rearrange.js';
import { addressOf, inWorkspace, type Workspace } from '../linalg/workspace.js';
import { GramLasso } from '../solvers/gram-lasso.js';
import type { BlockFit, Round } from './block.js';
import { centredOn } from './features.js';

/** By default, from the least alpha that leaves a voxel no weight down to a thousandth of that. */
const DEFAULT_SHARES = geometricRange(1, 1e-3, 16);
/** Small alphas cost the most, so a voxel's search ends once this many in a row have done worse than its best. */
const PATIENCE = 3;

/** The lassos of a block of voxels on one training set, one voxel at a time. Lives in the workspace's current scope. */
class LassoBlock {
  readonly #lasso: GramLasso;
  /** Voxels × features: their inner products on the training set. */
  readonly #products: Matrix;
  /** Features × test samples in the workspace, and voxels × test samples; both less the training mean. */
  readonly #testFeatures: Float64Array;
  readonly #testSignals: Matrix;
  readonly #residuals: Float64Array;
  #voxel = -1;
  converged = true;

  constructor(
    private readonly workspace: Workspace,
    features: MatrixData,
    signals: MatrixData,
    private readonly train: Int32Array,
    test: Int32Array,
  ) {
    const [X, Y] = [features, signals].map((side) => centredOn(side, train).centred);
    const hessian = gram(takeRows(X, train), { of: 'columns' });
    this.#lasso = new GramLasso(workspace, { ...plainMatrix(hessian), data: workspace.copy('float64', hessian.data) });
    this.#products = multiply(takeRows(Y, train), takeRows(X, train), { transposeA: true });
    this.#testFeatures = workspace.copy('float64', transposed(takeRows(X, test)).data);
    this.#testSignals = transposed(takeRows(Y, test));
    this.#residuals = workspace.floats('float64', test.length);
  }

  largestAlpha(voxel: number): number {
    return magnitude(rowOf(this.#products, voxel)) / this.train.length;
  }

  /** Starts from the last solution, if that was of the same voxel. */
  solve(voxel: number, alpha: number): Float64Array {
    if (voxel !== this.#voxel) this.#lasso.startFrom(null);
    this.#voxel = voxel;
    if (!this.#lasso.solve(rowOf(this.#products, voxel) as Float64Array, alpha * this.train.length))
      this.converged = false;
    return this.#lasso.weights;
  }

  /** The sum of the squared errors on the test samples. */
  error(voxel: number, alpha: number): number {
    const kernels = this.workspace.kernels('float64');
    const { length, byteOffset } = this.#residuals;
    const weights = this.solve(voxel, alpha);
    this.#residuals.set(rowOf(this.#testSignals, voxel));
    for (let feature = 0; feature < weights.length; feature++) {
      if (weights[feature] !== 0)
        kernels.axpy(length, -weights[feature], addressOf(this.#testFeatures, feature * length), byteOffset);
    }
    return kernels.dot(length, byteOffset, byteOffset);
  }
}

function bestAlpha(parts: LassoBlock[], voxel: number, descending: readonly number[]): number {
  let best = 0;
  let least = Infinity;
  for (let place = 0; place < Math.min(descending.length, best + PATIENCE + 1); place++) {
    const error = parts.reduce((total, part) => total + part.error(voxel, descending[place]), 0);
    if (error < least) {
      best = place;
      least = error;
    }
  }
  return descending[best];
}

/** Without `grid`, each voxel has alphas on its own scale. */
export function fitLassoBlock(
  features: MatrixData,
  signals: MatrixData,
  { train, test, inner }: Round,
  grid: readonly number[] | null,
): BlockFit {
  return inWorkspace((workspace) => {
    const block = new LassoBlock(workspace, features, signals, train, test ?? new Int32Array(0));
    const parts = (inner ?? []).map((fold) => new LassoBlock(workspace, features, signals, fold.train, fold.test));
    const given = grid?.toSorted((a, b) => b - a);
    const alphas = new Float64Array(signals.columns).map((_, voxel) => {
      const largest = block.largestAlpha(voxel);
      // Given alphas that leave no weight all do alike, and must not use up the patience.
      const first = Math.max(0, given?.findLastIndex((alpha) => alpha > 2 * largest) ?? 0);
      return bestAlpha(parts, voxel, given?.slice(first) ?? DEFAULT_SHARES.map((share) => share * largest));
    });
    const errors = test && alphas.map((alpha, voxel) => block.error(voxel, alpha));
    const weights = new Matrix(test ? 0 : signals.columns, features.columns);
    for (let voxel = 0; voxel < weights.rows; voxel++) rowOf(weights, voxel).set(block.solve(voxel, alphas[voxel]));
    const unconverged = [block, ...parts].filter(({ converged }) => !converged).length;
    return { alphas, errors, weights: test ? null : plainMatrix(transposed(weights)), unconverged };
  });
}
