// The dual formulation, w = Xᵀ β, in which all the work is on the Gram matrix of the samples.
import {
  ARRAY_TYPES,
  dot,
  dtypeOf,
  indicesWhere,
  range,
  sum,
  type FloatArray,
  type Precision,
} from '../core/arrays.js';
import { factorInPlace, solveInPlace } from '../linalg/cholesky.js';
import type { Kernels } from '../linalg/kernels.js';
import type { MatrixData } from '../linalg/matrix.js';
import { panelWidth } from '../linalg/panels.js';
import type { Workspace } from '../linalg/workspace.js';
import { Rows } from './rows.js';
import {
  addScaled,
  type TrainingSet,
  type LinearFit,
  type Iterate,
  type NewtonStep,
  type RidgeSolution,
  type Formulation,
} from './formulation.js';

/** Later sweeps mostly move the same few samples in and out. */
const MAX_SWEEPS = 10;
/**
 * How closely the equations of a ridge regression must hold. Their right-hand sides are ±1, and a float32 Gram
 * matrix has rounded them by more than its tolerance.
 */
const EQUATION_TOLERANCE = { float64: 1e-10, float32: 1e-8 };
/** Refinement that gains less than this in a round is slower than a new factor. */
const MIN_GAIN = 30;

interface Factor extends MatrixData {
  readonly active: Int32Array;
}

function sameSamples(a: Int32Array, b: Int32Array): boolean {
  return a.length === b.length && a.every((sample, index) => sample === b[index]);
}

/** One coefficient per training sample: for more features than samples. */
export class DualFormulation implements Formulation {
  readonly dimension: number;
  readonly #factorMemory: Float64Array;
  readonly #kernels: Kernels;
  #factor: Factor | null = null;
  #float32Suffices = true;

  /** `kernel` is the Gram matrix of the training samples, with their `constant` feature, in the workspace. */
  constructor(
    private readonly workspace: Workspace,
    private readonly kernel: FloatArray,
    readonly trainingSet: TrainingSet,
    private readonly constant: number,
  ) {
    this.dimension = trainingSet.train.length;
    this.#kernels = workspace.kernels('float64');
    this.#factorMemory = workspace.floats('float64', kernel.length);
  }

  gradientSteps(negativeGradients: Float64Array[], from: Float64Array[]): Iterate[] {
    return negativeGradients.map((negativeGradient, model) => {
      const coefficients = addScaled(negativeGradient, -1, from[model]);
      return { coefficients, outputs: this.outputsOf(coefficients) };
    });
  }

  outputsOf(coefficients: Float64Array): Float64Array {
    return this.workspace.scope(() => this.#rows(range(this.dimension)).mix(coefficients));
  }

  inner(a: Pick<Iterate, 'coefficients'>, b: Iterate): number {
    return dot(a.coefficients, b.outputs);
  }

  fitOf(coefficients: Float64Array, converged: boolean): LinearFit {
    return { coefficients, intercept: this.constant ** 2 * sum(coefficients), converged };
  }

  /**
   * Iterative refinement reaches float64 accuracy from a rough Cholesky factor, so the cheapest ones are tried first:
   * the last one, if only the penalty has changed, and then one in float32.
   */
  ridge(active: Int32Array, penalty: number): RidgeSolution | null {
    const diagonal = this.#diagonal(penalty, this.trainingSet.weights);
    if (this.#factor !== null && sameSamples(this.#factor.active, active)) {
      const { solution, isExact } = this.#refine(this.#factor, diagonal);
      if (isExact) return solution;
    }
    if (this.#float32Suffices) {
      const factor = this.#factorise(active, diagonal, 'float32');
      const attempt = factor && this.#refine(factor, diagonal);
      if (attempt?.isExact) return attempt.solution;
      this.#float32Suffices = false;
    }
    const factor = this.#factorise(active, diagonal, 'float64');
    return factor && this.#refine(factor, diagonal).solution;
  }

  newton(curvatures: Float64Array, isRough = false): NewtonStep | null {
    const { workspace, dimension: size } = this;
    const diagonal = this.#diagonal(1, curvatures);
    const factor = this.#factorise(range(size), diagonal, isRough ? 'float32' : 'float64');
    if (factor === null) return null;
    return (negativeGradient, from) =>
      workspace.scope(() => {
        const step = workspace.floats(dtypeOf(factor.data), size);
        for (let sample = 0; sample < size; sample++)
          step[sample] = diagonal[sample] * (negativeGradient[sample] - (from?.[sample] ?? 0));
        solveInPlace(workspace, factor, step);
        const coefficients = new Float64Array(step);
        return {
          coefficients,
          outputs: this.outputsOf(coefficients),
          duals: from ? addScaled(from, 1, coefficients) : coefficients,
        };
      });
  }

  /** Coordinate descent on the dual (Hsieh et al. 2008), until a sweep leaves the support as it was. */
  guessSupport(penalty: number): Int32Array {
    const { workspace, kernel, dimension: size } = this;
    const { targets, weights } = this.trainingSet;
    const coefficients = new Float64Array(size);
    const diagonal = this.#diagonal(penalty, weights);
    workspace.scope(() => {
      const kernels = workspace.kernels(dtypeOf(kernel));
      const residuals = workspace.copy(dtypeOf(kernel), targets);
      const rowBytes = kernel.BYTES_PER_ELEMENT * size;
      const first = kernel.byteOffset;
      const address = residuals.byteOffset;
      for (let sweep = 0, changes = size; sweep < MAX_SWEEPS && changes > 0; sweep++) {
        changes = 0;
        for (let sample = 0; sample < size; sample++) {
          const old = coefficients[sample];
          const unclipped =
            old + (residuals[sample] - diagonal[sample] * old) / (kernel[sample * (size + 1)] + diagonal[sample]);
          const value = unclipped * targets[sample] > 0 ? unclipped : 0;
          if (value === old) continue;
          if (value === 0 || old === 0) changes++;
          coefficients[sample] = value;
          kernels.axpy(size, old - value, first + rowBytes * sample, address);
        }
      }
    });
    return indicesWhere(size, (sample) => coefficients[sample] !== 0);
  }

  /** What a ridge penalty adds to the diagonal of the Gram matrix. */
  #diagonal(penalty: number, weights: Float64Array): Float64Array {
    const diagonal = new Float64Array(weights.length);
    for (let sample = 0; sample < diagonal.length; sample++) diagonal[sample] = penalty / weights[sample];
    return diagonal;
  }

  #rows(samples: Int32Array): Rows {
    return new Rows(
      this.workspace,
      { rows: this.dimension, columns: this.dimension, data: this.kernel },
      this.dimension,
      samples,
    );
  }

  #factorise(active: Int32Array, diagonal: Float64Array, precision: Precision): Factor | null {
    const { workspace, kernel } = this;
    const count = active.length;
    const data = new ARRAY_TYPES[precision](this.#factorMemory.buffer, this.#factorMemory.byteOffset, count * count);
    workspace.scope(() => {
      const kernels = workspace.kernels(precision);
      const columns = workspace.copyIntegers(active);
      const source = kernel.byteOffset;
      const picked = columns.byteOffset;
      const target = data.byteOffset;
      const bytes = data.BYTES_PER_ELEMENT;
      const sourceBytes = kernel.BYTES_PER_ELEMENT;
      const width = panelWidth(precision);
      for (let row = 0; row < count; row++) {
        // From a little left of the diagonal, since the kernel's tiles straddle it and stale bits would slow them.
        const first = Math.max(0, row - width);
        const from = source + sourceBytes * active[row] * this.dimension;
        kernels.gather(count - first, picked + 4 * first, from, sourceBytes, target + bytes * (row * count + first), 1);
        data[row * (count + 1)] += diagonal[active[row]];
      }
    });
    const factor = { rows: count, columns: count, data, active };
    return (this.#factor = factorInPlace(workspace, factor) === count ? factor : null);
  }

  #refine(factor: Factor, diagonal: Float64Array): { solution: RidgeSolution; isExact: boolean } {
    const { workspace } = this;
    const { active } = factor;
    const tolerance = EQUATION_TOLERANCE[dtypeOf(this.kernel)];
    return workspace.scope(() => {
      const coefficients = new Float64Array(this.dimension);
      const residuals = workspace.copy('float64', this.trainingSet.targets);
      const step = workspace.floats(dtypeOf(factor.data), active.length);
      const correction = workspace.floats('float64', active.length);
      const change = workspace.floats('float64', this.dimension);
      const rows = this.#rows(active);
      let error = Infinity;
      for (;;) {
        const before = error;
        error = 0;
        for (let index = 0; index < active.length; index++) {
          step[index] = residuals[active[index]] - diagonal[active[index]] * coefficients[active[index]];
          error = Math.max(error, Math.abs(step[index]));
        }
        if (error <= tolerance || !(error * MIN_GAIN < before)) break;
        solveInPlace(workspace, factor, step);
        for (let index = 0; index < active.length; index++)
          coefficients[active[index]] += correction[index] = step[index];
        rows.mixInto(correction, change);
        this.#kernels.axpy(change.length, -1, change.byteOffset, residuals.byteOffset);
      }
      // Near a hard margin these residuals are far smaller than the rounding of the sums above, but known exactly.
      for (const sample of active) residuals[sample] = diagonal[sample] * coefficients[sample];
      return { solution: { coefficients, residuals: residuals.slice() }, isExact: error <= tolerance };
    });
  }
}
