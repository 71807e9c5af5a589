// The lasso and the elastic net for targets that share the features' Gram matrix. With W the sum of the weights:
//   minimise Σ weight · (y − w·x − b)² / 2W + α ‖w‖₁ + ½ l2 ‖w‖²
// Once that matrix is known, the cost of a fit does not depend on the number of samples.
import { sum } from '../core/arrays.js';
import { Matrix, plainMatrix, type MatrixData } from '../linalg/matrix.js';
import { gram, multiply } from '../linalg/products.js';
import { rowOf, transposed } from '../linalg/rearrange.js';
import { addressOf, type Workspace } from '../linalg/workspace.js';
import { centreSplit, interceptsOf, weightsAt, type Split } from './centring.js';
import { GramLasso } from './gram-lasso.js';

/** The lassos of many targets on one split, solved one target at a time. Lives in the workspace's current scope. */
export class MultiTargetLasso {
  /** Whether every fit so far has. */
  converged = true;
  readonly #lasso: GramLasso;
  readonly #isPositive: boolean;
  readonly #totalWeight: number;
  readonly #featureMeans: Float64Array;
  readonly #targetMeans: Float64Array;
  /** Targets × features: their inner products on the training samples. */
  readonly #products: Matrix;
  /** Features × test samples, in the workspace. */
  readonly #testFeatures: Float64Array;
  /** Targets × test samples. */
  readonly #testTargets: Matrix;
  readonly #residuals: Float64Array;
  #lastTarget = -1;

  /**
   * @param X - all samples × features
   * @param Y - all samples × targets
   */
  constructor(
    private readonly workspace: Workspace,
    X: MatrixData,
    Y: MatrixData,
    split: Split,
    { l2 = 0, isPositive = false } = {},
  ) {
    const features = centreSplit(X, split);
    const targets = centreSplit(Y, split);
    this.#isPositive = isPositive;
    this.#totalWeight = sum(weightsAt(split, split.train));
    this.#featureMeans = features.means;
    this.#targetMeans = targets.means;
    const hessian = gram(features.train, { of: 'columns' });
    const data = workspace.copy('float64', hessian.data);
    for (let feature = 0; feature < X.columns; feature++) data[feature * (X.columns + 1)] += l2 * this.#totalWeight;
    this.#lasso = new GramLasso(workspace, { ...plainMatrix(hessian), data }, isPositive);
    this.#products = multiply(targets.train, features.train, { transposeA: true });
    this.#testFeatures = workspace.copy('float64', transposed(features.test).data);
    this.#testTargets = transposed(targets.test);
    this.#residuals = workspace.floats('float64', split.test.length);
  }

  /** The smallest alpha at which every weight of a target is 0. */
  maxAlpha(target: number): number {
    let largest = 0;
    for (const product of rowOf(this.#products, target))
      largest = Math.max(largest, this.#isPositive ? product : Math.abs(product));
    return largest / this.#totalWeight;
  }

  /** The weights, targets × features, for one alpha per target. */
  solve(alphas: Float64Array): { coef: MatrixData; intercept: Float64Array } {
    const coef = plainMatrix(new Matrix(alphas.length, this.#featureMeans.length));
    alphas.forEach((alpha, target) => rowOf(coef, target).set(this.#weights(target, alpha)));
    return { coef, intercept: interceptsOf(coef, this.#featureMeans, this.#targetMeans) };
  }

  /** The weighted sum of a target's squared errors on the test samples. It is quickest for one descending alpha after another. */
  testError(target: number, alpha: number): number {
    const kernels = this.workspace.kernels('float64');
    const { length, byteOffset } = this.#residuals;
    const weights = this.#weights(target, alpha);
    this.#residuals.set(rowOf(this.#testTargets, target));
    for (let feature = 0; feature < weights.length; feature++) {
      if (weights[feature] !== 0)
        kernels.axpy(length, -weights[feature], addressOf(this.#testFeatures, feature * length), byteOffset);
    }
    return kernels.dot(length, byteOffset, byteOffset);
  }

  /** Starts from the last solution, if that was of the same target. */
  #weights(target: number, alpha: number): Float64Array {
    if (target !== this.#lastTarget) this.#lasso.startFrom(null);
    this.#lastTarget = target;
    const products = rowOf(this.#products, target) as Float64Array;
    if (!this.#lasso.solve(products, alpha * this.#totalWeight)) this.converged = false;
    return this.#lasso.weights;
  }
}
