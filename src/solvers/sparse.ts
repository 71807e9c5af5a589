// Linear models with an L1 penalty:  minimise ‖w‖₁ + ½ l2 ‖w‖² + C Σ loss(y, w·x + b)
// Each proximal Newton step (Lee, Sun and Saunders 2014, SIAM J. Optim. 24:1420) solves a lasso exactly, on a working
// set: the features that have a weight, and those whose slope is steepest.
import { dot, indicesWhere, magnitude, pick, range, sum } from '../core/arrays.js';
import { mirrorUpper } from '../linalg/products.js';
import { select } from '../stats/order.js';
import { GramLasso } from './gram-lasso.js';
import { backtrack, TotalLoss, type Loss } from './losses.js';
import type { DenseFeatures } from './dense-features.js';
import { Rows } from './rows.js';
import { alongPath, addScaled, type TrainingSet, type LinearFit, type Iterate } from './formulation.js';

/** How far a slope may be from the optimum's, where the penalty's is 1; and how far if rounding stops the descent. */
const SLOPE_TOLERANCE = 1e-7;
const TOLERABLE_SLOPE = 1e-3;
const MIN_CANDIDATES = 48;
/** A start from a C this much smaller still has about the right features. */
const MAX_COST_RATIO = 4;

export interface SparseSettings {
  readonly loss: Loss;
  /** The value of a constant feature, whose weight is penalised; or `'free'`, which only the squared loss can take. */
  readonly intercept: number | 'free';
  readonly maxIter: number;
  /** The weight of the L2 term, which makes the penalty an elastic net: (1 − l1Ratio) / l1Ratio. By default 0. */
  readonly l2?: number;
  /** Whether the fits only serve to compare values of C, for which three digits are enough. */
  readonly isRough?: boolean;
}

function workingSet(weights: Float64Array, slopes: Float64Array): Int32Array {
  const steepness = new Float64Array(weights.length);
  let support = 0;
  for (let feature = 0; feature < weights.length; feature++) {
    steepness[feature] = weights[feature] === 0 ? Math.abs(slopes[feature]) : Number.MAX_VALUE;
    if (weights[feature] !== 0) support++;
  }
  const size = Math.min(weights.length, support + Math.max(MIN_CANDIDATES, support >> 1));
  const least = select(steepness.slice(), weights.length - size);
  let ties = size;
  return indicesWhere(
    weights.length,
    (feature) => steepness[feature] > least || (steepness[feature] === least && least > 0 && ties-- > 0),
  );
}

function largestViolation(weights: Float64Array, slopes: Float64Array): number {
  let largest = 0;
  for (let feature = 0; feature < weights.length; feature++) {
    const weight = weights[feature];
    largest = Math.max(
      largest,
      weight === 0 ? Math.abs(slopes[feature]) - 1 : Math.abs(slopes[feature] - Math.sign(weight)),
    );
  }
  return largest;
}

class SparseSolver {
  readonly #rows: Rows;
  /** What a free intercept takes out of the features and of the targets. */
  readonly #means: Float64Array;
  readonly #targetMean: number;
  readonly #targets: Float64Array;
  #point: Iterate;

  constructor(
    private readonly featureMatrix: DenseFeatures,
    private readonly trainingSet: TrainingSet,
    private readonly settings: SparseSettings,
  ) {
    const { train, targets, weights } = trainingSet;
    const { intercept } = settings;
    this.#rows = featureMatrix.rowsOf(train, intercept === 'free' ? 0 : intercept);
    const total = sum(weights);
    const shares = weights.map((weight) => (intercept === 'free' ? weight / total : 0));
    this.#means = this.#rows.mix(shares);
    this.#targetMean = dot(shares, targets);
    this.#targets = targets.map((target) => target - this.#targetMean);
    this.#point = { coefficients: new Float64Array(this.#rows.length), outputs: new Float64Array(train.length) };
  }

  /** The C up to which every weight is 0. */
  leastCost(): number {
    return 1 / magnitude(this.#slopes(this.#lossAt(1).negativeGradient(new Float64Array(this.#targets.length))));
  }

  /** Starts from the last solution. */
  solve(cost: number, tolerance: number): LinearFit {
    const loss = this.#lossAt(cost);
    let violation = Infinity;
    for (let step = 0; ; step++) {
      const pulls = loss.negativeGradient(this.#point.outputs);
      const slopes = addScaled(this.#slopes(pulls), -(this.settings.l2 ?? 0), this.#point.coefficients);
      const before = violation;
      violation = largestViolation(this.#point.coefficients, slopes);
      const isAtFloor = violation < TOLERABLE_SLOPE / 100 && violation >= before;
      if (violation <= tolerance || isAtFloor || step >= this.settings.maxIter) break;
      if (!this.featureMatrix.workspace.scope(() => this.#step(loss, slopes))) break;
    }
    const { coefficients } = this.#point;
    const { intercept: constant } = this.settings;
    const intercept =
      constant === 'free'
        ? this.#targetMean - dot(this.#means, coefficients)
        : constant * coefficients[coefficients.length - 1];
    return { coefficients: coefficients.slice(0, -1), intercept, converged: violation <= TOLERABLE_SLOPE };
  }

  #lossAt(cost: number): TotalLoss {
    return new TotalLoss(this.settings.loss, this.#targets, this.trainingSet.weights, cost);
  }

  #slopes(pulls: Float64Array): Float64Array {
    return addScaled(this.#rows.mix(pulls), -sum(pulls), this.#means);
  }

  #columns(features: Int32Array): Rows {
    const { workspace, matrix } = this.featureMatrix;
    const { train } = this.trainingSet;
    const means = this.#means;
    const part = Rows.allocate(workspace, train.length, features.length);
    for (let row = 0; row < train.length; row++) {
      const from = train[row] * matrix.columns;
      const to = row * part.columns;
      for (let place = 0; place < features.length; place++) {
        part.data[to + place] = matrix.data[from + features[place]] - means[features[place]];
      }
    }
    return new Rows(workspace, part, features.length, range(train.length));
  }

  /** Returns whether the objective fell. */
  #step(loss: TotalLoss, allSlopes: Float64Array): boolean {
    const { workspace } = this.featureMatrix;
    const { coefficients, outputs } = this.#point;
    const features = workingSet(coefficients, allSlopes);
    const rows = this.#columns(features);
    const weights = pick(coefficients, features);
    const slopes = pick(allSlopes, features);
    const side = features.length;
    const hessian = { rows: side, columns: side, data: workspace.zeros('float64', side * side) };
    rows.addScatter(loss.curvatures(outputs), hessian);
    mirrorUpper(hessian);
    const { l2 = 0 } = this.settings;
    for (let index = 0; index < side; index++) hessian.data[index * (side + 1)] += l2;
    const lasso = new GramLasso(workspace, hessian);
    lasso.startFrom(weights);
    lasso.solve(addScaled(slopes, 1, lasso.product()), 1);

    const change = addScaled(lasso.weights, -1, weights);
    const outputChange = rows.times(change);
    const l1Change = (size: number): number =>
      weights.reduce((total, weight, place) => total + (Math.abs(weight + size * change[place]) - Math.abs(weight)), 0);
    const penaltyChange = (size: number): number =>
      l1Change(size) + l2 * size * (dot(weights, change) + (size / 2) * dot(change, change));
    const start = loss.along(outputs, 0, outputChange);
    const promised = l1Change(1) - dot(slopes, change);
    // A gain this small is lost in the rounding of the objective, and so close to the optimum the full step is right.
    const size =
      Math.abs(promised) < 1e-13 * start
        ? 1
        : backtrack((share) => penaltyChange(share) + (loss.along(outputs, share, outputChange) - start), promised);
    const next = size === 1 ? lasso.weights : addScaled(weights, size, change);
    features.forEach((feature, place) => (coefficients[feature] = next[place]));
    this.#point = { coefficients, outputs: rows.times(next) };
    return size > 0 && change.some((value) => value !== 0);
  }
}

/** The C up to which every weight is 0. It is infinite if no feature varies with the targets. */
export function leastSparseCost(
  featureMatrix: DenseFeatures,
  trainingSet: TrainingSet,
  settings: SparseSettings,
): number {
  return featureMatrix.workspace.scope(() => new SparseSolver(featureMatrix, trainingSet, settings).leastCost());
}

/** One fit for each value of C. A wide gap between two of them is crossed in rough steps. */
export function solveSparsePath(
  featureMatrix: DenseFeatures,
  trainingSet: TrainingSet,
  Cs: readonly number[],
  settings: SparseSettings,
): LinearFit[] {
  return featureMatrix.workspace.scope(() => {
    const solver = new SparseSolver(featureMatrix, trainingSet, settings);
    let reached = solver.leastCost();
    return alongPath(Cs, (cost) => {
      while ((reached *= MAX_COST_RATIO) < cost / 2) solver.solve(reached, 0.5);
      reached = Math.max(reached / MAX_COST_RATIO, cost);
      return solver.solve(cost, settings.isRough ? TOLERABLE_SLOPE : SLOPE_TOLERANCE);
    });
  });
}
