// Ridge regression for many voxels. On the features' principal components it is one division for each alpha, so one
// decomposition serves every voxel and every alpha (Dupré la Tour et al. 2022, NeuroImage 264:119728).
import { argmax, range, type FloatArray } from '../core/arrays.js';
import { symmetricEigen } from '../linalg/eigen.js';
import { plainMatrix, type MatrixData } from '../linalg/matrix.js';
import { Panels } from '../linalg/panels.js';
import { gram, multiply } from '../linalg/products.js';
import { rowOf, takeRows } from '../linalg/rearrange.js';
import { addressOf, inWorkspace, type Workspace } from '../linalg/workspace.js';
import type { Task } from '../parallel/executor.js';
import { sumsOfSquares, type Tile } from '../signal/tile.js';
import type { BlockFit, Round } from './block.js';
import { centredOn } from './features.js';

/** The principal components of the features on one training set. */
export interface Components {
  /** All samples × components. */
  readonly scores: MatrixData;
  /** Each component's sum of squares on the training set. */
  readonly energies: Float64Array;
  /** Components × features. Only the fit to all samples needs them. */
  readonly axes: MatrixData | null;
}

/** A component this small beside the first is rounding error. */
const NEGLIGIBLE = 1e-14;

export const componentsTask: Task<MatrixData, Int32Array, Components> = {
  name: 'components',
  run(features, train) {
    const { centred } = centredOn(features, train);
    const training = takeRows(centred, train);
    const isWide = features.columns > train.length;
    const { values, vectors } = symmetricEigen(gram(training, { of: isWide ? 'rows' : 'columns' }));
    const energies = values.filter((value) => value > NEGLIGIBLE * values[0]);
    const leading = takeRows(vectors, range(energies.length));
    const axes = isWide ? multiply(leading, training) : leading;
    if (isWide)
      axes.data.forEach(
        (value, index) => (axes.data[index] = value / Math.sqrt(energies[Math.floor(index / axes.columns)])),
      );
    const scores = plainMatrix(multiply(centred, axes, { transposeB: true }));
    return { scores, energies, axes: train.length === features.rows ? plainMatrix(axes) : null };
  },
};

/** The ridge regressions of a block of voxels on one training set. Lives in the workspace's current scope. */
class RidgeBlock {
  readonly #voxels: number;
  /** All samples, less the training mean. */
  readonly #signals: MatrixData;
  /** Components × voxels: their inner products on the training set. */
  readonly #products: MatrixData;

  constructor(
    private readonly workspace: Workspace,
    signals: MatrixData,
    private readonly components: Components,
    private readonly train: Int32Array,
  ) {
    const { scores, energies } = components;
    const voxels = (this.#voxels = signals.columns);
    const { centred } = centredOn(signals, train);
    this.#signals = centred;
    this.#products = {
      rows: energies.length,
      columns: voxels,
      data: workspace.zeros('float64', energies.length * voxels),
    };
    workspace.scope(() => {
      const [left, right] = [scores, centred].map((side) =>
        new Panels(workspace, 'float64', side.columns, train.length).pack(
          takeRows(side, train).data,
          0,
          1,
          side.columns,
        ),
      );
      left.addProduct(right, this.#products);
    });
  }

  /** Components × voxels, for one alpha for each voxel. */
  coefficients(alphas: Float64Array): MatrixData {
    const { energies } = this.components;
    const { rows, columns, data: products } = this.#products;
    const data = new Float64Array(products.length);
    for (let row = 0; row < rows; row++) {
      for (let voxel = 0; voxel < columns; voxel++)
        data[row * columns + voxel] = products[row * columns + voxel] / (energies[row] + alphas[voxel]);
    }
    return { rows, columns, data };
  }

  /** Samples × voxels, in the workspace: the predictions less the signals. */
  residuals(samples: Int32Array, alphas: Float64Array): Tile {
    const { workspace } = this;
    const voxels = this.#voxels;
    const count = this.components.energies.length;
    const residuals = {
      rows: samples.length,
      columns: voxels,
      data: workspace.copy('float64', takeRows(this.#signals, samples).data),
    };
    workspace.kernels('float64').axpy(residuals.data.length, -2, residuals.data.byteOffset, residuals.data.byteOffset);
    workspace.scope(() => {
      const scores = new Panels(workspace, 'float64', samples.length, count).pack(
        takeRows(this.components.scores, samples).data,
        0,
        count,
        1,
      );
      scores.addProduct(
        new Panels(workspace, 'float64', voxels, count).pack(this.coefficients(alphas).data, 0, 1, voxels),
        residuals,
      );
    });
    return residuals;
  }

  /**
   * For each alpha, each voxel's sum of squared errors on `test`, or without it on leaving out one sample at a time.
   * They only choose between alphas, so float32 will do, as long as nothing cancels: an error is that of least squares,
   * which is found in float64, plus what the penalty takes away.
   */
  errorsAlong(grid: readonly number[], test: Int32Array | null): Float64Array[] {
    const { workspace, train } = this;
    const voxels = this.#voxels;
    const { scores, energies } = this.components;
    const kernels = workspace.kernels('float32');
    const samples = test ?? train;
    const count = energies.length;
    return workspace.scope(() => {
      // On other samples, least squares can be far worse than any alpha, so there the start is the prediction of 0.
      const start = workspace.copy(
        'float32',
        this.residuals(samples, new Float64Array(voxels).fill(test ? Infinity : 0)).data,
      );
      const products = new Panels(workspace, 'float32', voxels, count).pack(this.#products.data, 0, 1, voxels);
      const operator = new Panels(workspace, 'float32', samples.length, count);
      const errors = { rows: samples.length, columns: voxels, data: workspace.floats('float32', start.length) };
      const squares = workspace.floats('float32', voxels);
      return grid.map((alpha) => {
        const shares = energies.map((energy) => (test ? 1 : -alpha / energy) / (energy + alpha));
        operator.pack(scaledColumns(takeRows(scores, samples), shares), 0, count, 1);
        errors.data.set(start);
        operator.addProduct(products, errors);
        squares.fill(0);
        samples.forEach((sample, row) => {
          const address = addressOf(errors.data, row * voxels);
          // A sample's leave-one-out error is its residual over 1 − its leverage.
          const gain = test ? 1 : 1 / (1 - 1 / train.length - leverageOf(rowOf(scores, sample), energies, alpha));
          kernels.axpy(voxels, gain - 1, address, address);
          kernels.multiplyAccumulate(voxels, address, address, squares.byteOffset);
        });
        return Float64Array.from(squares);
      });
    });
  }
}

function scaledColumns({ rows, columns, data }: MatrixData, factors: Float64Array): FloatArray {
  for (let row = 0; row < rows; row++)
    for (let column = 0; column < columns; column++) data[row * columns + column] *= factors[column];
  return data;
}

function leverageOf(scores: FloatArray, energies: Float64Array, alpha: number): number {
  let leverage = 0;
  for (let place = 0; place < scores.length; place++)
    leverage += (scores[place] * scores[place]) / (energies[place] + alpha);
  return leverage;
}

/** `components` are those of the round's training set, and then of each of its inner folds. */
export function fitRidgeBlock(
  signals: MatrixData,
  { train, test, inner }: Round,
  components: Components[],
  grid: readonly number[],
): BlockFit {
  return inWorkspace((workspace) => {
    const block = new RidgeBlock(workspace, signals, components[0], train);
    const parts = (inner ?? []).map((fold, index) =>
      workspace.scope(() =>
        new RidgeBlock(workspace, signals, components[index + 1], fold.train).errorsAlong(grid, fold.test),
      ),
    );
    if (inner === null && grid.length > 1) parts.push(block.errorsAlong(grid, null));
    const errorOf = (place: number, voxel: number): number =>
      parts.reduce((total, part) => total + part[place][voxel], 0);
    const alphas = new Float64Array(signals.columns).map(
      (_, voxel) => grid[argmax(grid.map((__, place) => -errorOf(place, voxel)))],
    );
    if (test !== null)
      return {
        alphas,
        errors: sumsOfSquares(workspace, block.residuals(test, alphas)).slice(),
        weights: null,
        unconverged: 0,
      };
    const weights = plainMatrix(
      multiply(components[0].axes as MatrixData, block.coefficients(alphas), { transposeA: true }),
    );
    return { alphas, errors: null, weights, unconverged: 0 };
  });
}
