// Ridge regression on the principal components of the features, where it is one division for each alpha. So one
// eigendecomposition serves every target and every alpha, and all else is matrix products (Dupré la Tour et al. 2022,
// NeuroImage 264:119728). At alpha = 0 it gives the least-squares solution of minimum norm.
import { dtypeOf, range, sum, type Precision } from '../../core/arrays.js';
import { symmetricEigen, type Eigensystem } from '../../linalg/eigen.js';
import { Matrix, plainMatrix, type MatrixData } from '../../linalg/matrix.js';
import { operandOf, type Operand } from '../../linalg/operands.js';
import { copyOut, productOf, scaleInPlace, staged, transposeOf, zeros } from '../../linalg/resident.js';
import { vectorsOf, type Along } from '../../linalg/vectors.js';
import { gram, multiply } from '../../linalg/products.js';
import { takeRows, transposed } from '../../linalg/rearrange.js';
import { addressOf, inWorkspace, type Workspace } from '../../linalg/workspace.js';
import { centreSplit, interceptsOf, stagedSplit, weightsAt, type Centred, type Split } from '../centring.js';

/** The principal components of the centred and weighted training samples, as plain data. */
export interface Components {
  readonly split: Split;
  /** Each component's sum of squares on the training samples. */
  readonly eigenvalues: Float64Array;
  /** Training samples × components. */
  readonly trainScores: MatrixData;
  /** Test samples × components. */
  readonly testScores: MatrixData;
  /** Their product is components × features. Only a split without test samples has them. */
  readonly axisFactors: readonly MatrixData[];
  readonly means: Float64Array;
}

/** Eigenvalues under this share of the largest are rounding error; the second holds after `featureEigen`'s refinement. */
const NEGLIGIBLE = { wide: 1e-14, tall: 1e-20 };
/** Eigenvalues under this share of the largest have lost half of their digits. */
const INACCURATE = 1e-8;

const TARGETS_PER_BLOCK = 512;

/** The indices of the targets, in blocks that keep the working memory small and the products at full speed. */
export function targetBlocks(nTargets: number): Int32Array[] {
  const targets = range(nTargets);
  return Array.from(range(Math.ceil(nTargets / TARGETS_PER_BLOCK)), (block) =>
    targets.slice(block * TARGETS_PER_BLOCK, (block + 1) * TARGETS_PER_BLOCK),
  );
}

function scaledColumns({ rows, columns, data }: MatrixData, factors: Float64Array): MatrixData {
  const scaled = new Float64Array(data.length);
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++)
      scaled[row * columns + column] = data[row * columns + column] * factors[column];
  }
  return { rows, columns, data: scaled };
}

/** Of Xᵀ X. Its small end is decomposed again by itself, so that features in very different units all keep their say. */
function featureEigen(X: Matrix): Eigensystem {
  const { values, vectors } = symmetricEigen(gram(X, { of: 'columns' }));
  const first = values.findIndex((value) => value < INACCURATE * values[0]);
  if (first > 0) {
    const tail = takeRows(vectors, range(values.length).subarray(first));
    const refined = symmetricEigen(gram(multiply(tail, X, { transposeB: true })));
    values.set(refined.values, first);
    vectors.data.set(multiply(refined.vectors, tail).data, first * vectors.columns);
  }
  return { values, vectors };
}

/** @param X - all samples × features */
export function principalComponents(X: MatrixData, split: Split): Components {
  const { train, test, means } = centreSplit(X, split);
  const isWide = train.columns > train.rows;
  const { values, vectors } = isWide ? symmetricEigen(gram(train)) : featureEigen(train);
  const eigenvalues = values
    .filter((value) => value > NEGLIGIBLE[isWide ? 'wide' : 'tall'] * values[0])
    .slice(0, train.rows - Number(split.fitIntercept));
  const leading = takeRows(vectors, range(eigenvalues.length));
  const project = (rows: MatrixData, onto: MatrixData): MatrixData =>
    plainMatrix(multiply(rows, onto, { transposeB: true }));
  const componentsOf = (trainScores: MatrixData, testScores: MatrixData, factors: MatrixData[]): Components => {
    const axisFactors = test.rows === 0 ? factors.map(plainMatrix) : [];
    return { split, eigenvalues, trainScores, testScores, axisFactors, means };
  };
  if (!isWide) return componentsOf(project(train, leading), project(test, leading), [leading]);
  // With X = U Σ Vᵀ the scores are U Σ, and the axes Σ⁻¹ Uᵀ X, which would cost more than all else to multiply out.
  const U = transposed(leading);
  const singularValues = eigenvalues.map(Math.sqrt);
  const inverses = singularValues.map((value) => 1 / value);
  const dualAxes = transposed(scaledColumns(U, inverses));
  return componentsOf(scaledColumns(U, singularValues), project(project(test, train), dualAxes), [dualAxes, train]);
}

/**
 * The ridge regressions of a block of targets on one split. Residuals are times the square roots of the weights.
 * It lives in the workspace's current scope, but its results do not.
 */
export class EigenRidge {
  readonly #targets: Centred<MatrixData>;
  /** Components × targets: their inner products on the training samples. */
  readonly #products: MatrixData;

  /** @param Y - all samples × targets */
  constructor(
    private readonly workspace: Workspace,
    private readonly components: Components,
    Y: MatrixData,
  ) {
    this.#targets = stagedSplit(workspace, Y, components.split);
    this.#products = productOf(workspace, components.trainScores, this.#targets.train, { transposeA: true });
  }

  /** The weights, targets × features, for one alpha per target. The split must have no test samples. */
  solve(alphas: Float64Array): { coef: MatrixData; intercept: Float64Array } {
    const { workspace } = this;
    const { axisFactors, means } = this.components;
    const byTarget = workspace.scope(() => copyOut(workspace, transposeOf(workspace, this.#coefficients(alphas))));
    const coef = axisFactors.reduce((left, right) => plainMatrix(multiply(left, right)), byTarget);
    return { coef, intercept: interceptsOf(coef, means, this.#targets.means) };
  }

  /** Each target's sum of squared errors on the test samples, for one alpha per target. */
  testErrors(alphas: Float64Array): Float64Array {
    const { test } = this.#targets;
    if (test.rows === 0) return new Float64Array(test.columns);
    return this.workspace.scope(() => this.#sumsOfSquares(this.#residuals(test, this.components.testScores, alphas)));
  }

  /** For each alpha, the residuals of the held-out samples: samples × targets. */
  residualPath(alphas: readonly number[], heldOut: 'test' | 'leaveOneOut'): Matrix[] {
    return this.#alongPath(alphas, heldOut, 'float64', (residuals) => Matrix.from(residuals));
  }

  /** For each alpha, each target's sum of squared errors on the held-out samples. float32 will do to compare alphas. */
  errorPath(alphas: readonly number[], heldOut: 'test' | 'leaveOneOut', precision: Precision): Float64Array[] {
    return this.#alongPath(alphas, heldOut, precision, (residuals) => this.#sumsOfSquares(residuals));
  }

  #sumsOfSquares({ rows, columns, data }: MatrixData): Float64Array {
    const sums = this.workspace.zeros(dtypeOf(data), columns);
    const kernels = this.workspace.kernels(dtypeOf(data));
    kernels.addColumnProducts(rows, columns, data.byteOffset, data.byteOffset, sums.byteOffset);
    return new Float64Array(sums);
  }

  /** Components × targets. */
  #coefficients(alphas: Float64Array): MatrixData {
    const { eigenvalues } = this.components;
    const { rows, columns, data: products } = this.#products;
    const data = this.workspace.floats('float64', products.length);
    for (let component = 0, index = 0; component < rows; component++) {
      const eigenvalue = eigenvalues[component];
      for (let target = 0; target < columns; target++, index++)
        data[index] = products[index] / (eigenvalue + alphas[target]);
    }
    return { rows, columns, data };
  }

  #residuals(Y: MatrixData, scores: MatrixData, alphas: Float64Array): MatrixData {
    const { workspace } = this;
    const residuals = staged(workspace, Y);
    workspace.scope(() => {
      const coefficients = this.#coefficients(alphas);
      scaleInPlace(workspace, coefficients, -1);
      const left = operandOf(workspace, vectorsOf(scores, 'rows'));
      left.addProduct(operandOf(workspace, vectorsOf(coefficients, 'columns')), residuals);
    });
    return residuals;
  }

  /** The training residuals of the fit at alpha = 0, and 1 − each sample's leverage. Both are 0 if it interpolates. */
  #leastSquares(): { residuals: MatrixData; complements: Float64Array } {
    const { split, trainScores, eigenvalues } = this.components;
    const { train: Y } = this.#targets;
    if (eigenvalues.length === Y.rows - Number(split.fitIntercept))
      return { residuals: zeros(this.workspace, 'float64', Y.rows, Y.columns), complements: new Float64Array(Y.rows) };
    const weights = weightsAt(split, split.train);
    const interceptShare = split.fitIntercept ? 1 / sum(weights) : 0;
    const inverses = eigenvalues.map((value) => 1 / value);
    return {
      residuals: this.#residuals(Y, trainScores, new Float64Array(Y.columns)),
      complements: weightedSquares(trainScores, inverses).map((leverage, row) =>
        Math.max(0, 1 - interceptShare * weights[row] - leverage),
      ),
    };
  }

  /**
   * Hands `use` the held-out residuals of each alpha, in the workspace. So that nothing cancels, a training residual is
   * that of least squares plus what the penalty adds, and so is 1 − the leverage, by which leaving one out divides it.
   * On test samples least squares can be far worse than any alpha, so there the start is the prediction of the mean.
   */
  #alongPath<Result>(
    alphas: readonly number[],
    heldOut: 'test' | 'leaveOneOut',
    precision: Precision,
    use: (residuals: MatrixData) => Result,
  ): Result[] {
    const { workspace } = this;
    const { eigenvalues, trainScores, testScores } = this.components;
    return workspace.scope(() => {
      const kernels = workspace.kernels(precision);
      const leastSquares = heldOut === 'test' ? null : this.#leastSquares();
      const scores = leastSquares ? trainScores : testScores;
      const start = staged(workspace, leastSquares?.residuals ?? this.#targets.test, precision);
      const { rows, columns } = start;
      const pack = (matrix: MatrixData, along: Along): Operand =>
        operandOf(workspace, vectorsOf(matrix, along), precision);
      // The larger operand is packed once, and the smaller one takes each alpha's factors. Both have a row for each component.
      const byComponent = transposeOf(workspace, staged(workspace, scores));
      const scalesScores = rows <= columns;
      const fixed = pack(scalesScores ? this.#products : byComponent, 'columns');
      return alphas.map((alpha) =>
        workspace.scope(() => {
          const factors = eigenvalues.map((value) => (leastSquares ? alpha / value : -1) / (value + alpha));
          const residuals = staged(workspace, start);
          const scaled = pack(scaledRows(workspace, scalesScores ? byComponent : this.#products, factors), 'columns');
          if (scalesScores) scaled.addProduct(fixed, residuals);
          else fixed.addProduct(scaled, residuals);
          if (leastSquares) {
            weightedSquares(scores, factors).forEach((added, row) => {
              const complement = leastSquares.complements[row] + added;
              kernels.scaleValues(columns, 1 / complement, addressOf(residuals.data, row * columns));
            });
          }
          return use(residuals);
        }),
      );
    });
  }
}

/** Gives `use` the ridge regressions of the targets `Y`, which last until it returns. */
export function withEigenRidge<Result>(
  components: Components,
  Y: MatrixData,
  use: (ridge: EigenRidge) => Result,
): Result {
  return inWorkspace((workspace) => use(new EigenRidge(workspace, components, Y)));
}

/** A copy of a float64 matrix in the workspace, with each row multiplied by its factor. */
function scaledRows(workspace: Workspace, matrix: MatrixData, factors: Float64Array): MatrixData {
  const scaled = staged(workspace, matrix);
  const kernels = workspace.kernels('float64');
  factors.forEach((factor, row) =>
    kernels.scaleValues(scaled.columns, factor, addressOf(scaled.data, row * scaled.columns)),
  );
  return scaled;
}

/** For each row, Σ factor · value² over its columns. */
function weightedSquares({ rows, columns, data }: MatrixData, factors: Float64Array): Float64Array {
  const sums = new Float64Array(rows);
  for (let row = 0, index = 0; row < rows; row++) {
    let total = 0;
    for (let column = 0; column < columns; column++, index++) total += factors[column] * (data[index] * data[index]);
    sums[row] = total;
  }
  return sums;
}
