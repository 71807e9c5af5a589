// Ridge regression by one Cholesky factorisation for each alpha, which is the quicker way for few targets or few alphas:
//   minimise Σ weight · (y − w·x − b)² + α ‖w‖²
// The system is the smaller of the dual, (X Xᵀ + α I) β = y with w = Xᵀ β, and the primal, (Xᵀ X + α I) w = Xᵀ y.
// A sample's leave-one-out residual is its residual over 1 − its leverage (Allen 1974, Technometrics 16:125).
import { dot, magnitude, range, sum, type FloatArray, type Precision } from '../../core/arrays.js';
import { factorInPlace, factorPanels, inverseForms, minEigenvalue, solveInPlace } from '../../linalg/cholesky.js';
import type { MatrixData } from '../../linalg/matrix.js';
import { CholeskyFactor, productOf, staged, transposeOf, upperGram } from '../../linalg/resident.js';
import { addressOf, type Workspace } from '../../linalg/workspace.js';
import { centreInPlace, copyRows } from '../centring.js';
import type { RidgeFit, RidgeProblem } from '../formulation.js';
import { Rows } from '../rows.js';

/** Past this ratio of the Gram matrix's diagonal to the smallest pivot, float32 would show in the leave-one-out errors. */
const MAX_FLOAT32_CONDITION = 200;

/** Under this share of the smallest eigenvalue the error is linear in alpha, so the best is the first or the last. */
const LINEAR_SHARE = 0.02;

/** The normal equations of a few targets, in the dual or in the primal. */
interface NormalEquations {
  readonly isDual: boolean;
  /** In float64 and in the workspace. Only its upper triangle is read. */
  readonly gram: MatrixData;
  /** Of the factorisation. */
  readonly precision: Precision;
  /** One for each target. */
  readonly rightSides: readonly Float64Array[];
  /** 1 − each sample's leverage, or `null` if the precision is too low for this alpha. */
  complements(factor: MatrixData, panels: FloatArray, alpha: number): Float64Array | null;
  /** The residuals of a solution. The dual leaves out a factor of alpha, both here and in `complements`. */
  residuals(solution: FloatArray, target: number): FloatArray;
  modelOf(solution: FloatArray, target: number): Pick<RidgeFit, 'coefficients' | 'intercept'>;
}

function centredTargets({ targets, weights, fitIntercept }: RidgeProblem): { values: Float64Array; mean: number }[] {
  return targets.map((target) => {
    const mean = fitIntercept ? dot(target, weights) / sum(weights) : 0;
    return { values: target.map((value, sample) => (value - mean) * Math.sqrt(weights[sample])), mean };
  });
}

/** By target and then by alpha. In float32, one ill-conditioned alpha fails them all. */
function solvePath(workspace: Workspace, equations: NormalEquations, problem: RidgeProblem): RidgeFit[][] {
  const { gram, precision, rightSides, isDual } = equations;
  const { alphas, leavesOneOut: leavesOneOut } = problem;
  const size = gram.rows;
  const factor = { rows: size, columns: size, data: workspace.floats(precision, size * size) };
  const panels = factorPanels(workspace, factor);
  const solution = workspace.floats(precision, size);

  function fitsAt(alpha: number): RidgeFit[] | null {
    if (precision === 'float64')
      workspace.kernels('float64').copyValues(size * size, gram.data.byteOffset, factor.data.byteOffset);
    else workspace.kernels('float32').convert(size * size, gram.data.byteOffset, factor.data.byteOffset);
    for (let row = 0; row < size; row++) factor.data[row * (size + 1)] += alpha;
    if (factorInPlace(workspace, factor, panels) < size) return null;
    const complements =
      leavesOneOut || precision === 'float32' ? equations.complements(factor, panels, alpha) : new Float64Array(0);
    if (complements === null) return null;
    return rightSides.map((rightSide, target) => {
      solution.set(rightSide);
      solveInPlace(workspace, factor, solution);
      const residuals = leavesOneOut ? equations.residuals(solution, target) : null;
      const leaveOneOutError = residuals ? sum(complements.map((value, row) => (residuals[row] / value) ** 2)) : NaN;
      return { ...equations.modelOf(solution, target), converged: true, leaveOneOutError };
    });
  }

  const ascending = alphas.toSorted((a, b) => a - b);
  const fits = new Map<number, RidgeFit[] | null>();
  let linearUpTo = 0;
  for (const [index, alpha] of ascending.entries()) {
    if (ascending[index + 1] <= linearUpTo) continue;
    fits.set(alpha, fitsAt(alpha));
    if (fits.get(alpha) === null && precision === 'float32') {
      fits.clear();
      break;
    }
    if (isDual && leavesOneOut && index === 0 && fits.get(alpha))
      linearUpTo = LINEAR_SHARE * minEigenvalue(workspace, factor);
  }
  // An alpha that was skipped, or that rounding made singular, loses to any other.
  const failed = (): RidgeFit => ({
    coefficients: new Float64Array(size),
    intercept: 0,
    converged: false,
    leaveOneOutError: Infinity,
  });
  return rightSides.map((_, target) => alphas.map((alpha) => fits.get(alpha)?.[target] ?? failed()));
}

/**
 * Turns a Gram matrix into that of the centred and weighted samples. That would be singular along the square roots of
 * the weights, so that direction gets an `eigenvalue` of ordinary size, which changes no coefficient.
 * `withMean` is each sample's inner product with the mean sample.
 */
function centreGram(
  workspace: Workspace,
  gram: Float64Array,
  { weights, fitIntercept }: RidgeProblem,
): { withMean: Float64Array; eigenvalue: number } {
  const size = weights.length;
  const total = sum(weights);
  const kernels = workspace.kernels('float64');
  const rowAt = (row: number): number => addressOf(gram, row * size);
  const shares = workspace.copy(
    'float64',
    weights.map((weight) => (fitIntercept ? weight / total : 0)),
  );
  const withMean = Float64Array.from(range(size), (row) => kernels.dot(size, rowAt(row), shares.byteOffset));
  const meanSquared = dot(withMean, shares);
  const eigenvalue = shares.reduce(
    (variance, share, row) =>
      variance + weights[row] * share * (gram[row * (size + 1)] - 2 * withMean[row] + meanSquared),
    0,
  );
  const addressOfCopy = (values: Float64Array): number => workspace.copy('float64', values).byteOffset;
  const ones = addressOfCopy(new Float64Array(size).fill(1));
  const shifts = addressOfCopy(withMean.map((value) => value - meanSquared - eigenvalue / total));
  const roots = weights.map(Math.sqrt);
  kernels.subtractOuter(size, size, gram.byteOffset, shifts, ones);
  kernels.rescaleColumns(size, size, gram.byteOffset, addressOfCopy(withMean), addressOfCopy(roots));
  for (let row = 0; row < size; row++) if (roots[row] !== 1) kernels.scaleValues(size, roots[row], rowAt(row));
  return { withMean, eigenvalue };
}

/**
 * One coefficient per training sample, by target and then by alpha (Rifkin and Lippert 2007, MIT-CSAIL-TR-2007-025).
 * @param gram - of the training samples, in the workspace; it is overwritten
 */
export function solveDualRidge(
  workspace: Workspace,
  gram: Float64Array,
  problem: RidgeProblem,
  precision: Precision,
): RidgeFit[][] {
  const { weights, fitIntercept } = problem;
  const size = weights.length;
  const total = sum(weights);
  const targets = centredTargets(problem);
  const maxDiagonal = magnitude(weights.map((weight, row) => weight * gram[row * (size + 1)]));
  const { withMean, eigenvalue } = centreGram(workspace, gram, problem);
  const equations: NormalEquations = {
    isDual: true,
    gram: { rows: size, columns: size, data: gram },
    precision,
    rightSides: targets.map(({ values }) => values),
    complements(factor, panels, alpha) {
      const diagonal = inverseForms(workspace, factor, panels, null);
      if (precision === 'float32' && !(maxDiagonal * magnitude(diagonal) <= MAX_FLOAT32_CONDITION)) return null;
      return fitIntercept
        ? diagonal.map((entry, row) => entry - weights[row] / total / (eigenvalue + alpha))
        : diagonal;
    },
    residuals: (solution) => solution,
    modelOf(solution, target) {
      const scaled = weights.map((weight, row) => Math.sqrt(weight) * solution[row]);
      // A combination of the centred samples is one of the raw samples whose coefficients add up to 0.
      const excess = fitIntercept ? sum(scaled) / total : 0;
      const coefficients = scaled.map((value, row) => value - excess * weights[row]);
      return { coefficients, intercept: targets[target].mean - dot(coefficients, withMean) };
    },
  };
  return solvePath(workspace, equations, problem);
}

/**
 * One coefficient per feature, by target and then by alpha.
 * @param samples - in float64 and in the workspace; its first `size` columns are the features
 */
export function solvePrimalRidge(
  workspace: Workspace,
  samples: MatrixData,
  size: number,
  problem: RidgeProblem,
): RidgeFit[][] {
  const { train, weights, fitIntercept } = problem;
  const total = sum(weights);
  const targets = centredTargets(problem);
  const X = copyRows(workspace, samples, train, Rows.allocate(workspace, train.length, size));
  const means = centreInPlace(workspace, X, weights, fitIntercept);
  const rows = new Rows(workspace, X, size, range(train.length));
  const gram = { rows: size, columns: size, data: workspace.zeros('float64', size * size) };
  rows.addScatter(new Float64Array(train.length).fill(1), gram);
  const equations: NormalEquations = {
    isDual: false,
    gram,
    precision: 'float64',
    rightSides: targets.map(({ values }) => rows.mix(values)),
    complements: (factor, panels) =>
      inverseForms(workspace, factor, panels, X).map(
        (leverage, row) => 1 - (leverage + (fitIntercept ? weights[row] / total : 0)),
      ),
    residuals: (solution, target) =>
      rows.times(solution as Float64Array).map((output, row) => targets[target].values[row] - output),
    modelOf: (solution, target) => ({
      coefficients: (solution as Float64Array).slice(),
      intercept: targets[target].mean - dot(solution, means),
    }),
  };
  return solvePath(workspace, equations, problem);
}

/**
 * Ridge regression of many targets that share one alpha. All matrices are centred, in the workspace and of one
 * precision. What it makes lives in the workspace's current scope.
 */
export class SharedAlphaRidge {
  readonly #isDual: boolean;

  constructor(
    private readonly workspace: Workspace,
    private readonly X: MatrixData,
    private readonly Y: MatrixData,
  ) {
    this.#isDual = X.rows < X.columns;
  }

  /** The weights, features × targets: the matrix itself, or in the dual A and B of Aᵀ B. It overwrites X and Y. */
  weightFactors(alpha: number): [MatrixData] | [MatrixData, MatrixData] {
    const factor = CholeskyFactor.ofGram(this.workspace, this.#gram(), alpha);
    // Xᵀ (X Xᵀ + α I)⁻¹ Y is cut in the middle of the inverse, so that neither factor has large entries.
    return this.#isDual ? [factor.whiten(this.X), factor.whiten(this.Y)] : [factor.solve(this.rightSides())];
  }

  /** Y in the dual, and Xᵀ Y in the primal. */
  rightSides(): MatrixData {
    return this.#isDual ? this.Y : productOf(this.workspace, this.X, this.Y, { transposeA: true });
  }

  /**
   * For any alpha, the matrix S for which Sᵀ · `rightSides()` predicts the rows `test`. It does not depend on Y, and only
   * the few test samples pass through the triangular solves.
   */
  smoothers(test: MatrixData): (alpha: number) => MatrixData {
    const { workspace } = this;
    const gram = this.#gram();
    const queries = this.#isDual
      ? productOf(workspace, this.X, test, { transposeB: true })
      : transposeOf(workspace, test);
    return (alpha) => CholeskyFactor.ofGram(workspace, gram, alpha).solve(staged(workspace, queries));
  }

  #gram(): MatrixData {
    return upperGram(this.workspace, this.X, this.#isDual ? 'rows' : 'columns');
  }
}
