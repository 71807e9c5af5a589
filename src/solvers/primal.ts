// The primal formulation, in which the work is on the features' scatter matrix Xᵀ H X.
import { dot, range, type FloatArray } from '../core/arrays.js';
import { factorInPlace, factorPanels, solveInPlace } from '../linalg/cholesky.js';
import type { MatrixData } from '../linalg/matrix.js';
import type { Workspace } from '../linalg/workspace.js';
import type { Rows } from './rows.js';
import {
  addScaled,
  type Formulation,
  type Iterate,
  type LinearFit,
  type NewtonStep,
  type RidgeSolution,
  type TrainingSet,
} from './formulation.js';

/** If a pivot is this many times smaller than its entry on the diagonal, rounding shows in a solution. */
const MAX_HARMLESS_CANCELLATION = 1e3;

/**
 * One weight per feature, and that of the constant last: for many samples of a small region. A searchlight solves
 * millions of these, and a new array costs more than the arithmetic on it, so every vector here is reused.
 */
export class PrimalFormulation implements Formulation {
  readonly dimension: number;
  /** Xᵀ diag(`#scatterWeights`) X. The samples inside the margin change little from step to step, so this is updated, not remade. */
  readonly #scatter: MatrixData;
  readonly #factor: MatrixData;
  readonly #panels: FloatArray;
  /** One value for each feature. */
  readonly #vector: Float64Array;
  /** One value for each sample. */
  readonly #scatterWeights: Float64Array;
  readonly #activeWeights: Float64Array;
  readonly #scratch: Float64Array;
  /** `ridge` fills these two in turn. */
  readonly #solutions: RidgeSolution[];
  #isNew = true;

  /** `rows` are the training samples, which end in `constant`. */
  constructor(
    private readonly workspace: Workspace,
    private readonly rows: Rows,
    readonly trainingSet: TrainingSet,
    private readonly constant: number,
  ) {
    const side = (this.dimension = rows.length);
    const floats = (length: number): Float64Array => workspace.floats('float64', length);
    const samples = trainingSet.train.length;
    this.#scatter = { rows: side, columns: side, data: floats(side * side) };
    this.#factor = { rows: side, columns: side, data: floats(side * side) };
    this.#panels = factorPanels(workspace, this.#factor);
    this.#vector = floats(side);
    this.#scatterWeights = floats(samples);
    this.#activeWeights = floats(samples);
    this.#scratch = floats(samples);
    this.#solutions = [0, 1].map(() => ({ coefficients: floats(side), residuals: floats(samples) }));
  }

  gradientSteps(negativeGradients: Float64Array[], from: Float64Array[]): Iterate[] {
    const steps = this.rows.mixEach(negativeGradients).map((total, model) => addScaled(total, -1, from[model]));
    return this.rows.timesEach(steps).map((outputs, model) => ({ coefficients: steps[model], outputs }));
  }

  outputsOf(coefficients: Float64Array): Float64Array {
    return this.rows.times(coefficients);
  }

  inner(a: Pick<Iterate, 'coefficients'>, b: Iterate): number {
    return dot(a.coefficients, b.coefficients);
  }

  guessSupport(): Int32Array {
    return range(this.trainingSet.train.length);
  }

  fitOf(coefficients: Float64Array, converged: boolean): LinearFit {
    const last = this.dimension - 1;
    return { coefficients: coefficients.slice(0, last), intercept: this.constant * coefficients[last], converged };
  }

  ridge(active: Int32Array, penalty: number): RidgeSolution | null {
    const { targets, weights } = this.trainingSet;
    const activeWeights = this.#activeWeights;
    const scratch = this.#scratch;
    for (let sample = 0, next = 0; sample < activeWeights.length; sample++) {
      const isActive = next < active.length && active[next] === sample;
      activeWeights[sample] = isActive ? weights[active[next++]] : 0;
    }
    if (!this.#factorise(activeWeights, penalty)) return null;

    const solution = this.#solutions.reverse()[0];
    const { coefficients, residuals } = solution;
    // A second round solves for what rounding left in the first (iterative refinement).
    for (let round = 0, rounds = this.#hasCancelled() ? 2 : 1; round < rounds; round++) {
      const left = round === 0 ? targets : residuals;
      for (let sample = 0; sample < activeWeights.length; sample++)
        scratch[sample] = activeWeights[sample] * left[sample];
      const step = this.#solve(penalty, round === 0 ? null : coefficients);
      for (let index = 0; index < step.length; index++)
        coefficients[index] = step[index] + (round === 0 ? 0 : coefficients[index]);
      this.rows.timesInto(coefficients, residuals);
      for (let sample = 0; sample < activeWeights.length; sample++)
        residuals[sample] = targets[sample] - residuals[sample];
    }
    return solution;
  }

  newton(curvatures: Float64Array): NewtonStep | null {
    if (!this.#factorise(curvatures, 1)) return null;
    return (negativeGradient, from) => {
      this.#scratch.set(negativeGradient);
      const step = this.#solve(1, from);
      this.rows.timesInto(step, this.#scratch);
      const outputs = this.#scratch.slice();
      const duals = new Float64Array(negativeGradient.length);
      for (let sample = 0; sample < duals.length; sample++)
        duals[sample] = negativeGradient[sample] - curvatures[sample] * outputs[sample];
      return { coefficients: step.slice(), outputs, duals };
    };
  }

  /** For the negative gradient that are in `#scratch`. */
  #solve(penalty: number, from: Float64Array | null): Float64Array {
    const vector = this.#vector;
    this.rows.mixInto(this.#scratch, vector);
    if (from !== null)
      for (let feature = 0; feature < vector.length; feature++) vector[feature] -= penalty * from[feature];
    solveInPlace(this.workspace, this.#factor, vector);
    return vector;
  }

  #hasCancelled(): boolean {
    const { data: factor } = this.#factor;
    const { data: scatter } = this.#scatter;
    for (let index = 0; index < factor.length; index += this.dimension + 1) {
      if (scatter[index] > MAX_HARMLESS_CANCELLATION * factor[index] * factor[index]) return true;
    }
    return false;
  }

  /** Of Xᵀ diag(weights) X + penalty · I. */
  #factorise(weights: Float64Array, penalty: number): boolean {
    const scatterWeights = this.#scatterWeights;
    const changes = this.#scratch;
    let saving = 0;
    for (let sample = 0; sample < scatterWeights.length; sample++) {
      changes[sample] = weights[sample] - scatterWeights[sample];
      saving += Number(weights[sample] !== 0) - Number(changes[sample] !== 0);
      scatterWeights[sample] = weights[sample];
    }
    const isUpdate = saving > 0 && !this.#isNew;
    this.#isNew = false;
    if (!isUpdate) this.#scatter.data.fill(0);
    this.rows.addScatter(isUpdate ? changes : scatterWeights, this.#scatter);
    const { data } = this.#factor;
    data.set(this.#scatter.data);
    for (let index = 0; index < data.length; index += this.dimension + 1) data[index] += penalty;
    return factorInPlace(this.workspace, this.#factor, this.#panels) === this.dimension;
  }
}
