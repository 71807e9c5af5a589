// Logistic regression with an L1 or elastic-net penalty and free intercepts, binary or multinomial:
//   minimise ‖W‖₁ + ½ l2 ‖W‖² − C Σ log softmax(W x + b)[y]
// The method is the proximal Newton method of sparse.ts, with a working set of (class, feature) pairs. The intercepts
// are eliminated from each step's quadratic model, which leaves a lasso.
import { dot, indicesWhere, magnitude, mean, pick, range, sum } from '../core/arrays.js';
import { Matrix } from '../linalg/matrix.js';
import { gram } from '../linalg/products.js';
import { rowOf } from '../linalg/rearrange.js';
import type { DenseFeatures } from './dense-features.js';
import { addScaled, alongPath, type LinearFit, type TrainingSet } from './formulation.js';
import { GramLasso } from './gram-lasso.js';
import { backtrack } from './losses.js';
import type { Rows } from './rows.js';
import { SoftmaxLoss, type SoftmaxDerivatives } from './softmax.js';
import { maxViolation, workingSet } from './sparse.js';

/** The violation of the optimality conditions to reach, and the one that will do for a rough fit or under rounding. */
const TOLERANCE = 1e-7;
const ROUGH_TOLERANCE = 1e-3;
/** A solution is approached through rough ones at values of C that grow by this factor. */
const CONTINUATION_FACTOR = 4;

export interface SparseMultinomialSettings {
  readonly l2: number;
  readonly fitIntercept: boolean;
  readonly maxIter: number;
  /** Whether the fits only serve to compare values of C. */
  readonly isRough: boolean;
}

/** Gaussian elimination of the variables from `first` on. Their rows are left as back-substitution needs them. */
function eliminate({ rows: side, data }: Matrix, rightSide: Float64Array, first: number): void {
  for (let pivot = side - 1; pivot >= first; pivot--) {
    for (let row = 0; row < pivot; row++) {
      const factor = data[pivot * side + row] / data[pivot * (side + 1)];
      for (let column = 0; column < pivot; column++) data[row * side + column] -= factor * data[pivot * side + column];
      rightSide[row] -= factor * rightSide[pivot];
    }
  }
}

class ProximalNewton {
  /** The samples, with a last feature of 1. */
  readonly #rows: Rows;
  /** For each class in turn, its weights and then its intercept. */
  readonly #parameters: Float64Array;
  /** The indices of the intercepts that move. One of a multinomial model's is redundant, and stays. */
  readonly #intercepts: Int32Array;

  constructor(
    private readonly features: DenseFeatures,
    private readonly trainingSets: readonly TrainingSet[],
    private readonly settings: SparseMultinomialSettings,
  ) {
    this.#rows = features.rowsOf(trainingSets[0].train, 1);
    const { length } = this.#rows;
    const classes = trainingSets.length;
    this.#parameters = new Float64Array(classes * length);
    this.#intercepts = range(settings.fitIntercept ? Math.max(1, classes - 1) : 0).map((k) => (k + 1) * length - 1);
    if (!settings.fitIntercept) return;
    // The optimum without weights predicts the classes' frequencies.
    trainingSets.forEach(({ targets, weights }, k) => {
      const totalOf = (sign: number): number => sum(weights.filter((_, sample) => targets[sample] === sign));
      this.#parameters[(k + 1) * length - 1] = Math.log(totalOf(1) / (classes === 1 ? totalOf(-1) : 1));
    });
  }

  /** Before any `solve`, the C up to which every weight is 0. */
  minC(): number {
    const derivatives = new SoftmaxLoss(this.trainingSets, 1).derivatives(this.#outputs(this.#parameters));
    return 1 / magnitude(this.#withoutIntercepts(this.#slopes(derivatives)));
  }

  /** Starts from the last solution. */
  solve(C: number, tolerance: number): LinearFit[] {
    const loss = new SoftmaxLoss(this.trainingSets, C);
    let violation = Infinity;
    for (let iteration = 0; ; iteration++) {
      const outputs = this.#outputs(this.#parameters);
      const derivatives = loss.derivatives(outputs);
      const weights = this.#withoutIntercepts(this.#parameters);
      const slopes = addScaled(this.#slopes(derivatives), -this.settings.l2, weights);
      const weightSlopes = this.#withoutIntercepts(slopes);
      const before = violation;
      violation = Math.max(maxViolation(weights, weightSlopes), magnitude(pick(slopes, this.#intercepts)));
      const hasStalled = violation < ROUGH_TOLERANCE / 100 && violation >= before;
      if (violation <= tolerance || hasStalled || iteration >= this.settings.maxIter) break;
      const { length } = this.#rows;
      const active = workingSet(weights, weightSlopes).filter((index) => index % length < length - 1);
      const proposal = this.#minimiseModel(active, slopes, this.#hessian(active, derivatives, loss.weights));
      if (!this.#stepTowards(proposal, slopes, loss, outputs)) break;
    }
    const models = this.#byClass(this.#parameters);
    const intercepts = models.map((model) => model[model.length - 1]);
    const shift = models.length > 1 ? mean(intercepts) : 0;
    const converged = violation <= ROUGH_TOLERANCE;
    return models.map((model, k) => ({
      coefficients: model.slice(0, -1),
      intercept: intercepts[k] - shift,
      converged,
    }));
  }

  /** The Hessian of the loss, by the `active` weights and then the intercepts. */
  #hessian(active: Int32Array, { probabilities, curvatures }: SoftmaxDerivatives, weights: Float64Array): Matrix {
    const { length } = this.#rows;
    const { matrix } = this.features;
    const { train } = this.trainingSets[0];
    const variables = Int32Array.from([...active, ...this.#intercepts]);
    const classOf = (variable: number): number => Math.floor(variable / length);
    /** The inner products of some variables' features, each scaled sample by sample as its class says. */
    const products = (chosen: Int32Array, scales: Float64Array[]): Matrix => {
      const scaled = new Matrix(chosen.length, train.length);
      chosen.forEach((variable, row) => {
        const scale = scales[classOf(variable)];
        const values = rowOf(scaled, row);
        const feature = variable % length;
        for (let i = 0; i < train.length; i++) values[i] = scale[i] * matrix.data[train[i] * matrix.columns + feature];
      });
      return gram(scaled);
    };
    const roots = curvatures.map((values) => values.map(Math.sqrt));
    if (roots.length === 1) return products(variables, roots);

    // A sample's curvature is −pₖ pₗ between two classes, and pₖ (1 − pₖ) within one.
    const hessian = products(
      variables,
      probabilities.map((values) => values.map((p, i) => p * Math.sqrt(weights[i]))),
    );
    for (let index = 0; index < hessian.data.length; index++) hessian.data[index] *= -1;
    for (const k of roots.keys()) {
      const members = indicesWhere(variables.length, (index) => classOf(variables[index]) === k);
      const block = products(pick(variables, members), roots);
      members.forEach((row, i) => members.forEach((column, j) => hessian.set(row, column, block.get(i, j))));
    }
    return hessian;
  }

  /** The parameters that minimise the penalty plus the quadratic model of the loss. Overwrites `hessian`. */
  #minimiseModel(active: Int32Array, slopes: Float64Array, hessian: Matrix): Float64Array {
    const { workspace } = this.features;
    const size = active.length;
    const rightSide = pick(slopes, [...active, ...this.#intercepts]);
    eliminate(hessian, rightSide, size);
    const proposal = this.#parameters.slice();
    const change = new Float64Array(rightSide.length);
    workspace.scope(() => {
      const reduced = { rows: size, columns: size, data: workspace.floats('float64', size * size) };
      for (let row = 0; row < size; row++) {
        reduced.data.set(rowOf(hessian, row).subarray(0, size), row * size);
        reduced.data[row * (size + 1)] += this.settings.l2;
      }
      const lasso = new GramLasso(workspace, reduced);
      lasso.startFrom(pick(proposal, active));
      lasso.solve(addScaled(rightSide.subarray(0, size), 1, lasso.product()), 1);
      active.forEach((variable, index) => {
        change[index] = lasso.weights[index] - proposal[variable];
        proposal[variable] = lasso.weights[index];
      });
    });
    this.#intercepts.forEach((variable, k) => {
      const row = size + k;
      proposal[variable] += change[row] = (rightSide[row] - dot(rowOf(hessian, row), change)) / hessian.get(row, row);
    });
    return proposal;
  }

  /** A line search. Returns whether the objective fell. */
  #stepTowards(proposal: Float64Array, slopes: Float64Array, loss: SoftmaxLoss, outputs: Float64Array[]): boolean {
    const parameters = this.#parameters;
    const change = addScaled(proposal, -1, parameters);
    const outputChanges = this.#outputs(change);
    const weightChange = this.#withoutIntercepts(change);
    const moving = indicesWhere(change.length, (index) => weightChange[index] !== 0);
    const from = pick(parameters, moving);
    const by = pick(change, moving);
    const l1Change = (size: number): number => sum(from.map((w, i) => Math.abs(w + size * by[i]) - Math.abs(w)));
    const l2Change = (size: number): number => this.settings.l2 * size * (dot(from, by) + (size * dot(by, by)) / 2);
    const start = loss.along(outputs, 0, outputChanges);
    const slope = l1Change(1) - dot(slopes, change);
    const objective = (size: number): number =>
      l1Change(size) + l2Change(size) + (loss.along(outputs, size, outputChanges) - start);
    // Close to the optimum the gain is below the objective's rounding error, and the full step is right.
    const size = Math.abs(slope) < 1e-13 * start ? 1 : backtrack(objective, slope);
    if (size === 0) return false;
    parameters.set(size === 1 ? proposal : addScaled(parameters, size, change));
    return magnitude(change) > 0;
  }

  /** The negative gradient of the loss by the parameters. */
  #slopes({ negativeGradient }: SoftmaxDerivatives): Float64Array {
    const slopes = new Float64Array(this.#parameters.length);
    this.#rows.mixEach(negativeGradient).forEach((values, k) => slopes.set(values, k * values.length));
    return slopes;
  }

  #outputs(parameters: Float64Array): Float64Array[] {
    return this.#rows.timesEach(this.#byClass(parameters));
  }

  #byClass(values: Float64Array): Float64Array[] {
    const { length } = this.#rows;
    return this.trainingSets.map((_, k) => values.subarray(k * length, (k + 1) * length));
  }

  #withoutIntercepts(values: Float64Array): Float64Array {
    const copy = values.slice();
    for (const model of this.#byClass(copy)) model[model.length - 1] = 0;
    return copy;
  }
}

/** By C, and then by training set. The sets are those of `solveMultinomialPath`. */
export function solveSparseMultinomialPath(
  features: DenseFeatures,
  trainingSets: readonly TrainingSet[],
  Cs: readonly number[],
  settings: SparseMultinomialSettings,
): LinearFit[][] {
  return features.workspace.scope(() => {
    const solver = new ProximalNewton(features, trainingSets, settings);
    let reached = solver.minC();
    return alongPath(Cs, (C) => {
      while (2 * CONTINUATION_FACTOR * reached < C) solver.solve((reached *= CONTINUATION_FACTOR), 0.5);
      reached = Math.max(reached, C);
      return solver.solve(C, settings.isRough ? ROUGH_TOLERANCE : TOLERANCE);
    });
  });
}
