// Anderson acceleration: speeds a fixed-point iteration up, by combining its last results so that their residuals cancel
// (Walker and Ni 2011, SIAM J. Numer. Anal. 49:1715).
import { addressOf, type Workspace } from '../../linalg/workspace.js';

const DEPTH = 12;
/** Keeps the small system solvable when the residuals are nearly parallel. */
const RIDGE = 1e-8;

export class Anderson {
  /** A row for each of the last steps: how it changed the result, and how it changed the residual. */
  readonly #resultChanges: Float64Array;
  readonly #residualChanges: Float64Array;
  readonly #result: Float64Array;
  readonly #residual: Float64Array;
  readonly #gram = new Float64Array(DEPTH * DEPTH);
  readonly #factor = new Float64Array(DEPTH * DEPTH);
  #steps = -1;

  constructor(
    private readonly workspace: Workspace,
    private readonly size: number,
  ) {
    [this.#resultChanges, this.#residualChanges] = [0, 1].map(() => workspace.floats('float64', DEPTH * size));
    [this.#result, this.#residual] = [0, 1].map(() => workspace.zeros('float64', size));
  }

  reset(): void {
    this.#steps = -1;
  }

  /** Replaces `point`, which is in the workspace and gave `result`, by the next one to try. */
  advance(point: Float64Array, result: Float64Array): void {
    const { size } = this;
    const kernels = this.workspace.kernels('float64');
    const resultChanges = this.#resultChanges;
    const residualChanges = this.#residualChanges;
    const last = this.#result;
    const residual = this.#residual;
    const newest = Math.max(0, this.#steps++) % DEPTH;
    for (let index = 0, slot = newest * size; index < size; index++, slot++) {
      resultChanges[slot] = result[index] - last[index];
      residualChanges[slot] = result[index] - point[index] - residual[index];
      residual[index] = result[index] - point[index];
    }
    last.set(result);
    point.set(result);
    const depth = Math.min(this.#steps, DEPTH);
    const coefficients = new Array<number>(depth);
    for (let row = 0; row < depth; row++) {
      const change = addressOf(residualChanges, row * size);
      const product = kernels.dot(size, change, addressOf(residualChanges, newest * size));
      this.#gram[row * DEPTH + newest] = this.#gram[newest * DEPTH + row] = product * (row === newest ? 1 + RIDGE : 1);
      coefficients[row] = kernels.dot(size, change, residual.byteOffset);
    }
    if (!this.#solve(coefficients)) this.reset();
    else
      coefficients.forEach((coefficient, row) =>
        kernels.axpy(size, -coefficient, addressOf(resultChanges, row * size), point.byteOffset),
      );
  }

  /** In place, by elimination. False if the system is singular. */
  #solve(values: number[]): boolean {
    const depth = values.length;
    const matrix = this.#factor;
    matrix.set(this.#gram);
    for (let pivot = 0; pivot < depth; pivot++) {
      if (!(matrix[pivot * (DEPTH + 1)] > 0)) return false;
      for (let row = 0; row < depth; row++) {
        if (row === pivot) continue;
        const ratio = matrix[row * DEPTH + pivot] / matrix[pivot * (DEPTH + 1)];
        for (let column = pivot + 1; column < depth; column++)
          matrix[row * DEPTH + column] -= ratio * matrix[pivot * DEPTH + column];
        values[row] -= ratio * values[pivot];
      }
    }
    for (let row = 0; row < depth; row++) values[row] /= matrix[row * (DEPTH + 1)];
    return true;
  }
}
