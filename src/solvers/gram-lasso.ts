// Minimises ½ wᵀ H w − bᵀ w + λ ‖w‖₁ exactly, by an active-set method (Lee et al. 2007, "Efficient sparse coding
// algorithms"). Unlike coordinate descent it is not slowed by correlated features, which voxels always are.
import type { MatrixData } from '../linalg/matrix.js';
import { addressOf, type Workspace } from '../linalg/workspace.js';

/** Added to H's diagonal, as a share of it. A dependent feature then pushes another out, instead of being singular. */
const DAMPING = 1e-11;
/** By what share of λ a correlation must exceed λ for its feature to enter. */
const ENTRY_TOLERANCE = 1e-9;
const MAX_ENTRIES_AT_ONCE = 6;
const MAX_STEPS_PER_FEATURE = 50;

export class GramLasso {
  /** The solution so far, from which the next `solve` starts. */
  readonly weights: Float64Array;
  readonly #size: number;
  /** The active set, in the order of the factor's rows; and every feature's sign, which is 0 if it is not active. */
  readonly #support: number[] = [];
  readonly #signs: Int8Array;
  /** The upper Cholesky factor of H on the support. Its rows are `#size` apart. */
  readonly #factor: Float64Array;
  readonly #vector: Float64Array;
  readonly #product: Float64Array;
  readonly #offsets: Int32Array;
  /** The negative gradient, b − H w: each feature's inner product with the residuals. */
  readonly #correlations: Float64Array;

  /**
   * Lives in the workspace's current scope.
   * @param hessian - H in the workspace, with both of its triangles
   * @param isPositive - whether the weights must be 0 or more
   */
  constructor(
    private readonly workspace: Workspace,
    private readonly hessian: MatrixData,
    private readonly isPositive = false,
  ) {
    const size = (this.#size = hessian.rows);
    this.weights = new Float64Array(size);
    this.#correlations = new Float64Array(size);
    this.#signs = new Int8Array(size);
    this.#factor = workspace.floats('float64', size * size);
    this.#vector = workspace.floats('float64', size);
    this.#product = workspace.floats('float64', size);
    this.#offsets = workspace.copyIntegers(this.#signs);
  }

  startFrom(weights: Float64Array | null): void {
    this.#support.length = 0;
    this.#signs.fill(0);
    this.weights.fill(0);
    weights?.forEach((weight, feature) => {
      if (weight !== 0) this.#enter(feature, Math.sign(weight));
      this.weights[feature] = weight;
    });
  }

  /** H w, valid until the next call. */
  product(): Float64Array {
    const support = this.#support;
    const size = this.#size;
    for (let index = 0; index < support.length; index++) {
      this.#vector[index] = this.weights[support[index]];
      this.#offsets[index] = support[index] * size;
    }
    const activeWeights = this.#vector.byteOffset;
    const offsets = this.#offsets.byteOffset;
    const source = this.hessian.data.byteOffset;
    this.workspace
      .kernels('float64')
      .weightedSum(size, support.length, activeWeights, offsets, source, this.#product.byteOffset);
    return this.#product;
  }

  /** Returns whether it reached the minimum. */
  solve(linear: Float64Array, penalty: number): boolean {
    this.#updateCorrelations(linear);
    for (let step = 0; step < MAX_STEPS_PER_FEATURE * this.#size; step++) {
      const hasMoved = this.#descend(penalty);
      this.#updateCorrelations(linear);
      // If what entered last could not move, its correlation was rounding error.
      if ((step > 0 && !hasMoved) || !this.#admit(penalty)) return true;
    }
    return false;
  }

  #updateCorrelations(linear: Float64Array): void {
    const product = this.product();
    const correlations = this.#correlations;
    for (let feature = 0; feature < correlations.length; feature++)
      correlations[feature] = linear[feature] - product[feature];
  }

  /** Activates the features whose correlations most exceed the penalty. Returns whether there were any. */
  #admit(penalty: number): boolean {
    const correlations = this.#correlations;
    const signs = this.#signs;
    for (let entries = 0; entries < MAX_ENTRIES_AT_ONCE; entries++) {
      let best = -1;
      let largest = penalty * (1 + ENTRY_TOLERANCE);
      for (let feature = 0; feature < correlations.length; feature++) {
        if (signs[feature] !== 0 || !(Math.abs(correlations[feature]) > largest)) continue;
        if (this.isPositive && correlations[feature] < 0) continue;
        best = feature;
        largest = Math.abs(correlations[feature]);
      }
      if (best < 0) return entries > 0;
      this.#enter(best, Math.sign(correlations[best]));
    }
    return true;
  }

  /** Goes to the minimum with the present signs, dropping each feature that reaches 0 on the way. */
  #descend(penalty: number): boolean {
    const { weights } = this;
    const support = this.#support;
    const signs = this.#signs;
    const step = this.#vector;
    let hasMoved = false;
    // A part of a Newton step shrinks the whole gradient by that part, so it need not be computed again.
    for (let remaining = 1; support.length > 0 && remaining > 0;) {
      for (let index = 0; index < support.length; index++) {
        step[index] = remaining * (this.#correlations[support[index]] - penalty * signs[support[index]]);
      }
      this.workspace
        .kernels('float64')
        .choleskySolve(support.length, this.#size, this.#factor.byteOffset, step.byteOffset);
      let size = 1;
      let blocker = -1;
      for (let index = 0; index < support.length; index++) {
        const feature = support[index];
        if (step[index] * signs[feature] >= 0 || -weights[feature] / step[index] > size) continue;
        size = Math.max(0, -weights[feature] / step[index]);
        blocker = index;
      }
      for (let index = 0; index < support.length; index++) {
        hasMoved ||= weights[support[index]] === 0 && size * step[index] !== 0;
        weights[support[index]] += size * step[index];
      }
      if (blocker >= 0) this.#leave(blocker);
      remaining *= 1 - size;
    }
    return hasMoved;
  }

  #enter(feature: number, sign: number): void {
    const support = this.#support;
    const size = this.#size;
    const factor = this.#factor;
    const column = this.#vector;
    const count = support.length;
    const { data } = this.hessian;
    for (let index = 0; index < count; index++) column[index] = data[feature * size + support[index]];
    this.workspace.kernels('float64').forwardSolve(count, size, factor.byteOffset, column.byteOffset);
    let pivot = data[feature * (size + 1)];
    const damping = DAMPING * pivot || DAMPING;
    for (let index = 0; index < count; index++) {
      factor[index * size + count] = column[index];
      pivot -= column[index] ** 2;
    }
    factor[count * (size + 1)] = Math.sqrt(Math.max(0, pivot) + damping);
    support.push(feature);
    this.#signs[feature] = sign;
  }

  /** Removes a column of the factor, and rotates the rows under it back into a triangle. */
  #leave(index: number): void {
    const size = this.#size;
    const factor = this.#factor;
    const kernels = this.workspace.kernels('float64');
    const [feature] = this.#support.splice(index, 1);
    const count = this.#support.length;
    this.weights[feature] = this.#signs[feature] = 0;
    for (let row = 0; row <= count; row++) {
      const end = row * size + count;
      for (let entry = row * size + Math.max(index, row - 1); entry < end; entry++) factor[entry] = factor[entry + 1];
    }
    for (let row = index; row < count; row++) {
      const upper = row * (size + 1);
      const lower = upper + size;
      const radius = Math.sqrt(factor[upper] ** 2 + factor[lower] ** 2);
      kernels.rotate(
        count - row,
        factor[upper] / radius,
        factor[lower] / radius,
        addressOf(factor, upper),
        addressOf(factor, lower),
      );
    }
  }
}
