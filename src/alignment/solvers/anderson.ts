// Speeds a fixed-point iteration up, by mixing its last results so that their residuals cancel
// (Walker and Ni 2011, SIAM J. Numer. Anal. 49:1715).
import { addressOf, type Workspace } from '../../linalg/workspace.js';

const DEPTH = 12;
/** Keeps the small system solvable when the residuals are nearly parallel. */
const RIDGE = 1e-8;

export class Anderson {
  /** A row for each remembered step: how it changed the result, and how it changed the residual. */
  readonly #moves: Float64Array;
  readonly #changes: Float64Array;
  readonly #result: Float64Array;
  readonly #residual: Float64Array;
  readonly #gram = new Float64Array(DEPTH * DEPTH);
  readonly #factor = new Float64Array(DEPTH * DEPTH);
  #steps = -1;

  constructor(
    private readonly workspace: Workspace,
    private readonly size: number,
  ) {
    [this.#moves, this.#changes] = [0, 1].map(() => workspace.floats('float64', DEPTH * size));
    [this.#result, this.#residual] = [0, 1].map(() => workspace.zeros('float64', size));
  }

  forget(): void {
    this.#steps = -1;
  }

  /** Replaces `point`, which is in the workspace and gave `result`, by the next one to try. */
  advance(point: Float64Array, result: Float64Array): void {
    const { size } = this;
    const kernels = this.workspace.kernels('float64');
    const moves = this.#moves;
    const changes = this.#changes;
    const last = this.#result;
    const residual = this.#residual;
    const newest = Math.max(0, this.#steps++) % DEPTH;
    for (let index = 0, slot = newest * size; index < size; index++, slot++) {
      moves[slot] = result[index] - last[index];
      changes[slot] = result[index] - point[index] - residual[index];
      residual[index] = result[index] - point[index];
    }
    last.set(result);
    point.set(result);
    const depth = Math.min(this.#steps, DEPTH);
    const shares = new Array<number>(depth);
    for (let row = 0; row < depth; row++) {
      const change = addressOf(changes, row * size);
      const product = kernels.dot(size, change, addressOf(changes, newest * size));
      this.#gram[row * DEPTH + newest] = this.#gram[newest * DEPTH + row] = product * (row === newest ? 1 + RIDGE : 1);
      shares[row] = kernels.dot(size, change, residual.byteOffset);
    }
    if (!this.#solve(shares)) this.forget();
    else shares.forEach((share, row) => kernels.axpy(size, -share, addressOf(moves, row * size), point.byteOffset));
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
