// Linear models with an L1 penalty:  minimise ‖w‖₁ + ½ l2 ‖w‖² + C Σ loss(y, w·x + b)
// Each proximal Newton step (Lee, Sun and Saunders 2014, SIAM J. Optim. 24:1420) solves a lasso exactly, on a working
// set: the features that have a weight, and those whose gradient is largest.
import { dot, indicesWhere, magnitude, pick, range, sum } from '../core/arrays.js';
import type { MatrixData } from '../linalg/matrix.js';
import { mirrorUpper } from '../linalg/products.js';
import { select } from '../stats/order.js';
import { solveDualElasticNet } from './dual-elastic-net.js';
import { GramLasso } from './gram-lasso.js';
import { backtrack, TotalLoss, type Loss } from './losses.js';
import type { DenseFeatures } from './dense-features.js';
import { Rows } from './rows.js';
import { alongPath, addScaled, type TrainingSet, type LinearFit, type Iterate } from './formulation.js';

/** By how much a gradient may violate the optimality conditions; and by how much if rounding stops the descent. */
const TOLERANCE = 1e-7;
const ROUGH_TOLERANCE = 1e-3;
const MIN_CANDIDATES = 48;
/** Past so many features for each sample, the step of an elastic net is quicker in the dual. */
const MAX_FEATURES_PER_SAMPLE = 2;
/** A warm start from a C this much smaller still has about the right support. */
const MAX_C_RATIO = 4;

export interface SparseSettings {
  readonly loss: Loss;
  /** The value of a constant feature, whose weight is penalised; or `'free'`, which only the squared loss can take. */
  readonly intercept: number | 'free';
  readonly maxIter: number;
  /** The weight of the L2 term, which makes the penalty an elastic net: (1 − l1Ratio) / l1Ratio. By default 0. */
  readonly l2?: number;
  /** Whether the weights must be 0 or more. The intercept must then be `'free'` or 0. */
  readonly isPositive?: boolean;
  /** Whether the fits only serve to compare values of C, for which three digits are enough. */
  readonly isRough?: boolean;
}

export function workingSet(weights: Float64Array, correlations: Float64Array): Int32Array {
  const priorities = new Float64Array(weights.length);
  let support = 0;
  for (let feature = 0; feature < weights.length; feature++) {
    priorities[feature] = weights[feature] === 0 ? Math.abs(correlations[feature]) : Number.MAX_VALUE;
    if (weights[feature] !== 0) support++;
  }
  const size = Math.min(weights.length, support + Math.max(MIN_CANDIDATES, support >> 1));
  const threshold = select(priorities.slice(), weights.length - size);
  let ties = size;
  return indicesWhere(
    weights.length,
    (feature) => priorities[feature] > threshold || (priorities[feature] === threshold && threshold > 0 && ties-- > 0),
  );
}

export function maxViolation(weights: Float64Array, correlations: Float64Array): number {
  let largest = 0;
  for (let feature = 0; feature < weights.length; feature++) {
    const weight = weights[feature];
    largest = Math.max(
      largest,
      weight === 0 ? Math.abs(correlations[feature]) - 1 : Math.abs(correlations[feature] - Math.sign(weight)),
    );
  }
  return largest;
}

class SparseSolver {
  readonly #rows: Rows;
  /** The weighted means of the features and of the targets, if the intercept is free, or else 0. */
  readonly #means: Float64Array;
  readonly #targetMean: number;
  readonly #targets: Float64Array;
  #iterate: Iterate;

  constructor(
    private readonly features: DenseFeatures,
    private readonly trainingSet: TrainingSet,
    private readonly settings: SparseSettings,
  ) {
    const { train, targets, weights } = trainingSet;
    const { intercept } = settings;
    this.#rows = features.rowsOf(train, intercept === 'free' ? 0 : intercept);
    const total = sum(weights);
    const shares = weights.map((weight) => (intercept === 'free' ? weight / total : 0));
    this.#means = this.#rows.mix(shares);
    this.#targetMean = dot(shares, targets);
    this.#targets = targets.map((target) => target - this.#targetMean);
    this.#iterate = { coefficients: new Float64Array(this.#rows.length), outputs: new Float64Array(train.length) };
  }

  /** The C up to which every weight is 0. */
  minC(): number {
    return 1 / magnitude(this.#correlations(this.#lossAt(1).negativeGradient(new Float64Array(this.#targets.length))));
  }

  /** Starts from the last solution. */
  solve(C: number, tolerance: number): LinearFit {
    const loss = this.#lossAt(C);
    let violation = Infinity;
    for (let step = 0; ; step++) {
      const residuals = loss.negativeGradient(this.#iterate.outputs);
      const correlations = addScaled(
        this.#correlations(residuals),
        -(this.settings.l2 ?? 0),
        this.#iterate.coefficients,
      );
      const before = violation;
      violation = maxViolation(this.#iterate.coefficients, correlations);
      const hasStalled = violation < ROUGH_TOLERANCE / 100 && violation >= before;
      if (violation <= tolerance || hasStalled || step >= this.settings.maxIter) break;
      if (!this.features.workspace.scope(() => this.#step(loss, correlations))) break;
    }
    const { coefficients } = this.#iterate;
    const { intercept: constant } = this.settings;
    const intercept =
      constant === 'free'
        ? this.#targetMean - dot(this.#means, coefficients)
        : constant * coefficients[coefficients.length - 1];
    return { coefficients: coefficients.slice(0, -1), intercept, converged: violation <= ROUGH_TOLERANCE };
  }

  #lossAt(C: number): TotalLoss {
    return new TotalLoss(this.settings.loss, this.#targets, this.trainingSet.weights, C);
  }

  /** The negative gradient of the loss by the weights, from that by the outputs. */
  #correlations(residuals: Float64Array): Float64Array {
    const correlations = addScaled(this.#rows.mix(residuals), -sum(residuals), this.#means);
    if (!this.settings.isPositive) return correlations;
    const { coefficients } = this.#iterate;
    return correlations.map((value, feature) => (coefficients[feature] === 0 ? Math.max(0, value) : value));
  }

  /** A centred copy of some features of the training samples. */
  #columns(features: Int32Array): MatrixData {
    const { workspace, matrix } = this.features;
    const { train } = this.trainingSet;
    const means = this.#means;
    const part = Rows.allocate(workspace, train.length, features.length);
    for (let row = 0; row < train.length; row++) {
      const from = train[row] * matrix.columns;
      const to = row * part.columns;
      for (let index = 0; index < features.length; index++) {
        part.data[to + index] = matrix.data[from + features[index]] - means[features[index]];
      }
    }
    return part;
  }

  /** The weights on the working set that minimise the penalty plus the loss's quadratic model around `weights`. */
  #minimiseModel(X: MatrixData, loss: TotalLoss, weights: Float64Array, correlations: Float64Array): Float64Array {
    const { workspace } = this.features;
    const { outputs } = this.#iterate;
    const { l2 = 0, isPositive = false } = this.settings;
    const curvatures = loss.curvatures(outputs);
    const side = weights.length;
    if (l2 > 0 && side > MAX_FEATURES_PER_SAMPLE * outputs.length) {
      const model = { curvatures, outputs, residuals: loss.negativeGradient(outputs) };
      return solveDualElasticNet(workspace, X, side, model, { l2, isPositive });
    }
    const hessian = { rows: side, columns: side, data: workspace.zeros('float64', side * side) };
    new Rows(workspace, X, side, range(X.rows)).addScatter(curvatures, hessian);
    mirrorUpper(hessian);
    for (let index = 0; index < side; index++) hessian.data[index * (side + 1)] += l2;
    const lasso = new GramLasso(workspace, hessian, isPositive);
    lasso.startFrom(weights);
    lasso.solve(addScaled(correlations, 1, lasso.product()), 1);
    return lasso.weights;
  }

  /** Returns whether the objective fell. */
  #step(loss: TotalLoss, allCorrelations: Float64Array): boolean {
    const { coefficients, outputs } = this.#iterate;
    const working = workingSet(coefficients, allCorrelations);
    const X = this.#columns(working);
    const rows = new Rows(this.features.workspace, X, working.length, range(X.rows));
    const weights = pick(coefficients, working);
    const correlations = pick(allCorrelations, working);
    const { l2 = 0 } = this.settings;
    const target = this.#minimiseModel(X, loss, weights, correlations);

    const change = addScaled(target, -1, weights);
    const outputChange = rows.times(change);
    const l1Change = (size: number): number =>
      weights.reduce((total, weight, index) => total + (Math.abs(weight + size * change[index]) - Math.abs(weight)), 0);
    const penaltyChange = (size: number): number =>
      l1Change(size) + l2 * size * (dot(weights, change) + (size / 2) * dot(change, change));
    const start = loss.along(outputs, 0, outputChange);
    const expected = l1Change(1) - dot(correlations, change);
    // A gain this small is lost in the rounding of the objective, and so close to the optimum the full step is right.
    const size =
      Math.abs(expected) < 1e-13 * start
        ? 1
        : backtrack((share) => penaltyChange(share) + (loss.along(outputs, share, outputChange) - start), expected);
    const next = size === 1 ? target : addScaled(weights, size, change);
    working.forEach((feature, index) => (coefficients[feature] = next[index]));
    this.#iterate = { coefficients, outputs: rows.times(next) };
    return size > 0 && change.some((value) => value !== 0);
  }
}

/** The C up to which every weight is 0. It is infinite if no feature varies with the targets. */
export function minSparseC(features: DenseFeatures, trainingSet: TrainingSet, settings: SparseSettings): number {
  return features.workspace.scope(() => new SparseSolver(features, trainingSet, settings).minC());
}

/** One fit for each value of C. A wide gap between two of them is crossed by rough fits, as warm starts. */
export function solveSparsePath(
  features: DenseFeatures,
  trainingSet: TrainingSet,
  Cs: readonly number[],
  settings: SparseSettings,
): LinearFit[] {
  return features.workspace.scope(() => {
    const solver = new SparseSolver(features, trainingSet, settings);
    let reached = solver.minC();
    return alongPath(Cs, (C) => {
      while ((reached *= MAX_C_RATIO) < C / 2) solver.solve(reached, 0.5);
      reached = Math.max(reached / MAX_C_RATIO, C);
      return solver.solve(C, settings.isRough ? ROUGH_TOLERANCE : TOLERANCE);
    });
  });
}
