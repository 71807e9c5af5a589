// Minimises ½ wᵀ H w − bᵀ w + λ ‖w‖₁ exactly, by an active-set method (Lee et al. 2007, "Efficient sparse coding
// algorithms"). Unlike coordinate descent it is not slowed by correlated features, which voxels always are.
import type { MatrixData } from '../linalg/matrix.js';
import { addressOf, type Workspace } from '../linalg/workspace.js';

/** Added to H's diagonal, as a share of it. A dependent feature then pushes another out, instead of being singular. */
const DAMPING = 1e-11;
/** By what share of λ a slope must exceed λ for its feature to enter. */
const ENTRY_TOLERANCE = 1e-9;
const MAX_ENTRIES_AT_ONCE = 6;
const MAX_STEPS_PER_FEATURE = 50;

export class GramLasso {
  /** The solution so far, from which the next `solve` starts. */
  readonly weights: Float64Array;
  readonly #size: number;
  /** The features that are in, in the order of the factor's rows; and every feature's sign, or 0 if it is out. */
  readonly #support: number[] = [];
  readonly #signs: Int8Array;
  /** The upper Cholesky factor of H on the support. Its rows are `#size` apart. */
  readonly #factor: Float64Array;
  readonly #vector: Float64Array;
  readonly #product: Float64Array;
  readonly #offsets: Int32Array;
  readonly #slopes: Float64Array;

  /** `hessian` is whole, not a triangle, and in the workspace. Lives in the workspace's current scope. */
  constructor(
    private readonly workspace: Workspace,
    private readonly hessian: MatrixData,
  ) {
    const size = (this.#size = hessian.rows);
    this.weights = new Float64Array(size);
    this.#slopes = new Float64Array(size);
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
    for (let place = 0; place < support.length; place++) {
      this.#vector[place] = this.weights[support[place]];
      this.#offsets[place] = support[place] * size;
    }
    const shares = this.#vector.byteOffset;
    const offsets = this.#offsets.byteOffset;
    const source = this.hessian.data.byteOffset;
    this.workspace
      .kernels('float64')
      .weightedSum(size, support.length, shares, offsets, source, this.#product.byteOffset);
    return this.#product;
  }

  /** Returns whether it reached the minimum. */
  solve(linear: Float64Array, penalty: number): boolean {
    this.#updateSlopes(linear);
    for (let step = 0; step < MAX_STEPS_PER_FEATURE * this.#size; step++) {
      const hasMoved = this.#descend(penalty);
      this.#updateSlopes(linear);
      // If what entered last could not move, its slope was rounding error.
      if ((step > 0 && !hasMoved) || !this.#admit(penalty)) return true;
    }
    return false;
  }

  #updateSlopes(linear: Float64Array): void {
    const product = this.product();
    const slopes = this.#slopes;
    for (let feature = 0; feature < slopes.length; feature++) slopes[feature] = linear[feature] - product[feature];
  }

  /** Lets in the features whose slopes most exceed the penalty. Returns whether there were any. */
  #admit(penalty: number): boolean {
    const slopes = this.#slopes;
    const signs = this.#signs;
    for (let entries = 0; entries < MAX_ENTRIES_AT_ONCE; entries++) {
      let best = -1;
      let steepest = penalty * (1 + ENTRY_TOLERANCE);
      for (let feature = 0; feature < slopes.length; feature++) {
        if (signs[feature] !== 0 || !(Math.abs(slopes[feature]) > steepest)) continue;
        best = feature;
        steepest = Math.abs(slopes[feature]);
      }
      if (best < 0) return entries > 0;
      this.#enter(best, Math.sign(slopes[best]));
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
    for (let left = 1; support.length > 0 && left > 0;) {
      for (let place = 0; place < support.length; place++) {
        step[place] = left * (this.#slopes[support[place]] - penalty * signs[support[place]]);
      }
      this.workspace
        .kernels('float64')
        .choleskySolve(support.length, this.#size, this.#factor.byteOffset, step.byteOffset);
      let size = 1;
      let blocker = -1;
      for (let place = 0; place < support.length; place++) {
        const feature = support[place];
        if (step[place] * signs[feature] >= 0 || -weights[feature] / step[place] > size) continue;
        size = Math.max(0, -weights[feature] / step[place]);
        blocker = place;
      }
      for (let place = 0; place < support.length; place++) {
        hasMoved ||= weights[support[place]] === 0 && size * step[place] !== 0;
        weights[support[place]] += size * step[place];
      }
      if (blocker >= 0) this.#leave(blocker);
      left *= 1 - size;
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
    for (let place = 0; place < count; place++) column[place] = data[feature * size + support[place]];
    this.workspace.kernels('float64').forwardSolve(count, size, factor.byteOffset, column.byteOffset);
    let pivot = data[feature * (size + 1)];
    const damping = DAMPING * pivot || DAMPING;
    for (let place = 0; place < count; place++) {
      factor[place * size + count] = column[place];
      pivot -= column[place] ** 2;
    }
    factor[count * (size + 1)] = Math.sqrt(Math.max(0, pivot) + damping);
    support.push(feature);
    this.#signs[feature] = sign;
  }

  /** Removes a column of the factor, and rotates the rows under it back into a triangle. */
  #leave(place: number): void {
    const size = this.#size;
    const factor = this.#factor;
    const kernels = this.workspace.kernels('float64');
    const [feature] = this.#support.splice(place, 1);
    const count = this.#support.length;
    this.weights[feature] = this.#signs[feature] = 0;
    for (let row = 0; row <= count; row++) {
      const end = row * size + count;
      for (let index = row * size + Math.max(place, row - 1); index < end; index++) factor[index] = factor[index + 1];
    }
    for (let row = place; row < count; row++) {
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
