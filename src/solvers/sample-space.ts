import { indicesWhere } from '../core/arrays.js';
import { factorInPlace, solveInPlace } from '../linalg/cholesky.js';
import type { MatrixData } from '../linalg/matrix.js';
import { addressOf, type Workspace } from '../linalg/workspace.js';
import { dot, type Point, type Space } from './space.js';

const MOST_SWEEPS = 40;

/** The weights as a combination of the samples: all the work is on their Gram matrix. */
export class SampleSpace implements Space {
  readonly #size: number;
  /** The Gram matrix of the training samples, each with a constant feature of 1 for the intercept. */
  readonly #kernel: Float64Array;

  /** `train` picks the rows and columns of `gram` that `targets` belongs to. Lives in the workspace's current scope. */
  constructor(
    private readonly workspace: Workspace,
    gram: MatrixData,
    train: Int32Array,
    readonly targets: Float64Array,
  ) {
    const size = (this.#size = train.length);
    const kernel = (this.#kernel = workspace.floats('float64', size * size));
    const values = gram.data;
    for (let row = 0; row < size; row++) {
      const from = train[row] * gram.columns;
      for (let column = 0; column < size; column++) kernel[row * size + column] = values[from + train[column]] + 1;
    }
  }

  origin(): Point {
    return { coefficients: new Float64Array(this.#size), residuals: this.targets };
  }

  inner(a: Point, b: Point): number {
    return dot(a.coefficients, this.targets) - dot(a.coefficients, b.residuals);
  }

  ridge(active: Int32Array, penalty: number): Point | null {
    const { workspace, targets } = this;
    return workspace.scope(() => {
      const system = this.#system(active, penalty);
      if (factorInPlace(workspace, system) < active.length) return null;
      const solution = workspace.copy(
        'float64',
        Float64Array.from(active, (sample) => targets[sample]),
      );
      solveInPlace(workspace, system, solution);

      const coefficients = new Float64Array(this.#size);
      const residuals = workspace.copy('float64', targets);
      active.forEach((sample, place) => this.#move(sample, (coefficients[sample] = solution[place]), residuals));
      // Near a hard margin these residuals are far smaller than the rounding of the sums above, but known exactly.
      active.forEach((sample, place) => (residuals[sample] = penalty * solution[place]));
      return { coefficients, residuals: residuals.slice() };
    });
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

  #system(active: Int32Array, penalty: number): MatrixData {
    const [kernel, count] = [this.#kernel, active.length];
    const data = this.workspace.floats('float64', count * count);
    for (let row = 0; row < count; row++) {
      const from = active[row] * this.#size;
      for (let column = row; column < count; column++) data[row * count + column] = kernel[from + active[column]];
      data[row * count + row] += penalty;
    }
    return { rows: count, columns: count, data };
  }
}
