import { ARRAY_TYPES, dtypeOf, indicesWhere, type Precision } from '../core/arrays.js';
import { factorInPlace, solveInPlace } from '../linalg/cholesky.js';
import type { MatrixData } from '../linalg/matrix.js';
import { panelWidth } from '../linalg/panels.js';
import { rowPicker } from '../linalg/row-picker.js';
import { addressOf, type Workspace } from '../linalg/workspace.js';
import { dot, type Point, type Space } from './space.js';

const MOST_SWEEPS = 24;
/** How closely the equations of a ridge regression must hold. Their right-hand sides are ±1. */
const EQUATION_TOLERANCE = 1e-10;
/** Refinement that gains less than this in a round is slower than a new factor. */
const LEAST_GAIN = 30;

interface Factor extends MatrixData {
  readonly active: Int32Array;
}

function sameSamples(a: Int32Array, b: Int32Array): boolean {
  return a.length === b.length && a.every((sample, place) => sample === b[place]);
}

/** The weights as a combination of the samples: all the work is on their Gram matrix. */
export class SampleSpace implements Space {
  readonly #size: number;
  /** The Gram matrix of the training samples, each with a constant feature of 1 for the intercept. */
  readonly #kernel: Float64Array;
  readonly #factorMemory: Float64Array;
  #factor: Factor | null = null;
  #float32Suffices = true;

  /** `train` picks the rows and columns of `gram` that `targets` belongs to. Lives in the workspace's current scope. */
  constructor(
    private readonly workspace: Workspace,
    gram: MatrixData,
    train: Int32Array,
    readonly targets: Float64Array,
  ) {
    const size = (this.#size = train.length);
    const kernel = (this.#kernel = workspace.floats('float64', size * size));
    const pick = rowPicker(workspace, gram, train);
    const ones = workspace.floats('float64', size).fill(1);
    train.forEach((sample, row) => {
      pick(sample, kernel, row * size);
      workspace.kernels('float64').axpy(size, 1, ones.byteOffset, addressOf(kernel, row * size));
    });
    this.#factorMemory = workspace.floats('float64', size * size);
  }

  origin(): Point {
    return { coefficients: new Float64Array(this.#size), residuals: this.targets };
  }

  inner(a: Point, b: Point): number {
    return dot(a.coefficients, this.targets) - dot(a.coefficients, b.residuals);
  }

  /**
   * Iterative refinement reaches float64 accuracy from a rough Cholesky factor, so the cheapest ones are tried first:
   * the last one, if only the penalty has changed, and then one in float32.
   */
  ridge(active: Int32Array, penalty: number): Point | null {
    if (this.#factor !== null && sameSamples(this.#factor.active, active)) {
      const { point, isExact } = this.#refine(this.#factor, penalty);
      if (isExact) return point;
    }
    if (this.#float32Suffices) {
      const factor = this.#factorise(active, penalty, 'float32');
      const attempt = factor && this.#refine(factor, penalty);
      if (attempt?.isExact) return attempt.point;
      this.#float32Suffices = false;
    }
    const factor = this.#factorise(active, penalty, 'float64');
    return factor && this.#refine(factor, penalty).point;
  }

  /** Coordinate descent on the dual (Hsieh et al. 2008), until a sweep leaves the support as it was. */
  guessSupport(penalty: number): Int32Array {
    const { workspace, targets } = this;
    const size = this.#size;
    const coefficients = new Float64Array(size);
    workspace.scope(() => {
      const residuals = workspace.copy('float64', targets);
      for (let sweep = 0, changes = size; sweep < MOST_SWEEPS && changes > 0; sweep++) {
        changes = 0;
        for (let sample = 0; sample < size; sample++) {
          const old = coefficients[sample];
          const free = old + (residuals[sample] - penalty * old) / (this.#kernel[sample * (size + 1)] + penalty);
          const value = free * targets[sample] > 0 ? free : 0;
          if (value === old) continue;
          if (value === 0 || old === 0) changes++;
          coefficients[sample] = value;
          this.#move(sample, value - old, residuals);
        }
      }
    });
    return indicesWhere(size, (sample) => coefficients[sample] !== 0);
  }

  /** Updates `residuals`, in the workspace, for a change in one sample's coefficient. */
  #move(sample: number, change: number, residuals: Float64Array): void {
    const row = addressOf(this.#kernel, sample * this.#size);
    this.workspace.kernels('float64').axpy(this.#size, -change, row, residuals.byteOffset);
  }

  #factorise(active: Int32Array, penalty: number, precision: Precision): Factor | null {
    const [workspace, kernel, count] = [this.workspace, this.#kernel, active.length];
    const data = new ARRAY_TYPES[precision](this.#factorMemory.buffer, this.#factorMemory.byteOffset, count * count);
    workspace.scope(() => {
      const columns = workspace.copyIntegers(active);
      for (let row = 0; row < count; row++) {
        // From a little left of the diagonal, since the kernel's tiles straddle it and stale bits would slow them.
        const first = Math.max(0, row - panelWidth(precision));
        const from = addressOf(kernel, active[row] * this.#size);
        workspace
          .kernels(precision)
          .gather(count - first, addressOf(columns, first), from, 8, addressOf(data, row * count + first), 1);
        data[row * (count + 1)] += penalty;
      }
    });
    const factor = { rows: count, columns: count, data, active };
    return (this.#factor = factorInPlace(workspace, factor) === count ? factor : null);
  }

  #refine(factor: Factor, penalty: number): { point: Point; isExact: boolean } {
    const { workspace } = this;
    const { active } = factor;
    return workspace.scope(() => {
      const coefficients = new Float64Array(this.#size);
      const residuals = workspace.copy('float64', this.targets);
      const step = workspace.floats(dtypeOf(factor.data), active.length);
      let error = Infinity;
      for (;;) {
        active.forEach((sample, place) => (step[place] = residuals[sample] - penalty * coefficients[sample]));
        const before = error;
        error = 0;
        for (const value of step) error = Math.max(error, Math.abs(value));
        if (error <= EQUATION_TOLERANCE || !(error * LEAST_GAIN < before)) break;
        solveInPlace(workspace, factor, step);
        active.forEach((sample, place) => {
          coefficients[sample] += step[place];
          this.#move(sample, step[place], residuals);
        });
      }
      // Near a hard margin these residuals are far smaller than the rounding of the sums above, but known exactly.
      for (const sample of active) residuals[sample] = penalty * coefficients[sample];
      return { point: { coefficients, residuals: residuals.slice() }, isExact: error <= EQUATION_TOLERANCE };
    });
  }
}
